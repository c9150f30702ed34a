-- The result of a solver on a grid. The bound on the controller's side is that of the order whose strategy is used, and
-- the other is the tighter of the two. The value is interpolated between the estimates at the centres, or is the
-- midpoint of the bounds. There is no certificate, so verify is a statistical test on the true dynamics.
local import = ...
local core = import "core"
local arguments = import "util.arguments"
local events = import "continuous.product"
local grid_strategy = import "continuous.strategy"
local grids = import "continuous.discretize"
local measures = import "continuous.measures"
local processes = import "continuous.process"
local text = import "util.text"
local verification = import "solve.verification"

---@class GridSolved
---@field made Grid
---@field product Product
---@field solution? userdata of the first order
---@field facts? table about that
---@field second? SecondOrder
---@field is_midpoint? boolean the first order has no estimates
---@field reward? function|number unless it is about a probability
---@field discount? number
---@field truncation? Truncation with a policy, which takes over for good
---@field absorbing? AbsorbingSet whose actions take over once the event is settled
---@field warning? string
---@field why_first? string why it has only the bounds of the first order
---@field horizon? integer
---@field title string
---@field steps string[] of the explanation
---@field checked string[]
---@field assumed string[]
---@field loss? number the share of the runs that reach the region and may yet not persist
---@field why_wide? string why the bounds may stay apart however fine the grid

local results, methods = {}, {}
local Result = { __index = methods, __metatable = "alea.result" }
local insides, inside_of = arguments.insides("result")

local VERIFYING_STEPS, LONGEST_RUN, VERIFYING_CONFIDENCE = 30000, 100, 1 - 1e-9

-- Bounds that are further apart than this may be so because some runs are never decided.
local OPEN = 0.1

---@param quantity Quantity
---@return string
local function bounds_text(quantity)
  return ("[%s, %s]"):format(core.format_bound(quantity.lower, 5), core.format_bound(quantity.upper, 5, true))
end

local Quantity = {}

---@param quantity Quantity
---@return string
function Quantity.__tostring(quantity)
  return ("%.5g in %s"):format(quantity.value, bounds_text(quantity))
end

---@param probability number
---@return number # at least 1 - probability
local function complement(probability)
  return probability == 1 and 0.0 or math.min(1 - probability + 2 ^ -53, 1.0)
end

-- A run that is left open counts as an endless one. If that does not tell its outcome, it counts against the
-- controller.
---@param product Product
---@return boolean
local function holds_if_open(product)
  if product.event.marked then return not product.maximise end
  return product.event.holds_if_undecided
end

---@param solved GridSolved
---@param outcome integer|boolean of the automaton
---@param state integer
---@return number? # nil if no cell has that state of the automaton
local function estimate_of(solved, outcome, state)
  local product = solved.product
  if type(outcome) == "boolean" then return outcome and 1.0 or 0.0 end
  if not product.index_of[outcome] then return nil end
  local yes, no = core.solution_values(solved.solution, events.position(product, outcome, state))
  if not product.maximise then yes, no = no, yes end
  -- What is still undecided is shared out if it must be decided some day.
  local ends = (solved.horizon or solved.facts.exit_rounds > 0) and yes + no > 0
  return ends and yes / (yes + no) or holds_if_open(product) and 1 - no or yes
end

---@param solved GridSolved
---@param outcome integer|boolean of the automaton
---@param x Point
---@return number holds at least
---@return number fails at least
local function bounds_of(solved, outcome, x)
  local product, won, lost = solved.product, 0.0, 0.0
  if type(outcome) == "boolean" then return outcome and 1.0 or 0.0, outcome and 0.0 or 1.0 end
  if not product.index_of[outcome] then return 0.0, 0.0 end
  local position = events.position(product, outcome, grids.state(product.grid, x))
  if not solved.is_midpoint then won, lost = select(3, core.solution_values(solved.solution, position)) end
  if solved.second then
    local lower, upper = core.second_order_bounds(solved.second.handle, position, product.grid.handle, x)
    won = grid_strategy.is_of_second_order(solved) and lower or won
    lost = math.max(lost, upper == 0 and 1.0 or 1 - upper - 2 ^ -53)
  end
  if product.maximise then return won, lost end
  return lost, won
end

