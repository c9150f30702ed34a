/* This table has one row for each kind of model. A trait that a row does not name is false. */
#include "model/kind.h"

#include <string.h>

const KindTraits MODEL_KINDS[MODEL_KIND_COUNT] = {
    [MODEL_CHAIN] = {"chain", "a chain", "action", .shows_state = true},
    [MODEL_MDP] = {"mdp", "an mdp", "action", .has_choices = true, .shows_state = true},
    [MODEL_GAME] = {"game", "a game", "action", .has_choices = true, .has_players = true, .shows_state = true},
    [MODEL_POMDP] = {"pomdp", "a pomdp", "action", .has_choices = true, .has_observations = true},
    [MODEL_PAUTOMATON] = {"pautomaton", "a pautomaton", "letter", .has_choices = true, .reads_words = true},
};

ModelKind model_kind_named(const char *name) {
  ModelKind kind = 0;
  while (kind < MODEL_KIND_COUNT && strcmp(MODEL_KINDS[kind].name, name) != 0) kind++;
  return kind;
}
