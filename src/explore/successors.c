/* The groups of a rule write different variables, and every effect is evaluated in the source state, so their
 * branches can be applied one after the other. The loops are compiled separately for states of one word and of two. */
#include "explore/successors.h"

#include <string.h>

/* A rule with fewer outcomes than this is not checked against the limits. */
enum { MANY_OUTCOMES = 4096, BYTES_PER_OUTCOME = 16 };

AleaStatus expander_init(Expander *expander, const Network *network, Numbers *numbers, Context *ctx) {
  *expander = (Expander){.network = network, .machine = {numbers, network->space}};
  NEW(expander->enabled, network->commands.count);
  NEW(expander->merged, network->commands.count);
  NEW(expander->of_group, network->groups.count);
  NEW(expander->factors, network->groups.count);
  NEW(expander->common, network->space->words);
  return effects_init(&expander->effects, network, ctx);
}

void expander_free(Expander *expander) {
  effects_free(&expander->effects);
  free(expander->outcomes.bits.items);
  free(expander->outcomes.probabilities.items);
  free(expander->choices.items);
  for (uint32_t i = 0; expander->merged && i < expander->network->commands.count; i++) free(expander->merged[i]);
  free(expander->merged);
  free(expander->enabled);
  free(expander->of_group);
  free(expander->factors);
  free(expander->common);
}

ALWAYS_INLINE AleaStatus find_enabled(Expander *expander, uint32_t words, uint32_t *found, Context *ctx) {
  const Network *network = expander->network;
  const uint64_t *bits = expander->machine.bits;
  uint32_t count = 0;
  for (uint32_t word = 0; word < network->mask_words; word++) {
    uint32_t rest = network->commands.count - word * 64;
    uint64_t candidates = rest < 64 ? (UINT64_C(1) << rest) - 1 : ~UINT64_C(0);
    for (uint32_t i = 0; i < network->tables.count; i++) {
      const GuardTable *table = &network->tables.items[i];
      uint64_t row = bits[words == 1 ? 0 : table->word] >> table->shift & table->mask;
      candidates &= table->enabled[row * network->mask_words + word];
    }
    for (; candidates; candidates &= candidates - 1) {
      const EffectCache *cache = &expander->effects.of_command[word * 64 + (uint32_t)__builtin_ctzll(candidates)];
      Effect *effect;
      TRY(effect_find(cache, &expander->machine, words, &effect, ctx));
      Range *group = &expander->of_group[cache->group];
      bool holds = effect->stage != EFFECT_DISABLED;
      *group = (Range){count - group->count, group->count + holds};
      expander->enabled[count] = (Enabled){cache, effect};
      count += holds;
    }
  }
  *found = count;
  return ALEA_OK;
}

ALWAYS_INLINE AleaStatus need_branches(const Expander *expander, const Enabled *enabled, Context *ctx) {
  if (enabled->effect->stage == EFFECT_HAS_BRANCHES) return ALEA_OK;
  return effect_add_branches(enabled->effect, enabled->cache->command, &expander->machine, ctx);
}

ALWAYS_INLINE AleaStatus reserve_outcomes(Outcomes *out, size_t count, uint32_t words, Context *ctx) {
  if (out->probabilities.count + count >= NONE) return FAIL(ALEA_LIMIT, "a state has too many successors");
  RESERVE(out->bits, count * words);
  RESERVE(out->probabilities, count);
  out->bits.count += count * words;
  out->probabilities.count += count;
  return ALEA_OK;
}

ALWAYS_INLINE AleaStatus add_branches(Outcomes *out, const Effect *effect, const uint64_t *from, uint32_t words,
                                      Context *ctx) {
  size_t first = out->probabilities.count;
  TRY(reserve_outcomes(out, effect->branch_count, words, ctx));
  for (uint32_t b = 0, count = effect->branch_count; b < count; b++)
    out->probabilities.items[first + b] = effect_apply(effect, b, from, words, out->bits.items + (first + b) * words);
  return ALEA_OK;
}

ALWAYS_INLINE AleaStatus end_choice(Expander *expander, const Rule *rule, const Enabled *first, bool may_repeat,
                                    Context *ctx) {
  uint32_t name = rule->action == ABSENT_ID ? first->cache->command->action : rule->action;
  PUSH(expander->choices,
       (ChoiceEnd){(uint32_t)expander->outcomes.probabilities.count, rule->action, name, may_repeat});
  return ALEA_OK;
}

