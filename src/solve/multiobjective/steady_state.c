/* The strategy is built on the product and then projected onto the model, with the automata's states as part of its
 * memory. */
#include "solve/multiobjective/steady_state.h"

#include "automata/ltl_to_ldba.h"
#include "graph/almost_sure.h"
#include "solve/multiobjective/finite_memory.h"
#include "solve/multiobjective/two_mode_strategy.h"
#include "strategy/finite_memory.h"

AleaStatus steady_event_init(Event *event, Language language, Role role, uint32_t limit, Context *ctx) {
  Generator **generator = &event->generator;
  if (language.ltl) {
    SCOPED(ltl_free) Ltl ltl = {0};
    TRY(ltl_copy(&ltl, language.ltl, ctx));
    Formula f = role == ROLE_COMPLEMENT ? ltl_not(&ltl, ltl.root) : ltl.root;
    TRY(ltl_check(&ltl));
    TRY(translate_to_buchi(&ltl, f, limit, generator, ctx));
    return role == ROLE_SUBGOAL ? generator_cosafe_counter(generator, ctx) : ALEA_OK;
  }
  TRY(automaton_generator(language.automaton, limit, generator, ctx));
  Guessing guessing = (*generator)->guessing;
  if (role == ROLE_COMPLEMENT) {
    acceptance_negate(&(*generator)->acceptance);
    (*generator)->accepting_sink = NONE;
  } else if (automaton_is_buchi(language.automaton) && guessing != GUESSES_THE_FUTURE) {
    return ALEA_OK;
  }
  if (guessing != GUESSES_NOTHING) TRY(generator_determinise(generator, ctx));
  return generator_to_buchi(generator, ctx);
}

/* A rejected run has no marks, so a component accepts if it has one. */
static AleaStatus add_event(Flows *flows, const Product *product, uint32_t event, bool is_formula, Context *ctx) {
  SCOPED(bitset_free) Bitset marks = {0}, accepting = {0}, staying = {0};
  uint32_t reward;
  TRY(bitset_init(&marks, flows->marks.size, false, ctx));
  TRY(bitset_init(&staying, marks.size, false, ctx));
  TRY(bitset_init(&accepting, flows->accepting.size, false, ctx));
  EACH_MEMBER (choice, &flows->components.inner)
    if (product_marks(product, choice)[event] & mark_bit(0)) bitset_add(&marks, choice);
  EACH_MEMBER (choice, &marks) bitset_add(&accepting, flows_part_of(flows, choice));
  EACH_MEMBER (choice, &flows->components.inner)
    if (bitset_has(&accepting, flows_part_of(flows, choice))) bitset_add(&staying, choice);
  if (is_formula) bitset_unite(&flows->marks, &marks);
  if (is_formula) bitset_unite(&flows->accepting, &accepting);
  TRY(flows_add_indicator(flows, &staying, true, &reward, ctx));
  return flows_add_indicator(flows, &marks, false, &reward, ctx);
}

AleaStatus steady_flows(Model *model, const ProductSpec *spec, uint32_t formulas, Flows **flows, Context *ctx) {
  SCOPED(product_free) Product product = {0};
  TRY(product_build(model, spec, &product, ctx));
  TRY(flows_new(product.model, model, flows, ctx));
  for (uint32_t state = 0; state < model_size(product.model); state++) {
    PUSH((*flows)->base_state, product_base_state(&product, state));
    PUSH((*flows)->base_memory, product_vector(&product, state));
  }
  SWAP((*flows)->base_choice, product.origin);
  for (uint32_t i = 0; i < spec->event_count; i++) {
    TRY(add_event(*flows, &product, i, i < formulas, ctx));
    for (size_t a = 0; a < spec->events[i].propositions.count; a++)
      (*flows)->reads_actions |= !spec->events[i].propositions.items[a].states;
  }
  return ALEA_OK;
}

AleaStatus steady_sure_components(const Flows *flows, Bitset *parts, Context *ctx) {
  const Partition *components = &flows->components.parts;
  SCOPED(bitset_free) Bitset choices = {0}, region = {0}, missed = {0};
  TRY(bitset_init(parts, partition_count(components), false, ctx));
  for (uint32_t part = 0; part < parts->size; part++) {
    TRY(bitset_init(&region, model_size(flows->model), false, ctx));
    partition_add_members(components, part, &region);
    TRY(choices_outside(&flows->model->rows, &region, &choices, ctx));
    TRY(almost_sure_some(&flows->graph, &choices, &region, ctx));
    TRY(model_initial_states(flows->model, &missed, ctx));
    bitset_subtract(&missed, &region);
    if (bitset_is_empty(&missed)) bitset_add(parts, part);
  }
  return ALEA_OK;
}

void synthesis_free(Synthesis *synthesis) {
  free(synthesis->constraints.items);
  bitset_free(&synthesis->uniform);
  flow_strategy_free(&synthesis->flow_strategy);
  strategy_release(&synthesis->strategy);
}

typedef struct {
  const Flows *flows;
  const Strategy *inner;
  Strategy *outer;
  Interner memories;
  VECTOR(TablePosition) sources; /* by position of the outer strategy */
  Moves moves;
} Projector;

static void projector_free(Projector *projector) {
  interner_free(&projector->memories);
  free(projector->sources.items);
  free(projector->moves.items);
}

