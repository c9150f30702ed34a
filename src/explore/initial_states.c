/* Each disjunct of the condition is searched by itself, depth first and without recursion over the variables. A box
 * is one interval for each variable. */
#include "explore/initial_states.h"

#include <string.h>

#include "expr/interval_operators.h"

enum {
  NARROW_RANGE = 32,    /* its values are simply tried */
  FEW_BOXES = 500,      /* for showing that the later variables have no values that fit */
  COUNTING_BOXES = 4000 /* for showing that there are too many states */
};

/* The limit on work counts failed tests, and nodes of expressions that are evaluated on intervals. It allows some
 * seconds. */
static const double MOST_WORK = 4e8, WORK_PER_NODE = 3;

static bool has_variable(const uint64_t *bits, const Column *column) {
  return bits[column->word] >> column->shift & column->mask;
}

static void link_variables(const StateSpace *space, const Expr *test, uint64_t *linked) {
  uint64_t read[MAX_FIELDS];
  expr_add_read_bits(test, space, memset(read, 0, space->words * sizeof *read));
  for (size_t i = 0; i <= space->columns.count; i++)
    if (i == space->columns.count || has_variable(read, &space->columns.items[i]))
      for (uint32_t word = 0; word < space->words; word++) linked[i * space->words + word] |= read[word];
}

void initial_states_compile(Network *network, const Expr *condition) {
  ArenaTask *task = network->task;
  const StateSpace *space = network->space;
  Exprs alternatives = expr_parts(task, condition, EXPR_OR);
  EACH_ITEM (alternative, alternatives) {
    Conditions *conditions = task_allocate(task, space->columns.count + 1, sizeof *conditions);
    uint64_t *linked = task_allocate(task, (space->columns.count + 1) * space->words, sizeof *linked);
    Exprs tests = expr_parts(task, *alternative, EXPR_AND);
    EACH_ITEM (test, tests) {
      uint32_t first = NONE, last = 0;
      expr_variable_span(*test, &first, &last);
      APPEND(task, conditions[last], code_compile(task, *test, space));
      link_variables(space, *test, linked);
    }
    APPEND(task, network->initial_cases, (InitialCase){*alternative, conditions, linked});
  }
}

typedef struct {
  const Network *network;
  Model *model;
  const InitialCase *alternative;
  const Column *columns;
  size_t count;
  Interval box[MAX_FIELDS];
  int64_t last[MAX_FIELDS]; /* by variable: the end of the subrange of values that it is going through */
  uint32_t boxes_left;
  double work;
} Search;

static Interval evaluate_box(Search *search) {
  search->boxes_left -= search->boxes_left > 0;
  search->work += WORK_PER_NODE * (double)search->alternative->whole->size;
  return expr_bounds(search->alternative->whole, &search->model->numbers, search->box);
}

/* The widest of the later variables that share a condition with `at`, or of all that matter if `at` is their count. It
 * is NULL if each has one value. */
static Interval *widest_side(Search *search, size_t at) {
  const uint64_t *linked = search->alternative->linked + at * search->model->space->words;
  Interval *widest = NULL;
  for (size_t i = at == search->count ? 0 : at + 1; i < search->count; i++) {
    Interval *side = &search->box[i];
    if (has_variable(linked, &search->columns[i]) && fabs(side->lower) + fabs(side->upper) < 0x1p52 &&
        side->upper - side->lower > (widest ? widest->upper - widest->lower : 0))
      widest = side;
  }
  return widest;
}

static Interval half_of(Interval side, int half) {
  double middle = floor((side.lower + side.upper) / 2);
  return half ? (Interval){middle + 1, side.upper} : (Interval){side.lower, middle};
}

/* False only if the condition holds nowhere in the box. The recursion is no deeper than `boxes_left`. */
static bool may_hold(Search *search, size_t at) {
  Interval holds = evaluate_box(search), *side = widest_side(search, at);
  if (holds.lower == holds.upper || !side || search->boxes_left == 0) return holds.upper > 0;
  Interval whole = *side;
  bool may = false;
  for (int half = 0; half < 2 && !may; half++) *side = half_of(whole, half), may = may_hold(search, at);
  *side = whole;
  return may;
}

/* A lower bound on the states in the box. Each half gets half of the boxes that may still be looked at. */
static double count_at_least(Search *search, uint32_t boxes) {
  Interval holds = evaluate_box(search), *side = widest_side(search, search->count);
  double count = holds.lower > 0;
  for (size_t i = 0; i < search->count; i++) count *= search->box[i].upper - search->box[i].lower + 1;
  if (holds.lower == holds.upper || !side || boxes < 2) return holds.lower > 0 ? count : 0;
  Interval whole = *side;
  bool is_open[2];
  for (int half = 0; half < 2; half++) *side = half_of(whole, half), is_open[half] = evaluate_box(search).upper > 0;
  count = 0;
  for (int half = 0; half < 2; half++) {
    *side = half_of(whole, half);
    if (is_open[half]) count += count_at_least(search, is_open[!half] ? boxes / 2 : boxes - 1);
  }
  *side = whole;
  return count;
}

