-- pareto. The core finds the corners (src/solve/multiobjective/pareto.h); this module reads the objectives, makes a
-- strategy for each corner, and prints and checks the front.
local import = ...
local core = import "core"
local arguments = import "util.arguments"
local results = import "solve.result"
local specs = import "multiobjective.specification"
local steady = import "multiobjective.steady_state"
local text = import "util.text"
local verification = import "solve.verification"
local fail, rational = arguments.fail, core.rational

---@class Corner the values of the objectives, in order
---@field strategy Strategy
---@field result Result

---@class ParetoEntry a point in a maximiser's terms, or weights: a rational for each objective
---@field decision Decision

---@class Front a list of corners
---@field objectives string[]
---@field epsilon number
---@field feasible boolean
local methods = {}
local Front = { __index = methods, __metatable = "alea.front" }
local insides, inside_of = arguments.insides("front")

local public = {}

local DEFAULT_EPSILON = 1e-3

---@type Reader
local function read_epsilon(value)
  local epsilon = arguments.to_rational(value)
  return epsilon and epsilon >= 0 and epsilon or nil, "a number from 0 on"
end

---@param m Model
---@param spec table
---@return Objective[]
local function read_objectives(m, spec)
  local objectives = {}
  for _, group in ipairs { { spec.maximize, 1 }, { spec.minimize, -1 } } do
    local given = group[1]
    local is_list = type(given) == "table" and #given > 0 and type(given[1]) ~= "number"
    for _, what in ipairs(is_list and given or { given }) do
      objectives[#objectives + 1] = specs.objective("pareto", m, spec, what, group[2])
    end
  end
  if #objectives < 2 then
    fail('pareto: give two or more objectives, as in { maximize = { "speed", "probability" }, minimize = "fuel" }')
  end
  return objectives
end

---@param problem SteadyProblem
---@param objectives Objective[]
---@param point ParetoEntry
---@return Corner
local function corner_at(problem, objectives, point)
  local corner, cells = {}, {}
  for i, objective in ipairs(objectives) do
    local quantity = steady.quantity(problem, point[i] * objective.sign, point[i] * objective.sign)
    corner[i], cells[i] = quantity.exact or quantity.value, results.cell(quantity)
  end
  corner.result = steady.synthesise(problem, point.decision, {
    title = "corner", headline = "(" .. table.concat(cells, ", ") .. ")",
    answer = { value = true, lower = true, upper = true },
  }, objectives, point)
  corner.strategy = corner.result.strategy
  insides[corner] = { cells = cells, point = point }
  return verification.seal(corner, { #corner + 1 })
end

---@param a Corner
---@param b Corner
---@return boolean
local function corner_before(a, b)
  for i, value in ipairs(a) do
    if value ~= b[i] then return value < b[i] end
  end
  return false
end

---@param m Model
---@param given_spec table
---@param given? { epsilon: number, delta: number }
---@return Front
function public.pareto(m, given_spec, given)
  local spec, options = specs.read("pareto", m, given_spec, given, { epsilon = read_epsilon })
  if spec.unichain then fail("pareto: unichains do not mix, so corners would not describe their trade-off") end
  local epsilon = options.epsilon or rational(options.exact and 0 or DEFAULT_EPSILON)
  if epsilon == rational(0) and not options.exact then fail("pareto: an epsilon of 0 needs the option exact") end
  local objectives = read_objectives(m, spec)
  local problem = specs.pose("pareto", m, spec, options, objectives)
  local found = core.solve_pareto(problem.specification, options, objectives, epsilon)
  local front, inside = { objectives = {}, feasible = found.feasibility.feasible }, { corners = {} }
  insides[front] = inside
  for i, objective in ipairs(objectives) do
    front.objectives[i] = (objective.sign > 0 and "max " or "min ") .. objective.name
  end
  if not front.feasible then
    inside.refusal = steady.refusal(problem, found.feasibility, "Pareto front")
    front.conflict = inside.refusal.conflict
    return setmetatable(verification.seal(front, { "epsilon", 1 }), Front)
  end
  -- The corners' strategies are evaluated as precisely as their points were.
  options.precision = found.precision
  front.epsilon = steady.quantity(problem, found.gap, found.gap).upper
  inside.epsilon, inside.weights = found.gap, found.weights
  verification.seal(front, { "conflict" })
  for i, point in ipairs(found.corners) do
    front[i] = corner_at(problem, objectives, point)
    inside.corners[front[i]] = true
  end
  table.sort(front, corner_before)
  return setmetatable(front, Front)
end

---@param inside table
---@param corner any
---@return boolean
---@return string? reason
local function verify_corner(inside, corner)
  if not inside.corners[corner] then return false, "it is no corner of this front" end
  if verification.changed_field(corner) then return false,
    "it is not the point that its strategy is shown to attain" end
  local holds, reason = corner.result:verify()
  if not holds or corner.strategy == corner.result.strategy then return holds, reason end
  return results.inside(corner.result).proof(corner)
end

---@param weights Rational[]
---@param point Rational[]
---@return Rational
local function weighted_sum(weights, point)
  local sum = rational(0)
  for i, weight in ipairs(weights) do
    sum = sum + weight * point[i]
  end
  return sum
end

-- The optimum is convex in the weights, so no strategy beats the corners by more than it does at these weights.
---@param front Front
---@param inside table
---@return boolean
---@return string? reason
local function verify_completeness(front, inside)
  local decisions = {}
  for i, weights in ipairs(inside.weights) do
    local is_covered = false
    for _, corner in ipairs(front) do
      is_covered = is_covered
        or weighted_sum(weights, insides[corner].point) + inside.epsilon >= weights.decision.upper
    end
    if not is_covered then return false, "a corner is missing: some strategy may do better than all that are listed" end
    decisions[i] = weights.decision
  end
  return steady.verify(decisions)
end

---@return boolean
---@return string? reason
function methods:verify()
  local inside = inside_of(self)
  if verification.changed_field(self) then return false, verification.changed_field(self) end
  if inside.refusal then return inside.refusal:verify() end
  local listed = {}
  for i, corner in ipairs(self) do
    local holds, reason = verify_corner(inside, corner)
    if not holds then return false, ("corner %d: %s"):format(i, reason) end
    listed[corner] = true
  end
  for corner in pairs(inside.corners) do
    if not listed[corner] then return false, "a corner is missing" end
  end
  return verify_completeness(self, inside)
end

function methods.save_lp()
  fail("save_lp: a front has no single program; that of a corner is p[i].result:save_lp(path)")
end

---@param front Front
---@return string
function Front.__tostring(front)
  if insides[front].refusal then return tostring(insides[front].refusal) end
  local header = table.move(front.objectives, 1, #front.objectives, 2, { "corner" })
  header[#header + 1] = "memory"
  return ("Pareto front with %s, %s\n"):format(text.count(#front, "corner"), front.epsilon == 0 and "complete"
    or "within " .. core.format_bound(front.epsilon, 2, true)) .. text.listing(header, #front, function(i)
      local row = table.move(insides[front[i]].cells, 1, #front.objectives, 2, { tostring(i) })
      row[#row + 1] = front[i].strategy.memory == math.huge and "unbounded" or tostring(front[i].strategy.memory)
      return row
    end, "corner", "see front[i]")
end

return { public = public }
