-- The expected total and discounted reward of a process, by the second-order bounds. A run that leaves the space ends
-- there, and earns no more. Without a horizon, value iteration starts from the extreme rewards times a bound on the
-- number of steps, which the discount gives, or else the probability of leaving.
local import = ...
local absorbing_sets = import "continuous.absorbing_sets"
local arguments = import "util.arguments"
local dynamics = import "continuous.dynamics"
local events = import "continuous.product"
local faces = import "continuous.faces"
local grids = import "continuous.discretize"
local refinement = import "continuous.refinement"
local results = import "continuous.result"
local second_order = import "continuous.second_order"
local text = import "util.text"
local fail = arguments.fail

local variants = {}

---@param value any
---@return number?
---@return string?
local function discount(value)
  local number = arguments.real(value)
  return number and number >= 0 and number < 1 and number or nil, "at least 0 and less than 1 (for 1, see solve_total)"
end

---@param caller string
---@param made Grid
---@param reward function|number
---@param name string
---@param options table
---@return Result
local function solve(caller, made, reward, name, options)
  local grid = grids.insides[made]
  if not second_order.is_possible(grid) then
    fail("%s: rewards need laws of noise, and at most %d axes, where one with noise_scale counts twice", caller,
      second_order.MOST_COORDINATES)
  end
  local product = events.product(grid, events.ENDLESS, options.maximise, faces.of(grid))
  local sign = options.maximise and 1 or -1
  options.limit = options.limit or events.default_limit(product)
  -- The discount stands for a fraction that may be a little nearer to 1.
  options.duration = options.discount and 1 / (1 - options.discount - 0x1p-53)
    or not options.horizon and absorbing_sets.duration(grid, options) or nil
  if options.duration == math.huge then
    fail("%s: nothing shows that every run leaves the space, so give a horizon or a discount", caller)
  end
  local second = second_order.solve(product, options, nil, function(mode, move)
    local u, _, needed = grids.move(grid, mode, move)
    return { name = "the reward", sources = { type(reward) == "function" and reward or nil }, u = u, outputs = 1,
      needed = needed, mode = grid.process.modes[mode], is_checked = options.is_checked,
      call = function(x) return { sign * dynamics.reward(reward, x, u) } end }
  end) or fail(second_order.TOO_WIDE)
  local solved = {
    made = made, product = product, second = second, is_midpoint = true, horizon = options.horizon, reward = reward,
    discount = options.discount, checked = {}, assumed = { grid.is_assumed and "the drift has " .. grid.method or nil },
    title = results.title(grid, options, options.discount
      and ("expected %s at discount %.15g"):format(name, options.discount)
      or "expected total " .. name),
    warning = second.warning,
  }
  solved.steps = { results.method_text(solved), ("%s takes %s."):format(options.horizon and "Backward induction"
    or "Value iteration", text.count(second.steps, "step")),
    not grid.process.clamp and "A run that leaves the space ends, and earns no more." or nil }
  return results.new(solved, options)
end

---@param caller string
---@param model Grid|Process
---@param reward any a name, a function or a number; the only reward need not be named
---@param given any
---@param readers table<string, Reader>
---@return Result
local function solve_reward(caller, model, reward, given, readers)
  if given == nil and type(reward) == "table" and not getmetatable(reward) then reward, given = nil, reward end
  local process, options = refinement.read_question(caller, model, given, readers)
  if readers.discount and not options.discount then fail("%s: give a discount, as in { discount = 0.9 }", caller) end
  local own, name = dynamics.named_reward(caller, process, reward)
  return refinement.solve(model, {}, options,
    function(made, settings) return solve(caller, made, own, name, settings) end)
end

---@param model Grid|Process
---@param reward? string|function|number
---@param given? table
---@return Result
function variants.solve_total(model, reward, given)
  return solve_reward("solve_total", model, reward, given, { horizon = arguments.integer_from(0) })
end

---@param model Grid|Process
---@param reward? string|function|number
---@param given? table
---@return Result
function variants.solve_discounted(model, reward, given)
  return solve_reward("solve_discounted", model, reward, given, { discount = discount })
end

return { variants = variants }
