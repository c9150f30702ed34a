/* Converts models and strategies to and from plain Lua tables, for the file formats. States and choices count from 1,
 * and stdlib/ has checked what the tables mean. The keys are those of the files: a `rota` is a time-sharing schedule,
 * `heading` an attractor strategy, and `linger` the choices that pump a cycle. */
#include "binding.h"
#include "model/builder.h"
#include "model/state_space_builder.h"
#include "strategy/finite_memory.h"

typedef struct {
  Builder builder;
  SpaceBuilder names;
  Record record;
  TimedChoices timed;
} Assembly;

static void assembly_free(Assembly *assembly) {
  builder_free(&assembly->builder);
  space_builder_free(&assembly->names);
  free(assembly->timed.items);
}

DEFINE_CLASS(SCRATCH_ASSEMBLY, "alea.assembly", Assembly, assembly_free);

/* The list of { probability, state } on top of the stack. */
static void add_outcomes(lua_State *L, Builder *builder, uint32_t size) {
  Context *ctx = binding_context();
  for (lua_Integer i = 1; lua_rawgeti(L, -1, i) == LUA_TTABLE; i++, lua_pop(L, 3)) {
    uint32_t probability = NUMBER_ZERO;
    lua_rawgeti(L, -1, 1);
    lua_rawgeti(L, -2, 2);
    lua_Integer target = lua_tointeger(L, -1);
    luaL_argcheck(L, target >= 1 && target <= size && number_read(L, -2, &builder->model->numbers, &probability), 3,
                  "outcomes");
    CALL(builder_add(builder, (uint32_t)target - 1, probability, ctx));
  }
  lua_pop(L, 1);
}

/* (kind, states, by state a list of outcomes with an `action`, initial outcomes, whether those are a set) -> model */
static int assemble_model(lua_State *L) {
  Context *ctx = binding_context();
  uint32_t size = (uint32_t)lua_rawlen(L, 2);
  lua_settop(L, 5);
  Assembly *assembly = object_scratch(L, &SCRATCH_ASSEMBLY);
  Builder *builder = &assembly->builder;
  CALL(builder_init(builder, kind_check(L, 1), ctx));
  lua_pushvalue(L, 4);
  add_outcomes(L, builder, size);
  CALL(builder_end_initial(builder, ctx));
  for (uint32_t state = 0, number; state < size; state++, lua_settop(L, 6)) {
    lua_rawgeti(L, 2, state + 1);
    if (!record_read(L, -1, &assembly->record))
      binding_fail(L, "state %u is no name, number or flat record", state + 1);
    CALL(space_builder_add(&assembly->names, &assembly->record, &number, ctx));
    if (number != state) binding_fail(L, "two states are called %s", record_phrase(&assembly->record).text);
    lua_rawgeti(L, 3, state + 1);
    for (lua_Integer i = 1; lua_rawgeti(L, -1, i) == LUA_TTABLE; i++, lua_pop(L, 2)) {
      Scalar name;
      uint32_t action = ABSENT_ID;
      add_outcomes(L, builder, size);
      lua_getfield(L, -1, "action");
      if (scalar_read(L, -1, &name)) CALL(scalar_table_add(&builder->model->actions, name, &action, ctx));
      CALL(builder_end_choice(builder, action, ctx));
    }
    CALL(builder_end_state(builder, ctx));
  }
  builder_finish(builder);
  builder->model->initial_is_set = lua_toboolean(L, 5);
  CALL(space_builder_finish(&assembly->names, true, &builder->model->space, ctx));
  Model **model = object_new(L, &MODEL);
  *model = model_retain(builder->model);
  object_weigh(L, model_bytes(builder->model));
  return 1;
}

static void set_choices(lua_State *L, const char *field, const Model *model, const uint32_t *choices) {
  if (!choices) return;
  lua_newtable(L);
  for (uint32_t state = 0; state < model_size(model); state++) {
    if (choices[state] == NONE) continue;
    lua_pushinteger(L, choices[state] - model->rows.first_choice[state] + 1);
    lua_rawseti(L, -2, state + 1);
  }
  lua_setfield(L, -2, field);
}

