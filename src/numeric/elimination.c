/* Each block is factorised a row at a time: the row is spread into a dense array, and the earlier rows are substituted
 * into it in increasing order. Back substitution then gives the values, and the transposed factors give expected
 * visits. */
#include "numeric/elimination.h"

#include <suitesparse/amd.h>

#include "base/forked_call.h"

typedef VECTOR(SuiteSparse_long) AmdIndices;

enum { MOST_STATES_IN_PROCESS = 40000 }; /* on more, AMD may be busy for seconds */

typedef struct {
  SuiteSparse_long count, *starts, *entries;
} Pattern;

typedef struct {
  bool is_found;
  double operations;
  SuiteSparse_long permutation[];
} Ordering;

static void find_ordering(void *data, void *output) {
  const Pattern *pattern = data;
  Ordering *ordering = output;
  double info[AMD_INFO];
  ordering->is_found =
      amd_l_order(pattern->count, pattern->starts, pattern->entries, ordering->permutation, NULL, info) >= AMD_OK;
  ordering->operations = info[AMD_NMULTSUBS_LU] + 16 * info[AMD_LNZ];
}

/* `position` is NONE for every state, before and after. */
static AleaStatus order_block(const BellmanSystem *system, uint32_t *members, uint32_t count, uint32_t *position,
                              double *operations, Context *ctx) {
  OWNED AmdIndices starts = {0}, entries = {0};
  size_t bytes = sizeof(Ordering) + count * sizeof(SuiteSparse_long);
  OWNED Ordering *ordering = memory_allocate(bytes, 1, 0);
  TRY_POINTER(ordering);
  for (uint32_t i = 0; i < count; i++) position[members[i]] = i;
  for (uint32_t i = 0; i < count; i++) {
    PUSH(starts, (SuiteSparse_long)entries.count);
    EACH_TRANSITION (t, &system->rows, system->policy[members[i]])
      if (position[t->target] != NONE) PUSH(entries, position[t->target]);
  }
  PUSH(starts, (SuiteSparse_long)entries.count);
  Pattern pattern = {count, starts.items, entries.items};
  bool finished = true;
  if (count > MOST_STATES_IN_PROCESS)
    TRY(forked_call(find_ordering, &pattern, ordering, bytes, &finished, ctx));
  else
    find_ordering(&pattern, ordering);
  if (!finished || !ordering->is_found) return OUT_OF_MEMORY();
  *operations += ordering->operations;
  for (uint32_t i = 0; i < count; i++) ordering->permutation[i] = members[ordering->permutation[i]];
  for (uint32_t i = 0; i < count; i++) {
    members[i] = (uint32_t)ordering->permutation[i];
    position[members[i]] = NONE;
  }
  return context_poll(ctx);
}

AleaStatus elimination_order(const BellmanSystem *system, EliminationOrder *order, Context *ctx) {
  SCOPED(bitset_free) Bitset chosen = {0}, inner = {0};
  OWNED uint32_t *position = NULL;
  NEW_NONE(position, (size_t)system->size + 1);
  TRY(bitset_init(&chosen, system->rows.choice_count, false, ctx));
  TRY(bitset_init(&inner, system->size + 1, true, ctx));
  bitset_remove(&inner, system->size);
  for (uint32_t state = 0; state < system->size; state++) bitset_add(&chosen, system->policy[state]);
  TRY(scc_decompose(&system->rows, &chosen, &inner, &order->blocks, ctx));
  order->operations = 16.0 * rows_transition_count(&system->rows);
  for (uint32_t block = 0; block < partition_count(&order->blocks); block++) {
    uint32_t count = partition_size(&order->blocks, block);
    if (count > 4)
      TRY(order_block(system, partition_members(&order->blocks, block), count, position, &order->operations, ctx));
  }
  return ALEA_OK;
}

/* Rows are numbered by their position in the block. A finished row says where its state goes next among the later
 * ones, its reward until then (kept in the equations' values), and how likely it is to leave the block first. */
typedef struct {
  const BellmanSystem *system;
  Equations *equations;
  const uint32_t *members;
  uint32_t *position; /* by state; NONE outside the block */
  size_t *first_entry;
  Indices columns;
  NumberArray entries, leaving;
  NumberArray dense;      /* the row at work, by column */
  uint32_t *seen_in;      /* by column: the state whose row last had it */
  Indices earlier, later; /* its columns; `earlier` is a heap */
  /* For counting visits: the multiples of earlier rows that each row took, and then its pivot, under NONE. */
  bool keeps_factors;
  Indices factor_columns;
  NumberArray factors;
} Eliminator;

