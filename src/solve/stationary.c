/* Cutting the runs where they enter a recurrent class or return to its reference state makes every state transient. One
 * count of expected visits then gives all the terms. */
#include "solve/stationary.h"

#include "numeric/expected_visits.h"

void stationary_free(Stationary *stationary) {
  occupation_free(&stationary->occupation);
  values_free(&stationary->shares);
  values_free(&stationary->absorption);
}

static AleaStatus cut_runs(Occupation *occupation, BellmanSystem *system, Context *ctx) {
  const Partition *classes = &occupation->classes.parts;
  OWNED uint32_t *counts = NULL;
  NEW(counts, system->size);
  TRY(bitset_init(&occupation->references, system->size, false, ctx));
  TRY(system_make_proper(system, false, ctx));
  for (uint32_t part = 0; part < partition_count(classes); part++)
    bitset_add(&occupation->references, system_frequent_state(system, partition_members(classes, part)[0],
                                                              partition_size(classes, part), counts));
  for (uint32_t state = 0; state < system->size; state++) {
    for (uint32_t i = system->rows.first_transition[state]; i < system->rows.first_transition[state + 1]; i++) {
      uint32_t *target = &system->rows.transitions[i].target;
      if (occupation_cuts(occupation, state, *target)) *target = system->size;
    }
  }
  return ALEA_OK;
}

AleaStatus occupation_solve(Occupation *occupation, double precision, Context *ctx) {
  const Model *chain = occupation->chain;
  StoppingProblem problem = {chain->rows, &chain->numbers}; /* borrows the rows */
  Component component = {.problem = &problem, .end = model_size(chain)};
  SCOPED(system_free) BellmanSystem system = {0};
  SCOPED(fractions_free) Fractions sources = {0};
  TRY(mec_find_all(&chain->rows, NULL, &occupation->classes, ctx));
  TRY(system_init(&system, &component, ctx));
  TRY(cut_runs(occupation, &system, ctx));
  TRY(occupation_sources(occupation, &sources, ctx));
  for (int side = 0; side < 2; side++) TRY(fractions_init(&occupation->visits[side], system.size, ctx));
  TRY(visits_bound(&system, &sources, precision, &occupation->visits[0], &occupation->visits[1], ctx));
  return occupation_sum(occupation, ctx);
}

static AleaStatus store_side(Stationary *stationary, int side, Context *ctx) {
  const Occupation *occupation = &stationary->occupation;
  uint32_t transient = occupation_classes(occupation);
  FRACTION(share);
  for (uint32_t part = 0; part <= transient; part++)
    TRY(values_set_side(&stationary->absorption, part, side,
                        (part < transient ? occupation->entering : occupation->cycle)[side].items[part], ctx));
  for (uint32_t state = 0; state < model_size(occupation->chain); state++) {
    uint32_t part = occupation_group(occupation, state);
    mpq_set_ui(share, 0, 1);
    if (part != transient) {
      mpq_div(share, occupation->visits[side].items[state], occupation->cycle[!side].items[part]);
      if (mpq_cmp_ui(share, 1, 1) > 0 || partition_size(&occupation->classes.parts, part) == 1) mpq_set_ui(share, 1, 1);
      mpq_mul(share, share, occupation->entering[side].items[part]);
    }
    TRY(values_set_side(&stationary->shares, state, side, share, ctx));
    TRY(context_tick(ctx, rational_work(share)));
  }
  return ALEA_OK;
}

AleaStatus stationary_solve(Model *chain, const SolveOptions *options, Stationary *stationary, Context *ctx) {
  if (chain->rows.choice_count != model_size(chain))
    return FAIL(ALEA_BAD_INPUT, "a stationary distribution needs a chain; fix a strategy with induce first");
  stationary->occupation.chain = model_retain(chain);
  /* A share is a product of three numbers of this precision. */
  TRY(occupation_solve(&stationary->occupation, options->exact ? 0 : options->precision / 8, ctx));
  TRY(values_init(&stationary->shares, model_size(chain), ctx));
  TRY(values_init(&stationary->absorption, occupation_classes(&stationary->occupation) + 1, ctx));
  for (int side = 0; side < 2; side++) TRY(store_side(stationary, side, ctx));
  return ALEA_OK;
}
