-- solve_steady, and the results that it and pareto return. The core decides the constraints, finds conflicts and makes
-- the strategy. This module reports what the strategy achieves, and gives each result its explanation and its check.
local import = ...
local core = import "core"
local arguments = import "util.arguments"
local omega = import "solve.omega_regular"
local results = import "solve.result"
local specs = import "multiobjective.specification"
local strategies = import "strategy.strategy"
local text = import "util.text"
local verification = import "solve.verification"
local rational = core.rational

---@class Decision whether some strategy meets a set of constraints; see src/solve/multiobjective/specification.h
---@field feasible boolean
---@field answers userdata[] all the linear programs that the decision rests on
---@field answer userdata the best of them
---@field forms integer[] its constraints
---@field terms integer how many strategies its convex combination has
---@field in_fractions boolean
---@field lower? Rational on the optimum
---@field upper? Rational
---@field component? integer the one in which a unichain ends
---@field almost_sure_components? integer how many it could end in
---@field formula_proof? fun(): boolean, string? checks the probability of the formula under the strategy

---@class Finding: Quantity
---@field name string
---@field asked string
---@field miss? number in a conflict, if the printed digits might hide it

local steady = { public = {} }

---@param problem SteadyProblem
---@param lower Rational
---@param upper Rational
---@return Quantity
function steady.quantity(problem, lower, upper)
  return core.quantity_between(lower, upper, problem.options.exact)
end

local Finding = {}

---@param finding Finding
---@return string
local function finding_text(finding)
  if finding.value == nil then return "-" end
  if finding.miss then return ("%s (off by %.2g)"):format(results.cell(finding), finding.miss) end
  return finding.is_least and "at least " .. text.value(finding) or results.cell(finding)
end

---@param finding Finding
---@return string
function Finding.__tostring(finding)
  return ("%s: %s (asked: %s)"):format(finding.name, finding_text(finding), finding.asked)
end

