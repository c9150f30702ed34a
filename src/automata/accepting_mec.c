/* Acceptance conditions are as in the HOA format: Inf(i) requires that the mark i recurs, and Fin(i) that it does
 * not. The search branches on one Fin mark at a time: either the mark may recur, or its choices are removed and the
 * rest is decomposed again. A branch is cut if it could not beat the best reward even by avoiding all undecided
 * marks. That bound is valid because the reward is monotone: satisfying more of the tracked conditions never hurts
 * the optimiser. */
#include "automata/accepting_mec.h"

#include <string.h>

void accepting_mecs_free(AcceptingMecs *mecs) {
  mec_free(&mecs->maximal);
  free(mecs->amount.items);
  partition_free(&mecs->best);
  free(mecs->needs.items);
}

void drop_unfair(const Product *product, const Graph *graph, const Bitset *fair, Bitset *taken, Indices *choices) {
  const uint32_t *origin = product->origin.items;
  size_t kept = 0, count = choices->count;
  for (size_t i = 0; i < count; i++)
    if (origin[choices->items[i]] != NONE) bitset_add(taken, origin[choices->items[i]]);
  for (size_t i = 0; i < count; i++) {
    uint32_t state = product_base_state(product, graph_owner(graph, choices->items[i]));
    bool is_fair = true;
    if (state != NONE && bitset_has(fair, state)) {
      EACH_CHOICE (choice, &product->base->rows, state) is_fair &= bitset_has(taken, choice);
    }
    if (!is_fair) continue;
    SWAP(choices->items[kept], choices->items[i]);
    kept++;
  }
  for (size_t i = 0; i < count; i++)
    if (origin[choices->items[i]] != NONE) bitset_remove(taken, origin[choices->items[i]]);
  choices->count = kept;
}

/* The end components that wait to be looked at form a stack. Each comes with the marks, by event, that the search has
 * decided not to avoid. Choices are listed state by state. */
typedef struct {
  const Product *product;
  const Graph *graph;
  const Bitset *fair;
  EventReward *reward;
  Partition waiting;
  VECTOR(Marks) waiting_kept;
  Indices current, best;
  Marks *kept, *present, *needs;       /* by event */
  uint8_t *holds, *possible;           /* by event */
  uint8_t *values, *optimistic_values; /* by term */
  uint32_t *local;                     /* by state; NONE between uses */
  Bitset taken;
  uint32_t best_amount;
} Search;

static void search_free(Search *search) {
  partition_free(&search->waiting);
  free(search->waiting_kept.items);
  free(search->current.items);
  free(search->best.items);
  free(search->kept);
  free(search->holds);
  free(search->values);
  free(search->local);
  bitset_free(&search->taken);
}

static AleaStatus push_waiting(Search *search, const uint32_t *choices, size_t count, Context *ctx) {
  for (uint32_t i = 0; i < search->product->event_count; i++) PUSH(search->waiting_kept, search->kept[i]);
  return partition_append(&search->waiting, choices, count, ctx);
}

static AleaStatus pop_waiting(Search *search, Context *ctx) {
  uint32_t last = partition_count(&search->waiting) - 1, events = search->product->event_count;
  search->current.count = 0;
  for (uint32_t i = 0; i < partition_size(&search->waiting, last); i++)
    PUSH(search->current, partition_members(&search->waiting, last)[i]);
  search->waiting.members.count -= search->current.count;
  search->waiting.first.count--;
  search->waiting_kept.count -= events;
  memcpy(search->kept, search->waiting_kept.items + search->waiting_kept.count, events * sizeof(Marks));
  return context_tick(ctx, search->current.count);
}

