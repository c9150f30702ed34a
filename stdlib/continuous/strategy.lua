-- Strategies on real coordinates, and simulate and estimate on the true dynamics. A strategy from a grid plays the
-- action of the cell that the point lies in. Its memory is the state of the event's automaton and, with a horizon, the
-- number of steps.
local import = ...
local core = import "core"
local arguments = import "util.arguments"
local dynamics = import "continuous.dynamics"
local events = import "continuous.product"
local grids = import "continuous.discretize"
local measures = import "continuous.measures"
local processes = import "continuous.process"
local simulation = import "strategy.simulate"
local strategies = import "strategy.strategy"
local text = import "util.text"
local fail, describe, anything, natural = arguments.fail, arguments.describe, arguments.anything,
  arguments.integer_from(0)

---@class GridStrategy

local grid_strategy, methods = { variants = {} }, {}
local GridStrategy = { __index = methods, __metatable = "alea.strategy on a grid" }
local Controller = { __metatable = "alea.controller" }
local insides, inside_of = arguments.insides("strategy")

---@param solved GridSolved
---@return boolean # whether its strategy is that of the second-order bounds
function grid_strategy.is_of_second_order(solved)
  return solved.second ~= nil and (solved.is_midpoint or solved.second.is_better)
end

---@param inside GridSolved
---@return GridStrategy
function grid_strategy.new(inside)
  local memory = math.max(inside.product.count, 1) * math.max(inside.horizon or 1, 1)
  local strategy = setmetatable({ memory = memory + ((inside.truncation or inside.absorbing) and 1 or 0) },
    GridStrategy)
  insides[strategy] = inside
  return strategy
end

---@param grid GridInside
---@param x Point
---@param action integer
---@return any # that action, or else the first that the point allows
local function allowed_action(grid, x, action)
  if dynamics.allows(grid.process, x, grid.actions[action]) then return grid.actions[action] end
  for _, u in ipairs(grid.offered and dynamics.offered(grid.process, x) or grid.actions) do
    if dynamics.allows(grid.process, x, u) then return u end
  end
  return fail("no action is allowed %s", processes.place_text(x))
end

-- Where the supports of the noise have settled the event, the bound is 1, which the user's policy would fall short of.
---@param inside GridSolved
---@param q integer|boolean
---@param state integer
---@return boolean
local function is_surely_won(inside, q, state)
  if inside.loss or type(q) == "boolean" then return false end
  return select(3, core.solution_values(inside.solution, events.position(inside.product, q, state))) == 1
end

