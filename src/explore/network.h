/* A PRISM model compiled for exploration. The commands of one module with one action form a group, and a rule says
 * which groups move together, so a system block of any shape becomes a flat list of rules. */
#pragma once

#include "expr/bytecode.h"
#include "expr/scope.h"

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
  uint32_t action; /* what the choice is called if it ends up without an action: module.number */
  const Expr *guard;
  Code residual; /* the part of the guard that the tables do not decide, or NULL */
  LIST(Update) updates;
  uint64_t *read; /* the bits that `residual` and the updates depend on */
} Command;

typedef LIST(uint32_t) Ids;

typedef struct {
  uint32_t action; /* an id in the model's actions */
  Ids groups;
} Rule;

typedef LIST(Rule) Rules;

typedef struct {
  uint32_t module, action;
  Ids written_globals;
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
} RewardPlan;

typedef struct {
  const char *name;
  Code holds;
} LabelPlan;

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
  uint64_t
      *linked; /* by variable and word: the bits of those that share a condition with it; then of all that are read */
} InitialCase;

typedef struct {
  const Program *program;
  const Program *properties; /* if given, only what these need is built */
  Model *model;
  Scope scope;
  LIST(Command) commands; /* group by group */
  LIST(Group) groups;
  uint32_t mask_words;
  LIST(GuardTable) tables;
  LIST(RewardPlan) rewards;
  LIST(LabelPlan) labels;
  LIST(Observable) observables;
  uint32_t *player;      /* of a game, by the name of a choice; NONE if nobody owns it */
  uint32_t *participant; /* likewise: the player whose modules have the action, or SEVERAL_PLAYERS */
  Code settled;          /* where it holds the properties are decided, whatever follows; may be NULL */
  uint64_t *initial_bits;
  LIST(InitialCase) initial_cases;
} Plan;

/* A FrontTask on a Plan that has its first three fields. It gives the model its state space and its actions. */
void plan_compile(Front *front, void *plan);

/* Steps of plan_compile. */
void plan_compose(Plan *plan);
void plan_players(Plan *plan);
void plan_index_guards(Plan *plan);
void plan_initial_block(Plan *plan);
uint32_t plan_find_module(Plan *plan, Name name);
uint32_t plan_action(Plan *plan, const char *name);

/* Fails unless some command has the action. */
uint32_t plan_find_action(Plan *plan, Name name);

/* The one variable that an expression reads is both `first` and `last`. They start as NONE and 0. */
void expr_variable_span(const Expr *expr, uint32_t *first, uint32_t *last);

/* Adds the bits of the variables that an expression reads. */
void expr_add_read_bits(const Expr *expr, const StateSpace *space, uint64_t *bits);

/* Sets `settled`, if these properties allow it. They are given by their numbers among the definitions. */
AleaStatus plan_settled_states(Plan *plan, Arena *arena, const Indices *chosen, Context *ctx);

/* The operands of a node of this kind, and any other expression by itself. */
Exprs expr_parts(Front *front, const Expr *expr, ExprKind kind);

/* Adds the initial states to the model's space. */
AleaStatus plan_add_initial_states(const Plan *plan, Context *ctx);
