#include "automata/diagram.h"

enum { FIRST_NODES = 1 << 16, MAX_NODES = 1 << 23, NODES_A_CACHE_ENTRY = 8 };

static int failure;

static void note_failure(int code) {
  failure = failure ? failure : code;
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
  if (bdd_isrunning()) return ALEA_OK;
  bdd_error_hook(note_failure);
  if (bdd_init(2 * FIRST_NODES, FIRST_NODES / NODES_A_CACHE_ENTRY) < 0) return diagrams_check(ctx);
  bdd_error_hook(note_failure); /* bdd_init installs hooks that print and exit */
  bdd_gbc_hook(NULL);
  bdd_setmaxnodenum(MAX_NODES);
  bdd_setmaxincrease(MAX_NODES / 4);
  bdd_setcacheratio(NODES_A_CACHE_ENTRY);
  bdd_setvarnum(MAX_VARIABLES);
  fill_operation_stack();
  return diagrams_check(ctx);
}

AleaStatus diagrams_check(Context *ctx) {
  int code = failure;
  if (!code) return context_poll(ctx);
  failure = 0;
  if (bdd_isrunning()) bdd_clear_error();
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
  if (diagram_is_constant(f) || failure) return f == DIAGRAM_TRUE;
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
  const Visit *visit = failure ? NULL : visit_of(f);
  if (!visit) return DIAGRAM_FALSE;
  if (visit->stamp == substitution->stamp) return visit->result;
  BDD test = substitution->replacement(substitution->data, (uint32_t)bdd_var(f));
  BDD high = test == DIAGRAM_FALSE ? DIAGRAM_FALSE : substitute(substitution, bdd_high(f));
  BDD low = test == DIAGRAM_TRUE ? DIAGRAM_FALSE : substitute(substitution, bdd_low(f));
  BDD result = diagram_hold(substitution->diagrams, bdd_ite(test, high, low));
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