/* Finds the first subrange of values of a variable, between `low` and `high`, that is worth trying. */
static bool find_subrange(Search *search, size_t at, int64_t low, int64_t high, int64_t *first) {
  *first = low;
  search->last[at] = high;
  if (high - low < NARROW_RANGE || search->work > MOST_WORK) return true;
  search->box[at] = integer_bounds(low, high);
  Interval holds = evaluate_box(search);
  if (holds.lower == holds.upper) return holds.upper > 0;
  search->boxes_left = FEW_BOXES;
  if (!may_hold(search, at)) return false;
  int64_t middle = low + (high - low) / 2;
  return find_subrange(search, at, low, middle, first) || find_subrange(search, at, middle + 1, high, first);
}

/* Gives a variable its next value that is worth trying, or its first. If it has none, it gets its whole range back. */
static bool advance_variable(Search *search, size_t at, bool is_first, uint64_t *bits) {
  const Column *column = &search->columns[at];
  int64_t value = is_first ? column->low : column_read(column, bits);
  bool has_value = is_first || value < column->high;
  if (has_value && !is_first) value++;
  if (has_value && (is_first || value > search->last[at]))
    has_value = find_subrange(search, at, value, column->high, &value);
  search->box[at] = has_value ? integer_bounds(value, value) : integer_bounds(column->low, column->high);
  if (has_value) column_write(column, bits, value);
  return has_value;
}

/* A test that cannot be evaluated may be guarded by one on a later variable, so it is left for the complete state. */
static AleaStatus passes(const Conditions *conditions, const Machine *machine, bool *is_deferred, int64_t *holds,
                         Context *ctx) {
  *holds = true;
  for (uint32_t i = 0; i < conditions->count && *holds; i++) {
    AleaStatus status = code_run(conditions->items[i], machine, holds, ctx);
    if (status != ALEA_BAD_INPUT || !is_deferred) TRY(status);
    if (status == ALEA_BAD_INPUT) *is_deferred = true;
  }
  return context_tick(ctx, 8);
}

static AleaStatus enumerate(Search *search, Context *ctx) {
  StateSpace *space = search->model->space;
  const Conditions *conditions = search->alternative->by_variable;
  uint64_t bits[MAX_FIELDS] = {0};
  const Machine machine = {&search->model->numbers, space, bits};
  bool is_deferred = false, is_first = true;
  for (size_t at = 0; search->work <= MOST_WORK;) {
    int64_t holds;
    uint32_t state;
    for (; search->count && !advance_variable(search, at, is_first, bits); is_first = false)
      if (at-- == 0) return ALEA_OK;
    TRY(passes(&conditions[at], &machine, &is_deferred, &holds, ctx));
    search->work += !holds;
    is_first = holds && at + 1 < search->count;
    at += is_first;
    if (is_first) continue;
    for (size_t i = 0; holds && is_deferred && i <= at; i++) TRY(passes(&conditions[i], &machine, NULL, &holds, ctx));
    if (holds) TRY(space_intern(space, bits, 1, &state, ctx));
    if (search->count == 0) return ALEA_OK;
  }
  return FAIL_AT(search->network->initial_place, ALEA_LIMIT,
                 "this init block has too many candidates to try; narrow the ranges of its variables");
}

AleaStatus initial_states_add(const Network *network, Model *model, Context *ctx) {
  StateSpace *space = model->space;
  OWNED Search *search = NULL;
  uint32_t state;
  if (!network->initial_cases.count) return space_intern(space, network->initial_bits, 1, &state, ctx);
  NEW(search, 1);
  search->network = network;
  search->model = model;
  search->columns = space->columns.items;
  search->count = space->columns.count;
  EACH_ITEM (alternative, network->initial_cases) {
    double candidates = 1;
    search->alternative = alternative;
    search->work = 0;
    for (size_t i = 0; i < search->count; i++) {
      search->box[i] = integer_bounds(search->columns[i].low, search->columns[i].high);
      candidates *= search->box[i].upper - search->box[i].lower + 1;
    }
    if (candidates > (double)limit_of(LIMIT_STATES) && network->initial_cases.count < COUNTING_BOXES &&
        count_at_least(search, COUNTING_BOXES / network->initial_cases.count) > (double)limit_of(LIMIT_STATES))
      return limit_refuse(LIMIT_STATES, "the init block", ctx);
    TRY(enumerate(search, ctx));
  }
  if (space->count) return ALEA_OK;
  return FAIL_AT(network->initial_place, ALEA_BAD_INPUT, "no state satisfies the init block");
}
