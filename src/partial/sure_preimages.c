/* Shows that an automaton's value is below 1, by following the accepting states backwards. For each suffix of a word,
 * take the set of states that accept it surely. These sets are the closure of the accepting states under sure
 * preimages. A run that is outside its set is still outside after the next letter, unless that letter lets it enter by
 * chance. If no such letter lies on a cycle of sets, a word has a bounded number of them, and each keeps out at least
 * the least probability of a transition. So if no set holds all initial states, every word is rejected with a
 * probability that is bounded away from 0. */
#include <string.h>

#include "partial/markov_monoid.h"

/* The graph of the sets, as rows with one choice for each letter. */
typedef struct {
  Indices numbers;   /* 0, 1, 2 and so on */
  Transitions edges; /* `probability` is 1 if the letter lets a run enter by chance, and else 0 */
  Partition components;
  uint32_t *first_choice;
  uint64_t *sets;
} PreimageGraph;

static void preimage_graph_free(PreimageGraph *graph) {
  free(graph->numbers.items);
  free(graph->edges.items);
  partition_free(&graph->components);
  free(graph->first_choice);
  free(graph->sets);
}

static AleaStatus rank_sets(PreimageGraph *graph, uint32_t count, uint32_t letters, Indices *rank, Context *ctx) {
  const Partition *parts = &graph->components;
  NEW(graph->first_choice, (size_t)count + 1);
  for (uint32_t set = 0; set <= count; set++) graph->first_choice[set] = set * letters;
  while (graph->numbers.count <= graph->edges.count) PUSH(graph->numbers, (uint32_t)graph->numbers.count);
  Rows rows = {count, count * letters, graph->first_choice, graph->numbers.items, graph->edges.items};
  TRY(scc_decompose(&rows, NULL, NULL, &graph->components, ctx));
  for (rank->count = 0; rank->count < count;) PUSH(*rank, 0);
  for (uint32_t part = 0; part < partition_count(parts); part++)
    for (uint32_t i = 0; i < partition_size(parts, part); i++) rank->items[partition_members(parts, part)[i]] = part;
  return ALEA_OK;
}

AleaStatus preimages_decide(const Relations *relations, uint32_t limit, Preimages *outcome, Interner *family,
                            Indices *rank, Context *ctx) {
  SCOPED(preimage_graph_free) PreimageGraph graph = {0};
  size_t bytes = relations->row_words * sizeof(uint64_t);
  uint32_t id, letters = relations->letter_count;
  NEW(graph.sets, 2 * relations->row_words);
  uint64_t *set = graph.sets, *before = set + relations->row_words;
  *outcome = PREIMAGES_UNDECIDED;
  interner_free(family);
  TRY(interner_add(family, (Key){0, relations->accepting, bytes}, &id, ctx));
  for (uint32_t next = 0; next < interner_count(family); next++) {
    memcpy(set, interner_key(family, next).bytes, bytes);
    if (next == limit || graph.edges.count > INT32_MAX) *outcome = PREIMAGES_TOO_MANY;
    if (*outcome == PREIMAGES_TOO_MANY || set_is_within(relations, relations->initial, set)) return ALEA_OK;
    for (uint32_t letter = 0; letter < letters; letter++) {
      bool enters = relation_sure_preimage(relations, relations_letter(relations, letter), set, before);
      TRY(interner_add(family, (Key){0, before, bytes}, &id, ctx));
      PUSH(graph.edges, (Transition){id, enters});
    }
    TRY(context_tick(ctx, letters * relations->words));
  }
  if (letters == 0) PUSH(*rank, 0);
  if (letters) TRY(rank_sets(&graph, interner_count(family), letters, rank, ctx));
  for (size_t i = 0; i < graph.edges.count; i++) {
    Transition edge = graph.edges.items[i];
    if (edge.probability && rank->items[edge.target] == rank->items[i / letters]) return ALEA_OK;
  }
  *outcome = PREIMAGES_BELOW_ONE;
  return ALEA_OK;
}
