/* The vertices are read whole and sorted by their numbers. Only where these have gaps does a successor need a binary
 * search. */
#include "formats/pgsolver.h"

#include <ctype.h>

#include "formats/scanner.h"
#include "model/builder.h"

enum { SHORT_LIST = 16 };

typedef struct {
  Scanner scanner;
  VertexGame *game;
  uint32_t start;
  Place start_place; /* without a line if the file has no `start` */
} Reader;

void vertex_game_free(VertexGame *game) {
  arena_free(&game->arena);
  free(game->vertices.items);
  free(game->successors.items);
  model_release(&game->model);
}

/* Steps over characters that are ASCII and end no line. */
static inline void step_in_line(Scanner *scanner, size_t count) {
  scanner->next += count;
  scanner->place.column += (uint32_t)count;
}

static inline void skip_blanks(Scanner *scanner) {
  while (scanner_at(scanner, 0) == ' ') step_in_line(scanner, 1);
  if (scanner_at(scanner, 0) > ' ' && scanner_at(scanner, 0) < 0x80) return;
  while (scanner_accept_blank(scanner)) continue;
}

ALWAYS_INLINE bool accept_text(Scanner *scanner, const char *text) {
  skip_blanks(scanner);
  if (!scanner_sees(scanner, text)) return false;
  step_in_line(scanner, strlen(text));
  return true;
}

_Noreturn static void fail_expecting(const Scanner *scanner, const char *what) {
  int length = 0;
  while (length < 20 && isgraph(scanner_at(scanner, (size_t)length))) length++;
  if (length) task_fail(scanner->task, scanner->place, "expected %s, not '%.*s'", what, length, scanner->next);
  task_fail(scanner->task, scanner->place, "expected %s%s", what,
            scanner->next == scanner->end ? ", but the file ends" : "");
}

static uint32_t read_number(Scanner *scanner, const char *what) {
  uint64_t value = 0;
  size_t length = 0;
  skip_blanks(scanner);
  for (unsigned digit; (digit = (unsigned)scanner_at(scanner, length) - '0') < 10; length++) {
    value = 10 * value + digit;
    if (value > INT32_MAX) task_fail(scanner->task, scanner->place, "%s must be below 2^31", what);
  }
  if (length == 0) fail_expecting(scanner, what);
  step_in_line(scanner, length);
  return (uint32_t)value;
}

static void end_statement(Scanner *scanner) {
  if (!accept_text(scanner, ";")) fail_expecting(scanner, "';'");
}

static const char *read_name(Scanner *scanner) {
  const char *first = scanner->next;
  while (scanner_at(scanner, 0) != '"' && !scanner_at_line_end(scanner)) scanner_step(scanner, 1);
  const char *name = task_copy_text(scanner->task, first, (size_t)(scanner->next - first));
  if (scanner_at_line_end(scanner)) task_fail(scanner->task, scanner->place, "the name has no closing quotation mark");
  scanner_step(scanner, 1);
  return name;
}

static AleaStatus read_vertex(Scanner *scanner, VertexGame *game, Context *ctx) {
  Vertex vertex = {.first_successor = (uint32_t)game->successors.count, .place = scanner->place};
  vertex.id = read_number(scanner, "the number of a vertex");
  vertex.priority = read_number(scanner, "a priority");
  uint32_t owner = read_number(scanner, "an owner");
  if (owner > 1)
    task_fail(scanner->task, vertex.place, "no player owns vertex %u: its owner is %u, not 0 or 1", vertex.id, owner);
  vertex.is_odd = owner;
  do {
    PUSH(game->successors, read_number(scanner, "a successor"));
    TRY(context_tick(ctx, 4));
  } while (accept_text(scanner, ","));
  if (game->successors.count >= NONE) return FAIL(ALEA_LIMIT, "a model may have at most %u transitions", NONE - 1);
  vertex.successor_count = (uint32_t)game->successors.count - vertex.first_successor;
  if (accept_text(scanner, "\"")) vertex.name = read_name(scanner);
  end_statement(scanner);
  PUSH(game->vertices, vertex);
  return ALEA_OK;
}

static int compare_ids(const void *a, const void *b) {
  uint32_t left = ((const Vertex *)a)->id, right = ((const Vertex *)b)->id;
  return (left > right) - (left < right);
}

static bool is_sorted(const VertexGame *game) {
  for (size_t i = 1; i < game->vertices.count; i++)
    if (game->vertices.items[i].id < game->vertices.items[i - 1].id) return false;
  return true;
}

