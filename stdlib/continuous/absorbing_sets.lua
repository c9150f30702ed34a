-- Absorbing subsets, contraction and truncation (Tkachev, Mereacre, Katoen and Abate 2017, section 3.2). If a set S has
-- no absorbing subset, a run may leave it within m(S) steps from everywhere, so that many steps of the Bellman operator
-- contract, and a finite horizon approximates the unbounded value. Otherwise the user may give an excessive function, a
-- supermartingale that is at least 1 where the run is decided. It bounds the probability of ever getting there, so the
-- cells where it is small can be cut off. That it is excessive is only spot-checked, and is listed as assumed.
local import = ...
local core = import "core"
local arguments = import "util.arguments"
local dynamics = import "continuous.dynamics"
local events = import "continuous.product"
local faces = import "continuous.faces"
local grids = import "continuous.discretize"
local processes = import "continuous.process"
local regions = import "continuous.regions"
local text = import "util.text"
local tracing = import "continuous.trace.record"
local fail, describe = arguments.fail, arguments.describe
local AT_CENTRE, MAYBE, THROUGHOUT = regions.AT_CENTRE, regions.MAYBE, regions.THROUGHOUT

---@class AbsorbingSet
---@field members string by state
---@field actions string by state, in two bytes and from 0
---@field count integer
---@field rounds integer

---@class Truncation
---@field epsilon number
---@field most table<integer, number> by state where the function is below epsilon: its greatest value
---@field policy? fun(x: Point): any
---@field checked string[]
---@field assumed string[]

local absorbing_sets = { public = {} }

local SPOT_POINTS, SPOT_DRAWS, SPOT_DEVIATIONS, MODULUS_STEPS = 24, 200, 6, 100

---@param grid GridInside
---@return boolean # whether the noise of each axis is shorter than the axis, so that a run may surely stay in a set
function absorbing_sets.is_confined(grid)
  for d, side in ipairs(grid.process.space) do
    local ends = type(grid.process.noise) == "table" and grid.process.noise[d].ends or {}
    if not (ends[1] and ends[2] and ends[2] - ends[1] <= core.rational(side[2]) - side[1]) then return false end
  end
  return true
end

-- Where noise with a density has an end, the core places that in fractions, so that it does not spill over a line.
---@param grid GridInside
---@param options { timeout: number?, deadline: number? }
function absorbing_sets.place_supports(grid, options)
  local ends, has_ends = {}, false
  grids.fill(grid)
  for d = 1, #grid.counts do
    ends[d] = faces.peak(grid, d) < math.huge and not grids.is_scaled(grid.process, d) and grid.process.noise[d].ends
      or {}
    has_ends = has_ends or next(ends[d]) ~= nil
  end
  if grid.has_supports or not has_ends or grid.why or grid.is_assumed then return end
  core.grid_place_supports(grid.handle, ends, grid.drifts, options)
  grid.has_supports = true
end

---@param product Product of staying in a set
---@param kind "may"|"can"|"must"
---@param options { timeout: number? }
---@return AbsorbingSet
function absorbing_sets.find(product, kind, options)
  if product.count == 0 then return { members = ("\0"):rep(product.grid.fields.size), count = 0, rounds = 0 } end
  absorbing_sets.place_supports(product.grid, options)
  local members, actions, count, rounds = core.grid_product_absorbing(product.handle, kind, true, true, options)
  return { members = members, actions = actions, count = count, rounds = rounds }
end

---@param product Product of staying in a set
---@param inner fun(state: integer): boolean the cells whose points in the set belong to the region
---@param outer fun(state: integer): boolean and those that may
---@return Region
function absorbing_sets.region(product, inner, outer)
  local event, grid, bytes, known, size = product.event, product.grid, {}, {}, 0

  ---@param state integer
  ---@param holds string
  ---@return integer
  local function membership_bits(state, holds)
    if not known[holds] then
      local outcomes = events.outcomes(event, event.initial, holds)
      known[holds] = #outcomes > 1 and MAYBE + (outcomes[1] and AT_CENTRE or 0) or outcomes[1] and THROUGHOUT or 0
    end
    return known[holds] & (inner(state) and THROUGHOUT or outer(state) and MAYBE or 0)
  end

  for state = 1, grid.fields.size do
    local holds = (inner(state) or outer(state)) and membership_bits(state, events.holding_in(product, state)) or 0
    bytes[state], size = string.char(holds), size + (holds > 0 and 1 or 0)
  end
  return regions.new(grid, table.concat(bytes),
    function(x) return membership_bits(grids.state(grid, x), events.holding_at(event.atoms, x)) end, size, product.why)
