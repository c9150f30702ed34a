/* The memory of the product has a bit for the target and one for the condition. A strategy on the product is carried
 * back as a table with that memory. */
#include "solve/conditional.h"

#include "graph/almost_sure.h"
#include "result/memory_product.h"

/* The memory has a bit for each set that has been met. In the last two, the strategy avoids one set for ever. */
enum { MET_TARGET = 1, MET_CONDITION = 2, MET_BOTH = 3, AVOIDS_TARGET = MET_BOTH, AVOIDS_CONDITION, MEMORIES };

/* The states from which a set can be avoided surely (Prob0E), and the choices that do so. */
typedef struct {
  Bitset states, choices;
} Avoidance;

typedef struct {
  Result *result;
  const Bitset *condition;
  Graph graph;
  Avoidance of_target, of_condition;
  MemoryProduct product;
} Conditioning;

static void conditioning_free(Conditioning *conditioning) {
  graph_free(&conditioning->graph);
  bitset_free(&conditioning->of_target.states);
  bitset_free(&conditioning->of_target.choices);
  bitset_free(&conditioning->of_condition.states);
  bitset_free(&conditioning->of_condition.choices);
  memory_product_free(&conditioning->product);
}

static AleaStatus conditioning_init(Conditioning *conditioning, Context *ctx) {
  Model *model = conditioning->result->question.model;
  SCOPED(bitset_free) Bitset reaching = {0};
  size_t reaching_starts = 0;
  TRY(graph_init(&conditioning->graph, &model->rows, NULL, ctx));
  TRY(bitset_copy(&reaching, conditioning->condition, ctx));
  TRY(attract_some(&conditioning->graph, NULL, &reaching, ctx));
  EACH_ITEM (start, model->initial) reaching_starts += bitset_has(&reaching, start->target);
  if (reaching_starts < (model->initial_is_set ? model->initial.count : 1))
    return FAIL(ALEA_BAD_INPUT, "the condition has probability 0, so nothing can be conditioned on it");
  return memory_product_init(&conditioning->product, model, ctx);
}

static AleaStatus find_avoidance(const Graph *graph, const Bitset *set, Avoidance *avoidance, Context *ctx) {
  TRY(choices_outside(graph->rows, set, &avoidance->choices, ctx));
  TRY(bitset_copy(&avoidance->states, set, ctx));
  TRY(attract_all(graph, &avoidance->choices, NULL, &avoidance->states, ctx));
  bitset_invert(&avoidance->states);
  return ALEA_OK;
}

static uint32_t met_at(const Conditioning *conditioning, TablePosition at) {
  return at.memory | (bitset_has(&conditioning->result->question.stop, at.state) ? MET_TARGET : 0) |
         (bitset_has(conditioning->condition, at.state) ? MET_CONDITION : 0);
}

/* A maximiser has won once both sets are met, and a minimiser once the condition is met and it can avoid the target for
 * ever. */
static bool is_goal(const Conditioning *conditioning, TablePosition at) {
  if (conditioning->result->question.maximise) return met_at(conditioning, at) == MET_BOTH;
  return met_at(conditioning, at) == MET_CONDITION && bitset_has(&conditioning->of_target.states, at.state);
}

static AleaStatus add_restarting_choices(Conditioning *conditioning, TablePosition at, Context *ctx) {
  MemoryProduct *product = &conditioning->product;
  uint32_t met = met_at(conditioning, at);
  if (met == MET_BOTH || is_goal(conditioning, at)) return ALEA_OK;
  EACH_CHOICE (choice, &product->base->rows, at.state) TRY(memory_product_add_choice(product, choice, met, ctx));
  if (met & MET_CONDITION || !bitset_has(&conditioning->of_condition.states, at.state)) return ALEA_OK;
  return memory_product_add_choice(product, NONE, 0, ctx);
}

static AleaStatus add_entry(Strategy *strategy, TablePosition at, Move move, Context *ctx) {
  uint32_t number;
  TRY(table_add_position(strategy, at, &number, ctx));
  TRY(table_add_move(strategy, move, numbers_exact(&strategy->model->numbers, NUMBER_ONE), ctx));
  return table_end_position(strategy, NONE, ctx);
}

static Move avoiding_move(const Conditioning *conditioning, uint32_t state, uint32_t memory) {
  const Avoidance *avoidance = memory == AVOIDS_TARGET ? &conditioning->of_target : &conditioning->of_condition;
  return (Move){bitset_next(&avoidance->choices, conditioning->graph.rows->first_choice[state]), memory};
}

/* Where the product starts again, the strategy avoids the condition. */
static AleaStatus follow_product(Conditioning *conditioning, Strategy **strategy, Context *ctx) {
  const MemoryProduct *product = &conditioning->product;
  const Result *reduced = conditioning->result->witness.reduced;
  TRY(table_start(product->base, strategy, ctx));
  for (uint32_t state = 0; state < reduced->values.count; state++) {
    TablePosition at = memory_product_position(product, state);
    uint32_t choice = reduced->strategy->choice[state];
    Move move = {product->origin.items[choice], product->next_memory.items[choice]};
    if (met_at(conditioning, at) == MET_BOTH) continue;
    if (move.choice == NONE)
      move = avoiding_move(conditioning, at.state, is_goal(conditioning, at) ? AVOIDS_TARGET : AVOIDS_CONDITION);
    TRY(add_entry(*strategy, at, move, ctx));
  }
  EACH_MEMBER (state, &conditioning->of_condition.states)
    TRY(add_entry(*strategy, (TablePosition){state, AVOIDS_CONDITION},
                  avoiding_move(conditioning, state, AVOIDS_CONDITION), ctx));
  EACH_MEMBER (state, &conditioning->of_target.states)
    TRY(add_entry(*strategy, (TablePosition){state, AVOIDS_TARGET}, avoiding_move(conditioning, state, AVOIDS_TARGET),
                  ctx));
  return table_finish(*strategy, MEMORIES, false, ctx);
}

