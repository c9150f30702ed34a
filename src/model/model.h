/* One type holds every finite model: a chain is an MDP with one choice in each state, and an MDP is a game with no
 * opponent. A model is shared by reference count and does not change once its constructor has returned it. */
#pragma once

#include "base/numbers.h"
#include "model/kind.h"
#include "model/rows.h"
#include "model/state_space.h"

typedef struct {
  char *name;
  Bitset states;
} Label;

/* A step earns its state's amount plus its choice's. Both hold ids of numbers; NULL stands for zeros. */
typedef struct {
  char *name;
  uint32_t *of_state, *of_choice;
} Reward;

/* The head of whatever a reader keeps of the source file, such as the constants that properties may mention. */
typedef struct Source {
  uint32_t references;
  void (*destroy)(struct Source *);
} Source;

typedef struct Sensor Sensor;

typedef struct Model {
  uint32_t references;
  ModelKind kind;
  Rows rows;
  Numbers numbers;
  StateSpace *space;
  Interner actions;
  uint32_t *action;    /* by choice; ABSENT_ID for the step of a chain and the loop of an absorbing state */
  uint32_t unexpanded; /* how many states were made absorbing, since they settle the properties that it was built for */
  Transitions initial;
  bool initial_is_set;     /* the source lists initial states; the weights are uniform and ours */
  uint32_t *origin;        /* by state: which state of the model that this one was made from it copies; may be NULL */
  uint32_t *choice_origin; /* by choice, likewise */
  bool has_copies;         /* so a plain name has become field 1 */
  bool mixes_actions;      /* some choice is a mixture, whose action is lost */
  VECTOR(Label) labels;
  VECTOR(Reward) rewards;
  Bitset opponent;    /* games only */
  uint32_t *player;   /* by state, from 0, if the source names its players; all but the first are the opponent */
  Interner players;   /* their names */
  uint32_t *priority; /* by state, or NULL */
  Interner observations;
  uint32_t *observation; /* by state; POMDPs only, unless they have a sensor */
  Sensor *sensor;        /* of a POMDP whose observations are noisy */
  Source *source;
  struct Model *lender; /* if set, `numbers` and `actions` are borrowed from this model */
} Model;

AleaStatus model_new(ModelKind kind, Model **model, Context *ctx);
Model *model_retain(Model *model);
void model_release(Model **model);
void source_release(Source **source);
size_t model_bytes(const Model *model);

static inline const KindTraits *model_traits(const Model *model) {
  return &MODEL_KINDS[model->kind];
}

static inline uint32_t model_size(const Model *model) {
  return model->rows.state_count;
}

static inline bool model_is_opponent(const Model *model, uint32_t state) {
  return model->opponent.words && bitset_has(&model->opponent, state);
}

/* A game that does not name its players has `first` and `opponent`. */
uint32_t model_player_count(const Model *model);
const char *model_player_name(const Model *model, uint32_t player);
uint32_t model_player_at(const Model *model, uint32_t state);
/* Sets `opponent` from `player`. */
AleaStatus model_oppose_first_player(Model *model, Context *ctx);
AleaStatus model_add_player(Model *model, const char *name, Context *ctx);

/* The new label is empty and the new reward is zero. The pointer lasts until the next addition. */
AleaStatus model_add_label(Model *model, const char *name, Bitset **states, Context *ctx);
AleaStatus model_add_reward(Model *model, const char *name, Reward **reward, Context *ctx);
const Bitset *model_find_label(const Model *model, const char *name);
AleaStatus model_find_reward(const Model *model, const char *name, const Reward **reward, Context *ctx);
void label_free(Label *label);
void reward_free(Reward *reward);

static inline uint32_t amount_at(const uint32_t *amounts, uint32_t i) {
  return amounts ? amounts[i] : NUMBER_ZERO;
}

AleaStatus model_initial_states(const Model *model, Bitset *states, Context *ctx);

Phrase model_state_phrase(const Model *model, uint32_t state);

/* A state's second choice with action `a` is called "a#2". The name may be written into `buffer`. */
Scalar model_action_name(const Model *model, uint32_t state, uint32_t choice, Phrase *buffer);
Phrase model_action_phrase(const Model *model, uint32_t state, uint32_t choice);

AleaStatus model_require_priorities(const Model *model, Context *ctx);

/* Names the states by their numbers, for a model that users do not see. */
AleaStatus model_number_states(Model *model, const char *noun, Context *ctx);