end

---@param absorbing AbsorbingSet
---@return fun(state: integer): boolean
function absorbing_sets.membership(absorbing)
  return function(state) return absorbing.members:byte(state) > 0 end
end

---@param upper_bounds number[] by n: the greatest probability of staying for n steps
---@param precision number
---@return integer|number # the least n k with upper_bounds[n]^k <= precision
local function horizon_for(upper_bounds, precision)
  local best = math.huge
  for n, upper_bound in ipairs(upper_bounds) do
    if upper_bound < 1 then
      best = math.min(best, n * math.max(1.0, math.ceil(math.log(precision) / math.log(upper_bound)) + 0.0))
    end
  end
  return math.tointeger(best) or best
end

local Contraction = {}

---@param c table
---@return string
function Contraction.__tostring(c)
  local lines = { c.title .. (c.why and "; an estimate, since " .. c.why or "") }
  if c.m < math.huge then
    lines[2] = ("  it has no absorbing subset: m(S) <= %d, and the modulus of that many steps is at most %s"):format(
      c.m, core.format_bound(c.modulus, 12, true))
    lines[3] = c.horizon < math.huge and ("  a horizon of %s comes within %g of the unbounded value"):format(
      math.type(c.horizon) == "integer" and text.count(c.horizon, "step") or c.horizon, c.precision)
      or "  leaving is too unlikely for this grid to bound the horizon that a precision needs"
  else
    lines[2] = c.weakly_absorbing.size > 0 and "  m(S) is infinite"
      or "  m(S) may be infinite; a finer grid may tell"
    lines[3] = ("  some strategy surely stays from %s, every strategy from %s, and no strategy outside %s"):format(
      text.count(c.weakly_absorbing.size, "cell"), text.grouped(c.strongly_absorbing.size),
        text.grouped(c.may_absorb.size))
  end
  return table.concat(lines, "\n")
end

---@param grid GridInside
---@param options table
---@return number # a bound on the expected number of steps before a run leaves the space, under any strategy
function absorbing_sets.duration(grid, options)
  local product = events.product(grid, events.ENDLESS, true)
  local absorbing, least = absorbing_sets.find(product, "may", options), math.huge
  if absorbing.count > 0 or product.why then return math.huge end
  local _, upper_bounds = core.grid_product_solve(product.handle, { horizon = math.max(absorbing.rounds, MODULUS_STEPS),
    only_upper_bounds = true, timeout = options.timeout, deadline = options.deadline })
  for steps, upper_bound in ipairs(upper_bounds) do
    least = math.min(least, steps / (1 - upper_bound))
  end
  return least
end

---@param made Grid
---@param set any
---@param given? { precision: number, limit: integer, timeout: number }
---@return table
function absorbing_sets.public.contraction(made, set, given)
  local grid = grids.insides[made] or fail("contraction: expected what discretize returns, not %s", describe(made))
  local options = arguments.options("contraction", given,
    { precision = arguments.NUMERIC_OPTIONS.precision, limit = arguments.integer_from(1), timeout = arguments.seconds })
  options.deadline = options.timeout and core.seconds() + options.timeout
  local inside = events.set("contraction", grid.process, set)
  local product = events.product(grid, events.staying(inside), true)
  local c = { title = "contraction on " .. inside.title, why = product.why, precision = options.precision or 1e-6 }
  local rounds
  for field, kind in pairs { may_absorb = "may", weakly_absorbing = "can", strongly_absorbing = "must" } do
    local absorbing = absorbing_sets.find(product, kind, options)
    c[field] = absorbing_sets.region(product, absorbing_sets.membership(absorbing),
      absorbing_sets.membership(absorbing))
    rounds = kind == "may" and absorbing.count == 0 and absorbing.rounds or rounds
  end
  c.m, c.modulus, c.horizon = rounds or math.huge, rounds == 0 and 0.0 or 1.0, rounds == 0 and 0 or math.huge
  if rounds and rounds > 0 then
    local _, upper_bounds = core.grid_product_solve(product.handle,
      { horizon = math.max(rounds, options.limit or MODULUS_STEPS), only_upper_bounds = true,
        timeout = options.timeout, deadline = options.deadline })
    c.modulus, c.horizon = upper_bounds[rounds], horizon_for(upper_bounds, c.precision)
  end
  return setmetatable(c, Contraction)