---@param findings Finding[]
---@param name string
---@param asked string
---@param quantity table
local function add_finding(findings, name, asked, quantity)
  quantity.name, quantity.asked = name, asked
  findings[#findings + 1] = setmetatable(quantity, Finding)
end

---@param findings Finding[]
---@param heading string
---@return string
local function findings_text(findings, heading)
  return text.listing({ "", "asked", heading }, #findings, function(i)
    return { findings[i].name, findings[i].asked, finding_text(findings[i]) }
  end, "row", "see the result's fields")
end

---@param problem SteadyProblem
---@param decision Decision
---@param sum Sum
---@return Rational lower
---@return Rational upper
local function played_average(problem, decision, sum)
  return core.answer_average(decision.answer, core.flows_form(problem.flows, sum, 1, 0))
end

-- On a finite chain the formula is solved afresh. Otherwise only the runs that the automaton accepts are known to
-- satisfy it, which may be fewer if it guesses.
---@param problem SteadyProblem
---@param decision Decision
---@param strategy Strategy
---@return Rational lower
---@return Rational upper
local function played_probability(problem, decision, strategy)
  local lower, upper = played_average(problem, decision, { probability = 1 })
  if not problem.guesses or lower == rational(1) then return lower, upper end
  if strategy.memory == math.huge then
    if not problem.has_complement then return lower, rational(1) end
    return lower, -played_average(problem, decision, { probability = -1 })
  end
  local options = { exact = decision.in_fractions, automaton_limit = problem.options.automaton_limit }
  options.precision = math.min(problem.options.precision or 1, 1e-9)
  local quantities, proof = omega.evaluate_events(strategy, { problem.formula }, options)
  local found = quantities[1]
  decision.formula_proof = proof
  return found.exact or core.exact_double(found.lower), found.exact or core.exact_double(found.upper)
end

---@param problem SteadyProblem
---@param decision Decision
---@param chance Rational[] bounds on the formula's probability
---@param sum Sum
---@return Quantity
local function played_sum(problem, decision, chance, sum)
  local lower, upper = played_average(problem, decision, { table.unpack(sum) })
  local weight = sum.probability
  if not weight then return steady.quantity(problem, lower, upper) end
  local quantity = steady.quantity(problem, lower + weight * chance[weight < 0 and 2 or 1],
    upper + weight * chance[weight < 0 and 1 or 2])
  if #sum == 0 and weight > 0 and chance[2] - chance[1] > 1e-3 then
    quantity.value, quantity.is_least = quantity.lower, true
  end
  return quantity
end

---@param problem SteadyProblem
---@param decision Decision
---@return table # a quantity, unless no run ends in an accepting component
local function least_component_frequency(problem, decision)
  local lowest, highest
  for _, accepting in ipairs(problem.accepting) do
    local least_marks, most_marks = played_average(problem, decision, { accepting.marks, 1 })
    local least_time, most_time = played_average(problem, decision, { accepting.steps, 1 })
    if least_time > 0 then
      local lower, upper = least_marks / most_time, most_marks / least_time
      lowest, highest = lowest and lowest < lower and lowest or lower, highest and highest < upper and highest or upper
    end
  end
  return lowest and steady.quantity(problem, lowest, highest) or {}
end

---@param problem SteadyProblem
---@param decision Decision
---@param strategy Strategy
---@param objectives Objective[]
---@return Finding[]
---@return number? probability
local function achievements(problem, decision, strategy, objectives)
  local chance, findings = problem.formula and { played_probability(problem, decision, strategy) }, {}
  for _, constraint in ipairs(problem.constraints) do
    add_finding(findings, constraint.name, constraint.asked,
      constraint.sum and played_sum(problem, decision, chance, constraint.sum)
      or constraint.each and least_component_frequency(problem, decision)
      or steady.quantity(problem, rational(1), rational(1)))
  end
  for _, objective in ipairs(objectives) do
    add_finding(findings, objective.name, objective.sign > 0 and "max" or "min",
      played_sum(problem, decision, chance, objective.sum))
  end
  return findings, chance and played_sum(problem, decision, chance, { probability = rational(1) }).value
end

---@param decisions Decision[]
---@param played? Decision the one that has a strategy
---@param handle? userdata that strategy
---@return boolean
---@return string? reason
function steady.verify(decisions, played, handle)
  for _, decision in ipairs(decisions) do
    for _, answer in ipairs(decision.answers) do
      local holds, reason = core.answer_verify(answer, played and answer == played.answer and handle)
      if not holds then return false, reason end
    end
  end
  return true
end

---@param problem SteadyProblem
---@param decision Decision
---@param stats table
---@return string[]
local function search_notes(problem, decision, stats)
  local notes = {
    ("%s %s and %s."):format(problem.formula and "The product with a Büchi automaton for the formula has"
      or "Runs can reach", text.count(stats.product_states, "state"),
      text.count(stats.components, "maximal end component")),
    ("Each constraint is linear in the long-run frequencies of the actions, which gives %s."):format(
      text.count(#decision.forms, "row")),
  }
  if decision.component then
    notes[#notes + 1] = ("For a unichain, %s can be reached with probability 1; each is a program of its own."):format(
      text.count(decision.almost_sure_components, "component"))
  end
  if stats.whole_programs > 0 then
    notes[#notes + 1] = "GLPK's simplex solves the whole program; its solution is split into positional strategies."
  end
  notes[#notes + 1] = ("Column generation weighs %s against each other."):format(
    (text.count(stats.columns, "positional strategy"):gsub("ys$", "ies")))
  return notes
end

---@param problem SteadyProblem
---@param decision Decision
---@param solved table with the title and the answer
---@param objective? Objective
---@return Result
local function wrap(problem, decision, solved, objective)
  solved.model, solved.parts, solved.stats = problem.model, {}, core.flows_stats(problem.flows)
  local notes = search_notes(problem, decision, solved.stats)
  solved.notes = table.move(solved.notes, 1, #solved.notes, #notes + 1, notes)
  solved.save_lp = function(path)
    core.answer_write(decision.answer, problem.row_names, objective and objective.sign < 0, path)
  end
  local result = results.new(solved)
  result.feasible = decision.feasible
  return result
end

---@param problem SteadyProblem
---@param decision Decision
---@param title string
---@param objective? Objective
---@return Result
function steady.refusal(problem, decision, title, objective)
  local conflicts, decisions = core.find_conflict(problem.specification, problem.options)
  local findings = {}
  decisions[#decisions + 1] = decision
  for _, conflict in ipairs(conflicts) do
    local constraint = problem.constraints[conflict.constraint]
    add_finding(findings, constraint.name, constraint.asked,
      conflict.lower and steady.quantity(problem, conflict.lower, conflict.upper) or {})
    local low, high = constraint.low, constraint.high
    local miss = conflict.lower and (low and conflict.upper < low and low - conflict.upper
      or high and conflict.lower > high and conflict.lower - high)
    if miss and miss < 1e-5 * math.abs(findings[#findings].value) then findings[#findings].miss = miss:tonumber() end
  end
  local result = wrap(problem, decision, {
    title = title, headline = "infeasible", answer = objective and {} or { value = false, lower = false,
      upper = false },
    details = (#findings == 1 and "this constraint cannot be met:\n"
      or "these constraints conflict, and no fewer do:\n")
      .. findings_text(findings, #findings == 1 and "nearest" or "nearest, given the others"),
    notes = {
      "At certain prices, every strategy falls short of the constraints' priced sum; the mean-payoff solver proves it.",
      ("Dropping each constraint that the conflict does not need leaves %d."):format(#findings),
    },
    proof = function() return steady.verify(decisions) end,
  }, objective)
  result.conflict = findings
  return verification.seal(result, { "achieved", "probability" })
end

---@param problem SteadyProblem
---@param strategy Strategy
---@return string
local function strategy_text(problem, strategy)
  if strategy.memory == math.huge then
    return "the strategy needs unbounded memory; the option delta gives a finite one"
  end
  return ("the strategy has %s%s"):format(strategy.memory == 1 and "no memory" or text.count(strategy.memory,
    "memory state"), problem.options.delta and (", and is within delta = %g"):format(problem.options.delta) or "")
end

---@param problem SteadyProblem
---@param decision Decision
---@param own userdata the strategy that was made
---@param goals Constraint[]
---@param holder table with the field `strategy`
---@return boolean
---@return string? reason
local function verify_played(problem, decision, own, goals, holder)
  local given, fault = verification.strategy_in(holder, "strategy")
  if not given then return false, fault end
  local holds, reason = steady.verify({ decision }, decision, given)
  if not holds and not core.is_same_strategy(given, own) and verification.can_replay(problem.model, given, own) then
    local attains, miss = import("multiobjective.replay")(problem, goals, given)
    if attains == nil then return false, reason end
    holds, reason = attains, miss
    if holds then holds, reason = steady.verify({ decision }, decision, own) end
  end
  if holds and decision.formula_proof then return decision.formula_proof() end
  return holds, reason
end

-- Makes the strategy, which meets the decision's constraints and reaches a value in each objective.
---@param problem SteadyProblem
---@param decision Decision
---@param solved table with the title and the answer
---@param objectives Objective[]
---@param reached Rational[] by objective, in a maximiser's terms
---@return Result
function steady.synthesise(problem, decision, solved, objectives, reached)
  local forms, goals, uniform = {}, {}, { decision.component }
  for i, objective in ipairs(objectives) do
    forms[i] = core.flows_form(problem.flows, objective.sum, objective.sign, -reached[i])
    goals[i] = { name = objective.name, sum = objective.sum,
      [objective.sign > 0 and "low" or "high"] = reached[i] * objective.sign }
  end
  table.move(decision.forms, 1, #decision.forms, #forms + 1, forms)
  for i, accepting in ipairs(decision.component and {} or problem.accepting) do
    uniform[i] = accepting.component
  end
  local strategy = strategies.wrap(problem.model,
    core.answer_synthesise(decision.answer, forms, uniform, problem.options))
  local findings, probability = achievements(problem, decision, strategy, objectives)
  solved.details = (#findings > 0 and findings_text(findings, "achieved") .. "\n" or "") .. strategy_text(problem,
    strategy)
  solved.notes = {
    ("A blend of %d meets the constraints, as their %s show."):format(decision.terms,
      decision.in_fractions and "exact averages" or "averages' bounds"),
    decision.upper and "Prices on the constraints bound the optimum: no strategy has a better priced average." or nil,
  }
  solved.notes[#solved.notes + 1] = ("The blend's flows become a strategy, which is evaluated; %s."):format(
    strategy_text(problem, strategy))
  solved.proof = function(holder) return verify_played(problem, decision, strategies.handle(strategy), goals,
    holder) end
  local result = wrap(problem, decision, solved, #objectives == 1 and objectives[1] or nil)
  result.strategy, result.achieved, result.probability = strategy, findings, probability
  return verification.seal(result, { "conflict", "probability" })
end

---@param m Model
---@param given_spec table
---@param given? { delta: number }
---@return Result
function steady.public.solve_steady(m, given_spec, given)
  local spec, options = specs.read("solve_steady", m, given_spec, given, {})
  if spec.maximize ~= nil and spec.minimize ~= nil then
    arguments.fail("solve_steady: give maximize or minimize, not both; a weighted sum may have negative weights")
  end
  local objective = spec.maximize ~= nil and specs.objective("solve_steady", m, spec, spec.maximize, 1)
    or spec.minimize ~= nil and specs.objective("solve_steady", m, spec, spec.minimize, -1) or nil
  local problem = specs.pose("solve_steady", m, spec, options, { objective })
  local title = objective and (objective.sign > 0 and "max " or "min ") .. objective.name or "the specification"
  local form = objective and core.flows_form(problem.flows, objective.sum, objective.sign, 0)
  local decision = core.decide_constraints(problem.specification, options, form, objective and objective.sign)
  if not decision.feasible then return steady.refusal(problem, decision, title, objective) end
  if not objective then
    local solved = { title = title, headline = "feasible", answer = { value = true, lower = true, upper = true } }
    return steady.synthesise(problem, decision, solved, {}, {})
  end
  local answer = objective.sign > 0 and steady.quantity(problem, decision.lower, decision.upper)
    or steady.quantity(problem, -decision.upper, -decision.lower)
  return steady.synthesise(problem, decision, { title = title, answer = answer }, { objective }, { decision.lower })
end

return steady