/* Replaces the outcomes from `first` on by their products with the branches. The first branch goes last, in place. */
ALWAYS_INLINE AleaStatus multiply(Expander *expander, size_t first, const Effect *effect, uint32_t words,
                                  Context *ctx) {
  Outcomes *out = &expander->outcomes;
  size_t count = out->probabilities.count - first;
  TRY(context_tick(ctx, count * effect->branch_count));
  TRY(reserve_outcomes(out, count * (effect->branch_count - 1), words, ctx));
  uint64_t *bits = out->bits.items + first * words;
  uint32_t *probabilities = out->probabilities.items + first;
  for (uint32_t b = effect->branch_count; b-- > 0;) {
    uint32_t last = NONE, product = NONE;
    for (size_t i = 0; i < count; i++) {
      uint32_t probability = effect_apply(effect, b, bits + i * words, words, bits + (b * count + i) * words);
      if (probabilities[i] != last)
        TRY(numbers_combine(expander->machine.numbers, NUMBER_PRODUCT, last = probabilities[i], probability, &product,
                            ctx));
      probabilities[b * count + i] = product;
    }
  }
  return ALEA_OK;
}

/* Applies the groups that have one outcome to `common`, and makes each of the others a factor of the product. */
ALWAYS_INLINE AleaStatus find_factors(Expander *expander, const Rule *rule, uint32_t words, uint32_t *count,
                                      Context *ctx) {
  for (uint32_t w = 0; w < words; w++) expander->common[w] = expander->machine.bits[w];
  *count = 0;
  for (uint32_t i = 0; i < rule->groups.count; i++) {
    Range group = expander->of_group[rule->groups.items[i]];
    const Enabled *enabled = &expander->enabled[group.first];
    for (uint32_t j = 0; j < group.count; j++) TRY(need_branches(expander, &enabled[j], ctx));
    if (group.count == 1 && enabled->effect->branch_count == 1)
      effect_apply(enabled->effect, 0, expander->common, words, expander->common);
    else
      expander->factors[(*count)++] = (Factor){group, group.first};
  }
  return ALEA_OK;
}

/* Replaces the effect of an enabled command by one that does the same in this state, and has each successor once. */
static AleaStatus merge_branches(Expander *expander, uint32_t number, Context *ctx) {
  const Effect *effect = expander->enabled[number].effect;
  const uint64_t *from = expander->machine.bits;
  size_t words = expander->machine.space->words, stride = 2 * words + 1;
  if (!effect->may_repeat) return ALEA_OK;
  free(expander->merged[number]);
  Effect *merged = expander->merged[number] =
      memory_allocate(1, sizeof *merged + (words + effect->branch_count * stride) * sizeof *from, 0);
  TRY_POINTER(merged);
  merged->stage = EFFECT_HAS_BRANCHES;
  for (uint32_t b = 0; b < effect->branch_count; b++) {
    uint64_t *match = merged->data + words, *branch = match + merged->branch_count * stride;
    uint32_t probability = effect_apply(effect, b, from, (uint32_t)words, branch + words);
    for (size_t w = 0; w < words; w++) branch[words + w] &= branch[w] = branch[words + w] ^ from[w];
    while (memcmp(match, branch, 2 * words * sizeof *from) != 0) match += stride;
    if (match != branch)
      TRY(numbers_combine(expander->machine.numbers, NUMBER_SUM, probability, (uint32_t)match[2 * words], &probability,
                          ctx));
    match[2 * words] = probability;
    merged->branch_count += match == branch;
  }
  expander->enabled[number].effect = merged;
  return ALEA_OK;
}

/* The outcomes of all choices of the rule together. */
ALWAYS_INLINE double count_outcomes(const Expander *expander, uint32_t factor_count) {
  double product = 1;
  for (const Factor *factor = expander->factors; factor < expander->factors + factor_count; factor++) {
    uint64_t sum = 0;
    for (uint32_t i = 0; i < factor->commands.count; i++)
      sum += expander->enabled[factor->commands.first + i].effect->branch_count;
    product *= (double)sum;
  }
  return product;
}

/* The outcomes multiply with each group, so there may be too many to list. */
__attribute__((noinline)) static AleaStatus check_outcome_count(Expander *expander, const Rule *rule,
                                                                uint32_t factor_count, Context *ctx) {
  const StateSpace *space = expander->machine.space;
  for (const Factor *factor = expander->factors; factor < expander->factors + factor_count; factor++)
    for (uint32_t i = 0; i < factor->commands.count; i++)
      TRY(merge_branches(expander, factor->commands.first + i, ctx));
  double outcomes = count_outcomes(expander, factor_count);
  if (outcomes <= (double)limit_of(LIMIT_STATES) + MANY_OUTCOMES &&
      outcomes * (BYTES_PER_OUTCOME + 2.0 * space->words * sizeof(uint64_t)) <= memory_available())
    return ALEA_OK;
  Scalar action = scalar_table_get(&expander->network->actions, rule->action);
  return FAIL_AT(expander->enabled[expander->factors[0].picked].cache->command->place, ALEA_LIMIT,
                 "the %u modules that synchronise on [%s] make %.3g transitions in one state, which exceeds the limit "
                 "on states or memory; the state is %s",
                 rule->groups.count, action.length ? action.text : "", outcomes,
                 space_phrase(space, expander->machine.bits).text);
}

/* Adds one choice for every way to pick an enabled command from each group, counting through the picks like an
 * odometer. */
