-- Reads and writes strategies in YAML. A file speaks of states and actions by name, so it loads for any model that has
-- those. The format has its own keys for some parts: `heading` is the attractor strategy, `lingering` the action that
-- pumps a cycle, `zones` are the subgames of a parity certificate and `earning` their mean-payoff strategies, and a
-- `rota` is a time-sharing schedule.
local import = ...
local core = import "core"
local arguments = import "util.arguments"
local display = import "strategy.display"
local kinds = import "util.kinds"
local observations = import "model.observations"
local states = import "model.states"
local strategies = import "strategy.strategy"
local yaml = import "util.yaml"
local fail, anything, natural, rational = arguments.fail, arguments.anything, arguments.integer_from(0), core.rational

local strategy_yaml = { public = {} }

local FORMAT, VERSION = "alea strategy", 1

---@param m Model
---@param number integer
---@param choice integer?
---@return any
local function action_of(m, number, choice)
  return choice and (core.action_names(m, number)[choice] or "-")
end

---@param m Model
---@param parts table
---@param number integer
---@param early table[]? of a step-dependent strategy
---@return string
local function state_row(m, parts, number, early)
  local weights = {}
  for choice, weight in ipairs(parts.weights[number] or {}) do
    weights[#weights + 1] = weight > 0 and { action = action_of(m, number, choice), probability = weight } or nil
  end
  return yaml.ordered({
    "state", core.state_at(m, number), "action", not weights[1] and action_of(m, number, parts.choice[number]) or nil,
    "mixture", weights[1] and weights, "early", early,
    "heading", action_of(m, number, parts.heading and parts.heading[number]),
    "lingering", action_of(m, number, parts.linger and parts.linger[number]),
  }, 12)
end

---@param m Model
---@param position table
---@param observes boolean
---@return string
local function position_row(m, position, observes)
  local number, moves = observes and observations.of(m).states[position.state] or position.state, {}
  for i, move in ipairs(position) do
    moves[i] = { action = action_of(m, number, move.choice), memory = move.memory, probability = move.probability,
      stops_clock = move.stops_clock or nil }
  end
  return yaml.ordered({ observes and "observation" or "state",
    observes and observations.of(m).names[position.state] or core.state_at(m, number),
    "memory", position.memory, "rota", position.rota, "moves", moves }, 8)
end

---@param strategy Strategy
---@return string
function strategy_yaml.write(strategy)
  local m, handle = strategies.model(strategy), strategies.handle(strategy)
  local facts, parts, early = core.strategy_facts(handle), core.strategy_parts(handle), {}
  local subgames
  if facts.kind == "certified" then parts.choice, subgames = core.strategy_zones(handle) end
  local is_opponent = kinds.of(m).has_players and core.strategy_controls(handle, 1) == select(3, core.state_marks(m, 1))
  local lines = { "format: " .. FORMAT, "version: " .. VERSION, is_opponent and "player: opponent" or nil }
  if facts.kind == "counting" then
    lines[#lines + 1] = ("round: %d\nheading_steps: %d"):format(facts.memory, facts.heading_steps)
  end
  for _, timed in ipairs(parts.timed) do
    early[timed.state] = early[timed.state] or {}
    table.insert(early[timed.state], { action = action_of(m, timed.state, timed.choice), through = timed.through })
  end
  local has_table = facts.kind == "table" or facts.kind == "rotating"
  lines[#lines + 1] = has_table and ("memories: %d\nmixes_actions: %s"):format(facts.kind == "table" and facts.memory
    or facts.table_memories, parts.mixes_actions) or nil
  lines[#lines + 1] = parts.fair[1] and yaml.pair("fair", { table.unpack(states.list(m, parts.fair)) })
  lines[#lines + 1] = parts.rotas[1] and "rotas:"
  for _, schedule in ipairs(parts.rotas) do
    lines[#lines + 1] = "  - " .. yaml.flow { heads = schedule.heads,
      shares = table.move(schedule, 1, #schedule, 1, {}) }
  end
  lines[#lines + 1] = subgames and (subgames[1] and "zones:" or "zones: []")
  for _, subgame in ipairs(subgames or {}) do
    lines[#lines + 1] = ("  - top: %d\n    earning:"):format(subgame.top)
    for i, number in ipairs(subgame.states) do
      lines[#lines + 1] = "      - " .. yaml.ordered({ "state", core.state_at(m, number),
        "action", core.strategy_controls(handle, number) and action_of(m, number, subgame.choices[i]) or nil }, 4)
    end
  end
  lines[#lines + 1] = has_table and "table:" or "states:"
  local head = #lines
  for number = 1, has_table and math.huge or m.size do
    local position = has_table and core.strategy_position(handle, number)
    if has_table and not position then break end
    local matters = position or core.strategy_controls(handle, number)
      and (select(2, core.action_names(m, number)) > 1 or parts.linger and parts.linger[number])
    lines[#lines + 1] = matters and "  - " .. (position and position_row(m, position, facts.sees_observations)
      or state_row(m, parts, number, early[number])) or nil
  end
  if #lines == head then lines[head] = lines[head] .. " []" end
  return table.concat(lines, "\n") .. "\n"
end

---@param what string
---@param row any
---@param readers table<string, Reader>
---@return table
local function fields_of(what, row, readers)
  return arguments.options(what, row or false, readers)
end

---@param moves table[] whose probabilities must sum to 1
---@param place string
local function require_distribution(moves, place)
  local sum = rational(0)
  for _, move in ipairs(moves) do
    sum = sum + (move.probability or fail("%s: a probability is missing", place))
  end
  if sum ~= rational(1) then fail("%s: the probabilities sum to %s, not 1", place, sum) end
end

local ROW = {
  state = anything, action = anything, mixture = arguments.table, early = arguments.table, heading = anything,
  lingering = anything,
}

---@param m Model
---@param handle userdata
---@param saved table
---@return table # for core.strategy_complete
local function read_states(m, handle, saved)
  local parts, listed, mixed = { timed = {}, heading = saved.round and {} }, {}, {}
  for _, given in ipairs(saved.states) do
    local row = fields_of("states", given, ROW)
    local number = states.number("states", m, row.state)
    local choice = row.mixture and row.mixture[1] and 1 or states.choice("states", m, number, row.action)
    local place = "state " .. core.state_text(m, number)
    if listed[number] or not core.strategy_controls(handle, number) then
      fail("%s is repeated, or the other player's", place)
    end
    core.strategy_set(handle, number, choice)
    listed[number], mixed[number] = choice, row.mixture
    for _, entry in ipairs(row.early or {}) do
      local timed = fields_of(place, entry, { action = anything, through = natural })
      parts.timed[#parts.timed + 1] = { state = number, choice = states.choice("early", m, number, timed.action),
        through = timed.through or fail("%s: an early action needs `through`", place) }
    end
    if parts.heading then parts.heading[number] = states.choice("heading", m, number, row.heading) end
    parts.linger = parts.linger or row.lingering ~= nil and {} or nil
    if row.lingering ~= nil then parts.linger[number] = states.choice("lingering", m, number, row.lingering) end
  end
  for number = 1, m.size do
    if not listed[number] and core.strategy_controls(handle, number)
      and select(2, core.action_names(m, number)) > 1 then
      fail("it has no action for state %s", core.state_text(m, number))
    end
    if parts.heading then parts.heading[number] = parts.heading[number] or 1 end
    local moves = {}
    for i, entry in ipairs(mixed[number] or {}) do
      moves[i] = fields_of("mixture", entry, { action = anything, probability = arguments.probability })
    end
    if moves[1] then require_distribution(moves, "state " .. core.state_text(m, number)) end
    if moves[1] then core.strategy_set(handle, number, listed[number], 0) end
    for _, move in ipairs(moves) do
      core.strategy_set(handle, number, states.choice("mixture", m, number, move.action), move.probability)
    end
  end
  if (next(mixed) and 1 or 0) + (parts.timed[1] and 1 or 0) + (parts.heading and 1 or 0)
    + (parts.linger and 1 or 0) > 1 then
    fail("mixture, early, heading and lingering do not go together")
  end
  table.sort(parts.timed, function(a, b) return a.through > b.through end)
  parts.memory, parts.heading_steps = saved.round, saved.heading_steps or 0
  return parts
end

---@param m Model
---@param handle userdata
---@param saved table[] inner ones first
---@return table[] # for core.strategy_set_zones
local function read_subgames(m, handle, saved)
  local subgames, innermost = {}, {}
  if not kinds.of(m).has_players or not core.state_marks(m, 1) then fail("zones are for a game with priorities") end
  for index = #saved, 1, -1 do
    local given, parent = fields_of("zones", saved[index], { top = natural, earning = arguments.table }), nil
    subgames[index] = { top = given.top or fail("zone %d has no top", index), states = {}, choices = {}, biases = {} }
    for i, entry in ipairs(given.earning or {}) do
      local row = fields_of("earning", entry, { state = anything, action = anything })
      local number = states.number("earning", m, row.state)
      parent = parent or innermost[number] or 0
      if (innermost[number] or 0) ~= parent then fail("zone %d repeats a state, or overlaps a later one", index) end
      subgames[index].states[i], subgames[index].biases[i], innermost[number] = number, rational(0), index
      subgames[index].choices[i] = core.strategy_controls(handle, number)
        and states.choice("earning", m, number, row.action) or 1
    end
  end
  return subgames
end

---@param saved table[]
---@return table[]
local function read_schedules(saved)
  local schedules = {}
  for i, given in ipairs(saved) do
    local schedule = fields_of("rotas", given, { heads = arguments.boolean, shares = arguments.table })
    schedules[i] = { heads = schedule.heads }
    for mix, shares in ipairs(schedule.shares or {}) do
      local moves = {}
      schedules[i][mix] = {}
      for phase, share in ipairs(type(shares) == "table" and #shares == #schedule.shares[1] and shares or {}) do
        local probability = arguments.probability(share)
        schedules[i][mix][phase], moves[phase] = probability, { probability = probability }
      end
      require_distribution(moves, "rota " .. i)
    end
    if not schedules[i][1] then fail("rota %d has no shares", i) end
  end
  return schedules
end

---@param m Model
---@param saved table
---@return table # for core.strategy_complete
local function read_table(m, saved)
  local memories, observes, seen = saved.memories or fail("a table needs `memories`"), kinds.of(m).has_observations, {}
  local parts = { memories = memories, observes = observes, mixes_actions = saved.mixes_actions,
    rotas = read_schedules(saved.rotas or {}), fair = states.optional_set("fair", m, saved.fair) }

  ---@type Reader
  local function memory(value)
    return natural(value) and value < memories and value or nil, "a number below `memories`"
  end

  for i, given in ipairs(saved.table) do
    local row = fields_of("table", given, { [observes and "observation" or "state"] = anything, memory = memory,
      rota = arguments.integer_from(1), moves = arguments.table })
    local number = observes and observations.state("table", m, row.observation) or states.number("table", m, row.state)
    local position, place = { state = number, memory = row.memory or 0, rota = row.rota }, "row " .. i
    for j, entry in ipairs(row.moves or {}) do
      position[j] = fields_of(place, entry,
        { action = anything, memory = memory, probability = arguments.probability, stops_clock = arguments.boolean })
      position[j].choice = states.choice(place, m, number, position[j].action)
      position[j].probability = position[j].probability or rational(1, #row.moves)
    end
    local schedule = row.rota and (parts.rotas[row.rota] or fail("%s: there is no rota %d", place, row.rota))
    if schedule and #position ~= #schedule[1] + (schedule.heads and 1 or 0) then
      fail("%s: it needs a move for each leg of its rota", place)
    end
    if not schedule then require_distribution(position, place) end
    if seen[number .. " " .. position.memory] then fail("%s repeats an earlier one", place) end
    parts[i], seen[number .. " " .. position.memory] = position, true
  end
  return parts
end

-- A file may have a row for each state of the unfolding. Those of one observation become one row.
---@param rows table[]
---@return table[]
local function rows_by_observation(rows)
  local merged, first = {}, {}
  for _, given in ipairs(rows) do
    local row = fields_of("states", given, ROW)
    if type(row.state) == "table" and row.state.observation ~= nil then row.state = row.state.observation end
    local written = yaml.flow(row)
    merged[#merged + 1], first[written] = not first[written] and row or nil, true
  end
  return merged
end

---@param controlled Model
---@param given table
---@return Strategy
local function build(controlled, given)
  local m = observations.view(controlled)
  local saved = fields_of("the strategy", given, {
    player = arguments.one_of { "first", "opponent" }, states = arguments.table, round = arguments.integer_from(1),
    heading_steps = natural, table = arguments.table, mixes_actions = arguments.boolean, fair = arguments.table,
    rotas = arguments.table, zones = arguments.table,
    memories = function(value) return natural(value) and value > 0 and value < 1 << 32 and value or nil, "a count" end,
  })
  if (saved.states == nil) == (saved.table == nil) then fail("a strategy has either states or a table") end
  if saved.player == "opponent" and not kinds.of(m).has_players then fail("only a game has an opponent") end
  if saved.states and m ~= controlled then saved.states = rows_by_observation(saved.states) end
  local handle = core.strategy_new(controlled, saved.player == "opponent")
  core.strategy_complete(handle, saved.table and read_table(m, saved) or read_states(m, handle, saved))
  if saved.zones and core.strategy_facts(handle).kind ~= "positional" then fail("zones go with plain actions") end
  if saved.zones then core.strategy_set_zones(handle, read_subgames(m, handle, saved.zones)) end
  local strategy = strategies.wrap(controlled, handle)
  for number = 1, kinds.of(m).has_observations and saved.states and m.size or 0 do
    local representative = observations.state("states", m, m:observation(core.state_at(m, number)))
    if select(2, core.action_names(m, number)) > 1
      and display.in_state(strategy, number) ~= display.in_state(strategy, representative) then
      fail("it tells %s from %s, which look alike", core.state_text(m, number), core.state_text(m, representative))
    end
  end
  return strategy
end

---@param path string
---@param m Model
---@return Strategy
function strategy_yaml.public.load_strategy(path, m)
  arguments.path("load_strategy", path)
  arguments.model("load_strategy", m, kinds.CONTROLLED)
  return yaml.about(path, build, m, yaml.read(path, core.read_text(path), FORMAT, VERSION))
end

return strategy_yaml
