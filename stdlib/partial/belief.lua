-- Distributions over states: that of an automaton after a word, and the beliefs of a POMDP. A belief is updated by
-- Bayes' rule, in fractions. After a long word the probabilities may be rounded down; what they lack of 1 is kept, and
-- bounds the error of each.
local import = ...
local core = import "core"
local arguments = import "util.arguments"
local kinds = import "util.kinds"
local observations = import "model.observations"
local results = import "solve.result"
local states = import "model.states"
local text = import "util.text"
local fail, rational = arguments.fail, core.rational

---@class Distribution
---@field support State[]
local methods = {}
local Distribution = { __index = methods, __metatable = "alea.distribution" }
local insides, inside_of = arguments.insides("distribution")

local distributions = { public = {} }

---@param m Model
---@param shares table<integer, Rational> by state; lower bounds
---@param missing Rational what they lack of 1
---@param exact? boolean
---@return Distribution
function distributions.new(m, shares, missing, exact)
  local numbers = arguments.sorted_keys(shares)
  local distribution = setmetatable({ support = states.list(m, numbers) }, Distribution)
  insides[distribution] = { model = m, shares = shares, numbers = numbers, missing = missing, exact = exact }
  return distribution
end

---@param inside table
---@param share Rational
---@return Quantity
local function quantity_of(inside, share)
  return results.printable(core.quantity_between(share, share + inside.missing, inside.exact))
end

---@param state State
---@return Quantity
function methods:at(state)
  local inside = inside_of(self)
  return quantity_of(inside, inside.shares[states.number("at", inside.model, state)] or rational(0))
end

---@param set StateSet
---@return Quantity
function methods:probability(set)
  local inside, sum = inside_of(self), rational(0)
  local bits = states.set("probability", inside.model, set)
  for number, share in pairs(inside.shares) do
    if core.set_has(bits, number) then sum = sum + share end
  end
  return quantity_of(inside, sum)
end

---@param caller string
---@param belief Distribution
---@param action any false for no step
---@return table<any, { total: Rational, shares: table<integer, Rational> }> # by observation
local function outcomes_of(caller, belief, action)
  local inside, outcomes = inside_of(belief), {}
  local m = arguments.model(caller, inside.model, { "pomdp" })
  if action ~= false and observations.are_noisy(m) then states.require_action(caller, m, action) end
  for _, number in ipairs(inside.numbers) do
    local choice = core.action_names(m, number)[1] == nil and 1 or action ~= false and states.choice(caller, m, number,
      action)
    for _, step in ipairs(action == false and { { 1, number } } or core.successors(m, number, choice)) do
      for _, emission in ipairs(core.emissions(m, step[2], action or nil)) do
        local seen, mass = emission[2], inside.shares[number] * step[1] * emission[1]
        local outcome = outcomes[seen] or { total = rational(0), shares = {} }
        outcomes[seen], outcome.total = outcome, outcome.total + mass
        outcome.shares[step[2]] = mass + (outcome.shares[step[2]] or 0)
      end
    end
  end
  return outcomes
end

---@param caller string
---@param belief Distribution
---@param action any false for no step
---@param seen any
---@return Distribution
---@return Rational # the probability of seeing that
local function condition(caller, belief, action, seen)
  local m, outcomes = inside_of(belief).model, outcomes_of(caller, belief, action)
  observations.state(caller, m, seen)
  local outcome = outcomes[seen] or fail("%s: the observation %s has probability 0 here", caller,
    arguments.describe(seen))
  for number, mass in pairs(outcome.shares) do
    outcome.shares[number] = mass / outcome.total
  end
  return distributions.new(m, outcome.shares, rational(0), true), outcome.total
end

---@param seen any
---@return Distribution
---@return Rational
function methods:observe(seen)
  return condition("observe", self, false, seen)
end

---@param action any
---@param seen any
---@return Distribution
---@return Rational
function methods:update(action, seen)
  return condition("update", self, action, seen)
end

---@param action any
---@return table<any, Rational> # by observation
function methods:predict(action)
  local chances = {}
  for seen, outcome in pairs(outcomes_of("predict", self, action)) do
    chances[seen] = outcome.total
  end
  return chances
end

---@param distribution Distribution
---@return string
function Distribution.__tostring(distribution)
  local inside = insides[distribution]
  return ("%s over %s\n"):format(kinds.of(inside.model).has_observations and "belief" or "distribution",
    text.count(#inside.numbers, "state")) .. text.listing({ "state", "probability" }, #inside.numbers, function(i)
      local number = inside.numbers[i]
      return { core.state_text(inside.model, number), results.cell(quantity_of(inside, inside.shares[number])) }
    end, "state", "see its method at(state)")
end

---@param m Model
---@param weights? table<State, any>|{ [1]: any, [2]: State }[] by default the initial distribution
---@return Distribution
function distributions.public.belief(m, weights)
  arguments.model("belief", m, { "pomdp" })
  if weights ~= nil and type(weights) ~= "table" then weights = { { 1, weights } } end
  local shares = weights and states.distribution("belief", m, weights) or {}
  for _, start in ipairs(weights and {} or core.initial(m)) do
    shares[start[2]] = start[1]
  end
  return distributions.new(m, shares, rational(0), true)
end

---@param m Model
---@return Model
function distributions.public.underlying(m)
  local revealed = core.underlying(arguments.model("underlying", m, kinds.HIDDEN))
  states.explored[revealed], states.discounts[revealed] = states.explored[m], states.discounts[m]
  return revealed
end

return distributions
