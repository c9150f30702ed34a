/* One count of visits gives it all. Runs from the start are cut where they enter a recurrent class, which counts the
 * transient visits. In each class, one run starts at a reference state and is cut when it returns, which counts visits
 * in proportion to the class's stationary distribution, periodic or not. */
#include "solve/stationary.h"

#include "numeric/visits.h"

typedef struct {
  const Model *chain;
  Stationary *stationary;
  Problem problem; /* borrows the chain's rows */
  Component component;
  System system;
  Fractions source;
  Fractions visits[2], entering[2], cycle[2]; /* lower and upper; the last two by class, and then for the transient */
} Work;

static void work_free(Work *work) {
  system_free(&work->system);
  fractions_free(&work->source);
  for (int side = 0; side < 2; side++) {
    fractions_free(&work->visits[side]);
    fractions_free(&work->entering[side]);
    fractions_free(&work->cycle[side]);
  }
}

void stationary_free(Stationary *stationary) {
  mec_free(&stationary->classes);
  values_free(&stationary->shares);
  values_free(&stationary->absorption);
}

static AleaStatus cut_runs(Work *work, Context *ctx) {
  const Model *chain = work->chain;
  const EndComponents *classes = &work->stationary->classes;
  System *system = &work->system;
  OWNED uint32_t *counts = NULL;
  NEW(counts, system->size);
  TRY(system_make_proper(system, false, ctx));
  for (uint32_t part = 0; part < partition_count(&classes->parts); part++) {
    uint32_t reference = system_frequent_state(system, partition_members(&classes->parts, part)[0],
                                               partition_size(&classes->parts, part), counts);
    mpq_set_ui(work->source.items[reference], 1, 1);
  }
  for (uint32_t state = 0; state < system->size; state++) {
    for (uint32_t i = system->rows.first_transition[state]; i < system->rows.first_transition[state + 1]; i++) {
      uint32_t *target = &system->rows.transitions[i].target;
      if (mec_of(classes, *target) != mec_of(classes, state) || mpq_sgn(work->source.items[*target]) > 0)
        *target = system->size;
    }
  }
  for (const Transition *t = chain->initial.items; t < chain->initial.items + chain->initial.count; t++)
    if (mec_of(classes, t->target) == NONE)
      mpq_add(work->source.items[t->target], work->source.items[t->target],
              numbers_exact(&chain->numbers, t->probability));
  return ALEA_OK;
}

/* The class of a state, or the number of classes if it is transient. */
static uint32_t group_of(const Work *work, uint32_t state) {
  uint32_t part = mec_of(&work->stationary->classes, state);
  return part == NONE ? partition_count(&work->stationary->classes.parts) : part;
}

static AleaStatus sum_side(Work *work, int side, Context *ctx) {
  const Model *chain = work->chain;
  uint32_t transient = partition_count(&work->stationary->classes.parts), reached = 0;
  FRACTION(scratch);
  TRY(fractions_init(&work->entering[side], (size_t)transient + 1, ctx));
  TRY(fractions_init(&work->cycle[side], (size_t)transient + 1, ctx));
  mpq_t *entering = work->entering[side].items, *cycle = work->cycle[side].items;
  for (const Transition *t = chain->initial.items; t < chain->initial.items + chain->initial.count; t++)
    mpq_add(entering[group_of(work, t->target)], entering[group_of(work, t->target)],
            numbers_exact(&chain->numbers, t->probability));
  for (uint32_t state = 0; state < model_size(chain); state++) {
    mpq_srcptr visits = work->visits[side].items[state];
    mpq_add(cycle[group_of(work, state)], cycle[group_of(work, state)], visits);
    EACH_TRANSITION (t, &chain->rows, state)
      if (group_of(work, state) == transient && group_of(work, t->target) != transient)
        rational_add_product(entering[group_of(work, t->target)], visits,
                             numbers_exact(&chain->numbers, t->probability), scratch);
    TRY(context_tick(ctx, rational_work(visits)));
  }
  for (uint32_t part = 0; part < transient; part++) reached += mpq_sgn(entering[part]) > 0;
  for (uint32_t part = 0; part < transient; part++)
    if (mpq_cmp_ui(entering[part], 1, 1) > 0 || (reached == 1 && mpq_sgn(entering[part]) > 0))
      mpq_set_ui(entering[part], 1, 1);
  return ALEA_OK;
}

static AleaStatus store_side(Work *work, int side, Context *ctx) {
  Stationary *stationary = work->stationary;
  uint32_t transient = partition_count(&stationary->classes.parts);
  FRACTION(share);
  for (uint32_t part = 0; part <= transient; part++)
    TRY(values_set_side(&stationary->absorption, part, side,
                        (part < transient ? work->entering : work->cycle)[side].items[part], ctx));
  for (uint32_t state = 0; state < model_size(work->chain); state++) {
    uint32_t part = group_of(work, state);
    mpq_set_ui(share, 0, 1);
    if (part != transient) {
      mpq_div(share, work->visits[side].items[state], work->cycle[!side].items[part]);
      if (mpq_cmp_ui(share, 1, 1) > 0 || partition_size(&stationary->classes.parts, part) == 1) mpq_set_ui(share, 1, 1);
      mpq_mul(share, share, work->entering[side].items[part]);
    }
    TRY(values_set_side(&stationary->shares, state, side, share, ctx));
    TRY(context_tick(ctx, rational_work(share)));
  }
  return ALEA_OK;
}

AleaStatus stationary_solve(const Model *chain, const SolveOptions *options, Stationary *stationary, Context *ctx) {
  uint32_t size = model_size(chain);
  if (chain->rows.choice_count != size)
    return FAIL(ALEA_BAD_INPUT, "a stationary distribution needs a chain; fix a strategy with induce first");
  SCOPED(work_free) Work work = {chain, stationary, {chain->rows, &chain->numbers}};
  TRY(mec_find_all(&chain->rows, NULL, &stationary->classes, ctx));
  work.component = (Component){.problem = &work.problem, .end = size};
  TRY(system_init(&work.system, &work.component, ctx));
  TRY(fractions_init(&work.source, size, ctx));
  TRY(cut_runs(&work, ctx));
  for (int side = 0; side < 2; side++) TRY(fractions_init(&work.visits[side], size, ctx));
  /* A share is a product of three such numbers. */
  TRY(visits_bound(&work.system, &work.source, options->exact ? 0 : options->precision / 8, &work.visits[0],
                   &work.visits[1], ctx));
  TRY(values_init(&stationary->shares, size, ctx));
  TRY(values_init(&stationary->absorption, partition_count(&stationary->classes.parts) + 1, ctx));
  for (int side = 0; side < 2; side++) TRY(sum_side(&work, side, ctx));
  for (int side = 0; side < 2; side++) TRY(store_side(&work, side, ctx));
  return ALEA_OK;
}
