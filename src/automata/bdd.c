/* BuDDy has one global node table, and no way to cancel an operation. Its hooks therefore leave an operation by longjmp
 * on an error, a time-out or a lack of memory. */
#include "automata/bdd.h"

#include <setjmp.h>

enum { FIRST_NODES = 1 << 16, MAX_NODES = 1 << 23, MOST_GROWTH = MAX_NODES / 8, NODES_A_CACHE_ENTRY = 8 };

/* BuDDy grows its table if a collection frees at most a fifth of it. A node and its share of the caches take this. */
enum { LEAST_FREE_PERCENT = 20, BYTES_A_NODE = 40 };

/* Beside BuDDy's own codes, which are negative. */
enum { STOPPED = 1 };

static int failure;
static bool is_broken; /* BuDDy has lost a table, and no operation can be trusted again */
static Context *watched;
static jmp_buf *escape; /* of the operation under way */

static void note_failure(int code) {
  failure = failure ? failure : code;
}

/* A time-out or Ctrl-C may have ended its call before diagrams_check reported it. The next call starts afresh. */
static bool has_failed(void) {
  if (failure == STOPPED && context_poll(watched) == ALEA_OK) failure = 0;
  return failure != 0;
}

static void abandon_operation(int code) {
  note_failure(code);
  if (escape) longjmp(*escape, 1);
}

/* If this hook returned, BuDDy would go on with a table that it has failed to grow. */
static void on_error(int code) {
  is_broken |= code == BDD_MEMORY && escape;
  abandon_operation(code);
}

/* After a collection the table is consistent, and BuDDy itself leaves an operation from there when it reorders. So this
 * is the place to notice a time-out, and to give up before a growth that would fail. */
static void on_collection(int is_before, bddGbcStat *table) {
  if (is_before) return;
  AleaStatus status = context_poll(watched);
  if (status != ALEA_OK) abandon_operation(status == ALEA_NO_MEMORY ? BDD_MEMORY : STOPPED);
  if ((int64_t)table->freenodes * 100 / table->nodes > LEAST_FREE_PERCENT) return;
  void *room = memory_allocate((size_t)table->nodes + MOST_GROWTH, BYTES_A_NODE, 0);
  bool fits = room && memory_has_room((size_t)MOST_GROWTH * BYTES_A_NODE);
  free(room);
  if (!fits) abandon_operation(BDD_MEMORY);
}

static BDD compute(DiagramOperation operation, BDD f, BDD g, BDD h) {
  switch (operation) {
  case DIAGRAM_AND: return bdd_and(f, g);
  case DIAGRAM_OR: return bdd_or(f, g);
  case DIAGRAM_WITHOUT: return bdd_apply(f, g, bddop_diff);
  case DIAGRAM_IMPLIES: return bdd_imp(f, g);
  case DIAGRAM_NOT: return bdd_not(f);
  case DIAGRAM_CHOOSE: return bdd_ite(f, g, h);
  case DIAGRAM_RESTRICT: return bdd_restrict(f, g);
  case DIAGRAM_EXISTS: return bdd_exist(f, g);
  case DIAGRAM_SUPPORT: return bdd_support(f);
  case DIAGRAM_ALWAYS_EQUAL: return bdd_appall(f, g, bddop_biimp, h);
  }
  return DIAGRAM_FALSE;
}

BDD diagram_compute(DiagramOperation operation, BDD f, BDD g, BDD h) {
  jmp_buf here;
  if (is_broken) note_failure(BDD_MEMORY);
  if (has_failed()) return DIAGRAM_FALSE;
  escape = &here;
  if (setjmp(here) == 0) {
    BDD result = compute(operation, f, g, h);
    escape = NULL;
    return result;
  }
  /* The caches follow the table's size at the end of an operation, and the room for that is there now. */
  if (!is_broken && setjmp(here) == 0) bdd_not(DIAGRAM_TRUE);
  escape = NULL;
  return DIAGRAM_FALSE;
}

/* BuDDy's collector may read a slot of its operation stack before the slot is first written. One operation as deep as
 * any can be fills them all with valid nodes, while the table is still too empty to be collected. */
static void fill_operation_stack(void) {
  BDD all = DIAGRAM_TRUE;
  for (int variable = MAX_VARIABLES; variable-- > 0;)
    all = bdd_ite(bdd_ithvar(variable), all, variable % 2 ? DIAGRAM_TRUE : DIAGRAM_FALSE);
  bdd_not(all);
}

AleaStatus diagrams_start(Context *ctx) {
  watched = ctx;
  if (bdd_isrunning()) return ALEA_OK;
  bdd_error_hook(on_error);
  if (bdd_init(2 * FIRST_NODES, FIRST_NODES / NODES_A_CACHE_ENTRY) < 0) return diagrams_check(ctx);
  bdd_error_hook(on_error); /* bdd_init installs hooks that print and exit */
  bdd_gbc_hook(on_collection);
  bdd_setmaxnodenum(MAX_NODES);
  bdd_setmaxincrease(MOST_GROWTH);
  bdd_setminfreenodes(LEAST_FREE_PERCENT);
  bdd_setcacheratio(NODES_A_CACHE_ENTRY);
  bdd_setvarnum(MAX_VARIABLES);
  fill_operation_stack();
  return diagrams_check(ctx);
}