---@param inside GridSolved
---@param steps integer that count as taken
---@return fun(x: Point): any # which is told each state of one run
local function player(inside, steps)
  local product, truncation, has_handed_over = inside.product, inside.truncation, false
  local grid, event, q = product.grid, product.event, product.event.initial
  return function(x)
    local state, move = grids.state(grid, x), 1
    if type(q) ~= "boolean" then
      local after = events.after_point(event, q, x)
      -- A point on the edge of a label may have a letter that no cell has.
      local is_known = type(after) == "boolean" or product.index_of[after]
      if is_known then q = after else q = events.outcomes(event, q, events.holding_in(product, state))[1] end
    end
    has_handed_over = has_handed_over or truncation and truncation.most[state] and not is_surely_won(inside, q, state)
    if has_handed_over then return truncation.policy(x, x.mode) end
    if type(q) ~= "boolean" then
      local position = events.position(product, q, state)
      move = grid_strategy.is_of_second_order(inside) and core.second_order_move(inside.second.handle, position, steps)
        or core.solution_move(inside.solution, position, steps)
    elseif inside.absorbing and inside.absorbing.actions then
      move = string.unpack("=I2", inside.absorbing.actions, 2 * state - 1) + 1
    end
    steps = steps + 1
    return allowed_action(grid, x, (move - 1) // grid.disturbances + 1)
  end
end

---@param x Point
---@param step? integer
---@return any # what a run that starts at x does, if that many steps count as taken
function methods:action(x, step)
  local inside = inside_of(self)
  step = natural(step or 0) or fail("action: the step is a whole number from 0 on, not %s", describe(step))
  return processes.copy(player(inside, step)(processes.point("action", inside.product.grid.process, x)))
end

---@return table # c(x) or c:step(x) returns an action, and c:reset() starts over
function methods:controller()
  local inside, controller = inside_of(self), {}
  local process, play = inside.product.grid.process, player(inside, 0)
  function controller.step(_, x) return processes.copy(play(processes.point("controller", process, x))) end
  function controller.reset() play = player(inside, 0) end
  return setmetatable(controller, Controller)
end

---@param controller table
---@param x Point
---@return any
function Controller.__call(controller, x)
  return controller:step(x)
end

---@return string
function Controller.__tostring()
  return "controller; call it with each point of a run"
end

-- Some points along the diagonal, to show.
---@param process ProcessInside
---@return Point[]
function grid_strategy.sample_points(process)
  local points = {}
  for mode = 1, math.min(math.max(#process.modes, 1), 4) do
    for tenths = 1, 9, 2 do
      local x = { mode = process.modes[mode] }
      for d, side in ipairs(process.space) do
        x[d] = side[1] + (side[2] - side[1]) * tenths / 10
      end
      points[#points + 1] = x
    end
  end
  return points
end

---@param strategy GridStrategy
---@return string
function GridStrategy.__tostring(strategy)
  local inside, rows = insides[strategy], { { "point", "first action" } }
  for i, x in ipairs(grid_strategy.sample_points(inside.product.grid.process)) do
    rows[i + 1] = { processes.point_text(x), processes.point_text(strategy:action(x)) }
  end
  return ("strategy on %s with %s\n%s\n  ... see strategy:action(point, step) and strategy:controller()"):format(
    grids.size_text(inside.product.grid), text.count(strategy.memory, "memory state"), text.columns(rows))
end

---@param caller string
---@param process ProcessInside
---@param strategy any
---@return fun(): fun(x: Point): any # starts a run
function grid_strategy.starter(caller, process, strategy)
  local inside = insides[strategy]
  if inside and inside.product.grid.process == process then return function() return player(inside, 0) end end
  if inside and #inside.product.grid.process.space ~= #process.space then
    fail("%s: the strategy is for a process with another number of axes", caller)
  end
  local has_choice = type(process.actions) == "function" or #process.actions > 1
  local is_controller = getmetatable(strategy) == "alea.controller"
  if not (inside or is_controller or type(strategy) == "function" or strategy == nil and not has_choice) then
    fail("%s: expected a strategy on a grid, or a function from points to actions, not %s%s", caller,
      describe(strategy),
      getmetatable(strategy) == "alea.result" and "; pass its field `strategy`" or "")
  end
  return function()
    local rule = inside and strategy:controller() or strategy
    if is_controller then rule:reset() end
    return function(x)
      local u = process.actions[1]
      if rule then u = rule(processes.copy(x), x.mode) end
      if u == nil and has_choice or not dynamics.allows(process, x, u) then
        fail("%s: the strategy chooses an action that is not allowed, %s", caller,
          processes.place_text(x, u))
      end
      return u
    end
  end
end

---@param model Process|Grid
---@return ProcessInside
local function process_of(model)
  return processes.insides[model] or grids.insides[model].process
end

---@param value any
---@return boolean
local function is_plain_table(value)
  return type(value) == "table" and not getmetatable(value)
end

local Run = { __metatable = "alea.run" }

---@param run table
---@return string
function Run.__tostring(run)
  return ("run of %s, seed %d%s\n"):format(text.count(run.steps, "step"), run.seed,
    run.has_left and "; it leaves the space" or "") .. text.listing({ "step", "state", "action" }, run.steps + 1,
      function(i)
      return { tostring(i - 1), processes.point_text(run.states[i]),
        i <= run.steps and processes.point_text(run.actions[i]) or "" }
    end, "state", "see run.states and run.actions")
end

---@param model Process|Grid
---@param strategy? GridStrategy|fun(x: Point): any
---@param given? { steps: integer, seed: integer, stop: any, from: Point }
---@return table
function grid_strategy.variants.simulate(model, strategy, given)
  if given == nil and is_plain_table(strategy) then strategy, given = nil, strategy end
  local process = process_of(model)
  local options = arguments.options("simulate", given,
    { steps = natural, seed = arguments.seed, stop = anything, from = anything }, measures.disturbance_option(process))
  local stop = options.stop ~= nil and events.reaching(events.set("simulate", process, options.stop))
  if process.clamp and not stop then simulation.require_steps(options.steps) end
  local x = processes.point("simulate: from", process, options.from or process.init)
  local run = setmetatable({ states = { x }, actions = {}, steps = 0, seed = strategies.seed(options.seed) }, Run)
  local play, is_inside = grid_strategy.starter("simulate", process, strategy)(), true
  local _ <close> = dynamics.seeded(run.seed)
  while is_inside and run.steps < (options.steps or stop and 1000000 or 20)
    and not (stop and events.after_point(stop, 0, x) == true) do
    local u = play(x)
    x, is_inside = dynamics.step(process, processes.copy(x), u, measures.disturbance(options, x, u))
    run.steps = run.steps + 1
    run.actions[run.steps], run.states[run.steps + 1] = processes.copy(u), x
  end
  run.has_left = not is_inside
  return run
end

---@param model Process|Grid
---@param strategy? GridStrategy|fun(x: Point): any
---@param target? any a set to reach or a formula; by default, what the strategy was made for
---@param given? table
---@return table
function grid_strategy.variants.estimate(model, strategy, target, given)
  if given == nil and is_plain_table(target) then target, given = nil, target end
  local process, own = process_of(model), insides[strategy]
  local options = arguments.options("estimate", given, simulation.SAMPLING_OPTIONS,
    { from = anything, reward = anything },
    measures.disturbance_option(process))
  local is_formula = getmetatable(target) == "alea.formula" or getmetatable(target) == "alea.automaton"
  local start = grid_strategy.starter("estimate", process, strategy)
  if options.avoid ~= nil and (target == nil or is_formula) then fail("estimate: avoid goes with a set to reach") end
  if options.reward ~= nil then
    if target ~= nil or not options.horizon then fail("estimate: on a process, a reward takes a horizon and no set") end
    return measures.run(process, start, { reward = dynamics.named_reward("estimate", process, options.reward) },
      options)
  end
  if target == nil and not own then fail("estimate: give a set to reach, or a formula made by ltl") end
  options.horizon = options.horizon or target == nil and own.horizon or nil
  if target == nil then return measures.run(process, start, own.reward and own or own.product, options) end
  local event = is_formula and events.of_formula("estimate", process, target, { horizon = options.horizon })
    or events.reaching(events.set("estimate", process, target),
      options.avoid ~= nil and events.set("estimate", process, options.avoid) or nil)
  return measures.run(process, start, { event = event }, options)
end

return grid_strategy