static void parse(ArenaTask *task, void *data) {
  Reader *reader = data;
  Scanner *scanner = &reader->scanner;
  scanner->task = task;
  if (accept_text(scanner, "parity")) {
    read_number(scanner, "the highest number of a vertex");
    end_statement(scanner);
  }
  while (accept_text(scanner, "") && scanner->next < scanner->end) {
    Place place = scanner->place;
    if (!reader->start_place.line && accept_text(scanner, "start")) {
      reader->start_place = place;
      reader->start = read_number(scanner, "the initial vertex");
      end_statement(scanner);
    } else {
      task_try(task, read_vertex(scanner, reader->game, task->ctx));
    }
  }
  Vertex *vertices = reader->game->vertices.items;
  if (!vertices) task_fail(task, scanner->place, "the game has no vertex");
  if (!is_sorted(reader->game)) qsort(vertices, reader->game->vertices.count, sizeof *vertices, compare_ids);
  for (Vertex *vertex = vertices + 1; vertex < vertices + reader->game->vertices.count; vertex++)
    if (vertex->id == vertex[-1].id)
      task_fail(task, (vertex->place.line > vertex[-1].place.line ? vertex : vertex - 1)->place,
                vertex->is_odd == vertex[-1].is_odd ? "vertex %u is defined twice" : "two players own vertex %u",
                vertex->id);
}

static uint32_t state_of(const VertexGame *game, uint32_t id) {
  size_t count = game->vertices.count;
  if (game->vertices.items[count - 1].id == count - 1) return id < count ? id : NONE;
  const Vertex *found = bsearch(&(Vertex){id}, game->vertices.items, game->vertices.count, sizeof(Vertex), compare_ids);
  return found ? (uint32_t)(found - game->vertices.items) : NONE;
}

static void sort_successors(uint32_t *ids, uint32_t count) {
  if (count > SHORT_LIST) sort_indices(ids, count);
  for (uint32_t i = 1; i < count; i++)
    for (uint32_t at = i; at > 0 && ids[at] < ids[at - 1]; at--) SWAP(ids[at], ids[at - 1]);
}

static AleaStatus add_choices(const VertexGame *game, const Vertex *vertex, Builder *builder, Context *ctx) {
  uint32_t *ids = game->successors.items + vertex->first_successor;
  sort_successors(ids, vertex->successor_count);
  for (uint32_t i = 0; i < vertex->successor_count; i++) {
    uint32_t target = state_of(game, ids[i]);
    if (target == NONE)
      return FAIL_AT(vertex->place, ALEA_BAD_INPUT, "vertex %u leads to vertex %u, which is not defined", vertex->id,
                     ids[i]);
    if (i && ids[i] == ids[i - 1]) continue;
    TRY(builder_add(builder, target, NUMBER_ONE, ctx));
    builder_end_distinct_choice(builder, ABSENT_ID);
  }
  return builder_end_state(builder, ctx);
}

/* Each choice is named after its target. The table of names is asked only once for each. */
static AleaStatus name_actions(const VertexGame *game, Model *model, Context *ctx) {
  const Rows *rows = &model->rows;
  OWNED uint32_t *action = NULL; /* by target */
  NEW_NONE(action, rows->state_count);
  for (uint32_t choice = 0; choice < rows->choice_count; choice++) action[rows->transitions[choice].target] = 0;
  TRY(hash_reserve(&model->actions.index, interner_count(&model->actions) + (size_t)rows->state_count, ctx));
  for (uint32_t state = 0; state < rows->state_count; state++) {
    if (action[state] == NONE) continue;
    TRY(scalar_table_add(&model->actions, scalar_integer(game->vertices.items[state].id), &action[state], ctx));
    TRY(context_tick(ctx, 8));
  }
  for (uint32_t choice = 0; choice < rows->choice_count; choice++)
    model->action[choice] = action[rows->transitions[choice].target];
  return ALEA_OK;
}

static AleaStatus describe_states(const VertexGame *game, Model *model, Context *ctx) {
  uint32_t size = (uint32_t)game->vertices.count;
  TRY(space_new(&model->space, ctx));
  TRY(space_add_column(model->space, (Scalar){SCALAR_ABSENT}, SCALAR_INTEGER, 0, INT32_MAX, ctx));
  TRY(bitset_init(&model->opponent, size, false, ctx));
  NEW(model->priority, size);
  for (uint32_t state = 0; state < size; state++, model->space->count++) {
    const Vertex *vertex = &game->vertices.items[state];
    PUSH(model->space->bits, vertex->id);
    model->priority[state] = vertex->priority;
    if (vertex->is_odd) bitset_add(&model->opponent, state);
  }
  return ALEA_OK;
}

AleaStatus pgsolver_read(const char *file, const char *text, size_t length, VertexGame *game, Context *ctx) {
  Reader reader = {{NULL, text, text + length, {file, 1, 1}}, game};
  SCOPED(builder_free) Builder builder = {0};
  TRY(task_run(&game->arena, parse, &reader, ctx));
  uint32_t start = reader.start_place.line ? state_of(game, reader.start) : 0;
  if (start == NONE)
    return FAIL_AT(reader.start_place, ALEA_BAD_INPUT, "the initial vertex %u is not defined", reader.start);
  TRY(builder_init(&builder, MODEL_GAME, ctx));
  PUSH(builder.model->initial, (Transition){start, NUMBER_ONE});
  TRY(builder_reserve(&builder, game->successors.count, game->successors.count, ctx));
  EACH_ITEM (vertex, game->vertices) TRY(add_choices(game, vertex, &builder, ctx));
  builder_finish(&builder);
  TRY(name_actions(game, builder.model, ctx));
  TRY(describe_states(game, builder.model, ctx));
  game->model = model_retain(builder.model);
  return ALEA_OK;
}
