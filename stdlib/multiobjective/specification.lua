-- Reads the specification of solve_steady and pareto. It builds the product, hands each constraint to the core, and
-- keeps the names under which the results show them. `problem.constraints` is in the same order as the core's list.
local import = ...
local core = import "core"
local arguments = import "util.arguments"
local automata = import "automata.automaton"
local kinds = import "util.kinds"
local omega = import "solve.omega_regular"
local rewards = import "model.rewards"
local states = import "model.states"
local text = import "util.text"
local fail, describe, anything, rational = arguments.fail, arguments.describe, arguments.anything, core.rational

---@class Sum the number of a long-run reward, its weight, the next reward, and so on
---@field probability? Rational the weight of the formula's probability

---@class Constraint
---@field name string
---@field asked string
---@field sum? Sum
---@field low? Rational
---@field high? Rational
---@field each? Rational the least frequency in each accepting component

---@class Objective
---@field name string
---@field sign integer 1 to maximise, -1 to minimise
---@field terms { reward: any, weight: Rational, is_probability: boolean }[]
---@field sum Sum

---@class SteadyProblem
---@field caller string
---@field model Model
---@field options table
---@field flows userdata
---@field specification userdata
---@field formula? Event
---@field guesses boolean the formula's automaton does
---@field has_complement boolean the product tracks the formula's negation too
---@field reward_sources table<integer, { set: Bits?, reward: (string|userdata)? }> of those that need no automaton
---@field constraints Constraint[]
---@field row_names string[] of the constraints' rows in the linear program
---@field unichain? Constraint
---@field accepting AcceptingComponent[] empty unless their frequencies are constrained

---@class AcceptingComponent
---@field component integer
---@field marks integer the long-run reward that counts its accepting steps
---@field steps integer the one that counts all its steps

local specs = {}

-- The long-run reward that counts the formula's accepting steps; see steady_flows.
local MARKS = 2

---@type Reader
local function proportion(value)
  local fraction = arguments.to_rational(value)
  return fraction and fraction >= 0 and fraction <= 1 and fraction or nil, "a number from 0 to 1"
end

local FIELDS = {
  ltl = anything, automaton = anything, probability = proportion,
  steady = arguments.table, at_least = arguments.table, at_most = arguments.table, subgoals = arguments.table,
  frequency = proportion, component_frequency = proportion, unichain = arguments.boolean,
  maximize = anything, minimize = anything, maximise = anything, minimise = anything,
}

local OPTIONS = {
  exact = arguments.boolean,
  precision = arguments.NUMERIC_OPTIONS.precision,
  delta = arguments.number_between(0, math.huge, "a positive number"),
  method = arguments.one_of({ "auto", "linear_programming", "column_generation" },
    { lp = "linear_programming", cg = "column_generation" }),
}

---@param caller string
---@param m any
---@param given_spec any
---@param given_options any
---@param own table<string, Reader> more options
---@return table spec
---@return table options
function specs.read(caller, m, given_spec, given_options, own)
  arguments.model(caller, m, kinds.ONE_PLAYER)
  if type(given_spec) ~= "table" or getmetatable(given_spec) then
    fail("%s: expected a specification such as { steady = { { set, 0.2, 0.5 } } }, not %s", caller,
      describe(given_spec))
  end
  for _, name in ipairs(arguments.sorted_keys(given_spec)) do
    if name == 1 then fail("%s: the specification has named fields, as in { maximize = ... }", caller) end
    if OPTIONS[name] or automata.OPTIONS[name] or own[name] then
      fail("%s: %s is an option; it goes in a table of its own, after the specification", caller, name)
    end
  end
  local spec = arguments.options(caller, given_spec, FIELDS)
  for name, alias in pairs { ltl = "automaton", maximize = "maximise", minimize = "minimise" } do
    if spec[name] ~= nil and spec[alias] ~= nil then fail("%s: give %s or %s, not both", caller, name, alias) end
    if spec[name] == nil then spec[name] = spec[alias] end
  end
  for _, name in ipairs { "probability", "frequency", "component_frequency" } do
    if spec[name] and spec.ltl == nil then
      fail("%s: %s needs a formula or an automaton in the field ltl", caller, name)
    end
  end
  local options = arguments.options(caller, given_options, OPTIONS, automata.OPTIONS, own)
  if options.method == "column_generation" then options.method = "policy_iteration" end
  return spec, options
