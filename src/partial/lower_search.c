/* The beliefs of the other side and those of its own runs each get half of the work. */
#include "partial/lower_search.h"

#include "partial/compression.h"

enum { FEW_NODES = 16 };

/* Each run draws, up to this, the probability with which it takes a random action. */
static const double MOST_EXPLORATION = 0.2;

/* Draws one of the successors of the last step in proportion to its mass. Returns the mass of them all. */
static double draw_successor(LowerBound *lower, const Belief **drawn) {
  double total = 0;
  EACH_ITEM (next, lower->step.next) {
    total += next->mass;
    if (random_unit(&lower->random) * total < next->mass) *drawn = next;
  }
  return total;
}

static uint32_t informed_action(const LowerBound *lower, const Belief *belief) {
  uint32_t best = 0;
  double most = -INFINITY;
  for (uint32_t action = 0; action < domain_actions(lower->graph.space, belief->domain); action++) {
    double value = lower_bound_informed(lower, belief, action);
    if (value > most) most = value, best = action;
  }
  return best;
}

typedef enum {
  RUN_GREEDY,   /* by the best vector */
  RUN_INFORMED, /* by the informed bound */
  RUN_GUESSING, /* by that of a state drawn from the belief (Shani, Brafman and Shimony 2007) */
  RUN_WAITING   /* by the best vector, but it keeps to an action that it has explored, since waiting may pay */
} RunKind;

static uint32_t run_action(LowerBound *lower, RunKind kind, const Belief *belief) {
  Belief known = {belief->domain, 1, belief->shares};
  Best best;
  lower->graph.work += (uint64_t)belief->count * domain_actions(lower->graph.space, belief->domain);
  if (kind == RUN_INFORMED) return informed_action(lower, belief);
  if (kind == RUN_GUESSING) {
    double rest = random_unit(&lower->random);
    while (known.shares + 1 < belief->shares + belief->count && (rest -= known.shares->weight) > 0) known.shares++;
    return informed_action(lower, &known);
  }
  alpha_graph_best(&lower->graph, belief, 1, &best);
  return lower->graph.nodes.items[best.owner].action;
}

/* Puts the beliefs of one run into `pending`. It ends where the rest is small beside the gap. */
static AleaStatus sample_run(LowerBound *lower, Context *ctx) {
  static const RunKind KINDS[] = {RUN_INFORMED, RUN_GREEDY, RUN_GUESSING, RUN_GREEDY, RUN_WAITING, RUN_GREEDY};
  const BeliefSpace *space = lower->graph.space;
  RunKind kind = KINDS[lower->trials++ % COUNT_OF(KINDS)];
  double exploration = MOST_EXPLORATION * random_unit(&lower->random), mass = 1;
  double least = fmax(0.1 * lower_bound_stake(lower) / fmax(fabs(lower->upper_value), lower_bound_stake(lower)),
                      SMALLEST_MAGNITUDE);
  uint32_t depth = space_depth(space, lower->trials), explored = NONE;
  for (const Belief *next = &START_BELIEF; next && mass > least && lower->pending.count < depth;) {
    RESERVE(lower->pending, 1);
    Belief *belief = &lower->pending.items[lower->pending.count];
    TRY(belief_normalise(next, LEAST_RUN_SHARE, belief, ctx));
    lower->pending.count++;
    uint32_t actions = domain_actions(space, belief->domain), action = run_action(lower, kind, belief);
    if (explored >= actions || kind != RUN_WAITING || random_unit(&lower->random) < 0.25) explored = NONE;
    if (action == NONE || random_unit(&lower->random) < exploration)
      explored = (uint32_t)(random_unit(&lower->random) * actions);
    lower->graph.work += belief_step(&lower->step, space, belief, explored == NONE ? action : explored);
    next = NULL;
    mass *= draw_successor(lower, &next);
  }
  return ALEA_OK;
}

static AleaStatus back_up_next(LowerBound *lower, Context *ctx) {
  uint64_t before = lower->graph.work;
  bool is_due = lower->graph.work >= lower->next_compression && lower->graph.space->discount < 1 && lower->added;
  if (lower->must_compress || (lower->pending.count == 0 &&
                               (is_due || (lower->graph.work >= lower->next_pruning && lower->added >= FEW_NODES)))) {
    lower->phase_start = before;
    TRY(lower_bound_back_up(lower, &START_BELIEF, ctx));
    return pruning_start(lower, is_due || lower->must_compress, ctx);
  }
  if (lower->pending.count == 0) {
    lower->is_given = lower->given.count && lower->given_work <= lower->own_work;
    if (!lower->is_given) TRY(sample_run(lower, ctx));
    /* The newest trial comes last, and ends with the belief that it started from. */
    for (size_t count = 0; lower->is_given && lower->given.count; count++) {
      if (count && lower->given.items[lower->given.count - 1].domain == 0) break;
      PUSH(lower->pending, lower->given.items[lower->given.count - 1]);
      lower->given.count--;
    }
  }
  TRY(lower_bound_back_up(lower, &lower->pending.items[lower->pending.count - 1], ctx));
  free(lower->pending.items[--lower->pending.count].shares);
  *(lower->is_given ? &lower->given_work : &lower->own_work) += lower->graph.work - before;
  return ALEA_OK;
}

AleaStatus lower_bound_improve(LowerBound *lower, uint64_t work, Context *ctx) {
  for (bool is_asked = lower->must_compress; lower->graph.work < work && is_asked == lower->must_compress;)
    TRY(lower->phase == LOWER_BACKING_UP ? back_up_next(lower, ctx) : pruning_step(lower, ctx));
  return ALEA_OK;
}