/* The current choices as rows of their own, so that the work is proportional to them. The last state is the outside. */
static AleaStatus copy_current(Search *search, Rows *copy, Context *ctx) {
  const Rows *rows = &search->product->model->rows;
  const Indices *choices = &search->current;
  size_t transitions = 0;
  NEW(copy->first_choice, choices->count + 2);
  NEW(copy->first_transition, choices->count + 2);
  for (uint32_t i = 0; i < choices->count; i++) {
    uint32_t *local = &search->local[graph_owner(search->graph, choices->items[i])];
    if (*local == NONE) copy->first_choice[ *local = copy->state_count++] = i;
    transitions += rows->first_transition[choices->items[i] + 1] - rows->first_transition[choices->items[i]];
    copy->first_transition[i + 1] = (uint32_t)transitions;
  }
  uint32_t outside = copy->state_count++;
  copy->first_choice[outside] = (uint32_t)choices->count;
  copy->choice_count = copy->first_choice[outside + 1] = (uint32_t)choices->count + 1;
  copy->first_transition[copy->choice_count] = (uint32_t)transitions + 1;
  NEW(copy->transitions, transitions + 1);
  copy->transitions[transitions].target = outside;
  Transition *out = copy->transitions;
  for (size_t i = 0; i < choices->count; i++)
    EACH_TRANSITION (t, rows, choices->items[i])
      out++->target = search->local[t->target] == NONE ? outside : search->local[t->target];
  for (size_t i = 0; i < choices->count; i++) search->local[graph_owner(search->graph, choices->items[i])] = NONE;
  return ALEA_OK;
}

static AleaStatus list_choices(const Rows *rows, const EndComponents *components, uint32_t part, Indices *choices,
                               Context *ctx) {
  choices->count = 0;
  for (uint32_t i = 0; i < partition_size(&components->parts, part); i++)
    EACH_CHOICE (choice, rows, partition_members(&components->parts, part)[i])
      if (bitset_has(&components->inner, choice)) PUSH(*choices, choice);
  return ALEA_OK;
}

static AleaStatus push_components_of_current(Search *search, Context *ctx) {
  if (search->current.count == 0) return ALEA_OK;
  SCOPED(rows_free) Rows copy = {0};
  SCOPED(graph_free) Graph graph = {0};
  SCOPED(bitset_free) Bitset all = {0};
  SCOPED(mec_free) EndComponents components = {0};
  OWNED Indices choices = {0};
  TRY(copy_current(search, &copy, ctx));
  TRY(graph_init(&graph, &copy, NULL, ctx));
  TRY(bitset_init(&all, copy.choice_count, true, ctx));
  bitset_remove(&all, copy.choice_count - 1);
  TRY(mec_decompose(&graph, &all, &components, ctx));
  for (uint32_t part = 0; part < partition_count(&components.parts); part++) {
    TRY(list_choices(&copy, &components, part, &choices, ctx));
    for (size_t i = 0; i < choices.count; i++) choices.items[i] = search->current.items[choices.items[i]];
    TRY(push_waiting(search, choices.items, choices.count, ctx));
  }
  return ALEA_OK;
}

static AleaStatus adopt_current(Search *search, uint32_t amount, Context *ctx) {
  search->best_amount = amount;
  search->best.count = 0;
  for (size_t i = 0; i < search->current.count; i++) PUSH(search->best, search->current.items[i]);
  for (uint32_t i = 0; i < search->product->event_count; i++) {
    const Acceptance *condition = &search->product->conditions[i];
    bool holds = acceptance_holds(condition, search->present[i], search->present[i], search->values);
    search->needs[i] = holds ? acceptance_witness(condition, search->values) : 0;
  }
  return ALEA_OK;
}

/* Descends through terms that fail now and could hold, to a Fin. */
static uint32_t mark_to_avoid(Search *search, uint32_t event) {
  const Acceptance *condition = &search->product->conditions[event];
  acceptance_holds(condition, search->present[event], search->present[event], search->values);
  acceptance_holds(condition, search->present[event], search->present[event] & search->kept[event],
                   search->optimistic_values);
  Term term = condition->items[acceptance_root(condition)];
  while (term.kind != TERM_FIN)
    term =
        condition->items[search->optimistic_values[term.left] && !search->values[term.left] ? term.left : term.right];
  return term.left;
}