static void push_position(lua_State *L, const Strategy *strategy, uint32_t number) {
  const MoveTable *table = &strategy->table;
  TablePosition position = table_position(strategy, number);
  const Move *first = table->moves.items + table->first_move.items[number];
  size_t count = table->first_move.items[number + 1] - table->first_move.items[number];
  mpq_ptr scratch = quantity_scratch(L)->exact;
  lua_newtable(L);
  set_integer(L, "state", position.state + !table->sees_observations);
  set_integer(L, "memory", position.memory);
  if (table->schedule_of.count && table->schedule_of.items[number] != NONE)
    set_integer(L, "rota", table->schedule_of.items[number] + 1);
  for (const Move *move = first; move < first + count; move++) {
    lua_newtable(L);
    set_integer(L, "choice",
                move->choice + 1 - (table->sees_observations ? 0 : strategy->model->rows.first_choice[position.state]));
    set_integer(L, "memory", move->memory);
    set_flag(L, "stops_clock", move->stops_clock);
    fraction_push(L, strategy_move_weight(strategy, move, count, scratch));
    lua_setfield(L, -2, "probability");
    list_append(L);
  }
}

/* (strategy, position) -> { state or observation, memory, rota, moves... } */
static int strategy_position(lua_State *L) {
  const Strategy *strategy = *(Strategy **)object_check(L, 1, &STRATEGY);
  lua_Integer number = luaL_checkinteger(L, 2);
  if (number < 1 || number > interner_count(&strategy->table.positions)) return 0;
  push_position(L, strategy, (uint32_t)number - 1);
  return 1;
}

static void set_schedules(lua_State *L, const Strategy *strategy) {
  lua_newtable(L);
  for (size_t i = 0; i < strategy->table.schedules.count; i++) {
    const Schedule *schedule = &strategy->table.schedules.items[i];
    lua_newtable(L);
    set_flag(L, "heads", schedule->has_attractor_phase);
    for (uint32_t mix = 0; mix < schedule->mixes; mix++) {
      lua_newtable(L);
      for (uint32_t phase = 0; phase < schedule->phases; phase++) {
        fraction_push(L, schedule_share(strategy, schedule, mix, phase));
        list_append(L);
      }
      list_append(L);
    }
    list_append(L);
  }
  lua_setfield(L, -2, "rotas");
}

/* (strategy) -> { choice, heading, linger, weights by state, timed, rotas, fair, mixes_actions } */
static int strategy_parts(lua_State *L) {
  const Strategy *strategy = *(Strategy **)object_check(L, 1, &STRATEGY);
  const Model *model = strategy->model;
  lua_newtable(L);
  set_choices(L, "choice", model, strategy->choice);
  set_choices(L, "heading", model, strategy->attractor);
  set_choices(L, "linger", model, strategy->pump);
  set_flag(L, "mixes_actions", strategy->table.mixes_actions);
  set_schedules(L, strategy);
  lua_newtable(L);
  for (uint32_t state = 0; strategy->weight && state < model_size(model); state++) {
    lua_newtable(L);
    EACH_CHOICE (choice, &model->rows, state) {
      fraction_push(L, numbers_exact(&strategy->weights, strategy->weight[choice]));
      list_append(L);
    }
    list_append(L);
  }
  lua_setfield(L, -2, "weights");
  lua_newtable(L);
  EACH_ITEM (timed, strategy->timed) {
    lua_newtable(L);
    set_integer(L, "state", timed->state + 1);
    set_integer(L, "choice", timed->choice - model->rows.first_choice[timed->state] + 1);
    set_integer(L, "through", timed->until);
    list_append(L);
  }
  lua_setfield(L, -2, "timed");
  lua_newtable(L);
  for (uint32_t state = 0; strategy->table.fair.words && state < model_size(model); state++) {
    if (!bitset_has(&strategy->table.fair, state)) continue;
    list_append_integer(L, state + 1);
  }
  lua_setfield(L, -2, "fair");
  return 1;
}

static uint32_t state_field(lua_State *L, const Model *model) {
  lua_getfield(L, -1, "state");
  uint32_t state = state_check(L, -1, model);
  lua_pop(L, 1);
  return state;
}

static uint32_t choice_field(lua_State *L, const Model *model, uint32_t state) {
  lua_getfield(L, -1, "choice");
  uint32_t choice = choice_check(L, -1, model, state);
  lua_pop(L, 1);
  return choice;
}

static AleaStatus read_timed(lua_State *L, Strategy *strategy, TimedChoices *timed, Context *ctx) {
  for (lua_Integer i = 1; lua_rawgeti(L, -1, i) == LUA_TTABLE; i++, lua_pop(L, 1)) {
    uint32_t state = state_field(L, strategy->model);
    PUSH(*timed,
         (TimedChoice){state, choice_field(L, strategy->model, state), (uint64_t)integer_field(L, -1, "through")});
  }
  return strategy_make_timed(strategy, timed, ctx);
}

static uint32_t *read_choices(lua_State *L, const char *field, const Strategy *strategy, uint32_t **choices) {
  if (lua_getfield(L, 2, field) != LUA_TTABLE) return NULL;
  *choices = binding_allocate(L, model_size(strategy->model), sizeof **choices, 0xff);
  for (uint32_t state = 0; state < model_size(strategy->model); state++, lua_pop(L, 1))
    if (lua_rawgeti(L, -1, state + 1) != LUA_TNIL) (*choices)[state] = choice_check(L, -1, strategy->model, state);
  return *choices;
}

