-- Decides sets of constraints, and finds the ones that conflict.
local import = ...
local core = import "core"
local specs = import "multiobjective.specification"
local rational = core.rational

---@class Decision
---@field feasible boolean
---@field answer userdata the core's; the best one
---@field answers userdata[] all that the decision rests on
---@field demands integer[] of `answer`
---@field row_names string[] likewise
---@field component? integer the only one, for a unichain
---@field lower? Rational
---@field upper? Rational
---@field in_fractions boolean
---@field ingredients integer

local search = {}

local BISECTIONS = 24

---@param problem SteadyProblem
---@param constraints Constraint[]
---@param objective integer?
---@param component integer?
---@return Decision
local function ask(problem, constraints, objective, component)
  local demands, row_names = {}, {}
  for _, constraint in ipairs(constraints) do
    table.move(constraint.demands, 1, #constraint.demands, #demands + 1, demands)
    table.move(constraint.row_names or {}, 1, #constraint.demands, #row_names + 1, row_names)
  end
  if component then
    local time = core.flows_restrict(problem.flows, problem.time, component)
    demands[#demands + 1], row_names[#row_names + 1] = specs.form(problem, { time, 1 }, 1, -1), "one component"
  end
  local sign = not component and objective and objective == problem.optimised and problem.optimised_sign or nil
  local answer, decision = core.flows_ask(problem.flows, demands, objective, problem.options, sign)
  decision.answer, decision.answers = answer, { answer }
  decision.demands, decision.row_names, decision.component = demands, row_names, component
  return decision
end

-- A unichain ends in one component, so each that can be reached surely is tried in turn. If none can, the first stands
-- for all in the refutation.
---@param problem SteadyProblem
---@param constraints Constraint[]
---@param objective? integer a form
---@return Decision
function search.decide(problem, constraints, objective)
  local is_unichain = false
  for _, constraint in ipairs(constraints) do
    is_unichain = is_unichain or constraint == problem.unichain
  end
  if not is_unichain then return ask(problem, constraints, objective) end
  problem.sure = problem.sure or core.set_members(core.flows_components(problem.flows))
  local best, upper, answers = nil, nil, {}
  for i, component in ipairs(problem.sure[1] and problem.sure or { 1 }) do
    local decision = ask(problem, constraints, objective, component)
    answers[i] = decision.answer
    if decision.upper and not (upper and upper >= decision.upper) then upper = decision.upper end
    if not best or decision.feasible and (not best.feasible or decision.lower > best.lower) then best = decision end
    if best.feasible and not objective then break end
  end
  best.upper, best.answers = upper, answers
  return best
end

---@param list any[]
---@param left_out any
---@param added? any
---@return any[]
local function replaced(list, left_out, added)
  local rest = { added }
  for _, item in ipairs(list) do
    if item ~= left_out then rest[#rest + 1] = item end
  end
  return rest
end

---@class Conflict
---@field constraint Constraint
---@field lower? Rational on how near it can come, given the others
---@field upper? Rational

-- The bound is kept as a demand from the other side, since the values of unichains need not form an interval.
---@param problem SteadyProblem
---@param constraints Constraint[]
---@param constraint Constraint
---@param decisions Decision[] gets those that it rests on
---@return Conflict
local function nearest_value(problem, constraints, constraint, decisions)
  local nearest, least_miss = { constraint = constraint }, nil
  for _, side in ipairs { { 1, constraint.low }, { -1, constraint.high } } do
    local sign, bound = side[1], side[2]
    local short = bound and constraint.low and constraint.high
      and { demands = { (specs.form(problem, constraint.sum, -sign, sign * bound)) } } or nil
    local decision = bound
      and search.decide(problem, replaced(constraints, constraint, short),
        (specs.form(problem, constraint.sum, sign, 0)))
    decisions[#decisions + 1] = decision
    if decision and decision.feasible and not (least_miss and least_miss <= sign * bound - decision.lower) then
      least_miss = sign * bound - decision.lower
      nearest.lower, nearest.upper = decision.lower, decision.upper
      if sign < 0 then nearest.lower, nearest.upper = -decision.upper, -decision.lower end
    end
  end
  return nearest
end

-- A least frequency in each component is not linear in the flows, but each threshold is.
---@param problem SteadyProblem
---@param constraints Constraint[]
---@param constraint Constraint
---@param decisions Decision[]
---@return Conflict
local function nearest_frequency(problem, constraints, constraint, decisions)
  local lower, upper = rational(0), constraint.each
  for _ = 1, BISECTIONS do
    local middle = (lower + upper) / 2
    decisions[#decisions + 1] =
      search.decide(problem, replaced(constraints, constraint, { demands = specs.component_demands(problem, middle) }))
    if decisions[#decisions].feasible then lower = middle else upper = middle end
  end
  return { constraint = constraint, lower = lower, upper = upper }
end

-- Drops each constraint without which the rest still conflict; what remains is minimal.
---@param problem SteadyProblem
---@return Conflict[]
---@return Decision[] # all that they rest on
function search.conflict(problem)
  local kept, decisions, conflicts = problem.constraints, {}, {}
  for i = #problem.constraints, 1, -1 do
    local others = replaced(kept, problem.constraints[i])
    decisions[#decisions + 1] = search.decide(problem, others)
    if not decisions[#decisions].feasible then kept = others end
  end
  for i, constraint in ipairs(kept) do
    conflicts[i] = constraint.sum and nearest_value(problem, kept, constraint, decisions)
      or constraint.each and nearest_frequency(problem, kept, constraint, decisions) or { constraint = constraint }
  end
  return conflicts, decisions
end

return search