static void eliminator_free(Eliminator *eliminator) {
  free(eliminator->position);
  free(eliminator->first_entry);
  free(eliminator->columns.items);
  number_array_free(&eliminator->entries);
  number_array_free(&eliminator->leaving);
  number_array_free(&eliminator->dense);
  free(eliminator->seen_in);
  free(eliminator->factor_columns.items);
  number_array_free(&eliminator->factors);
  free(eliminator->earlier.items);
  free(eliminator->later.items);
}

static AleaStatus eliminator_allocate(Eliminator *eliminator, Context *ctx) {
  const BellmanSystem *system = eliminator->system;
  NEW_NONE(eliminator->position, (size_t)system->size + 1);
  NEW_NONE(eliminator->seen_in, system->size);
  NEW(eliminator->first_entry, (size_t)system->size + 1);
  NEW(eliminator->earlier.items, system->size);
  NEW(eliminator->later.items, system->size);
  return ALEA_OK;
}

static void heap_push(Indices *heap, uint32_t value) {
  size_t at = heap->count++;
  for (; at > 0 && heap->items[(at - 1) / 2] > value; at = (at - 1) / 2) heap->items[at] = heap->items[(at - 1) / 2];
  heap->items[at] = value;
}

static uint32_t heap_pop(Indices *heap) {
  uint32_t least = heap->items[0], moved = heap->items[--heap->count];
  size_t at = 0;
  for (size_t child = 1; child < heap->count; at = child, child = 2 * at + 1) {
    if (child + 1 < heap->count && heap->items[child + 1] < heap->items[child]) child++;
    if (heap->items[child] >= moved) break;
    heap->items[at] = heap->items[child];
  }
  heap->items[at] = moved;
  return least;
}

static inline void *dense_entry(Eliminator *eliminator, uint32_t row, uint32_t column) {
  void *entry = number_at(&eliminator->dense, column);
  if (eliminator->seen_in[column] == eliminator->members[row]) return entry;
  eliminator->seen_in[column] = eliminator->members[row];
  eliminator->equations->arithmetic.set_double(entry, 0);
  if (column < row) heap_push(&eliminator->earlier, column);
  if (column > row) eliminator->later.items[eliminator->later.count++] = column;
  return entry;
}

static void load_row(Eliminator *eliminator, uint32_t row) {
  const BellmanSystem *system = eliminator->system;
  Equations *equations = eliminator->equations;
  const Arithmetic *arithmetic = &equations->arithmetic;
  uint32_t state = eliminator->members[row], choice = system->policy[state];
  void *reward = number_at(&equations->value, state), *leaving = number_at(&eliminator->leaving, row);
  arithmetic->add(reward, number_at(&equations->constant, choice), number_at(&equations->shift, state));
  arithmetic->set_double(leaving, 0);
  eliminator->later.count = 0;
  EACH_TRANSITION (t, &system->rows, choice) {
    const void *weight = number_at(&equations->weight, (size_t)(t - system->rows.transitions));
    uint32_t column = eliminator->position[t->target];
    void *sum = column == NONE ? leaving : dense_entry(eliminator, row, column);
    arithmetic->add(sum, sum, weight);
    if (column == NONE && t->target != system->size)
      arithmetic_add_product(arithmetic, reward, weight, number_at(&equations->value, t->target),
                             number_at(&equations->scratch, 0));
  }
}

static AleaStatus keep_factor(Eliminator *eliminator, uint32_t column, const void *factor, Context *ctx) {
  const Arithmetic *arithmetic = &eliminator->equations->arithmetic;
  TRY(number_array_grow(&eliminator->factors, arithmetic, eliminator->factor_columns.count + 1, ctx));
  arithmetic->set(number_at(&eliminator->factors, eliminator->factor_columns.count), factor);
  PUSH(eliminator->factor_columns, column);
  return ALEA_OK;
}

