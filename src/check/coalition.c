/* Who optimises an operator, and in which direction. As in rPATL (Chen et al. 2013), a coalition plays as one player
 * against all the others, and a threshold holds if the coalition can ensure it. */
#include <string.h>

#include "check/checker.h"

static AleaStatus add_member(const Model *model, Name member, Bitset *players, Context *ctx) {
  Phrase known = {0};
  bool is_known = false;
  for (uint32_t player = 0; player < players->size; player++) {
    Phrase number = {0};
    phrase_append(&number, "%u", player + 1);
    phrase_append(&known, "%s%s (%s)", player ? ", " : "", model_player_name(model, player), number.text);
    if (*member.text != '*' && strcmp(member.text, model_player_name(model, player)) != 0 &&
        strcmp(member.text, number.text) != 0)
      continue;
    bitset_add(players, player);
    is_known = true;
  }
  if (is_known) return ALEA_OK;
  return FAIL_AT(member.place, ALEA_BAD_INPUT, "there is no player %s; the players are %s", member.text, known.text);
}

AleaStatus coalition_opponent(const Model *model, const Expr *op, Bitset *opponent, Context *ctx) {
  const Names *coalition = op->detail->coalition;
  SCOPED(bitset_free) Bitset players = {0};
  if (!model_traits(model)->has_players || (!coalition && !model->player)) return ALEA_OK;
  TRY(bitset_init(&players, model_player_count(model), !coalition, ctx));
  for (uint32_t i = 0; coalition && i < coalition->count; i++)
    TRY(add_member(model, coalition->items[i], &players, ctx));
  if (op->detail->is_against) bitset_invert(&players);
  TRY(bitset_init(opponent, model_size(model), false, ctx));
  for (uint32_t state = 0; state < opponent->size; state++)
    if (!bitset_has(&players, model_player_at(model, state))) bitset_add(opponent, state);
  return ALEA_OK;
}

/* Whether a threshold needs only some strategy of those who act together. With one player, that is so if the coalition
 * has that player. */
static AleaStatus find_quantifier(const Model *model, const Expr *op, bool *is_existential, Context *ctx) {
  const Names *coalition = op->detail->coalition;
  *is_existential = model_traits(model)->has_players && (coalition || !model->player);
  if (model_traits(model)->has_players || !coalition) return ALEA_OK;
  EACH_ITEM (member, *coalition)
    if (strcmp(member->text, "*") != 0 && strcmp(member->text, "1") != 0)
      return FAIL_AT(member->place, ALEA_BAD_INPUT,
                     "there is no player %s, since the model is of the kind %s; <<*>> stands for its controller",
                     member->text, model_traits(model)->name);
  *is_existential = (coalition->count > 0) != op->detail->is_against;
  return ALEA_OK;
}

/* A threshold without min or max must hold under every strategy, or under some of a coalition's. */
AleaStatus coalition_direction(const Model *model, const Expr *op, bool *maximise, Context *ctx) {
  const Detail *detail = op->detail;
  bool is_existential;
  TRY(find_quantifier(model, op, &is_existential, ctx));
  *maximise = detail->optimum ? detail->optimum > 0
                              : !detail->threshold || (detail->relation <= EXPR_LESS_EQUAL) != is_existential;
  if (detail->optimum || detail->threshold || !model_traits(model)->has_choices) return ALEA_OK;
  bool is_long_run = op->kind == EXPR_TIME && operand(op, 0)->kind == EXPR_AVERAGE;
  char letter = "PRTS"[op->kind - EXPR_PROBABILITY + is_long_run];
  return FAIL_AT(op->place, ALEA_BAD_INPUT, "the value depends on the strategy in %s; ask for %cmin=? or %cmax=?",
                 model_traits(model)->phrase, letter, letter);
}