/* The memory is the automata's states and the mode. */
static AleaStatus project_position(Projector *projector, TablePosition inner, uint32_t *memory, Context *ctx) {
  uint32_t key[] = {projector->flows->base_memory.items[inner.state], inner.memory}, position;
  TRY(interner_add(&projector->memories, (Key){0, key, sizeof key}, memory, ctx));
  TRY(table_add_position(projector->outer, (TablePosition){projector->flows->base_state.items[inner.state], *memory},
                         &position, ctx));
  if (position == projector->sources.count) PUSH(projector->sources, inner);
  return ALEA_OK;
}

static AleaStatus project_moves(Projector *projector, TablePosition from, Context *ctx) {
  const Strategy *inner = projector->inner;
  const Moves *moves = &projector->moves;
  const Schedule *schedule;
  FRACTION(scratch);
  TRY(strategy_listed_moves(inner, from.state, from.memory, &projector->moves, &schedule, ctx));
  for (const Move *move = moves->items; move < moves->items + moves->count; move++) {
    uint32_t memory = 0;
    EACH_TRANSITION (t, &inner->model->rows, move->choice)
      TRY(project_position(projector, (TablePosition){t->target, (uint32_t)move->memory}, &memory, ctx));
    Move outer = {projector->flows->base_choice.items[move->choice], memory, .stops_clock = move->stops_clock};
    TRY(table_add_move(projector->outer, outer, strategy_move_weight(inner, move, moves->count, scratch), ctx));
  }
  return table_end_position(projector->outer, schedule ? (uint32_t)(schedule - inner->table.schedules.items) : NONE,
                            ctx);
}

static AleaStatus project(const Flows *flows, const Strategy *inner, Strategy **outer, Context *ctx) {
  const Transitions *initial = &flows->model->initial;
  TRY(table_start(flows->base, outer, ctx));
  SCOPED(projector_free) Projector projector = {flows, inner, *outer};
  TRY(table_copy_schedules(*outer, inner, ctx));
  for (uint32_t i = 0, memory; i < initial->count; i++)
    TRY(project_position(&projector, (TablePosition){initial->items[i].target, 0}, &memory, ctx));
  for (size_t position = 0; position < projector.sources.count; position++)
    TRY(project_moves(&projector, projector.sources.items[position], ctx));
  return table_finish(*outer, interner_count(&projector.memories), !flows->reads_actions, ctx);
}

/* Columns that keep to different regions of a large component may be connected, but only by flows like 1e-100. */
static AleaStatus add_shared_components(const Flows *flows, const ConvexCombination *combination, Bitset *parts,
                                        Context *ctx) {
  SCOPED(bitset_free) Bitset seen = {0};
  SCOPED(fractions_free) Fractions absorption = {0};
  TRY(bitset_init(&seen, parts->size, false, ctx));
  for (size_t i = 0; i < combination->count; i++) {
    TRY(column_absorption(flows, combination->items[i].column, &absorption, ctx));
    for (uint32_t part = 0; part < parts->size; part++)
      if (mpq_sgn(absorption.items[part])) bitset_add(bitset_has(&seen, part) ? parts : &seen, part);
  }
  return ALEA_OK;
}

/* Mixing in random moves changes an average by at most twice its scale, times the share. */
static void randomised_share(const Flows *flows, const Synthesis *synthesis, mpq_ptr share) {
  FRACTION(most);
  mpq_set_ui(share, 1, 2);
  for (size_t i = 0; i < synthesis->constraints.count; i++) {
    mpq_set_d(most, synthesis->delta / 2);
    mpq_div(most, most, flows_number(flows, flows->forms.items[synthesis->constraints.items[i]].scale));
    while (mpq_cmp(share, most) > 0) mpq_div_2exp(share, share, 1);
  }
}

AleaStatus steady_synthesise(Flows *flows, const Feasibility *feasibility, const SolveOptions *options,
                             Synthesis *synthesis, Context *ctx) {
  OWNED ConvexCombination combination = {0};
  SCOPED(bitset_free) Bitset unbounded = {0};
  FRACTION(share);
  Accuracy accuracy = feasibility->accuracy;
  synthesis->tolerance = accuracy == ACCURACY_EXACT ? 0 : fmax(options->precision / 64, 1e-12);
  Recurrence recurrence = {&synthesis->constraints, &synthesis->uniform, accuracy, synthesis->delta == 0};
  TRY(combination_copy(&combination, &feasibility->combination, ctx));
  TRY(combination_find_unbounded(flows, &recurrence, options, &combination, &unbounded, ctx));
  if (synthesis->delta > 0 && accuracy != ACCURACY_EXACT)
    TRY(add_shared_components(flows, &combination, &unbounded, ctx));
  if (synthesis->delta > 0 && !bitset_is_empty(&unbounded)) {
    randomised_share(flows, synthesis, share);
    TRY(combination_add_randomised(flows, &unbounded, share, options, &combination, ctx));
    TRY(bitset_init(&unbounded, unbounded.size, false, ctx));
  }
  TRY(flow_strategy_build(flows, &(Realisation){&combination, 1, &unbounded, accuracy}, options,
                          &synthesis->flow_strategy, ctx));
  return project(flows, synthesis->flow_strategy.strategy, &synthesis->strategy, ctx);
}
