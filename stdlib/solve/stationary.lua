-- The function `stationary`: the long-run distribution of a chain, its recurrent classes (the bottom SCCs) with the
-- probability of each, and the expected time until one is entered. The core counts expected visits by state elimination
-- (Grassmann, Taksar and Heyman 1985), and this file wraps the answer.
local import = ...
local core = import "core"
local arguments = import "util.arguments"
local results = import "solve.result"
local states = import "model.states"
local text = import "util.text"

---@class Stationary
---@field values table<State, number>
---@field classes State[][] each with the field `probability`
---@field time Quantity
local methods = {}
local Stationary = { __index = methods, __metatable = "alea.distribution" }
local insides, inside_of = arguments.insides("distribution")

local public = {}

local NUMERIC = arguments.NUMERIC_OPTIONS
local OPTIONS = { exact = NUMERIC.exact, precision = NUMERIC.precision, timeout = NUMERIC.timeout }

---@param m Model
---@param given? { exact: boolean, precision: number, timeout: number }
---@return Stationary
function public.stationary(m, given)
  if arguments.model("stationary", m).kind ~= "mdp" then arguments.model("stationary", m, { "chain" }) end
  local options = arguments.options("stationary", given, OPTIONS)
  local handle, classes = core.stationary(m, options)

  ---@param of_class boolean
  ---@param number integer
  ---@return Quantity
  local function quantity(of_class, number)
    return results.printable(core.stationary_value(handle, of_class, number, options.exact))
  end

  local order = {}
  for i, numbers in ipairs(classes) do
    order[i] = { first = numbers[1], list = states.list(m, numbers) }
    order[i].list.probability = quantity(true, i)
  end
  table.sort(order, function(a, b) return a.first < b.first end)
  for i, class in ipairs(order) do
    classes[i] = class.list
  end
  local distribution = setmetatable({
    values = states.map(m, function(number) return quantity(false, number).value end),
    classes = classes,
    time = quantity(true, #classes + 1),
  }, Stationary)
  insides[distribution] = { model = m, quantity = quantity, count = #classes }
  return distribution
end

---@param state State
---@return Quantity
function methods:at(state)
  local inside = inside_of(self)
  return inside.quantity(false, states.number("at", inside.model, state))
end

---@param distribution Stationary
---@return string
function Stationary.__tostring(distribution)
  local inside = insides[distribution]
  local m, time = inside.model, results.cell(inside.quantity(true, inside.count + 1))
  return ("long-run distribution; recurrent classes: %d; expected steps until one is entered: %s\n")
    :format(inside.count, time) .. text.listing({ "state", "share" }, m.size, function(number)
      return { core.state_text(m, number), results.cell(inside.quantity(false, number)) }
    end, "state", "see d:at(state) and d.values")
end

return { public = public }
