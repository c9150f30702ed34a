-- Monte Carlo on the true dynamics of a process. A probability gets the interval of Clopper and Pearson. A reward gets
-- one from the variance of the sample, which holds only as the runs become many.
local import = ...
local core = import "core"
local arguments = import "util.arguments"
local dynamics = import "continuous.dynamics"
local events = import "continuous.product"
local processes = import "continuous.process"
local simulation = import "strategy.simulate"
local strategies = import "strategy.strategy"

local measures = {}

local DEFAULT_MAX_STEPS, STEPS_BETWEEN_CLOCKS = 1000, 100

---@param process ProcessInside
---@return table<string, Reader>
function measures.disturbance_option(process)
  return { disturbance = process.disturbances and arguments.callable }
end

---@param options { disturbance: function? }
---@param x Point
---@param u any
---@return any # nil has it drawn
function measures.disturbance(options, x, u)
  if options.disturbance then return options.disturbance(processes.copy(x), processes.copy(u), x.mode) end
end

---@alias Advance fun(x: Point, step: integer): Point, boolean, any the next point, whether it is inside, and the action

---@param event GridEvent
---@param advance Advance
---@param x Point
---@param options table
---@return boolean holds
---@return boolean is_settled otherwise it is a guess
local function run_event(event, advance, x, options)
  local q, steps = events.after_point(event, event.initial, x), options.horizon or options.max_steps
    or DEFAULT_MAX_STEPS
  local marked, last_marked = event.marked or {}, -1
  for step = 1, steps do
    if type(q) == "boolean" then break end
    local after, is_inside = advance(x, step)
    x, q = after, is_inside and events.after_point(event, q, after)
    if marked[q] then last_marked = step end
  end
  if type(q) == "boolean" then return q, true end
  local is_marked = options.horizon and marked[q] or not options.horizon and 2 * last_marked > steps
  return event.holds_if_undecided ~= (is_marked or false), options.horizon ~= nil
end

-- A discount is the probability that the run goes on.
---@param question { reward: function|number, discount: number? }
---@param advance Advance
---@param x Point
---@param options table
---@return number
local function run_reward(question, advance, x, options)
  local sum = 0.0
  for step = 1, options.horizon or options.max_steps or math.maxinteger do
    local after, is_inside, u = advance(processes.copy(x), step)
    sum, x = sum + dynamics.reward(question.reward, x, u), after
    if not is_inside or question.discount and math.random() >= question.discount then break end
  end
  return sum
end

-- The second term allows for a rare run that earns about `size`, as in Bernstein's inequality.
---@param totals number[]
---@param confidence number
---@param size? number
---@return Quantity
local function interval_of(totals, confidence, size)
  local mean, squares, most, level = 0.0, 0.0, size or 0, math.log(2 / (1 - confidence))
  for count, total in ipairs(totals) do
    local off = total - mean
    mean, most = mean + off / count, size and math.max(most, math.abs(total)) or 0
    squares = squares + off * (total - mean)
  end
  local variance = #totals < 2 and math.huge or squares / (#totals - 1)
  local radius = math.sqrt(2 * level * variance / #totals) + level * most / #totals
  return { value = mean, lower = mean - radius, upper = mean + radius, undecided = 0 }
end

---@param process ProcessInside
---@param start fun(): fun(x: Point): any starts a run of the strategy
---@param question { event: GridEvent?, reward: function|number?, discount: number? }
---@param options table those of estimate
---@return table
function measures.run(process, start, question, options)
  local from = processes.point("estimate: from", process, options.from or process.init)
  local runs, seed, confidence = options.runs or 10000, strategies.seed(options.seed), options.confidence or 0.95
  local deadline, tally, held, totals, play = core.seconds() + (options.timeout or math.huge), { 0, 0 }, 0, {}, nil

  local function check_time()
    if core.seconds() > deadline then arguments.fail("timeout: no answer within %g seconds", options.timeout) end
  end

  ---@type Advance
  local function advance(x, step)
    if step % STEPS_BETWEEN_CLOCKS == 0 then check_time() end
    local u = play(x)
    local after, is_inside = dynamics.step(process, x, u, measures.disturbance(options, x, u))
    return after, is_inside, u
  end

  local _ <close> = dynamics.seeded(seed)
  for run = 1, runs do
    play = start()
    if question.reward then
      totals[run] = run_reward(question, advance, processes.copy(from), options)
    else
      local holds, is_settled = run_event(question.event, advance, processes.copy(from), options)
      held, tally[holds and 1 or 2] = held + (holds and 1 or 0), tally[holds and 1 or 2] + (is_settled and 1 or 0)
    end
    check_time()
  end
  local estimate = question.reward and interval_of(totals, confidence, options.size)
    or core.estimate_from(runs, tally[1], tally[2], confidence)
  if not question.reward then estimate.value = held / runs end
  return simulation.estimate(estimate, runs, seed, confidence)
end

return measures
