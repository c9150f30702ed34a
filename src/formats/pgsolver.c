/* The vertices are read whole and sorted by their numbers, which may have gaps; a successor is then found by binary
 * search. */
#include "formats/pgsolver.h"

#include <ctype.h>

#include "formats/scanner.h"
#include "model/builder.h"

typedef struct {
  Scanner scanner;
  VertexGame *game;
  uint32_t start;
  Place start_place; /* without a line if the file has no `start` */
} Reader;

void vertex_game_free(VertexGame *game) {
  arena_free(&game->arena);
  model_release(&game->model);
}

static bool accept_text(Scanner *scanner, const char *text) {
  while (scanner_accept_blank(scanner)) continue;
  if (!scanner_sees(scanner, text)) return false;
  scanner_step(scanner, strlen(text));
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
  accept_text(scanner, "");
  Place place = scanner->place;
  if (!isdigit(scanner_at(scanner, 0))) fail_expecting(scanner, what);
  for (; isdigit(scanner_at(scanner, 0)); scanner_step(scanner, 1)) {
    value = 10 * value + (uint64_t)(scanner_at(scanner, 0) - '0');
    if (value > INT32_MAX) task_fail(scanner->task, place, "%s must be below 2^31", what);
  }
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

static Vertex read_vertex(Scanner *scanner) {
  Vertex vertex = {.place = scanner->place};
  vertex.id = read_number(scanner, "the number of a vertex");
  vertex.priority = read_number(scanner, "a priority");
  uint32_t owner = read_number(scanner, "an owner");
  if (owner > 1)
    task_fail(scanner->task, vertex.place, "no player owns vertex %u: its owner is %u, not 0 or 1", vertex.id, owner);
  vertex.is_odd = owner;
  do APPEND(scanner->task, vertex.successors, read_number(scanner, "a successor"));
  while (accept_text(scanner, ","));
  if (accept_text(scanner, "\"")) vertex.name = read_name(scanner);
  end_statement(scanner);
  return vertex;
}

static int compare_ids(const void *a, const void *b) {
  uint32_t left = ((const Vertex *)a)->id, right = ((const Vertex *)b)->id;
  return (left > right) - (left < right);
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
      APPEND(task, reader->game->vertices, read_vertex(scanner));
    }
    task_try(task, context_tick(task->ctx, 16));
  }
  Vertex *vertices = reader->game->vertices.items;
  if (!vertices) task_fail(task, scanner->place, "the game has no vertex");
  qsort(vertices, reader->game->vertices.count, sizeof *vertices, compare_ids);
  for (Vertex *vertex = vertices + 1; vertex < vertices + reader->game->vertices.count; vertex++)
    if (vertex->id == vertex[-1].id)
      task_fail(task, (vertex->place.line > vertex[-1].place.line ? vertex : vertex - 1)->place,
                vertex->is_odd == vertex[-1].is_odd ? "vertex %u is defined twice" : "two players own vertex %u",
                vertex->id);
}

static uint32_t state_of(const VertexGame *game, uint32_t id) {
  const Vertex *found = bsearch(&(Vertex){id}, game->vertices.items, game->vertices.count, sizeof(Vertex), compare_ids);
  return found ? (uint32_t)(found - game->vertices.items) : NONE;
}

static AleaStatus add_choices(const VertexGame *game, Vertex *vertex, Builder *builder, Context *ctx) {
  uint32_t *ids = vertex->successors.items, action;
  sort_indices(ids, vertex->successors.count);
  for (uint32_t i = 0; i < vertex->successors.count; i++) {
    uint32_t target = state_of(game, ids[i]);
    if (target == NONE)
      return FAIL_AT(vertex->place, ALEA_BAD_INPUT, "vertex %u leads to vertex %u, which is not defined", vertex->id,
                     ids[i]);
    if (i && ids[i] == ids[i - 1]) continue;
    TRY(scalar_table_add(&builder->model->actions, scalar_integer(ids[i]), &action, ctx));
    TRY(builder_add(builder, target, NUMBER_ONE, ctx));
    TRY(builder_end_choice(builder, action, ctx));
  }
  return builder_end_state(builder, ctx);
}

static AleaStatus describe_states(const VertexGame *game, Model *model, Context *ctx) {
  uint32_t size = game->vertices.count;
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
  EACH_ITEM (vertex, game->vertices) TRY(add_choices(game, vertex, &builder, ctx));
  builder_finish(&builder);
  TRY(describe_states(game, builder.model, ctx));
  game->model = model_retain(builder.model);
  return ALEA_OK;
}