ALWAYS_INLINE AleaStatus add_synchronised(Expander *expander, const Rule *rule, uint32_t words, Context *ctx) {
  for (uint32_t i = 1; i < rule->groups.count; i++)
    if (expander->of_group[rule->groups.items[i]].count == 0) return ALEA_OK;
  Outcomes *out = &expander->outcomes;
  Factor *factors = expander->factors;
  Range leader = expander->of_group[rule->groups.items[0]];
  uint32_t factor_count, carry;
  TRY(find_factors(expander, rule, words, &factor_count, ctx));
  if (factor_count > 2 && count_outcomes(expander, factor_count) > MANY_OUTCOMES)
    TRY(check_outcome_count(expander, rule, factor_count, ctx));
  do {
    size_t first = out->probabilities.count;
    bool may_repeat = false;
    TRY(reserve_outcomes(out, 1, words, ctx));
    for (uint32_t w = 0; w < words; w++) out->bits.items[first * words + w] = expander->common[w];
    out->probabilities.items[first] = NUMBER_ONE;
    for (uint32_t i = 0; i < factor_count; i++) {
      const Effect *effect = expander->enabled[factors[i].picked].effect;
      may_repeat |= effect->may_repeat;
      TRY(multiply(expander, first, effect, words, ctx));
    }
    TRY(end_choice(expander, rule, &expander->enabled[leader.count > 1 ? factors[0].picked : leader.first], may_repeat,
                   ctx));
    for (carry = 0; carry < factor_count; carry++) {
      if (++factors[carry].picked < factors[carry].commands.first + factors[carry].commands.count) break;
      factors[carry].picked = factors[carry].commands.first;
    }
  } while (carry < factor_count);
  return ALEA_OK;
}

ALWAYS_INLINE AleaStatus add_choices(Expander *expander, uint32_t words, Context *ctx) {
  const Enabled *enabled = expander->enabled;
  uint32_t count;
  TRY(find_enabled(expander, words, &count, ctx));
  for (uint32_t first = 0, end; first < count; first = end) {
    uint32_t group = enabled[first].cache->group;
    const Rules *rules = &expander->network->groups.items[group].rules;
    end = first + expander->of_group[group].count;
    for (uint32_t r = 0; r < rules->count; r++) {
      const Rule *rule = &rules->items[r];
      if (rule->groups.count > 1) TRY(add_synchronised(expander, rule, words, ctx));
      for (uint32_t i = first; rule->groups.count == 1 && i < end; i++) {
        TRY(need_branches(expander, &enabled[i], ctx));
        TRY(add_branches(&expander->outcomes, enabled[i].effect, expander->machine.bits, words, ctx));
        TRY(end_choice(expander, rule, &enabled[i], enabled[i].effect->may_repeat, ctx));
      }
    }
  }
  for (uint32_t i = 0; i < count; i++) expander->of_group[enabled[i].cache->group].count = 0;
  return ALEA_OK;
}

KERNEL static AleaStatus add_choices_by_width(Expander *expander, Context *ctx) {
  uint32_t words = expander->machine.space->words;
  return words == 1   ? add_choices(expander, 1, ctx)
         : words == 2 ? add_choices(expander, 2, ctx)
                      : add_choices(expander, words, ctx);
}

AleaStatus expander_add(Expander *expander, const uint64_t *bits, Context *ctx) {
  expander->machine.bits = bits;
  return add_choices_by_width(expander, ctx);
}

AleaStatus expander_find_owner(const Expander *expander, size_t first, uint32_t *owner, Context *ctx) {
  const Network *network = expander->network;
  const ChoiceEnd *choices = expander->choices.items, *owned = NULL;
  for (size_t i = first; i < expander->choices.count; i++) {
    uint32_t player = network->owners.items[choices[i].name];
    if (player >= SEVERAL_PLAYERS || (owned && player == *owner)) continue;
    if (owned)
      return FAIL_AT(network->players.items[player].place, ALEA_BAD_INPUT,
                     "two players own the state %s: %s by %s, and %s by %s",
                     space_phrase(network->space, expander->machine.bits).text, network->players.items[*owner].text,
                     scalar_table_get(&network->actions, owned->name).text, network->players.items[player].text,
                     scalar_table_get(&network->actions, choices[i].name).text);
    owned = &choices[i];
    *owner = player;
  }
  if (owned) return ALEA_OK;
  size_t count = expander->choices.count - first;
  *owner = 0;
  if (count == 0 || (count == 1 && network->owners.items[choices[first].name] == SEVERAL_PLAYERS)) return ALEA_OK;
  return FAIL_AT(network->players.items[0].place, ALEA_BAD_INPUT,
                 "no player owns the state %s; give its choice %s to one, by its %s",
                 space_phrase(network->space, expander->machine.bits).text,
                 scalar_table_get(&network->actions, choices[first].name).text,
                 choices[first].action == ABSENT_ID ? "module" : "action in brackets");
}
