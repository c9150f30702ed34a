/* A network of synchronising components: what every reader of a modelling language makes, and all that the explorer
 * sees. It has bounded variables and guarded commands. Commands come in groups, and a rule names the groups that
 * move together: where each of them has an enabled command, every way to pick one from each is a choice, whose
 * distribution is the product of theirs. For PRISM a group is the commands of one module with one action, and the
 * parallel composition becomes a flat list of rules. For JANI a location would be a variable, an edge a command, and
 * a synchronisation vector a rule.
 *
 * A reader fills a network inside network_build, with the functions below; tests/c/network.c is a small example.
 * After that it does not change. */
#pragma once

#include "expr/bytecode.h"

typedef struct {
  const Column *column;
  Code value;
  Place place;
} Assignment;

typedef struct {
  Code probability;
  uint64_t *written; /* the bits of all the variables that it assigns */
  uint64_t *bits;    /* the assignments of constants, all at once */
  LIST(Assignment) assignments;
} Update;

typedef struct {
  Place place;
  uint32_t group;
  uint32_t action; /* the name of its choice under a rule without an action */
  const Expr *guard;
  Code residual; /* the part of the guard that the tables do not decide, or NULL */
  LIST(Update) updates;
  uint64_t *read; /* the bits that `residual` and the updates depend on */
} Command;

typedef LIST(uint32_t) Ids;

typedef struct {
  uint32_t action; /* an id in the network's actions; ABSENT_ID for none */
  Ids groups;
} Rule;

typedef LIST(Rule) Rules;

typedef struct {
  Rules rules; /* those that it is the first group of */
} Group;

/* For each value of some neighbouring variables, the commands that it does not disable, as a bit mask. */
typedef struct {
  uint32_t word, shift;
  uint64_t mask;
  uint64_t *enabled;
} GuardTable;

typedef struct {
  uint32_t action; /* NONE for a state's reward */
  Code guard, value;
} RewardItem;

typedef struct {
  const char *name;
  LIST(RewardItem) items;
  bool on_states, on_choices;
} RewardStructure;

typedef struct {
  const char *name;
  Code holds;
} LabelCondition;

typedef struct {
  const char *name;
  Type type;
  Code value;
} Observable;

/* One alternative of an init block: by variable, the conditions that can be tested once it has its value. */
typedef LIST(Code) Conditions;

typedef struct {
  const Expr *whole;
  Conditions *by_variable;
  /* By variable and word: the bits of the variables that share a condition with it. A last row has all that are read.
   */
  uint64_t *linked;
} InitialCase;

/* As the owner of an action: several players take part in it, so it gives the state to none of them. */
#define SEVERAL_PLAYERS (NONE - 1)

typedef struct {
  ModelKind kind;
  Arena arena;
  ArenaTask *task;   /* during network_build; an error leaves through it */
  Numbers numbers;   /* those that its expressions refer to */
  StateSpace *space; /* the variables, as columns; it has no states */
  Interner actions;
  LIST(Command) commands; /* group by group */
  LIST(Group) groups;
  uint32_t mask_words; /* of a row of a guard table */
  LIST(GuardTable) tables;
  LIST(RewardStructure) rewards;
  LIST(LabelCondition) labels;
  LIST(Observable) observables;
  Names players;
  Ids owners;             /* by action: a player, SEVERAL_PLAYERS or NONE */
  uint64_t *initial_bits; /* the one initial state, if there are no `initial_cases` */
  LIST(InitialCase) initial_cases;
  Place initial_place;
  Code terminal; /* the states that need no successors; may be NULL */
} Network;

typedef void NetworkReader(Network *network, void *data);

/* Starts a network, lets `read` fill it, and prepares it for exploration. */
AleaStatus network_build(Network *network, ModelKind kind, NetworkReader *read, void *data, Context *ctx);
void network_free(Network *network);

/* The functions for a NetworkReader follow. Expressions must be resolved (expr/scope.h) with the network's numbers, and
 * have the type that their role asks for. They are borrowed, as are places and all names but those of actions and
 * commands. */

/* Returns the variable's column. All variables come first. Each starts at `low` unless it is given another value. */
uint32_t network_add_variable(Network *network, Name name, Type type, int64_t low, int64_t high);
void network_set_initial_value(Network *network, uint32_t variable, int64_t value, Place place);

/* In place of the initial values: every state that satisfies the condition is initial. */
void network_set_initial_states(Network *network, const Expr *condition, Place place);

/* The id of an action, which is added if it is new. That of "" is ABSENT_ID. */
uint32_t network_action(Network *network, const char *name);

/* Each of these adds to the latest of the kind before it: a command to a group, an update to a command, and an
 * assignment to an update. The assignments of an update are simultaneous, and must be to different variables. */
uint32_t network_add_group(Network *network);
void network_add_command(Network *network, const char *name, const Expr *guard, Place place);
void network_add_update(Network *network, const Expr *probability);
void network_add_assignment(Network *network, uint32_t variable, const Expr *value, Place place);

/* The groups, of which there is at least one, must write different variables. A group in no rule never moves. */
void network_add_rule(Network *network, uint32_t action, const uint32_t *groups, uint32_t count);

/* An item adds to the latest reward structure. It rewards the choices with `action`, or the states if that is NONE. */
void network_add_reward(Network *network, const char *name);
void network_add_reward_item(Network *network, uint32_t action, const Expr *guard, const Expr *value);

/* The label "deadlock" is the explorer's own. */
void network_add_label(Network *network, const char *name, const Expr *condition);
void network_add_observable(Network *network, const char *name, const Expr *value);

/* A state of a game belongs to the player who owns the names of its choices. */
uint32_t network_add_player(Network *network, Name name);
void network_set_owner(Network *network, uint32_t action, uint32_t player);

/* Allows the explorer to make the states that satisfy the condition absorbing; see explore/terminal_states.h. */
void network_set_terminal(Network *network, const Expr *condition);
