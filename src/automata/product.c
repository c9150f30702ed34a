/* The search is breadth first. The automata's moves are computed once for each combination of their states and a
 * letter, and reused for all states of the model that have it. */
#include "automata/product.h"

#include <string.h>

#include "graph/mec.h"
#include "model/builder.h"

void event_free(Event *event) {
  generator_free(&event->generator);
  free(event->propositions.items);
  *event = (Event){0};
}

void product_free(Product *product) {
  for (uint32_t i = 0; product->conditions && i < product->event_count; i++) free(product->conditions[i].items);
  free(product->conditions);
  model_release(&product->base);
  model_release(&product->model);
  interner_free(&product->vectors);
  free(product->origin.items);
  free(product->move.items);
  free(product->move_target.items);
  free(product->marks.items);
  *product = (Product){0};
}

static uint64_t pack(uint32_t base_state, uint32_t vector) {
  return (uint64_t)vector << 32 | base_state;
}

uint32_t product_base_state(const Product *product, uint32_t state) {
  return (uint32_t)*space_bits(product->model->space, state);
}

uint32_t product_vector(const Product *product, uint32_t state) {
  return (uint32_t)(*space_bits(product->model->space, state) >> 32);
}

uint32_t product_automaton_state(const Product *product, uint32_t vector, uint32_t event) {
  uint32_t state;
  memcpy(&state, (const char *)interner_key(&product->vectors, vector).bytes + event * sizeof state, sizeof state);
  return state;
}

/* What the moves of the automata depend on. */
typedef struct {
  uint32_t vector, labels;
  uint32_t action; /* NONE unless an atom names it */
  uint16_t with_jumps, is_hidden;
} MoveKey;

typedef struct {
  const ProductSpec *spec;
  Product *product;
  Builder builder;
  NumberImport import;
  EndComponents components; /* of the base, if some automaton jumps */
  Bitset named_actions;
  Interner labelings; /* a byte for each atom of each event */
  uint32_t *labels_of;
  uint8_t *letter;
  uint32_t atom_count;
  Interner move_keys;
  Indices first_move;      /* by id in `move_keys` */
  VECTOR(uint8_t) decided; /* by vector */
  Edges *edges;            /* by event */
  uint32_t *vector;        /* scratch, by event */
  VECTOR(uint64_t) packed; /* the successors of one state */
  Indices targets;
} Explorer;

static void explorer_free(Explorer *explorer) {
  builder_free(&explorer->builder);
  number_import_free(&explorer->import);
  mec_free(&explorer->components);
  bitset_free(&explorer->named_actions);
  interner_free(&explorer->labelings);
  interner_free(&explorer->move_keys);
  for (uint32_t i = 0; explorer->edges && i < explorer->spec->event_count; i++) free(explorer->edges[i].items);
  free(explorer->edges);
  free(explorer->labels_of);
  free(explorer->letter);
  free(explorer->first_move.items);
  free(explorer->decided.items);
  free(explorer->vector);
  free(explorer->packed.items);
  free(explorer->targets.items);
}

static AleaStatus number_vector(Explorer *explorer, uint32_t *id, Context *ctx) {
  const ProductSpec *spec = explorer->spec;
  TRY(interner_add(&explorer->product->vectors, (Key){0, explorer->vector, spec->event_count * sizeof(uint32_t)}, id,
                   ctx));
  if (*id < explorer->decided.count) return ALEA_OK;
  bool decided = spec->stop_when_decided;
  for (uint32_t i = 0; i < spec->event_count; i++)
    decided &= explorer->vector[i] == NONE || explorer->vector[i] == spec->events[i].generator->accepting_sink;
  PUSH(explorer->decided, decided);
  return ALEA_OK;
}

static AleaStatus labels_of(Explorer *explorer, uint32_t state, uint32_t *labels, Context *ctx) {
  uint32_t *known = &explorer->labels_of[state == NONE ? 0 : state];
  uint8_t *byte = explorer->letter;
  for (uint32_t i = 0; *known == NONE && i < explorer->spec->event_count; i++) {
    const Event *event = &explorer->spec->events[i];
    for (size_t a = 0; a < event->propositions.count; a++) {
      const Bitset *states = event->propositions.items[a].states;
      *byte++ = states && bitset_has(states, (uint32_t)(known - explorer->labels_of));
    }
  }
  if (*known == NONE)
    TRY(interner_add(&explorer->labelings, (Key){0, explorer->letter, explorer->atom_count}, known, ctx));
  *labels = *known;
  return ALEA_OK;
}