AleaStatus diagrams_check(Context *ctx) {
  int code = failure;
  if (!code) return context_poll(ctx);
  failure = 0;
  if (bdd_isrunning() && !is_broken) bdd_clear_error();
  if (code == STOPPED) return context_poll(ctx);
  if (code == BDD_MEMORY) return OUT_OF_MEMORY();
  if (code == BDD_VAR)
    return FAIL(ALEA_LIMIT, "an automaton may track at most %d atoms and subformulas", MAX_VARIABLES);
  return FAIL(ALEA_LIMIT, "the automaton's guards outgrow the limit of %d decision nodes", MAX_NODES);
}

void diagrams_clear(Diagrams *diagrams) {
  while (diagrams->held.count) bdd_delref(diagrams->held.items[--diagrams->held.count]);
}

void diagrams_free(Diagrams *diagrams) {
  diagrams_clear(diagrams);
  free(diagrams->held.items);
  *diagrams = (Diagrams){0};
}

BDD diagram_hold(Diagrams *diagrams, BDD f) {
  if (diagram_is_constant(f) || has_failed()) return f == DIAGRAM_TRUE;
  if (diagrams->held.count == diagrams->held.capacity) {
    BDD *grown = memory_grow(diagrams->held.items, &diagrams->held.capacity, diagrams->held.count + 1, sizeof f);
    if (!grown) {
      note_failure(BDD_MEMORY);
      return DIAGRAM_FALSE;
    }
    diagrams->held.items = grown;
  }
  return diagrams->held.items[diagrams->held.count++] = bdd_addref(f);
}

bool diagram_holds(BDD f, const uint8_t *values) {
  while (!diagram_is_constant(f)) f = values[bdd_var(f)] ? bdd_high(f) : bdd_low(f);
  return f == DIAGRAM_TRUE;
}

void diagram_example(BDD f, uint8_t *values) {
  while (!diagram_is_constant(f)) {
    bool high = bdd_low(f) == DIAGRAM_FALSE;
    values[bdd_var(f)] = high;
    f = high ? bdd_high(f) : bdd_low(f);
  }
}

/* What one traversal found out about each node, valid where the stamp is the traversal's. Traversals do not nest on
 * one node table, so a nested one takes a fresh stamp and the outer one merely recomputes. */
typedef struct {
  uint64_t stamp;
  BDD result;
} Visit;

static VECTOR(Visit) visits;
static uint64_t last_stamp;

static Visit *visit_of(BDD f) {
  while ((size_t)f >= visits.count) {
    Visit *grown = visits.count < visits.capacity
                       ? visits.items
                       : memory_grow(visits.items, &visits.capacity, (size_t)f + 1, sizeof(Visit));
    if (!grown) {
      note_failure(BDD_MEMORY);
      return NULL;
    }
    visits.items = grown;
    visits.items[visits.count++] = (Visit){0};
  }
  return &visits.items[f];
}

typedef struct {
  Diagrams *diagrams;
  Replacement *replacement;
  void *data;
  uint64_t stamp;
} Substitution;

/* The depth is at most MAX_VARIABLES, as in BuDDy itself. */
static BDD substitute(const Substitution *substitution, BDD f) {
  if (diagram_is_constant(f)) return f;
  const Visit *visit = has_failed() ? NULL : visit_of(f);
  if (!visit) return DIAGRAM_FALSE;
  if (visit->stamp == substitution->stamp) return visit->result;
  BDD test = substitution->replacement(substitution->data, (uint32_t)bdd_var(f));
  BDD high = test == DIAGRAM_FALSE ? DIAGRAM_FALSE : substitute(substitution, bdd_high(f));
  BDD low = test == DIAGRAM_TRUE ? DIAGRAM_FALSE : substitute(substitution, bdd_low(f));
  BDD result = diagram_hold(substitution->diagrams, diagram_compute(DIAGRAM_CHOOSE, test, high, low));
  visits.items[f] = (Visit){substitution->stamp, result};
  return result;
}

BDD diagram_substitute(Diagrams *diagrams, BDD f, Replacement *replacement, void *data) {
  return substitute(&(Substitution){diagrams, replacement, data, ++last_stamp}, f);
}

static bool first_visit(BDD f, uint64_t stamp) {
  Visit *visit = diagram_is_constant(f) ? NULL : visit_of(f);
  if (!visit || visit->stamp == stamp) return false;
  visit->stamp = stamp;
  return true;
}

AleaStatus diagram_support(BDD f, Indices *variables, Context *ctx) {
  OWNED VECTOR(BDD) nodes = {0};
  uint64_t stamp = ++last_stamp, seen[MAX_VARIABLES / 64] = {0};
  variables->count = 0;
  if (first_visit(f, stamp)) PUSH(nodes, f);
  while (nodes.count) {
    BDD node = nodes.items[--nodes.count];
    uint32_t variable = (uint32_t)bdd_var(node);
    if (!(seen[variable / 64] >> variable % 64 & 1)) PUSH(*variables, variable);
    seen[variable / 64] |= UINT64_C(1) << variable % 64;
    if (first_visit(bdd_low(node), stamp)) PUSH(nodes, bdd_low(node));
    if (first_visit(bdd_high(node), stamp)) PUSH(nodes, bdd_high(node));
  }
  return ALEA_OK;
}