/* The innermost loop of elimination, so doubles get a version of their own. */
static void add_multiple(Eliminator *eliminator, uint32_t row, const void *factor, size_t first, size_t end) {
  const Equations *equations = eliminator->equations;
  const uint32_t *columns = eliminator->columns.items, *seen_in = eliminator->seen_in, own = eliminator->members[row];
  if (equations->arithmetic.bits != DOUBLE_BITS) {
    for (size_t i = first; i < end; i++)
      arithmetic_add_product(&equations->arithmetic, dense_entry(eliminator, row, columns[i]), factor,
                             number_at(&eliminator->entries, i), number_at(&equations->scratch, 0));
    return;
  }
  const double multiple = *(const double *)factor, *entries = (const void *)eliminator->entries.items;
  double *dense = number_at(&eliminator->dense, 0);
  for (size_t i = first; i < end; i++) {
    if (__builtin_expect(seen_in[columns[i]] != own, 0)) dense_entry(eliminator, row, columns[i]);
    dense[columns[i]] += multiple * entries[i];
  }
}

static AleaStatus substitute_earlier_rows(Eliminator *eliminator, uint32_t row, Context *ctx) {
  Equations *equations = eliminator->equations;
  const Arithmetic arithmetic = equations->arithmetic;
  void *reward = number_at(&equations->value, eliminator->members[row]), *scratch = number_at(&equations->scratch, 0);
  while (eliminator->earlier.count) {
    uint32_t other = heap_pop(&eliminator->earlier);
    const void *factor = number_at(&eliminator->dense, other);
    if (eliminator->keeps_factors) TRY(keep_factor(eliminator, other, factor, ctx));
    size_t first = eliminator->first_entry[other], end = eliminator->first_entry[other + 1];
    add_multiple(eliminator, row, factor, first, end);
    arithmetic_add_product(&arithmetic, reward, factor, number_at(&equations->value, eliminator->members[other]),
                           scratch);
    arithmetic_add_product(&arithmetic, number_at(&eliminator->leaving, row), factor,
                           number_at(&eliminator->leaving, other), scratch);
    TRY(context_tick(ctx, (end - first + 2) * arithmetic.work));
  }
  return ALEA_OK;
}

static AleaStatus finish_row(Eliminator *eliminator, uint32_t row, uint32_t *stuck, Context *ctx) {
  Equations *equations = eliminator->equations;
  const Arithmetic *arithmetic = &equations->arithmetic;
  const Indices *later = &eliminator->later;
  void *reward = number_at(&equations->value, eliminator->members[row]),
       *leaving = number_at(&eliminator->leaving, row);
  void *pivot = number_at(&equations->scratch, 0);
  arithmetic->set(pivot, leaving);
  for (size_t i = 0; i < later->count; i++)
    arithmetic->add(pivot, pivot, number_at(&eliminator->dense, later->items[i]));
  if (arithmetic->sign(pivot) <= 0) {
    *stuck = eliminator->members[row];
    return ALEA_OK;
  }
  if (eliminator->keeps_factors) TRY(keep_factor(eliminator, NONE, pivot, ctx));
  arithmetic->divide(reward, reward, pivot);
  arithmetic->divide(leaving, leaving, pivot);
  TRY(number_array_grow(&eliminator->entries, arithmetic, eliminator->columns.count + later->count, ctx));
  for (size_t i = 0; i < later->count; i++) {
    arithmetic->divide(number_at(&eliminator->entries, eliminator->columns.count),
                       number_at(&eliminator->dense, later->items[i]), pivot);
    PUSH(eliminator->columns, later->items[i]);
  }
  eliminator->first_entry[row + 1] = eliminator->columns.count;
  return context_tick(ctx, (later->count + 2) * arithmetic->work);
}

static AleaStatus factorise_block(Eliminator *eliminator, uint32_t count, uint32_t *stuck, Context *ctx) {
  Equations *equations = eliminator->equations;
  const uint32_t *members = eliminator->members;
  TRY(number_array_grow(&eliminator->leaving, &equations->arithmetic, count, ctx));
  TRY(number_array_grow(&eliminator->dense, &equations->arithmetic, count, ctx));
  eliminator->columns.count = 0;
  for (uint32_t row = 0; row < count; row++) eliminator->position[members[row]] = row;
  for (uint32_t row = 0; row < count; row++) {
    load_row(eliminator, row);
    TRY(substitute_earlier_rows(eliminator, row, ctx));
    TRY(finish_row(eliminator, row, stuck, ctx));
    if (*stuck != NONE) return ALEA_OK;
  }
  return ALEA_OK;
}