/* Leaves each event's edges in `edges`, the one that it takes by default first. */
static AleaStatus step_automata(Explorer *explorer, MoveKey key, Context *ctx) {
  uint8_t *letter =
      memcpy(explorer->letter, interner_key(&explorer->labelings, key.labels).bytes, explorer->atom_count);
  for (uint32_t i = 0; i < explorer->spec->event_count; i++) {
    const Event *event = &explorer->spec->events[i];
    Edges *edges = &explorer->edges[i];
    uint32_t state = product_automaton_state(explorer->product, key.vector, i);
    for (size_t a = 0; a < event->propositions.count; a++)
      if (!event->propositions.items[a].states) letter[a] = event->propositions.items[a].action == key.action;
    edges->count = 0;
    if (state != NONE && key.is_hidden) PUSH(*edges, (Edge){state});
    if (state != NONE && !key.is_hidden)
      TRY(generator_step(event->generator, state, &(Reading){letter, key.with_jumps}, edges, ctx));
    if (edges->count == 0 || edges->items[0].is_jump) {
      PUSH(*edges, (Edge){NONE, false, mark_bit(MARK_REJECTED)});
      SWAP(edges->items[0], edges->items[edges->count - 1]);
    }
    letter += event->propositions.count;
  }
  return ALEA_OK;
}

/* One event takes its `alternative`-th edge, and the others their first: jumps can as well happen one after another. */
static AleaStatus add_move(Explorer *explorer, MoveKey key, uint32_t event, size_t alternative, Context *ctx) {
  uint32_t target;
  for (uint32_t i = 0; i < explorer->spec->event_count; i++) {
    Edge edge = explorer->edges[i].items[i == event ? alternative : 0];
    explorer->vector[i] = edge.target;
    PUSH(explorer->product->marks, edge.marks | (key.is_hidden ? 0 : mark_bit(MARK_SEEN)));
  }
  TRY(number_vector(explorer, &target, ctx));
  PUSH(explorer->product->move_target, target);
  return ALEA_OK;
}

static AleaStatus find_moves(Explorer *explorer, MoveKey key, uint32_t *id, Context *ctx) {
  TRY(interner_add(&explorer->move_keys, (Key){0, &key, sizeof key}, id, ctx));
  if (*id + 1 < explorer->first_move.count) return ALEA_OK;
  TRY(step_automata(explorer, key, ctx));
  TRY(add_move(explorer, key, NONE, 0, ctx));
  for (uint32_t i = 0; i < explorer->spec->event_count; i++)
    for (size_t alternative = 1; alternative < explorer->edges[i].count; alternative++)
      TRY(add_move(explorer, key, i, alternative, ctx));
  PUSH(explorer->first_move, (uint32_t)explorer->product->move_target.count);
  return ALEA_OK;
}

static AleaStatus add_outcomes(Explorer *explorer, const Transition *first, size_t count, uint32_t vector,
                               Context *ctx) {
  static const Transition to_the_end = {NONE, NUMBER_ONE};
  if (explorer->decided.items[vector]) first = &to_the_end, count = 1;
  RESERVE(explorer->packed, count);
  RESERVE(explorer->targets, count);
  for (size_t i = 0; i < count; i++) explorer->packed.items[i] = pack(first[i].target, vector);
  TRY(space_intern(explorer->product->model->space, explorer->packed.items, count, explorer->targets.items, ctx));
  for (size_t i = 0; i < count; i++) {
    uint32_t probability;
    TRY(number_import(&explorer->import, first[i].probability, &probability, ctx));
    TRY(builder_add(&explorer->builder, explorer->targets.items[i], probability, ctx));
  }
  return ALEA_OK;
}

static AleaStatus add_choices(Explorer *explorer, uint32_t choice, uint32_t key, Context *ctx) {
  Product *product = explorer->product;
  const Rows *rows = &product->base->rows;
  const uint32_t *first = &rows->first_transition[choice == NONE ? 0 : choice];
  for (uint32_t move = explorer->first_move.items[key]; move < explorer->first_move.items[key + 1]; move++) {
    TRY(add_outcomes(explorer, rows->transitions + first[0], first[1] - first[0], product->move_target.items[move],
                     ctx));
    TRY(builder_end_choice(&explorer->builder, ABSENT_ID, ctx));
    PUSH(product->origin, choice);
    PUSH(product->move, move);
  }
  return ALEA_OK;
}

static AleaStatus expand(Explorer *explorer, uint32_t state, Context *ctx) {
  const ProductSpec *spec = explorer->spec;
  const Model *base = explorer->product->base;
  uint32_t origin = product_base_state(explorer->product, state), id = NONE;
  MoveKey key = {product_vector(explorer->product, state), .action = NONE}, last = key;
  TRY(labels_of(explorer, origin, &key.labels, ctx));
  if (origin == NONE) {
    TRY(find_moves(explorer, key, &id, ctx));
    return add_choices(explorer, NONE, id, ctx);
  }
  EACH_CHOICE (choice, &base->rows, origin) {
    uint32_t action = base->action ? base->action[choice] : ABSENT_ID;
    key.action = bitset_has(&explorer->named_actions, action) ? action : NONE;
    key.with_jumps = explorer->components.inner.words && bitset_has(&explorer->components.inner, choice);
    key.is_hidden = (spec->hidden_states && bitset_has(spec->hidden_states, origin)) ||
                    (spec->hidden_actions && bitset_has(spec->hidden_actions, action));
    if (id == NONE || memcmp(&key, &last, sizeof last) != 0) TRY(find_moves(explorer, last = key, &id, ctx));
    TRY(add_choices(explorer, choice, id, ctx));
  }
  return ALEA_OK;
}

