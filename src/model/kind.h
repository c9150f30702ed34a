/* Lists the kinds of model, and what each has. Code in C and in stdlib/ asks these rows rather than comparing kinds, so
 * a new kind is one more row here, and its column in solve/dispatch.c. */
#pragma once

#include <stdbool.h>

typedef enum { MODEL_CHAIN, MODEL_MDP, MODEL_GAME, MODEL_POMDP, MODEL_PAUTOMATON, MODEL_KIND_COUNT } ModelKind;

typedef struct {
  const char *name, *phrase; /* as in "mdp" and "an mdp" */
  const char *action_noun;
  bool has_choices;      /* a state may have several, and they are named */
  bool has_players;      /* each state belongs to one of them */
  bool shows_state;      /* whoever chooses sees the state, so every state has a value of its own */
  bool has_observations; /* whoever chooses sees those in place of the state */
  bool reads_words;      /* a word fixes all actions in advance, in place of a strategy */
} KindTraits;

extern const KindTraits MODEL_KINDS[MODEL_KIND_COUNT];

/* MODEL_KIND_COUNT if there is none of that name. */
ModelKind model_kind_named(const char *name);
