/* Determinises a Büchi automaton to a parity automaton, by the trees of Safra (1988) with the compact names of Piterman
 * (2007), for marks on transitions. The nodes of a tree are numbered by age, and each state of the Büchi automaton is
 * kept only at the deepest node that holds it. */
#include <string.h>

#include "automata/on_the_fly.h"

/* Node i dies with the mark 2i + 1 and succeeds with 2i + 2. */
enum { MAX_NODES = (MAX_MARKS - 2) / 2, QUIET = MAX_MARKS - 1 };

typedef struct {
  uint32_t state, node;
} Member;

typedef struct {
  uint32_t count; /* during a step, node i has the new child count + i */
  uint32_t parent[2 * MAX_NODES];
} Tree;

typedef struct {
  Generator base;
  Indices words; /* a state: the number of nodes, their parents, then the members in order of state */
  VECTOR(Member) members;
  Edges edges;
} Safra;

static void destroy(Generator *self) {
  free(((Safra *)self)->words.items);
  free(((Safra *)self)->members.items);
  free(((Safra *)self)->edges.items);
}

/* Of two nodes that claim a state, the one that is first in postorder keeps it: the older branch, or the deeper. */
static void rank_nodes(const Tree *tree, uint32_t *rank, uint32_t *by_rank) {
  uint32_t size[2 * MAX_NODES] = {0}, next[2 * MAX_NODES] = {0};
  for (uint32_t node = 2 * tree->count; node-- > 0;) {
    size[node]++;
    if (node) size[tree->parent[node]] += size[node];
  }
  for (uint32_t node = 0; node < 2 * tree->count; node++) {
    if (node) next[node] = (next[tree->parent[node]] += size[node]) - size[node];
    rank[node] = next[node] + size[node] - 1;
    by_rank[rank[node]] = node;
  }
}

static int compare_members(const void *a, const void *b) {
  const Member *left = a, *right = b;
  if (left->state != right->state) return left->state < right->state ? -1 : 1;
  return (left->node > right->node) - (left->node < right->node);
}

static AleaStatus move_members(Safra *safra, const Tree *tree, Reading *reading, Context *ctx) {
  uint32_t rank[2 * MAX_NODES] = {0}, by_rank[2 * MAX_NODES] = {0};
  rank_nodes(tree, rank, by_rank);
  safra->members.count = 0;
  reading->with_jumps = true;
  for (size_t i = 1 + tree->count; i < safra->words.count; i += 2) {
    TRY(generator_step(safra->base.source, safra->words.items[i], reading, &safra->edges, ctx));
    EACH_ITEM (edge, safra->edges)
      PUSH(safra->members, (Member){edge->target, rank[safra->words.items[i + 1] + (edge->marks ? tree->count : 0)]});
  }
  if (safra->members.count) qsort(safra->members.items, safra->members.count, sizeof(Member), compare_members);
  size_t kept = 0;
  for (size_t i = 0; i < safra->members.count; i++) {
    Member member = safra->members.items[i];
    if (kept == 0 || safra->members.items[kept - 1].state != member.state)
      safra->members.items[kept++] = (Member){member.state, by_rank[member.node]};
  }
  safra->members.count = kept;
  return ALEA_OK;
}

/* Drops the empty nodes, lets a node whose states have all moved to its children absorb them, and writes the state. */
static AleaStatus rebuild(Safra *safra, const Tree *tree, uint32_t *mark, Context *ctx) {
  bool owns[2 * MAX_NODES] = {0}, alive[2 * MAX_NODES] = {0}, absorbs[2 * MAX_NODES] = {0};
  uint32_t name[2 * MAX_NODES] = {0};
  for (size_t i = 0; i < safra->members.count; i++) owns[safra->members.items[i].node] = true;
  for (uint32_t node = 2 * tree->count; node-- > 0;) {
    alive[node] |= owns[node];
    alive[tree->parent[node]] |= alive[node];
  }
  *mark = QUIET;
  safra->words.count = 1;
  for (uint32_t node = 0; node < 2 * tree->count; node++) {
    bool absorbed = node && absorbs[tree->parent[node]];
    absorbs[node] = absorbed || (alive[node] && !owns[node]);
    if (*mark == QUIET && node < tree->count && !owns[node]) *mark = 2 * node + (alive[node] ? 2 : 1);
    name[node] = absorbed ? name[tree->parent[node]] : (uint32_t)safra->words.count - 1;
    if (alive[node] && !absorbed) PUSH(safra->words, name[tree->parent[node]]);
  }
  safra->words.items[0] = (uint32_t)safra->words.count - 1;
  if (safra->words.items[0] > MAX_NODES)
    return FAIL(ALEA_LIMIT, "determinising this automaton needs more than %d priorities", MAX_MARKS);
  for (size_t i = 0; i < safra->members.count; i++) {
    PUSH(safra->words, safra->members.items[i].state);
    PUSH(safra->words, name[safra->members.items[i].node]);
  }
  return ALEA_OK;
}

static AleaStatus step(Generator *self, uint32_t state, Reading *reading, Edges *edges, Context *ctx) {
  Safra *safra = (Safra *)self;
  size_t length = interner_key(&self->states, state).length / sizeof(uint32_t);
  safra->words.count = 0;
  RESERVE(safra->words, length);
  generator_read_state(self, state, safra->words.items);
  safra->words.count = length;
  Tree tree = {safra->words.items[0]};
  for (uint32_t node = 0; node < tree.count; node++) {
    tree.parent[node] = safra->words.items[1 + node];
    tree.parent[tree.count + node] = node;
  }
  uint32_t mark, target;
  bool with_jumps = reading->with_jumps;
  TRY(move_members(safra, &tree, reading, ctx));
  reading->with_jumps = with_jumps;
  if (safra->members.count == 0) return ALEA_OK;
  TRY(rebuild(safra, &tree, &mark, ctx));
  TRY(generator_state(self, safra->words.items, safra->words.count * sizeof(uint32_t), &target, ctx));
  PUSH(*edges, (Edge){target, false, mark_bit(mark)});
  return ALEA_OK;
}

AleaStatus generator_determinise(Generator **generator, Context *ctx) {
  TRY(generator_to_buchi(generator, ctx));
  TRY(generator_wrap(sizeof(Safra), generator, ctx));
  Generator *wrapper = *generator, *source = wrapper->source;
  wrapper->step = step;
  wrapper->destroy = destroy;

  TRY(acceptance_parity(&wrapper->acceptance, MAX_MARKS, true, ctx));
  uint32_t start[] = {1, 0, source->initial, 0};
  return generator_state(wrapper, start, sizeof start, &wrapper->initial, ctx);
}