static AleaStatus state_condition(const Event *event, Acceptance *condition, Context *ctx) {
  TRY(acceptance_copy(condition, &event->generator->acceptance, ctx));
  TRY(acceptance_extend(condition, TERM_FIN, MARK_REJECTED, TERM_AND, ctx));
  if (event->sense == SENSE_COMPLEMENT) return acceptance_extend(condition, TERM_FIN, MARK_SEEN, TERM_OR, ctx);
  TRY(acceptance_extend(condition, TERM_INF, MARK_SEEN, TERM_AND, ctx));
  if (event->sense == SENSE_OPPOSITE) acceptance_negate(condition);
  return ALEA_OK;
}

static AleaStatus find_base_components(Explorer *explorer, Context *ctx) {
  SCOPED(graph_free) Graph graph = {0};
  SCOPED(bitset_free) Bitset all = {0};
  const Rows *rows = &explorer->product->base->rows;
  TRY(bitset_init(&all, rows->choice_count, true, ctx));
  TRY(graph_init(&graph, rows, NULL, ctx));
  return mec_decompose(&graph, &all, &explorer->components, ctx);
}

static AleaStatus prepare(Explorer *explorer, Context *ctx) {
  const ProductSpec *spec = explorer->spec;
  Product *product = explorer->product;
  bool jumps = false;
  NEW(product->conditions, spec->event_count);
  NEW(explorer->edges, spec->event_count);
  NEW(explorer->vector, spec->event_count);
  NEW_NONE(explorer->labels_of, model_size(product->base));
  TRY(bitset_init(&explorer->named_actions, interner_count(&product->base->actions) + 1, false, ctx));
  for (uint32_t i = 0; i < spec->event_count; i++) {
    const Event *event = &spec->events[i];
    TRY(state_condition(event, &product->conditions[i], ctx));
    explorer->vector[i] = event->generator->initial;
    explorer->atom_count += (uint32_t)event->propositions.count;
    jumps |= event->generator->guessing != GUESSES_NOTHING;
    for (size_t a = 0; a < event->propositions.count; a++)
      if (!event->propositions.items[a].states)
        bitset_add(&explorer->named_actions, event->propositions.items[a].action);
  }
  NEW(explorer->letter, explorer->atom_count);
  PUSH(explorer->first_move, 0);
  return jumps ? find_base_components(explorer, ctx) : ALEA_OK;
}

/* A start state stays apart even if it is decided already. */
static AleaStatus add_seeds(Explorer *explorer, Context *ctx) {
  Product *product = explorer->product;
  const Model *base = product->base;
  uint32_t vector, state, probability;
  TRY(number_vector(explorer, &vector, ctx));
  product->seed_count = explorer->spec->from_every_state ? model_size(base) : 0;
  for (uint32_t seed = 0; seed < product->seed_count; seed++)
    TRY(space_intern(product->model->space, &(uint64_t){pack(seed, vector)}, 1, &state, ctx));
  for (const Transition *start = base->initial.items; start < base->initial.items + base->initial.count; start++) {
    TRY(space_intern(product->model->space, &(uint64_t){pack(start->target, vector)}, 1, &state, ctx));
    TRY(number_import(&explorer->import, start->probability, &probability, ctx));
    PUSH(product->model->initial, (Transition){state, probability});
  }
  product->model->initial_is_set = base->initial_is_set;
  return ALEA_OK;
}

AleaStatus product_build(Model *base, const ProductSpec *spec, Product *product, Context *ctx) {
  SCOPED(explorer_free) Explorer explorer = {spec, product};
  *product = (Product){.base = model_retain(base), .event_count = spec->event_count};
  TRY(builder_init(&explorer.builder, MODEL_MDP, ctx));
  Model *model = product->model = model_retain(explorer.builder.model);
  TRY(space_new(&model->space, ctx));
  TRY(space_add_column(model->space, scalar_string("state"), SCALAR_INTEGER, 0, NONE, ctx));
  TRY(space_add_column(model->space, scalar_string("automata"), SCALAR_INTEGER, 0, NONE, ctx));
  TRY(number_import_init(&explorer.import, &base->numbers, &model->numbers, ctx));
  TRY(prepare(&explorer, ctx));
  TRY(add_seeds(&explorer, ctx));
  for (uint32_t state = 0; state < model->space->count; state++) {
    TRY(expand(&explorer, state, ctx));
    TRY(builder_end_state(&explorer.builder, ctx));
  }
  builder_finish(&explorer.builder);
  space_drop_index(model->space);
  return ALEA_OK;
}