static AleaStatus branch(Search *search, Context *ctx) {
  uint32_t event = 0;
  while (search->holds[event] == search->possible[event]) event++;
  Marks mark = mark_bit(mark_to_avoid(search, event));
  search->kept[event] |= mark;
  TRY(push_waiting(search, search->current.items, search->current.count, ctx));
  size_t count = 0;
  for (size_t i = 0; i < search->current.count; i++)
    if (!(product_marks(search->product, search->current.items[i])[event] & mark))
      search->current.items[count++] = search->current.items[i];
  search->current.count = count;
  return push_components_of_current(search, ctx);
}

static AleaStatus examine_current(Search *search, Context *ctx) {
  const Product *product = search->product;
  size_t count = search->current.count;
  if (search->fair) drop_unfair(product, search->graph, search->fair, &search->taken, &search->current);
  if (search->current.count < count) return push_components_of_current(search, ctx);
  for (uint32_t i = 0; i < product->event_count; i++) {
    Marks present = 0;
    for (size_t c = 0; c < count; c++) present |= product_marks(product, search->current.items[c])[i];
    search->present[i] = present;
    search->holds[i] = acceptance_holds(&product->conditions[i], present, present, search->values);
    search->possible[i] = acceptance_holds(&product->conditions[i], present, present & search->kept[i], search->values);
  }
  uint32_t amount, bound;
  TRY(event_reward_of(search->reward, search->holds, &amount, ctx));
  TRY(event_reward_of(search->reward, search->possible, &bound, ctx));
  if (event_reward_prefers(search->reward, amount, search->best_amount)) TRY(adopt_current(search, amount, ctx));
  return event_reward_prefers(search->reward, bound, search->best_amount) ? branch(search, ctx) : ALEA_OK;
}

static AleaStatus search_init(Search *search, Context *ctx) {
  const Product *product = search->product;
  size_t events = product->event_count, terms = 0;
  for (size_t i = 0; i < events; i++)
    if (product->conditions[i].count > terms) terms = product->conditions[i].count;
  NEW(search->kept, 3 * events);
  NEW(search->holds, 2 * events);
  NEW(search->values, 2 * terms);
  NEW_NONE(search->local, model_size(product->model));
  search->present = search->kept + events;
  search->needs = search->present + events;
  search->possible = search->holds + events;
  search->optimistic_values = search->values + terms;
  return bitset_init(&search->taken, product->base->rows.choice_count, false, ctx);
}

AleaStatus accepting_mecs_find(const Product *product, const Graph *graph, const Bitset *fair, EventReward *reward,
                               AcceptingMecs *mecs, Context *ctx) {
  SCOPED(search_free) Search search = {product, graph, fair, reward};
  SCOPED(bitset_free) Bitset all = {0};
  TRY(search_init(&search, ctx));
  TRY(bitset_init(&all, graph->rows->choice_count, true, ctx));
  TRY(mec_decompose(graph, &all, &mecs->maximal, ctx));
  for (uint32_t part = 0; part < partition_count(&mecs->maximal.parts); part++) {
    search.best_amount = NONE;
    search.best.count = 0;
    memset(search.kept, 0, product->event_count * sizeof(Marks));
    TRY(list_choices(graph->rows, &mecs->maximal, part, &search.current, ctx));
    TRY(examine_current(&search, ctx));
    while (partition_count(&search.waiting)) {
      TRY(pop_waiting(&search, ctx));
      TRY(examine_current(&search, ctx));
    }
    PUSH(mecs->amount, search.best_amount);
    TRY(partition_append(&mecs->best, search.best.items, search.best.count, ctx));
    for (uint32_t i = 0; i < product->event_count; i++) PUSH(mecs->needs, search.needs[i]);
  }
  return ALEA_OK;
}
