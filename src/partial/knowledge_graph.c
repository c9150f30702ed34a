/* Exploration is breadth first, so the paths that it finds are shortest ones. Cycles are sought by depth-first search,
 * after each doubling of the explored part. */
#include "partial/knowledge_graph.h"

#include "partial/word.h"

enum { FIRST_BATCH = 16, MOST_BYTES = 1 << 30 };

void knowledge_free(KnowledgeGraph *knowledge) {
  supports_free(&knowledge->supports);
  step_free(&knowledge->start);
  free(knowledge->first_move.items);
  free(knowledge->moves.items);
  free(knowledge->outcomes.items);
  *knowledge = (KnowledgeGraph){0};
}

static AleaStatus add_move(KnowledgeGraph *knowledge, uint32_t action, bool is_sharp, const SupportStep *step,
                           Context *ctx) {
  uint32_t first = (uint32_t)knowledge->outcomes.count;
  for (size_t i = 0; i < step->outcomes.count; i++) PUSH(knowledge->outcomes, step->outcomes.items[i]);
  PUSH(knowledge->moves,
       (KnowledgeMove){action, is_sharp, step->may_lose, step->recurrent, first, (uint32_t)knowledge->outcomes.count});
  return ALEA_OK;
}

static bool may_lose(const Supports *supports, const Indices *members, uint32_t action) {
  const Rows *rows = &supports->model->rows;
  for (size_t i = 0; i < members->count; i++)
    EACH_TRANSITION (t, rows, action_choice(rows, members->items[i], action))
      if (bitset_has(&supports->lost, t->target)) return true;
  return false;
}

/* Single states come early, since they show most cycles. */
static AleaStatus add_subsets(Supports *supports, Indices *members, Context *ctx) {
  for (size_t i = 0; members->count > 1 && i < members->count; i++) {
    uint32_t subset;
    TRY(supports_add(supports, members->items + i, 1, &subset, ctx));
    SWAP(members->items[0], members->items[i]);
    TRY(supports_add(supports, members->items + 1, members->count - 1, &subset, ctx));
    SWAP(members->items[0], members->items[i]);
    TRY(context_tick(ctx, members->count));
  }
  return ALEA_OK;
}

static AleaStatus expand(KnowledgeGraph *knowledge, uint32_t support, Indices *members, SupportStep *step,
                         Context *ctx) {
  Supports *supports = &knowledge->supports;
  TRY(supports_members(supports, support, members, ctx));
  for (uint32_t action = 0, count = supports_action_count(supports, members); action < count; action++) {
    if (knowledge->only_safe_moves && may_lose(supports, members, action)) continue;
    TRY(supports_step(supports, support, action, step, ctx));
    TRY(add_move(knowledge, action, false, step, ctx));
    if (!step->is_stable || step->recurrent == support) continue;
    step_iterate(step, support);
    TRY(add_move(knowledge, action, true, step, ctx));
  }
  PUSH(knowledge->first_move, (uint32_t)knowledge->moves.count);
  return knowledge->with_subsets ? add_subsets(supports, members, ctx) : ALEA_OK;
}

static bool is_full(const KnowledgeGraph *knowledge) {
  return knowledge->supports.table.bytes.count + knowledge->outcomes.count * sizeof(uint32_t) > MOST_BYTES;
}

AleaStatus knowledge_explore(KnowledgeGraph *knowledge, uint32_t limit, Context *ctx) {
  OWNED Indices members = {0};
  SCOPED(step_free) SupportStep step = {0};
  if (knowledge->first_move.count == 0) {
    TRY(supports_start(&knowledge->supports, &knowledge->start, ctx));
    RESERVE(knowledge->moves, 1);
    RESERVE(knowledge->outcomes, 1);
    PUSH(knowledge->first_move, 0);
  }
  while (!knowledge_is_complete(knowledge) && knowledge_expanded(knowledge) < limit && !is_full(knowledge))
    TRY(expand(knowledge, knowledge_expanded(knowledge), &members, &step, ctx));
  return ALEA_OK;
}

AleaStatus knowledge_add_classes(KnowledgeGraph *knowledge, Context *ctx) {
  const Partition *classes = &knowledge->supports.classes;
  TRY(knowledge_explore(knowledge, 0, ctx));
  for (uint32_t seen = 0, support; seen < partition_count(classes); seen++)
    if (partition_size(classes, seen))
      TRY(supports_add(&knowledge->supports, partition_members(classes, seen), partition_size(classes, seen), &support,
                       ctx));
  return ALEA_OK;
}

/* A support is first met from an earlier one, which is the least that leads to it. */
static AleaStatus trace_back(const KnowledgeGraph *knowledge, uint32_t end, Word *word, Context *ctx) {
  OWNED SupportMove *predecessor = NULL;
  NEW(predecessor, supports_count(&knowledge->supports));
  for (uint32_t support = knowledge_expanded(knowledge); support-- > 0;)
    EACH_MOVE (move, knowledge, support)
      EACH_OUTCOME (outcome, knowledge, move)
        predecessor[*outcome] = (SupportMove){support, move->action, move->is_sharp};
  for (; end; end = predecessor[end].support)
    PUSH(*word, (WordItem){predecessor[end].action, 0, predecessor[end].is_sharp ? SHARP : 1});
  word_reverse(word);
  return ALEA_OK;
}