end

-- Refutes a function that grows on average, by Monte Carlo on the true dynamics.
---@param caller string
---@param grid GridInside
---@param g fun(x: Point): number
---@param x Point
---@param u any
---@param disturbance any
local function spot_check(caller, grid, g, x, u, disturbance)
  local sum, squares = 0, 0
  for _ = 1, SPOT_DRAWS do
    local after, is_inside = dynamics.step(grid.process, x, u, disturbance)
    local gain = (is_inside and math.min(g(after), 1) or 1) - g(x)
    sum, squares = sum + gain, squares + gain ^ 2
  end
  if sum > SPOT_DEVIATIONS * math.sqrt(math.max(squares - sum ^ 2 / SPOT_DRAWS, 0)) + 1e-9 then
    fail("%s: the function is not excessive: %s it is %.4g, and after a step about %.4g on average", caller,
      processes.place_text(x, u), g(x), g(x) + sum / SPOT_DRAWS)
  end
end

---@param caller string
---@param product Product whose automaton has one state
---@param options { excessive: function, epsilon: number?, policy: function? }
---@return Truncation
function absorbing_sets.truncation(caller, product, options)
  local grid, event, process, below = product.grid, product.event, product.grid.process, {}
  local truncation = { epsilon = options.epsilon or 1e-3, most = {}, policy = options.policy, checked = {} }

  ---@param x Point
  ---@return number
  local function g(x)
    local value = options.excessive(x, x.mode)
    if tracing.is_number(value) and (type(value) ~= "number" or value >= 0) then return value end
    return fail("%s: excessive returned %s %s, not a number from 0 on", caller, describe(value),
      processes.place_text(x))
  end

  for mode = 1, grid.modes do
    local cell_table, why = grids.tabulate(grid,
      { name = "excessive", sources = { options.excessive }, outputs = 1, call = function(x) return { g(x) } end },
        mode, 0)
    product.why = product.why or why
    for cell = 1, grid.cells do
      local state, at, _, most = (mode - 1) * grid.cells + cell, core.cell_table_get(cell_table, cell, 1)
      if at < 1 then below[#below + 1] = state end
      if most < truncation.epsilon then truncation.most[state] = most end
    end
  end
  if not next(truncation.most) and options.is_refining then return nil end -- a finer grid may have such a cell
  if not next(truncation.most) then
    fail("%s: the excessive function is not below epsilon = %g on any whole cell; raise epsilon, or refine the grid",
      caller,
      truncation.epsilon)
  end
  local _ <close> = dynamics.seeded(1)
  for i, state in ipairs(below) do
    local x = grids.centre(grid, state)
    if type(events.after_point(event, event.initial, x)) == "boolean" then
      fail("%s: the excessive function must be at least 1 where the run is decided, but %s it is %.4g", caller,
        processes.place_text(x), g(x))
    end
    for action = 1, i % (#below // SPOT_POINTS + 1) == 0 and (options.policy and 1 or math.max(#grid.actions, 1))
      or 0 do
      local u = options.policy and options.policy(x, x.mode) or grid.actions[action]
      for number = 1, dynamics.allows(process, x, u) and grid.disturbances or 0 do
        spot_check(caller, grid, g, x, u, (process.disturbances or {})[number])
      end
    end
  end
  truncation.checked = { "the excessive function is at least 1 at the centres where the run is decided",
    "Monte Carlo at some centres found no step that raises it on average" }
  truncation.assumed = {
    ("the function is excessive wherever it is below 1, under %s, and at least 1 where the run is decided")
    :format(options.policy and "the given policy" or "every action") }
  return truncation
end

return absorbing_sets