static AleaStatus solve_block(Eliminator *eliminator, uint32_t count, uint32_t *stuck, Context *ctx) {
  Equations *equations = eliminator->equations;
  const uint32_t *members = eliminator->members;
  TRY(factorise_block(eliminator, count, stuck, ctx));
  for (uint32_t row = count; *stuck == NONE && row-- > 0;) {
    for (size_t i = eliminator->first_entry[row]; i < eliminator->first_entry[row + 1]; i++) {
      TRY(context_tick(ctx, equations->arithmetic.work));
      arithmetic_add_product(
          &equations->arithmetic, number_at(&equations->value, members[row]), number_at(&eliminator->entries, i),
          number_at(&equations->value, members[eliminator->columns.items[i]]), number_at(&equations->scratch, 0));
    }
    eliminator->position[members[row]] = NONE;
  }
  return ALEA_OK;
}

AleaStatus elimination_solve(const BellmanSystem *system, const EliminationOrder *order, Equations *equations,
                             uint32_t *stuck, Context *ctx) {
  SCOPED(eliminator_free) Eliminator eliminator = {.system = system, .equations = equations};
  TRY(eliminator_allocate(&eliminator, ctx));
  *stuck = NONE;
  for (uint32_t block = 0; block < partition_count(&order->blocks) && *stuck == NONE; block++) {
    eliminator.members = partition_members(&order->blocks, block);
    TRY(solve_block(&eliminator, partition_size(&order->blocks, block), stuck, ctx));
  }
  return ALEA_OK;
}

/* The same two triangles, applied from the left: flow moves to the later rows, and then back to the earlier ones. */
static AleaStatus count_block(Eliminator *eliminator, uint32_t count, NumberArray *flow, Context *ctx) {
  const Arithmetic *arithmetic = &eliminator->equations->arithmetic;
  const uint32_t *members = eliminator->members, *columns = eliminator->factor_columns.items;
  void *scratch = number_at(&eliminator->equations->scratch, 0);
  for (uint32_t row = 0; row < count; row++)
    for (size_t i = eliminator->first_entry[row]; i < eliminator->first_entry[row + 1]; i++)
      arithmetic_add_product(arithmetic, number_at(flow, members[eliminator->columns.items[i]]),
                             number_at(&eliminator->entries, i), number_at(flow, members[row]), scratch);
  uint32_t row = count;
  for (size_t i = eliminator->factor_columns.count; i-- > 0;) {
    row -= columns[i] == NONE;
    void *own = number_at(flow, members[row]);
    if (columns[i] == NONE)
      arithmetic->divide(own, own, number_at(&eliminator->factors, i));
    else
      arithmetic_add_product(arithmetic, number_at(flow, members[columns[i]]), number_at(&eliminator->factors, i), own,
                             scratch);
    TRY(context_tick(ctx, 2 * (uint64_t)arithmetic->work));
  }
  return ALEA_OK;
}

static void pass_flow_on(Eliminator *eliminator, uint32_t count, NumberArray *flow) {
  const BellmanSystem *system = eliminator->system;
  const Equations *equations = eliminator->equations;
  for (const uint32_t *state = eliminator->members; state < eliminator->members + count; state++) {
    EACH_TRANSITION (t, &system->rows, system->policy[*state])
      if (t->target != system->size && eliminator->position[t->target] == NONE)
        arithmetic_add_product(&equations->arithmetic, number_at(flow, t->target),
                               number_at(&equations->weight, (size_t)(t - system->rows.transitions)),
                               number_at(flow, *state), number_at(&equations->scratch, 0));
  }
  for (uint32_t row = 0; row < count; row++) eliminator->position[eliminator->members[row]] = NONE;
}

AleaStatus elimination_count_visits(const BellmanSystem *system, const EliminationOrder *order, Equations *equations,
                                    NumberArray *flow, Context *ctx) {
  SCOPED(eliminator_free) Eliminator eliminator = {.system = system, .equations = equations, .keeps_factors = true};
  uint32_t stuck = NONE;
  TRY(eliminator_allocate(&eliminator, ctx));
  for (uint32_t block = partition_count(&order->blocks); block-- > 0;) {
    uint32_t count = partition_size(&order->blocks, block);
    eliminator.members = partition_members(&order->blocks, block);
    eliminator.factor_columns.count = 0;
    TRY(factorise_block(&eliminator, count, &stuck, ctx));
    if (stuck != NONE) break;
    TRY(count_block(&eliminator, count, flow, ctx));
    pass_flow_on(&eliminator, count, flow);
  }
  return ALEA_OK;
}