AleaStatus knowledge_find_path(KnowledgeGraph *knowledge, const Bitset *accepting, uint32_t limit, bool *is_found,
                               Word *word, Context *ctx) {
  OWNED Indices members = {0};
  *is_found = false;
  knowledge->only_safe_moves = true;
  TRY(knowledge_explore(knowledge, 0, ctx));
  if (knowledge->start.may_lose) return knowledge_explore(knowledge, limit, ctx);
  for (uint32_t support = 0; support < supports_count(&knowledge->supports); support++) {
    TRY(supports_members(&knowledge->supports, support, &members, ctx));
    *is_found = true;
    for (size_t i = 0; i < members.count; i++) *is_found &= bitset_has(accepting, members.items[i]);
    if (*is_found) return trace_back(knowledge, support, word, ctx);
    if (support < limit) TRY(knowledge_explore(knowledge, support + 1, ctx));
  }
  return ALEA_OK;
}

typedef struct {
  uint32_t support, move, outcome;
} DfsFrame;

typedef VECTOR(DfsFrame) DfsStack;

static const uint32_t ON_THE_PATH = NONE - 1;

/* The next expanded successor other than the support itself, or NONE. */
static uint32_t next_outcome(const KnowledgeGraph *knowledge, DfsFrame *frame) {
  for (; frame->move < knowledge->first_move.items[frame->support + 1]; frame->move++, frame->outcome = 0) {
    const KnowledgeMove *move = &knowledge->moves.items[frame->move];
    while (move->first + frame->outcome < move->end) {
      uint32_t next = knowledge->outcomes.items[move->first + frame->outcome++];
      if (next != frame->support && next < knowledge_expanded(knowledge)) return next;
    }
  }
  return NONE;
}

static AleaStatus read_cycle(const KnowledgeGraph *knowledge, const DfsStack *path, uint32_t start, SupportMoves *cycle,
                             Context *ctx) {
  for (const DfsFrame *frame = path->items; frame < path->items + path->count; frame++) {
    const KnowledgeMove *move = &knowledge->moves.items[frame->move];
    if (cycle->count || frame->support == start)
      PUSH(*cycle, (SupportMove){frame->support, move->action, move->is_sharp});
  }
  return ALEA_OK;
}

static AleaStatus sort_topologically(const KnowledgeGraph *knowledge, SupportMoves *cycle, Indices *rank,
                                     Context *ctx) {
  OWNED DfsStack path = {0};
  uint32_t count = knowledge_expanded(knowledge), ranked = 0;
  for (rank->count = 0; rank->count < count;) PUSH(*rank, NONE);
  for (uint32_t root = 0; root < count; root++) {
    for (uint32_t next = root; next != NONE || path.count;) {
      TRY(context_tick(ctx, 4));
      if (next == NONE)
        rank->items[path.items[--path.count].support] = ranked++;
      else if (rank->items[next] == ON_THE_PATH)
        return read_cycle(knowledge, &path, next, cycle, ctx);
      else if (rank->items[next] == NONE) {
        rank->items[next] = ON_THE_PATH;
        PUSH(path, (DfsFrame){next, knowledge->first_move.items[next]});
      }
      next = path.count ? next_outcome(knowledge, &path.items[path.count - 1]) : NONE;
    }
  }
  return ALEA_OK;
}

AleaStatus knowledge_find_cycle(KnowledgeGraph *knowledge, uint32_t limit, SupportMoves *cycle, Indices *rank,
                                Context *ctx) {
  for (uint64_t batch = FIRST_BATCH;; batch *= 2) {
    TRY(knowledge_explore(knowledge, batch < limit ? (uint32_t)batch : limit, ctx));
    TRY(sort_topologically(knowledge, cycle, rank, ctx));
    if (cycle->count || batch >= limit || knowledge_is_complete(knowledge) || is_full(knowledge)) return ALEA_OK;
    /* Large supports have so many subsets that they pass the limit long before that many are expanded. */
    if (supports_count(&knowledge->supports) / 8 > limit) return ALEA_OK;
  }
}

AleaStatus knowledge_cycle_phrase(const Supports *supports, const SupportMoves *cycle, Phrase *phrase, Context *ctx) {
  const Model *model = supports->model;
  OWNED Indices members = {0};
  for (size_t at = 0; at <= cycle->count && cycle->count; at++) {
    SupportMove move = cycle->items[at % cycle->count];
    Phrase action = {0};
    TRY(supports_members(supports, move.support, &members, ctx));
    for (size_t i = 0; i < members.count; i++) {
      uint32_t state = members.items[i];
      phrase_append(phrase, "%s%s", i ? ", " : "{", model_state_phrase(model, state).text);
      if (!action.length) action = model_action_phrase(model, state, action_choice(&model->rows, state, move.action));
    }
    phrase_append(phrase, at < cycle->count ? "} -%s%s-> " : "}", action.text, move.is_sharp ? "♯" : "");
  }
  return ALEA_OK;
}
