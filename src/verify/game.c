/* Checks the result of a game. Each player's strategy in turn is fixed, which leaves an MDP for the other, and no
 * strategy of that MDP may get past the bound. Where the fixed strategy may take several choices, the other player gets
 * to pick among them, which can only help that player. On a product with automata, the inner game is checked so, and
 * each controller must follow its inner strategy. */
#include <string.h>

#include "graph/attractor.h"
#include "model/restrict.h"
#include "verify/verify.h"

/* With a certificate, the runs that stay in its region are won, and all that remains is how likely they are. */
static AleaStatus pose_certified(const Result *result, const Strategy *strategy, Question *posed, Bitset *outside,
                                 Context *ctx) {
  const Certificate *certificate = strategy->certificate;
  if (!result->question.averaged || certificate != result->witness.certificate)
    return FAIL(ALEA_REFUTED, "it uses memory that this question has no proof for");
  TRY(verify_certificate(posed, certificate, &certificate->covered, ctx));
  TRY(bitset_complement(outside, &certificate->covered, ctx));
  posed->objective = OBJECTIVE_SAFETY;
  posed->stop = *outside;
  posed->averaged = NULL;
  return ALEA_OK;
}

static AleaStatus check_responses(const Result *result, const Strategy *strategy, bool upper, const Values *bias,
                                  Context *ctx) {
  const Question *question = &result->question;
  SCOPED(bitset_free) Bitset support = {0}, outside = {0};
  SCOPED(question_free) Question left = {0};
  OWNED Indices origin = {0};
  Question posed = *question; /* borrows everything */
  if (posed.objective == OBJECTIVE_SHORTEST_PATH) posed.objective = OBJECTIVE_REACH_REWARD;
  if (strategy->certificate && !upper)
    TRY(pose_certified(result, strategy, &posed, &outside, ctx));
  else if (strategy->memory > (strategy->kind == STRATEGY_TIMED ? question->delay + 1 : 1))
    return FAIL(ALEA_REFUTED, "it uses memory that this question has no proof for");
  TRY(strategy_support(strategy, &support, ctx));
  TRY(question_restrict(&posed, (Part){&support}, upper, &left, &origin, ctx));
  return verify_optimiser_bound(&(Result){.question = left,
                                          .values = question->delay ? result->witness.after_delay : result->values,
                                          .witness.bias = *bias},
                                ctx);
}

typedef struct {
  uint64_t state, inner_memory, memory;
} Configuration;

typedef struct {
  Interner seen;
  Moves moves, inner_moves;
} Walk;

static void walk_free(Walk *walk) {
  interner_free(&walk->seen);
  free(walk->moves.items);
  free(walk->inner_moves.items);
}

static AleaStatus visit(Walk *walk, Configuration configuration, Context *ctx) {
  uint32_t id;
  TRY(context_tick(ctx, 16));
  return interner_add(&walk->seen, (Key){0, &configuration, sizeof configuration}, &id, ctx);
}

/* Until the event is decided, the controller must do what the strategy on the product does. */
static AleaStatus check_controller(const Product *product, const Strategy *inner, const Strategy *strategy,
                                   Context *ctx) {
  SCOPED(walk_free) Walk walk = {0};
  if (strategy->memory == MEMORY_UNBOUNDED) return FAIL(ALEA_REFUTED, "its memory is unbounded");
  for (uint32_t state = 0; state < product->seed_count; state++) TRY(visit(&walk, (Configuration){state}, ctx));
  for (uint32_t next = 0; next < interner_count(&walk.seen); next++) {
    Configuration now;
    memcpy(&now, interner_key(&walk.seen, next).bytes, sizeof now);
    uint32_t state = product_base_state(product, (uint32_t)now.state);
    if (state == NONE) continue;
    TRY(strategy_moves(inner, (uint32_t)now.state, now.inner_memory, &walk.inner_moves, ctx));
    TRY(strategy_moves(strategy, state, now.memory, &walk.moves, ctx));
    for (size_t i = 0; i < walk.inner_moves.count; i++) {
      Move move = walk.inner_moves.items[i];
      if (walk.moves.count != walk.inner_moves.count ||
          walk.moves.items[i].choice != product->origin.items[move.choice])
        return FAIL(ALEA_REFUTED, "in state %s it departs from the strategy that is proved on the product",
                    model_state_phrase(product->base, state).text);
      EACH_TRANSITION (t, &product->model->rows, move.choice)
        TRY(visit(&walk, (Configuration){t->target, move.memory, walk.moves.items[i].memory}, ctx));
    }
  }
  return ALEA_OK;
}

static AleaStatus check_strategy(const Result *result, const Strategy *strategy, bool is_counter, Context *ctx) {
  const Question *question = &result->question;
  bool upper = question->maximise == is_counter;
  if (!strategy) return FAIL(ALEA_REFUTED, "there is none");
  if (strategy->model != question->model) return FAIL(ALEA_REFUTED, "it belongs to another model");
  TRY(verify_choices(strategy, ctx));
  for (uint32_t state = 0; state < model_size(question->model); state++)
    if (strategy_controls(strategy, state) != (question_is_opponent(question, state) == is_counter))
      return FAIL(ALEA_REFUTED, "it is another player's");
  if (result_omega(result)) {
    const Result *inner = result->witness.omega->inner;
    return check_controller(&result->witness.omega->product, is_counter ? inner->counter : inner->strategy, strategy,
                            ctx);
  }
  if (question->horizon == UNBOUNDED)
    TRY(check_responses(result, strategy, upper, is_counter ? &result->witness.counter_bias : &result->witness.bias,
                        ctx));
  return question->horizon == UNBOUNDED && !question->delay ? ALEA_OK
                                                            : verify_horizon_side(result, strategy, upper, ctx);
}

static AleaStatus check_sides(const Result *result, const Strategy *strategy, const Strategy *counter, Context *ctx) {
  TRY(verify_enclosures(result, ctx));
  for (int is_counter = 0; is_counter < 2; is_counter++) {
    AleaStatus status = check_strategy(result, is_counter ? counter : strategy, is_counter, ctx);
    Context earlier = *ctx;
    if (status == ALEA_REFUTED)
      return FAIL(status, "the %s does not hold its bound: %s", is_counter ? "counter-strategy" : "strategy",
                  earlier.message);
    TRY(status);
  }
  return ALEA_OK;
}

AleaStatus verify_game(const Result *result, const Strategy *strategy, const Strategy *counter, Context *ctx) {
  if (result_omega(result)) {
    const Result *inner = result->witness.omega->inner;
    TRY(verify_inner_question(result, ctx));
    TRY(check_sides(inner, inner->strategy, inner->counter, ctx));
    for (uint32_t state = 0; state < result->witness.omega->product.seed_count; state++)
      if (!verify_follows(&result->values, state, &inner->values, state))
        return FAIL(ALEA_REFUTED, "in state %s the bounds are not those proved on the product",
                    model_state_phrase(result->question.model, state).text);
  }
  return check_sides(result, strategy, counter, ctx);
}