/* If the optimiser can never win, the product may as well start again for ever. Any strategy is then optimal that meets
 * the condition with positive probability. */
static AleaStatus make_strategy(Conditioning *conditioning, Context *ctx) {
  Result *result = conditioning->result;
  Model *model = result->question.model;
  QUANTITY(value);
  values_at_start(&result->witness.reduced->values, result->witness.reduced->question.model, &value);
  if (model_traits(model)->has_choices && (result->question.maximise ? value.bounds.upper > 0 : value.bounds.lower < 1))
    return follow_product(conditioning, &result->strategy, ctx);
  TRY(strategy_new(model, &result->strategy, ctx));
  return attractor_strategy(&conditioning->graph, &model->numbers, NULL, conditioning->condition,
                            result->strategy->choice, ctx);
}

AleaStatus solve_conditional_probability(Result *result, const Query *query, const SolveOptions *options,
                                         Context *ctx) {
  const Bitset *condition = query->condition;
  result->witness.kind = WITNESS_MEMORY_PRODUCT;
  SCOPED(conditioning_free) Conditioning conditioning = {result, condition};
  MemoryProduct *product = &conditioning.product;
  bool maximise = result->question.maximise;
  TRY(conditioning_init(&conditioning, ctx));
  TRY(find_avoidance(&conditioning.graph, &result->question.stop, &conditioning.of_target, ctx));
  TRY(find_avoidance(&conditioning.graph, condition, &conditioning.of_condition, ctx));
  for (TablePosition at; memory_product_next(product, &at);)
    TRY(add_restarting_choices(&conditioning, at, ctx) ?: memory_product_end_state(product, ctx));
  TRY(memory_product_pose(product, result, maximise ? OBJECTIVE_REACH : OBJECTIVE_SAFETY, ctx));
  Question *question = &result->witness.reduced->question;
  for (uint32_t state = 0; state < question->stop.size; state++)
    if (is_goal(&conditioning, memory_product_position(product, state))) bitset_add(&question->stop, state);
  if (maximise) TRY(question_pay_in(question, &question->stop, ctx));
  TRY(result_add_step(result, ctx,
                      "A product of %s remembers both sets, and starts a run again that fails the condition.",
                      phrase_count(question->stop.size, "state").text));
  TRY(solve(result->witness.reduced, options, ctx));
  TRY(result_adopt(result, result->witness.reduced, ctx));
  return options->without_strategy ? ALEA_OK : make_strategy(&conditioning, ctx);
}

static AleaStatus solve_chance_of_condition(Result *result, const Bitset *condition, Context *ctx) {
  PUSH(result->witness.premises, NULL);
  TRY(result_new(result->question.model, OBJECTIVE_REACH, true, result->witness.premises.items, ctx));
  Result *chance = result->witness.premises.items[0];
  question_stop_in(&chance->question, condition);
  TRY(question_pay_in(&chance->question, condition, ctx));
  return solve(chance, &(SolveOptions){.precision = 1e-9, .exact = true}, ctx);
}

AleaStatus solve_conditional_reward(Result *result, const Query *query, const SolveOptions *options, Context *ctx) {
  const Bitset *condition = query->condition;
  result->witness.kind = WITNESS_MEMORY_PRODUCT;
  const Question *asked = &result->question;
  SCOPED(conditioning_free) Conditioning conditioning = {result, condition};
  MemoryProduct *product = &conditioning.product;
  TRY(conditioning_init(&conditioning, ctx));
  TRY(solve_chance_of_condition(result, condition, ctx));
  const Values *chances = product->condition = &result->witness.premises.items[0]->values;
  for (TablePosition at; memory_product_next(product, &at);) {
    uint32_t met = met_at(&conditioning, at);
    if (!(met & MET_TARGET) && (met || chances->bounds[at.state].upper > 0))
      TRY(memory_product_add_choice(product, asked->model->rows.first_choice[at.state], met, ctx));
    TRY(memory_product_end_state(product, ctx));
  }
  TRY(memory_product_pose(product, result, OBJECTIVE_REACH_REWARD, ctx));
  Question *question = &result->witness.reduced->question;
  TRY(numbers_copy(&question->amounts, &asked->amounts, ctx));
  NEW(question->reward, product->origin.count);
  for (uint32_t state = 0; state < question->stop.size; state++) {
    if (product->origin.items[state] == NONE) bitset_add(&question->stop, state);
    if (product->origin.items[state] != NONE) question->reward[state] = asked->reward[product->origin.items[state]];
  }
  TRY(result_add_step(result, ctx, "The condition's probability, in fractions, gives a conditioned chain of %s.",
                      phrase_count(question->stop.size, "state").text));
  TRY(solve(result->witness.reduced, options, ctx));
  TRY(result_adopt(result, result->witness.reduced, ctx));
  for (uint32_t state = 0; state < chances->count; state++) {
    if (chances->bounds[state].upper > 0) continue;
    result->values.bounds[state] = (Interval){-INFINITY, INFINITY};
    if (result->values.sharp) result->values.sharp[state] = (Sharp){NONE, NONE};
  }
  return ALEA_OK;
}
