-- The methods that inspect a strategy: `table` lists its actions, `diff` compares it with another, `arrows` draws it on
-- a grid, and `stepper` runs it a step at a time. The first three look at one memory state, by default 0.
local import = ...
local core = import "core"
local arguments = import "util.arguments"
local data_table = import "util.data_table"
local display = import "strategy.display"
local kinds = import "util.kinds"
local simulation = import "strategy.simulate"
local state_layout = import "model.state_layout"
local states = import "model.states"
local strategies = import "strategy.strategy"
local text = import "util.text"
local fail, describe, anything, natural = arguments.fail, arguments.describe, arguments.anything,
  arguments.integer_from(0)

local inspect = {}

local STATE_OPTIONS = { states = anything, memory = natural }

---@param caller string
---@param strategy Strategy
---@param set StateSet?
---@return integer[] # the states where it has a choice; in a POMDP, one for each observation
local function deciding_states(caller, strategy, set)
  local m, numbers, seen = strategies.model(strategy), {}, {}
  for _, number in ipairs(states.members(caller, m, set)) do
    local observation = select(2, core.state_marks(m, number))
    if select(2, core.action_names(m, number)) > 1 and core.strategy_controls(strategies.handle(strategy), number)
      and not seen[observation] then
      numbers[#numbers + 1] = number
      if observation ~= nil then seen[observation] = true end
    end
  end
  return numbers
end

-- Goes breadth first through the states that runs under the strategy reach, or else through the chosen ones.
---@param strategy Strategy
---@param memory integer?
---@param chosen Bits?
---@return fun(): integer?, table[]? # a state, and the moves there if the strategy controls it
function inspect.walk(strategy, memory, chosen)
  local m, queue, met, place = strategies.model(strategy), chosen and core.set_members(chosen) or {}, {}, 0
  for i, start in ipairs(chosen and {} or core.initial(m)) do
    queue[i], met[start[2]] = start[2], true
  end
  return function()
    place = place + 1
    local number = queue[place]
    if not number then return nil end
    local moves = core.strategy_controls(strategies.handle(strategy), number)
      and strategies.moves(strategy, number, memory) or nil
    for i = 1, chosen and 0 or moves and #moves or select(2, core.action_names(m, number)) do
      for _, outcome in ipairs(core.successors(m, number, moves and moves[i].choice or i)) do
        if not met[outcome[2]] then queue[#queue + 1], met[outcome[2]] = outcome[2], true end
      end
    end
    return number, moves
  end
end

---@param m Model
---@return fun(number: integer): any # what a strategy sees in a state: the state itself, or its observation
local function observer(m)
  if kinds.of(m).has_observations then return function(number) return (select(2, core.state_marks(m, number))) end end
  return function(number) return core.state_at(m, number) end
end

---@param strategy Strategy
---@param given? { states: StateSet, memory: integer }
---@return Table # a row for each action that it may take in a state with a choice
function inspect.table(strategy, given)
  local m, options, rows = strategies.model(strategy), arguments.options("table", given, STATE_OPTIONS), {}
  local observe = observer(m)
  for _, number in ipairs(deciding_states("table", strategy, options.states)) do
    for _, move in ipairs(strategies.moves(strategy, number, options.memory)) do
      rows[#rows + 1] = { state = observe(number), action = move.action == nil and "-" or move.action,
        probability = move.probability }
    end
  end
  return data_table.new({ "state", "action", "probability" }, rows,
    { is_whole = true, title = strategies.memory_note(strategy,
    options.memory) })
end

---@param strategy Strategy
---@param other Strategy|table|function
---@param given? { states: StateSet, memory: integer }
---@return Table
function inspect.diff(strategy, other, given)
  local m, options, rows = strategies.model(strategy), arguments.options("diff", given, STATE_OPTIONS), {}
  local controlled = strategies.controlled(strategy)
  other = strategies.wrap(controlled, strategies.argument("diff", controlled, other))
  local numbers, observe = deciding_states("diff", strategy, options.states), observer(m)
  if numbers[1] and not core.strategy_controls(strategies.handle(other), numbers[1]) then
    fail("diff: the strategies belong to different players")
  end
  for _, number in ipairs(numbers) do
    local balance, differs = {}, false
    for sign, side in pairs { [1] = strategy, [-1] = other } do
      for _, move in ipairs(strategies.moves(side, number, options.memory)) do
        balance[move.choice] = (balance[move.choice] or 0) + sign * move.probability
      end
    end
    for _, difference in pairs(balance) do
      differs = differs or math.abs(difference) > 1e-12
    end
    rows[#rows + 1] = differs and { state = observe(number),
      first = display.in_state(strategy, number, options.memory),
      second = display.in_state(other, number, options.memory) } or nil
  end
  local has_memory = strategy.memory > 1 or other.memory > 1
  return data_table.new({ "state", "first", "second" }, rows, {
    title = ("they differ in %s of %s with a choice%s"):format(text.grouped(#rows), text.count(#numbers, "state"),
      has_memory and (", at memory %d"):format(options.memory or 0) or ""),
  })
end

local ARROWS = { [-4] = "↖", [-3] = "↑", [-2] = "↗", [-1] = "←", [0] = "·", "→", "↙", "↓", "↘" }
local NAMED_ARROWS = { north = "↑", up = "↑", south = "↓", down = "↓", east = "→", right = "→", west = "←", left = "←" }
local OFF_THE_GRID = "*"

---@param a number
---@param b number
---@return integer
local function sign(a, b)
  return a > b and 1 or a < b and -1 or 0
end

---@param action any
---@return boolean
function inspect.is_direction(action)
  return NAMED_ARROWS[action] ~= nil
end

-- An action that is not named after a direction points where it is likeliest to lead.
---@param layout Layout
---@param number integer
---@param move table
---@return string
function inspect.arrow(layout, number, move)
  if NAMED_ARROWS[move.action] and layout.map then return NAMED_ARROWS[move.action] end
  local best
  for _, outcome in ipairs(core.successors(layout.model, number, move.choice)) do
    best = best and best[1] >= outcome[1] and best or outcome
  end
  local x, y = layout.place(number)
  local to_x, to_y = layout.place(best[2])
  return to_x and ARROWS[(layout.map and 3 or -3) * sign(to_y, y) + sign(to_x, x)] or OFF_THE_GRID
end

---@param m Model
---@return fun(number: integer): boolean # whether a state has no action, in a kind of model that has actions
local function absorbing_test(m)
  local has_choices = kinds.of(m).has_choices
  return function(number) return has_choices and core.action_names(m, number)[1] == nil end
end

---@param strategy Strategy
---@param layout Layout
---@param memory integer?
---@return string
local function beside_text(strategy, layout, memory)
  local m, is_absorbing = layout.model, absorbing_test(layout.model)
  return text.listing({ "beside the grid", "action" }, #layout.beside, function(i)
    local number = layout.beside[i]
    return { core.state_text(m, number),
      is_absorbing(number) and "■" or display.in_state(strategy, number, memory) }
  end, "state", "see strategy:table()")
end

---@param strategy Strategy
---@param given? { x: string, y: string, states: StateSet, memory: integer }
---@return string
function inspect.arrows(strategy, given)
  local m = arguments.model("arrows", strategies.model(strategy), kinds.OBSERVED)
  local options = arguments.options("arrows", given, STATE_OPTIONS, state_layout.OPTIONS)
  local layout, lines, leaves = state_layout.of("arrows", m, options), {}, false
  local is_absorbing = absorbing_test(m)
  for row = 1, #layout.rows do
    local marks = {}
    for column = 1, #layout.columns do
      local number, mark = layout.at(column, row), layout.map and layout.map[row][column]
      local is_end = number and is_absorbing(number)
      if number and not is_end and core.strategy_controls(strategies.handle(strategy), number) then
        mark = inspect.arrow(layout, number, strategies.moves(strategy, number, options.memory)[1])
        leaves = leaves or mark == OFF_THE_GRID
      end
      marks[column] = mark or number and (is_end and "■" or "?") or " "
    end
    lines[row] = table.concat(marks, " "):gsub(" +$", "")
  end
  lines[#lines + 1] = leaves and OFF_THE_GRID .. " leads to a state beside the grid" or nil
  lines[#lines + 1] = layout.beside[1] and beside_text(strategy, layout, options.memory)
  lines[#lines + 1] = strategies.memory_note(strategy, options.memory)
  return table.concat(lines, "\n")
end

local Stepper = { __index = {}, __metatable = "alea.stepper" }
local steppers, stepper_of = arguments.insides("stepper")

---@param stepper table
---@param count? integer
---@return table # itself, which prints the steps just taken
function Stepper.__index.step(stepper, count)
  local own = stepper_of(stepper)
  local m, run = own.model, stepper.run
  own.lines = {}
  for _ = 1, natural(count or 1) or fail("step: expected a number of steps, not %s", describe(count)) do
    local choice, successor = core.player_step(own.player, own.number)
    local probability
    for _, outcome in ipairs(core.successors(m, own.number, choice)) do
      probability = outcome[2] == successor and outcome[1] or probability
    end
    simulation.record(run, m, own.number, choice, successor)
    own.number, stepper.state = successor, run.states[run.steps + 1]
    own.lines[#own.lines + 1] = ("  %s, with probability %.4g\n%s"):format(
      run.actions[run.steps] == nil and "a step" or run.actions[run.steps], probability:tonumber(),
      simulation.situation(m, run, successor))
  end
  return stepper
end
Stepper.__call = Stepper.__index.step

---@param stepper table
---@return string
function Stepper.__tostring(stepper)
  return text.printable(table.concat(steppers[stepper].lines, "\n"))
end

---@param strategy Strategy
---@param given? { seed: integer, from: State, counter: Strategy }
---@return table # each call takes a step
function inspect.stepper(strategy, given)
  local m = strategies.controlled(strategy)
  local options = arguments.options("stepper", given, { seed = arguments.seed, from = anything, counter = anything })
  local run, player, number = simulation.start("stepper", m, strategies.handle(strategy), options)
  local stepper = setmetatable({ run = run, state = run.states[1] }, Stepper)
  steppers[stepper] = { model = m, player = player, number = number, lines = { simulation.situation(m, run, number) } }
  return stepper
end

return inspect