end

---@param m Model
---@param name any
---@return boolean
local function is_reward(m, name)
  for _, known in ipairs(m.rewards) do
    if known == name then return true end
  end
  return false
end

-- A table of numbers is one of weights, unless its keys are states and no rewards.
---@param m Model
---@param what any
---@return boolean
local function is_weighted_sum(m, what)
  if type(what) ~= "table" or getmetatable(what) then return false end
  if type(what[1]) == "table" and what[1][2] ~= nil and not core.state_number(m, 1) then return true end
  for key in pairs(what) do
    if is_reward(m, key) or type(key) == "string" and not core.state_number(m, key) then return true end
  end
  return type(what[1]) == "table" and type(what[1][1]) ~= "number" and what[1][1] ~= nil
end

-- The entries of { name = number, ... } or of { { thing, number }, ... }.
---@param place string
---@param given table
---@param noun string
---@return { [1]: any, [2]: Rational }[]
local function numbered_pairs(place, given, noun)
  local entries = {}
  for i, key in ipairs(arguments.sorted_keys(given)) do
    local entry = type(key) == "string" and { key, given[key] } or given[key]
    if type(entry) ~= "table" or #entry ~= 2 then
      fail("%s: expected { name = number } or a list of { %s, number }, but entry %s is %s", place, noun, key,
        type(entry) == "table" and text.shorten(text.render(entry), 40) or describe(entry))
    end
    entries[i] = {
      entry[1], arguments.to_rational(entry[2]) or fail("%s: %s is not a finite number", place, describe(entry[2])),
    }
  end
  return entries
end