static void read_schedules(lua_State *L, Strategy *strategy) {
  Context *ctx = binding_context();
  lua_getfield(L, 2, "rotas");
  for (lua_Integer i = 1; lua_rawgeti(L, -1, i) == LUA_TTABLE; i++, lua_pop(L, 2)) {
    uint32_t number;
    lua_rawgeti(L, -1, 1);
    Schedule schedule = {(uint32_t)lua_rawlen(L, -1), (uint32_t)lua_rawlen(L, -2),
                         .has_attractor_phase = flag_field(L, -2, "heads")};
    CALL(table_add_schedule(strategy, schedule, &number, ctx));
    for (uint32_t share = 0; share < schedule.phases * schedule.mixes; share++, lua_pop(L, 2)) {
      lua_rawgeti(L, -2, share / schedule.phases + 1);
      lua_rawgeti(L, -1, share % schedule.phases + 1);
      CALL(table_add_share(strategy, object_check(L, -1, &RATIONAL), ctx));
    }
  }
}

static void read_positions(lua_State *L, Strategy *strategy, bool observes) {
  Context *ctx = binding_context();
  const Model *model = strategy->model;
  for (lua_Integer i = 1; lua_rawgeti(L, 2, i) == LUA_TTABLE; i++, lua_pop(L, 2)) {
    uint32_t state = state_field(L, model), number;
    TablePosition position = {observes ? model->observation[state] : state, (uint32_t)integer_field(L, -1, "memory")};
    CALL(table_add_position(strategy, position, &number, ctx));
    luaL_argcheck(L, number + 1 == i, 2, "distinct positions");
    for (lua_Integer j = 1; lua_rawgeti(L, -1, j) == LUA_TTABLE; j++, lua_pop(L, 2)) {
      Move move = {choice_field(L, model, state) - (observes ? model->rows.first_choice[state] : 0),
                   (uint64_t)integer_field(L, -1, "memory"), .stops_clock = flag_field(L, -1, "stops_clock")};
      lua_getfield(L, -1, "probability");
      CALL(table_add_move(strategy, move, object_check(L, -1, &RATIONAL), ctx));
    }
    CALL(table_end_position(strategy, (uint32_t)integer_field(L, -2, "rota") - 1, ctx));
  }
}

static AleaStatus start_table(Strategy *strategy, const Bitset *fair, Context *ctx) {
  PUSH(strategy->table.first_move, 0);
  if (fair) TRY(bitset_copy(&strategy->table.fair, fair, ctx));
  return numbers_init(&strategy->weights, ctx);
}

/* (new strategy with its lasting choices, { memories, rotas, fair, mixes_actions, observes, positions... } or
 * { timed by falling step } or { heading, heading_steps, memory } or { linger }) */
static int strategy_complete(lua_State *L) {
  Context *ctx = binding_context();
  Strategy *strategy = *(Strategy **)object_check(L, 1, &STRATEGY);
  Assembly *assembly = object_scratch(L, &SCRATCH_ASSEMBLY);
  if (lua_getfield(L, 2, "timed") == LUA_TTABLE) CALL(read_timed(L, strategy, &assembly->timed, ctx));
  if (read_choices(L, "linger", strategy, &strategy->pump)) {
    strategy->kind = STRATEGY_PUMPING;
    strategy->memory = MEMORY_UNBOUNDED;
  }
  if (read_choices(L, "heading", strategy, &strategy->attractor)) {
    strategy->kind = STRATEGY_COUNTING;
    strategy->memory = (uint64_t)integer_field(L, 2, "memory");
    strategy->attractor_steps = (uint64_t)integer_field(L, 2, "heading_steps");
  }
  uint32_t memories = (uint32_t)integer_field(L, 2, "memories");
  bool observes = flag_field(L, 2, "observes");
  if (!memories) return 0;
  CALL(start_table(strategy, set_field(L, 2, "fair", strategy->model), ctx));
  read_schedules(L, strategy);
  read_positions(L, strategy, observes);
  if (observes)
    table_finish_observing(strategy, memories);
  else
    CALL(table_finish(strategy, memories, flag_field(L, 2, "mixes_actions"), ctx));
  return 0;
}

const luaL_Reg SERIALIZE_FUNCTIONS[] = {{"assemble_model", assemble_model},
                                        {"strategy_parts", strategy_parts},
                                        {"strategy_position", strategy_position},
                                        {"strategy_complete", strategy_complete},
                                        {NULL, NULL}};