-- The estimates are those of the centres, and a point lies between some.
---@param solved GridSolved
---@param outcome integer|boolean of the automaton
---@param x Point
---@return number?
local function interpolated(solved, outcome, x)
  local grid = solved.product.grid
  local corners, stride, sum = { { (grids.state(grid, x) - 1) // grid.cells * grid.cells + 1, 1.0 } }, grid.cells, 0.0
  if type(outcome) == "boolean" or not solved.product.index_of[outcome] then return estimate_of(solved, outcome, 1) end
  for d, side in ipairs(grid.process.space) do
    local count = grid.counts[d]
    local place = math.min(math.max((x[d] - side[1]) / (side[2] - side[1]) * count - 0.5, 0), count - 1)
    local below = math.floor(place)
    stride = stride // count
    for i = 1, #corners do
      local state, weight = corners[i][1] + below * stride, corners[i][2]
      corners[i] = { state, weight * (1 - (place - below)) }
      corners[#corners + 1] = place > below and { state + stride, weight * (place - below) } or nil
    end
  end
  for _, corner in ipairs(corners) do
    sum = sum + corner[2] * estimate_of(solved, outcome, corner[1])
  end
  return sum
end

---@param solved GridSolved
---@param x Point
---@return Quantity
local function reward_at(solved, x)
  local product = solved.product
  local lower, upper = core.second_order_bounds(solved.second.handle, grids.state(product.grid, x), product.grid.handle,
    x)
  if not product.maximise then lower, upper = 0.0 - upper, 0.0 - lower end
  return setmetatable({ value = lower / 2 + upper / 2, why = product.why, lower = product.why and -math.huge or lower,
    upper = product.why and math.huge or upper }, Quantity)
end

---@param solved GridSolved
---@param x Point
---@return Quantity
local function quantity_at(solved, x)
  if solved.reward then return reward_at(solved, x) end
  local product = solved.product
  local event, state = product.event, grids.state(product.grid, x)
  local outcomes, holds, fails = events.outcomes(event, event.initial, events.holding_at(event.atoms, x)), 1.0, 1.0
  for _, outcome in ipairs(outcomes) do
    local yes, no = bounds_of(solved, outcome, x)
    holds, fails = math.min(holds, yes), math.min(fails, no)
  end
  local value = (holds + 1 - fails) / 2
  if not solved.is_midpoint then
    value = interpolated(solved, outcomes[1], x)
      or interpolated(solved, events.outcomes(event, event.initial, events.holding_in(product, state))[1], x)
    if solved.second and (value < holds or value > 1 - fails) then value = (holds + 1 - fails) / 2 end
  elseif not solved.horizon and solved.facts.exit_rounds == 0 and holds + fails < 1 - OPEN then
    value = holds_if_open(product) and 1 - fails or holds
  end
  local is_decided = solved.horizon == 0 or #outcomes == 1 and type(outcomes[1]) == "boolean"
  if product.why and (solved.loss or not is_decided) then holds, fails = 0.0, 0.0 end
  local kept = 1 - (solved.loss or 0)
  if event.holds_if_undecided then fails = fails * kept else holds = holds * kept end
  local quantity = { value = math.min(math.max(value, holds), complement(fails)), lower = holds,
    upper = complement(fails) }
  if quantity.upper - quantity.lower > 0.999 then
    quantity.why = product.why or product.grid.why_wide or solved.why_wide
      or "the cells are too wide for these sets and so many steps; a finer grid tightens the bounds"
  end
  return setmetatable(quantity, Quantity)
end

---@param grid GridInside
---@param options table
---@param what string
---@return string
function results.title(grid, options, what)
  return ("%s%s%s"):format(#grid.actions < 2 and not grid.process.disturbances and "" or options.maximise and "max "
    or "min ",
    what, options.horizon and " within " .. text.count(options.horizon, "step") or "")
end

---@param solved GridSolved
---@return string # the first step of its explanation
function results.method_text(solved)
  if solved.product.why then return ("There are no bounds: %s."):format(solved.product.why) end
  return ("The drift of each cell is bounded by %s. %s"):format(solved.product.grid.method,
    solved.second and "The bounds are multilinear on each cell, and allow for their curvature."
      or "In the bounds, the worst point of each cell counts.")
end

---@param solved GridSolved
---@param options table
---@return Result
function results.new(solved, options)
  local grid, strategy = solved.product.grid, grid_strategy.new(solved)
  local stats = { states = grid.fields.size, product_states = grid.fields.size * solved.product.count,
    sweeps = (solved.is_midpoint and solved.second or solved.facts).steps, seconds = core.seconds() - options.start }
  local result = quantity_at(solved, grid.process.init)
  result = { value = result.value, lower = result.lower, upper = result.upper, why = result.why or solved.product.why,
    grid = solved.made }
  result.strategy, result.stats, result.statistical = verification.seal(strategy), stats, solved.made.statistical
  result.checked, result.assumed = processes.copy(solved.checked), processes.copy(solved.assumed)
  insides[verification.seal(result, { "why", "statistical" })] = solved
  return setmetatable(result, Result)
end

---@param result any
---@return GridSolved?
function results.inside(result)
  return insides[result]
end

---@param x Point
---@return Quantity
function methods:at(x)
  local solved = inside_of(self)
  return quantity_at(solved, processes.point("at", solved.product.grid.process, x))
end

---@return string
function methods:explain()
  local solved = inside_of(self)
  local lines = { ("%s (grid, %s)"):format(solved.title, grids.size_text(solved.product.grid)) }
  for i, step in ipairs(solved.steps) do
    lines[i + 1] = ("%3d. %s"):format(i, step)
  end
  lines[#lines + 1] = #solved.checked > 0 and "Checked: " .. table.concat(solved.checked, "; ") .. "." or nil
  lines[#lines + 1] = #solved.assumed > 0 and "Your word: " .. table.concat(solved.assumed, "; ") .. "." or nil
  return table.concat(lines, "\n")
end

-- There is no finite certificate short of the computation itself, so this is a test on the true dynamics.
---@return boolean
---@return string? reason
function methods:verify()
  local solved = inside_of(self)
  local process, maximise = solved.product.grid.process, solved.product.maximise
  local proved = quantity_at(solved, process.init)
  for _, field in ipairs { "value", "lower", "upper" } do
    if self[field] ~= proved[field] then return false, ("the field `%s` is not what was computed"):format(field) end
  end
  local changed = verification.changed_field(self) or verification.changed_field(self.strategy or {})
  if changed then return false, changed end
  if getmetatable(self.strategy) ~= "alea.strategy on a grid" then
    return false, "the field `strategy` does not hold a strategy"
  end
  local runs = math.min(math.max(VERIFYING_STEPS // ((solved.horizon or LONGEST_RUN) + 1), 100), 1000)
  for i, x in ipairs { process.init, table.unpack(grid_strategy.sample_points(process)) } do
    local bounds = quantity_at(solved, x)
    local found = (solved.reward or bounds.upper - bounds.lower < 1) and measures.run(process,
      grid_strategy.starter("verify", process, self.strategy), solved.reward and solved or solved.product,
      { from = x, horizon = solved.horizon, max_steps = not solved.reward and LONGEST_RUN or math.maxinteger,
        runs = runs,
        seed = i, confidence = VERIFYING_CONFIDENCE, size = math.max(-bounds.lower, bounds.upper) })
    -- The disturbances are drawn at random, so the strategy may do better than the adversary would let it.
    local is_low, is_high = found and found.upper < bounds.lower, found and found.lower > bounds.upper
    if is_low and (maximise or not process.disturbances) or is_high and not (maximise and process.disturbances) then
      return false, ("from %s the bounds are %s, but the strategy %s %.5g in %s"):format(processes.point_text(x),
        bounds_text(bounds), maximise and "achieves" or "allows", found.value, text.count(runs, "run"))
    end
  end
  return true
end

---@param result Result
---@return string
function Result.__tostring(result)
  local solved, rows = insides[result], { { "point", "estimate", "bounds", "first action" } }
  local grid = solved.product.grid
  local here = quantity_at(solved, grid.process.init)
  local lines = { ("%s, from %s: %s"):format(solved.title, processes.point_text(grid.process.init), here) }
  local why = here.why or solved.product.why
  lines[#lines + 1] = why and "no guarantee: " .. why or nil
  lines[#lines + 1] = solved.warning
  lines[#lines + 1] = solved.why_first and "the bounds are of first order: " .. solved.why_first
  lines[#lines + 1] = #solved.assumed > 0 and "on your word: " .. table.concat(solved.assumed, "; ") or nil
  local has_actions = #grid.actions > 0 and getmetatable(result.strategy) == "alea.strategy on a grid"
  if not has_actions then rows[1][4] = nil end
  for i, x in ipairs(grid_strategy.sample_points(grid.process)) do
    local quantity = quantity_at(solved, x)
    local is_open = type(events.after_point(solved.product.event, solved.product.event.initial, x)) ~= "boolean"
    rows[i + 1] = { processes.point_text(x), ("%.5g"):format(quantity.value), bounds_text(quantity),
      has_actions and (is_open and processes.point_text(result.strategy:action(x)) or "-") or nil }
  end
  return ("%s\n%s\n  ... see r:at(point)"):format(table.concat(lines, "\n"), text.columns(rows))
end

return results