---@param number Rational
---@return string
local function shown(number)
  local decimal = ("%.10g"):format(number:tonumber())
  if arguments.to_rational(decimal) == number then return decimal end
  if #tostring(number) <= 12 then return tostring(number) end
  decimal = ("%.17g"):format(number:tonumber())
  return (arguments.to_rational(number:tonumber()) == number or #tostring(number) > 48) and decimal or tostring(number)
end

---@param m Model
---@param name any
---@return boolean # whether it stands for the share of time in a state, a label or an expression of labels
local function is_share(m, name)
  if type(name) == "number" then return core.state_number(m, name) ~= nil end
  return type(name) == "string" and not is_reward(m, name)
    and (core.set_of_label(m, name) or core.state_number(m, name) or name:find("[!&|=<>]")) ~= nil
end

---@param m Model
---@param reward any
---@return string
local function average_name(m, reward)
  return is_share(m, reward) and "share of " .. reward or "average of " .. rewards.title(reward)
end

---@param caller string
---@param m Model
---@param spec table
---@param what any a reward, a label, "probability", or a weighted sum of those
---@param sign integer
---@return Objective
function specs.objective(caller, m, spec, what, sign)
  local place = ("%s: %s"):format(caller, sign > 0 and "maximize" or "minimize")
  if what == true or what == false then fail("%s: expected a reward or 'probability', not %s", place, what) end
  if type(what) == "table" and type(what[1]) == "string" then
    fail("%s: a weighted sum is written { %s = 1, ... }; for the trade-off, see pareto", place, what[1])
  end
  local is_sum = is_weighted_sum(m, what)
  local objective, parts = { sign = sign, terms = {} }, {}
  for i, entry in ipairs(is_sum and numbered_pairs(place, what, "reward") or { { what, rational(1) } }) do
    local reward, weight = entry[1], entry[2]
    local is_probability = reward == "probability" and not is_reward(m, reward)
    if reward == "probability" and spec.ltl ~= nil and not is_probability then
      fail("%s: 'probability' could be the formula's or the model's reward of that name", place)
    end
    if is_probability and spec.ltl == nil then fail("%s: there is no formula in the field ltl", place) end
    objective.terms[i] = { reward = reward, weight = weight, is_probability = is_probability }
    local size = weight < 0 and -weight or weight
    parts[i] = (weight < 0 and "- " or i > 1 and "+ " or "") .. (size == rational(1) and "" or shown(size) .. " * ")
      .. rewards.title(reward)
    objective.name = is_probability and "probability" or average_name(m, reward)
  end
  if is_sum then objective.name = "weighted sum " .. text.shorten(table.concat(parts, " "), 60) end
  return objective
end

---@param problem SteadyProblem
---@param reward (string|userdata)?
---@param set Bits? in place of the reward: 1 for each step there
---@return integer
local function add_reward(problem, reward, set)
  local number = core.flows_reward(problem.flows, reward, set)
  problem.reward_sources[number] = { reward = reward, set = set }
  return number
end

---@param problem SteadyProblem
---@param place string
---@param reward any or a label, for its share
---@return integer
local function reward_number(problem, place, reward)
  local m = problem.model
  if reward == "probability" and not is_reward(m, reward) then
    fail("%s: the formula's least probability goes in the field probability of the specification", place)
  end
  local set = is_share(m, reward) and states.set(place, m, reward) or nil
  return add_reward(problem, not set and rewards.argument(place, m, reward) or nil, set)
end

---@param problem SteadyProblem
---@param constraint table with name, sum and a bound or two
---@param is_proportion boolean so that the bounds 0 and 1 need no row
local function constrain(problem, constraint, is_proportion)
  local low, high = constraint.low, constraint.high
  constraint.asked = low == high and shown(low) or low and high and shown(low) .. " to " .. shown(high)
    or low and "at least " .. shown(low) or "at most " .. shown(high)
  for _, side in ipairs { core.constrain_interval(problem.specification, constraint.sum, low, high, is_proportion) } do
    table.insert(problem.row_names, side == "equal" and constraint.name or constraint.name .. " " .. side)
  end
  problem.constraints[#problem.constraints + 1] = constraint
end

---@param problem SteadyProblem
---@param entries table
local function add_shares(problem, entries)
  local place = problem.caller .. ": steady"
  if entries[1] ~= nil and type(entries[2]) ~= "table" and #entries == 3 then entries = { entries } end
  for _, key in ipairs(arguments.sorted_keys(entries)) do
    local entry = entries[key]
    if type(key) == "string" and type(entry) == "table" and #entry == 2 then entry = { key, entry[1], entry[2] } end
    if type(entry) ~= "table" or #entry ~= 3 or #arguments.sorted_keys(entry) ~= 3 then
      fail("%s: each entry is { set, low, high }, but entry %s is %s", place, key, text.shorten(text.render(entry), 40))
    end
    local title = states.set_title(entry[1])
    local name = "share of " .. (title == "the given states" and "set " .. key or title)
    for i = 2, 3 do
      if not proportion(entry[i]) then
        fail("%s: the %s lies from 0 to 1, not at %s", place, name, describe(entry[i]))
      end
    end
    local low, high = proportion(entry[2]), proportion(entry[3])
    if low > high then fail("%s: the interval of the %s is reversed: %s > %s", place, name, shown(low), shown(high)) end
    local number = add_reward(problem, nil, states.set(place, problem.model, entry[1]))
    constrain(problem, { name = name, sum = { number, rational(1) }, low = low, high = high }, true)
  end
end

-- In each accepting component, the marks come at least this often.
---@param problem SteadyProblem
---@param frequency Rational
local function add_component_frequency(problem, frequency)
  problem.accepting = core.constrain_component_frequency(problem.specification, frequency)
  for _, accepting in ipairs(problem.accepting) do
    table.insert(problem.row_names, "accepting steps in component " .. accepting.component)
  end
  problem.constraints[#problem.constraints + 1] = {
    name = "accepting steps in each component", asked = "at least " .. shown(frequency), each = frequency,
  }
end

---@param caller string
---@param m Model
---@param inside LanguageInside
---@param role string
---@return Event
local function event_in_role(caller, m, inside, role)
  local event = omega.event_of(caller, m, inside)
  event.role = role
  return event
end

---@param problem SteadyProblem
---@param spec table
---@param needs_complement boolean
---@return Event[]
---@return string? name of the formula's probability
local function formula_events(problem, spec, needs_complement)
  if spec.ltl == nil then return {} end
  local caller, m, options = problem.caller, problem.model, problem.options
  local inside, language = automata.read(caller .. ": ltl", spec.ltl)
  local events = { event_in_role(caller, m, inside, "formula") }
  problem.formula = omega.event_of(caller, m, inside)
  if needs_complement then
    local limits = { automaton_limit = options.automaton_limit, timeout = options.timeout }
    events[2] = event_in_role(caller, m, inside.is_formula and inside
      or automata.read(caller, language:determinize(limits)), "complement")
  end
  return events, "probability of " .. text.shorten(inside.title, 60)
end

---@param problem SteadyProblem
---@param spec table
---@param events Event[] gets one for each
---@return table[] # constraints that the core has yet to be given
local function read_subgoals(problem, spec, events)
  local place, subgoals = problem.caller .. ": subgoals", {}
  for i, entry in ipairs(numbered_pairs(place, spec.subgoals or {}, "formula")) do
    local inside = automata.read(place, entry[1])
    if not inside.is_formula or inside.has_greatest then
      fail("%s: a subgoal is a formula that a finite stretch of the run fulfils, without G, R or W", place)
    end
    if not proportion(entry[2]) then fail("%s: a frequency lies from 0 to 1, not at %s", place, shown(entry[2])) end
    local eventually = automata.read(place, ("F(%s)"):format(inside.title))
    events[#events + 1] = event_in_role(place, problem.model, eventually, "subgoal")
    subgoals[i] = {
      name = "frequency of " .. text.shorten(inside.title, 60), sum = { 2 * #events, rational(1) }, low = entry[2],
    }
  end
  return subgoals
end

---@param problem SteadyProblem
---@param objective Objective
local function add_sum(problem, objective)
  local sum = {}
  for _, term in ipairs(objective.terms) do
    if term.is_probability then
      sum.probability = term.weight + (sum.probability or 0)
    else
      table.move({ reward_number(problem, problem.caller, term.reward), term.weight }, 1, 2, #sum + 1, sum)
    end
  end
  objective.sum = sum
end

---@param caller string
---@param m Model
---@param spec table
---@param options table
---@param objectives Objective[] each gets its sum
---@return SteadyProblem
function specs.pose(caller, m, spec, options, objectives)
  local problem = {
    caller = caller, model = m, options = options, constraints = {}, row_names = {}, accepting = {},
    reward_sources = {},
  }
  local is_optimised, needs_complement = false, false
  for _, objective in ipairs(objectives) do
    for _, term in ipairs(objective.terms) do
      is_optimised = is_optimised or term.is_probability
      needs_complement = needs_complement or term.is_probability and term.weight * objective.sign < 0
    end
  end
  -- The complement gives the runs that fail the formula components of their own, where no frequency is asked.
  local may_fail = spec.probability and spec.probability < 1 or not spec.probability and is_optimised
  needs_complement = needs_complement or spec.component_frequency ~= nil and may_fail
  local events, probability_name = formula_events(problem, spec, needs_complement)
  local formulas = #events
  local subgoals = read_subgoals(problem, spec, events)
  problem.flows, problem.guesses = core.flows_new(m, events, options, formulas)
  problem.has_complement, problem.specification = needs_complement, core.specification_new(problem.flows)
  if spec.probability or spec.ltl ~= nil and not is_optimised then
    constrain(problem, {
      name = probability_name, sum = { probability = rational(1) }, low = spec.probability or rational(1),
    }, true)
  end
  add_shares(problem, spec.steady or {})
  for _, field in ipairs { "at_least", "at_most" } do
    for _, entry in ipairs(numbered_pairs(caller .. ": " .. field, spec[field] or {}, "reward")) do
      constrain(problem, {
        name = average_name(m, entry[1]), sum = { reward_number(problem, caller .. ": " .. field, entry[1]),
          rational(1) },
        [field == "at_least" and "low" or "high"] = entry[2],
      }, false)
    end
  end
  if spec.frequency then
    constrain(problem, { name = "accepting steps", sum = { MARKS, rational(1) }, low = spec.frequency }, true)
  end
  if spec.component_frequency then add_component_frequency(problem, spec.component_frequency) end
  for _, subgoal in ipairs(subgoals) do
    constrain(problem, subgoal, true)
  end
  if spec.unichain then
    core.constrain_unichain(problem.specification)
    table.insert(problem.row_names, "one component")
    problem.unichain = { name = "recurrent classes", asked = "1" }
    problem.constraints[#problem.constraints + 1] = problem.unichain
  end
  for _, objective in ipairs(objectives) do
    add_sum(problem, objective)
    if objective.name == "probability" then objective.name = probability_name end
  end
  return problem
end

return specs
