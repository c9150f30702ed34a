/* A round recomputes the signatures only of states with a successor that changed its class in the round before. The
 * other states keep the number of their class, and so does the largest part of a class that was recomputed whole. */
#include "graph/refinement.h"

#include "base/phrase.h"
#include "graph/attractor.h"

static const uint64_t PRIME = (UINT64_C(1) << 61) - 1;

enum { PARALLEL_WORK = 1 << 17, FEW_CHOICES = 32 };

/* The states of a class that got one signature in this round. */
typedef struct {
  uint64_t signature;
  uint32_t class, size;
} Part;

typedef struct {
  uint32_t size, keeper; /* the part that keeps the number, or NONE */
} Class;

typedef struct {
  const Rows *rows;
  const Distinctions *distinctions;
  uint64_t seed;
  Graph graph;
  uint64_t *residues; /* by number */
  uint32_t *class_of;
  VECTOR(Class) classes;
  Bitset is_stale;
  Indices stale;
  VECTOR(uint64_t) signatures; /* beside `stale`; later each state's part */
  VECTOR(Part) parts;
  HashIndex index;   /* of the parts */
  size_t singletons; /* the new classes that had one state */
} Refinement;

static void refinement_free(Refinement *refinement) {
  graph_free(&refinement->graph);
  free(refinement->residues);
  free(refinement->classes.items);
  bitset_free(&refinement->is_stale);
  free(refinement->stale.items);
  free(refinement->signatures.items);
  free(refinement->parts.items);
  hash_free(&refinement->index);
}

/* A denominator that the prime divides has no residue. No real model has one, and the exact check would notice. */
static AleaStatus find_residues(Refinement *refinement, const Numbers *numbers, Context *ctx) {
  FRACTION(scratch);
  mpz_ptr prime = mpq_denref(scratch), residue = mpq_numref(scratch);
  mpz_set_ui(prime, PRIME);
  NEW(refinement->residues, numbers_count(numbers));
  for (uint32_t id = 0; id < numbers_count(numbers); id++) {
    TRY(context_tick(ctx, FRACTION_WORK));
    if (!mpz_invert(residue, mpq_denref(numbers_exact(numbers, id)), prime)) mpz_set_ui(residue, id);
    mpz_mul(residue, residue, mpq_numref(numbers_exact(numbers, id)));
    refinement->residues[id] = mpz_fdiv_ui(residue, PRIME);
  }
  return ALEA_OK;
}

static inline uint64_t sign_choice(const Refinement *refinement, uint32_t choice) {
  const Rows *rows = refinement->rows;
  uint64_t sum = 0;
  EACH_TRANSITION (t, rows, choice) {
    uint64_t class = t->target < rows->state_count ? refinement->class_of[t->target] : t->target;
    __uint128_t product = (__uint128_t)refinement->residues[t->probability] * (hash_mix(refinement->seed, class) >> 3);
    sum = (sum & PRIME) + (sum >> 61) + ((uint64_t)product & PRIME) + (uint64_t)(product >> 61);
  }
  sum = (sum & PRIME) + (sum >> 61);
  const uint32_t *of_choice = refinement->distinctions->of_choice;
  uint64_t hash =
      hash_mix(hash_mix(refinement->seed, of_choice ? of_choice[choice] : 0), sum >= PRIME ? sum - PRIME : sum);
  return hash ^ hash >> 29;
}

/* The sum over the distinct choices. */
static uint64_t sign_state(const Refinement *refinement, uint32_t state) {
  uint64_t sum = 0, seen[FEW_CHOICES];
  uint32_t count = 0;
  EACH_CHOICE (choice, refinement->rows, state) {
    uint64_t hash = seen[count] = sign_choice(refinement, choice);
    bool repeats = false;
    for (uint32_t i = 0; i < count; i++) repeats |= seen[i] == hash;
    sum += repeats ? 0 : hash;
    count++;
  }
  return sum;
}

static int compare_hashes(const void *a, const void *b) {
  uint64_t left = *(const uint64_t *)a, right = *(const uint64_t *)b;
  return (left > right) - (left < right);
}

static AleaStatus sign_wide_state(const Refinement *refinement, uint32_t state, uint64_t *sum, Context *ctx) {
  OWNED uint64_t *hashes = NULL;
  uint32_t count = 0;
  NEW(hashes, rows_choices_at(refinement->rows, state));
  EACH_CHOICE (choice, refinement->rows, state) hashes[count++] = sign_choice(refinement, choice);
  qsort(hashes, count, sizeof *hashes, compare_hashes);
  *sum = 0;
  for (uint32_t i = 0; i < count; i++) *sum += i == 0 || hashes[i] != hashes[i - 1] ? hashes[i] : 0;
  return ALEA_OK;
}

static AleaStatus sign_stale_states(Refinement *refinement, uint64_t *work, Context *ctx) {
  const Indices *stale = &refinement->stale;
  RESERVE(refinement->signatures, stale->count);
  uint64_t *signatures = refinement->signatures.items;
  *work = 0;
  for (size_t i = 0; i < stale->count; i++) {
    uint32_t state = stale->items[i];
    *work += rows_transitions_of(refinement->rows, state, state + 1);
    if (rows_choices_at(refinement->rows, state) > FEW_CHOICES)
      TRY(sign_wide_state(refinement, state, &signatures[i], ctx));
  }
#pragma omp parallel for schedule(dynamic, 1024) if (*work > PARALLEL_WORK)
  for (size_t i = 0; i < stale->count; i++)
    if (rows_choices_at(refinement->rows, stale->items[i]) <= FEW_CHOICES)
      signatures[i] = sign_state(refinement, stale->items[i]);
  return context_tick(ctx, *work);
}

/* Replaces each signature by its part. */
static AleaStatus gather_parts(Refinement *refinement, Context *ctx) {
  hash_free(&refinement->index);
  refinement->parts.count = 0;
  for (size_t i = 0; i < refinement->stale.count; i++) {
    Part own = {refinement->signatures.items[i], refinement->class_of[refinement->stale.items[i]]};
    uint32_t tag = hash_tag(hash_mix(own.signature, own.class));
    if (i % 64 == 0) TRY(hash_reserve(&refinement->index, refinement->parts.count + 64, ctx));
    HashSlot *slot = hash_first(&refinement->index, tag);
    for (; slot->id != NONE; slot = hash_next(&refinement->index, slot)) {
      const Part *part = &refinement->parts.items[slot->id];
      if (slot->tag == tag && part->signature == own.signature && part->class == own.class) break;
    }
    if (slot->id == NONE) {
      *slot = (HashSlot){tag, (uint32_t)refinement->parts.count};
      PUSH(refinement->parts, own);
    }
    refinement->parts.items[slot->id].size++;
    refinement->signatures.items[i] = slot->id;
  }
  return ALEA_OK;
}

/* Leaves each part's new class in its `class`. */
static AleaStatus number_parts(Refinement *refinement, Context *ctx) {
  Part *parts = refinement->parts.items;
  RESERVE(refinement->classes, refinement->parts.count);
  Class *classes = refinement->classes.items;
  for (uint32_t i = 0; i < refinement->parts.count; i++) {
    Class *class = &classes[parts[i].class];
    class->size -= parts[i].size;
    if (class->keeper == NONE || parts[i].size > parts[class->keeper].size) class->keeper = i;
  }
  for (uint32_t i = 0; i < refinement->parts.count; i++) {
    Class *class = &classes[parts[i].class];
    bool keeps = class->keeper == i && class->size == 0;
    if (class->keeper == i) class->keeper = NONE;
    if (!keeps) parts[i].class = (uint32_t)refinement->classes.count++;
    refinement->singletons += !keeps && parts[i].size == 1;
    classes[parts[i].class] = (Class){parts[i].size, NONE};
  }
  return ALEA_OK;
}

static AleaStatus move_states(Refinement *refinement, Context *ctx) {
  OWNED Indices next = {0};
  for (size_t i = 0; i < refinement->stale.count; i++) {
    uint32_t state = refinement->stale.items[i], class = refinement->parts.items[refinement->signatures.items[i]].class;
    if (class == refinement->class_of[state]) continue;
    refinement->class_of[state] = class;
    RESERVE(next, refinement->graph.first_predecessor[state + 1] - refinement->graph.first_predecessor[state]);
    EACH_PREDECESSOR (choice, &refinement->graph, state) {
      uint32_t owner = next.items[next.count] = graph_owner(&refinement->graph, choice);
      next.count += !bitset_has(&refinement->is_stale, owner);
      bitset_add(&refinement->is_stale, owner);
    }
  }
  if (next.count > refinement->rows->state_count / 256) { /* in order, for the caches */
    next.count = 0;
    EACH_MEMBER (state, &refinement->is_stale) next.items[next.count++] = state;
  }
  for (size_t i = 0; i < next.count; i++) bitset_remove(&refinement->is_stale, next.items[i]);
  SWAP(next, refinement->stale);
  return ALEA_OK;
}

static AleaStatus start_classes(Refinement *refinement, Context *ctx) {
  uint32_t size = refinement->rows->state_count;
  const uint32_t *of_state = refinement->distinctions->of_state;
  RESERVE(refinement->stale, size);
  for (uint32_t state = 0; state < size; state++) {
    uint32_t class = refinement->class_of[state] = of_state ? of_state[state] : 0;
    while (refinement->classes.count <= class) PUSH(refinement->classes, (Class){0, NONE});
    refinement->classes.items[class].size++;
    refinement->stale.items[refinement->stale.count++] = state;
  }
  return bitset_init(&refinement->is_stale, size, false, ctx);
}

static bool lacks_symmetries(const Refinement *refinement) {
  enum { SAMPLE = 50 /* one state in so many */ };
  size_t singletons = refinement->singletons;
  return singletons >= refinement->rows->state_count / SAMPLE && 3 * singletons >= 2 * refinement->classes.count;
}

AleaStatus refine_by_signatures(const Rows *rows, const Numbers *numbers, const Distinctions *distinctions,
                                uint64_t seed, uint32_t *class_of, uint32_t *count, Context *ctx) {
  SCOPED(refinement_free) Refinement refinement = {rows, distinctions, seed, .class_of = class_of};
  TRY(graph_init(&refinement.graph, rows, NULL, ctx));
  TRY(find_residues(&refinement, numbers, ctx));
  TRY(start_classes(&refinement, ctx));
  *count = 0;
  for (double spent = 0; refinement.stale.count;) {
    uint64_t work;
    TRY(sign_stale_states(&refinement, &work, ctx));
    TRY(gather_parts(&refinement, ctx));
    TRY(number_parts(&refinement, ctx));
    REPORT("merging states, %s so far", phrase_count(refinement.classes.count, "block").text);
    if ((spent += (double)work) > distinctions->allowance || refinement.classes.count > distinctions->most_classes)
      return ALEA_OK;
    if (distinctions->expects_symmetries && lacks_symmetries(&refinement)) return ALEA_OK;
    TRY(move_states(&refinement, ctx));
  }
  *count = (uint32_t)refinement.classes.count;
  return ALEA_OK;
}
