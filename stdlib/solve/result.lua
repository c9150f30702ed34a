-- The Result that solvers and `check` return. Its public fields are copies that the user may overwrite. What was proved
-- stays in a private record, Solved, with the core's results (its parts), and verify() compares the two. Fields with an
-- entry for every state are computed when they are first read.
local import = ...
local core = import "core"
local alpha_vectors = import "solve.alpha_vectors"
local arguments = import "util.arguments"
local display = import "strategy.display"
local kinds = import "util.kinds"
local states = import "model.states"
local strategies = import "strategy.strategy"
local text = import "util.text"
local verification = import "solve.verification"

---@class Quantity
---@field value number|boolean
---@field lower number|boolean
---@field upper number|boolean
---@field exact? Rational|number|boolean

---@class Solved
---@field model Model
---@field title string
---@field answer Quantity
---@field value_at? fun(number: integer): Quantity nil if the answer is about the initial state alone
---@field parts userdata[] the core's results behind it
---@field main? integer the part whose strategy it shows
---@field headline? string in place of the answer
---@field notes? string[] steps of the explanation, after those of the parts
---@field details? string printed after the answer
---@field is_probability? boolean and graph analysis has settled its values of 0 and 1
---@field is_uniform? boolean the same in every state
---@field proof? fun(result: Result): boolean, string? checks what the parts do not
---@field stats? table<string, number> of what the parts do not cover
---@field save_lp? fun(path: string)
---@field witness? fun(epsilon: number, options: table): Witness
---@field certificate? fun(): Certificate?
---@field bias? fun(): number[] by state, for an average
---@field precision? number that was asked for
---@field again? fun(induced: Model, exact: boolean): userdata solves the main part on a strategy's induced model
---@field fair? Bits the states in which a strategy must be fair

---@class Result: Quantity
local methods = {}
local Result = { __metatable = "alea.result" }
local insides, inside_of = arguments.insides("result")

local Quantity = { __tostring = text.answer }

local results = {}

local STRATEGY_FIELDS = verification.STRATEGY_FIELDS

---@param quantity Quantity
---@return Quantity
function results.printable(quantity)
  return setmetatable(quantity, Quantity)
end

---@param quantity Quantity
---@return string # for a column of a table
function results.cell(quantity)
  local fraction = quantity.exact ~= nil and tostring(quantity.exact)
  return fraction and #fraction <= 24 and fraction or text.value(quantity)
end

---@param m Model
---@param maximise boolean
---@param subject string
---@return string # the subject after "max " or "min ", unless the model has no choices to optimise
function results.title(m, maximise, subject)
  if not kinds.of(m).has_choices then return subject end
  return (maximise and "max " or "min ") .. subject
end

---@param has fun(quantity: Quantity): boolean
---@return fun(solved: Solved): integer[]?
local function states_where(has)
  return function(solved)
    local numbers = {}
    for number = 1, solved.is_probability and solved.model.size or 0 do
      if has(solved.value_at(number)) then numbers[#numbers + 1] = number end
    end
    return solved.is_probability and numbers or nil
  end
end

local REGIONS = {
  almost_sure = states_where(function(quantity) return quantity.lower == 1 end),
  positive = states_where(function(quantity) return quantity.upper > 0 end),
  ---@param solved Solved
  ---@return integer[]?
  proper = function(solved)
    local proper = solved.main and core.result_proper(solved.parts[solved.main])
    return proper and core.set_members(proper)
  end,
}

---@param field string
---@return fun(solved: Solved): State[]?
local function region(field)
  return function(solved)
    local numbers = REGIONS[field](solved)
    return numbers and states.list(solved.model, numbers)
  end
end

---@param solved Solved
---@return number[]? # by state, if it is about an average
function results.bias(solved)
  solved.own_bias = solved.own_bias or solved.bias and solved.bias()
  return solved.own_bias
end

local lazy_fields = {
  ---@param solved Solved
  ---@return table<State, number>?
  bias = function(solved)
    return solved.bias and states.map(solved.model, function(number) return results.bias(solved)[number] end)
  end,
  almost_sure = region("almost_sure"),
  positive = region("positive"),
  proper = region("proper"),
  ---@param solved Solved
  ---@return table<State, any>
  values = function(solved)
    return solved.value_at and states.map(solved.model, function(number) return solved.value_at(number).value end)
  end,
  ---@param solved Solved
  ---@return AlphaVector[]?
  alpha_vectors = function(solved)
    return alpha_vectors.of(solved) and alpha_vectors.list(alpha_vectors.of(solved))
  end,
  ---@param solved Solved
  ---@return Certificate?
  certificate = function(solved)
    solved.own_certificate = solved.own_certificate or solved.certificate and solved.certificate()
    return solved.own_certificate
  end,
}

---@param result Result
---@param key any
---@return any
function Result.__index(result, key)
  if not lazy_fields[key] then return methods[key] end
  rawset(result, key, lazy_fields[key](insides[result]))
  return rawget(result, key)
end

---@param solved Solved
---@return table<string, number>
local function total_stats(solved)
  local total = solved.stats or { states = solved.model.size, seconds = 0.0 }
  for _, part in ipairs(solved.parts) do
    for name, amount in pairs(core.result_stats(part)) do
      local is_size = name == "states" or name == "largest_component"
      total[name] = is_size and math.max(total[name] or 0, amount) or (total[name] or 0) + amount
    end
  end
  return total
end

results.GAP_NOTE = "the bounds have not met; the value is that of the controller, and a longer timeout may tighten them"

-- Where the bounds of a POMDP stay apart, the value is what its controller is known to achieve.
---@param m Model
---@param part userdata? the core's result
---@param answer Quantity
---@return boolean # whether they do
function results.take_controllers_value(m, part, answer)
  if not kinds.of(m).has_observations or not part or type(answer.value) ~= "number" then return false end
  if not core.result_facts(part).has_gap then return false end
  answer.value = core.result_facts(part).maximise and answer.lower or answer.upper
  return true
end

---@param solved Solved
---@return Result
---@return Solved
function results.new(solved)
  local answer = solved.answer
  if results.take_controllers_value(solved.model, solved.parts[solved.main], answer) then
    solved.headline, solved.details = text.answer(answer), results.GAP_NOTE
  end
  local result = { value = answer.value, lower = answer.lower, upper = answer.upper, exact = answer.exact }
  result.stats = total_stats(solved)
  for _, field in ipairs(solved.main and STRATEGY_FIELDS or {}) do
    local handle = core.result_strategy(solved.parts[solved.main], field == "counter")
    result[field] = handle and strategies.wrap(solved.model, handle)
  end
  if result.strategy and kinds.of(solved.model).has_observations then
    strategies.insides[result.strategy].solved = solved
    strategies.insides[result.strategy].action_at = function(belief)
      return alpha_vectors.at("action", solved, belief).action
    end
  end
  insides[verification.seal(result)] = solved
  return setmetatable(result, Result), solved
end

---@param m Model
---@param solve fun(m: Model, query: table): userdata
---@param query table
---@param title string
---@return Result
---@return Solved
function results.of_solver(m, solve, query, title)
  local handle, exact = solve(m, query), query.exact
  return results.new {
    precision = query.precision,
    fair = query.fair,
    again = function(induced, exactly) return solve(induced, verification.again(induced, query, exactly)) end,
    model = m,
    title = title,
    answer = core.result_value(handle, nil, exact),
    value_at = function(number) return core.result_value(handle, number, exact) end,
    parts = { handle },
    main = 1,
  }
end

---@param state State|Distribution a belief, in a POMDP
---@return Quantity
function methods:at(state)
  local solved = inside_of(self)
  if kinds.of(solved.model).has_observations and alpha_vectors.is_belief(solved.model, state) then
    return results.printable(alpha_vectors.at("at", solved, state))
  end
  if not solved.value_at then arguments.fail("at: this result is about the runs from the initial state alone") end
  return results.printable(solved.value_at(states.number("at", solved.model, state)))
end

---@param result any
---@return Solved?
function results.inside(result)
  return insides[result]
end

---@param solved Solved
---@param horizon integer
---@return userdata # the core's result of the main query for another horizon
function results.within(solved, horizon)
  return core.result_within(solved.parts[solved.main], horizon, { precision = solved.precision })
end

---@param state State
---@param step? integer
---@return Table
function methods:why(state, step)
  return import("solve.action_values")(self, inside_of(self), state, step)
end

---@return Table # a row for each state, or the one answer
function methods:table()
  local solved, rows = inside_of(self), {}
  local m, columns = solved.model, { "value", "lower", "upper", self.exact ~= nil and "exact" or nil }
  if not solved.value_at then
    if self.answer then table.insert(columns, 1, "answer") end
    return import("util.data_table").new(columns, { { answer = self.answer, value = self.value, lower = self.lower,
      upper = self.upper, exact = self.exact } })
  end
  table.insert(columns, 1, "state")
  columns[#columns + 1] = kinds.of(m).has_choices and strategies.handle(self.strategy) and "action" or nil
  for number = 1, m.size do
    rows[number] = solved.value_at(number)
    rows[number].state = core.state_at(m, number)
    for _, field in ipairs(columns[#columns] == "action" and STRATEGY_FIELDS or {}) do
      local handle = strategies.handle(self[field])
      if handle and core.strategy_belongs(handle, m) and core.strategy_controls(handle, number) then
        rows[number].action = strategies.moves(self[field], number)[1].action
      end
    end
  end
  return import("util.data_table").new(columns, rows)
end

---@return boolean
---@return string? reason
function methods:verify()
  local solved = inside_of(self)
  local fault = verification.fault_in_fields(self, solved, REGIONS)
  if fault then return false, fault end
  local vectors = rawget(self, "alpha_vectors")
  if vectors ~= nil and not alpha_vectors.is_unchanged(alpha_vectors.of(solved), vectors) then
    return false, "the field `alpha_vectors` is not what is proved"
  end
  local bias = rawget(self, "bias")
  for number = 1, bias ~= nil and solved.model.size or 0 do
    if type(bias) ~= "table" or not solved.bias
      or bias[core.state_at(solved.model, number)] ~= results.bias(solved)[number] then
      return false, "the field `bias` is not what was computed"
    end
  end
  local holds, reason = verification.check_parts(self, solved)
  if holds and solved.proof then holds, reason = solved.proof(self) end
  if not holds then return false, reason end
  return true
end

---@param path string
function methods:save_lp(path)
  local solved = inside_of(self)
  if not solved.save_lp and not solved.main then arguments.fail("save_lp: this result has no linear program") end
  arguments.path("save_lp", path)
  local _ <close> = core.use_c_locale()
  if solved.save_lp then return solved.save_lp(path) end
  core.result_save_lp(solved.parts[solved.main], path)
end

---@param epsilon? number 0.01 by default
---@param given? { timeout: number }
---@return Witness
function methods:witness(epsilon, given)
  local solved = inside_of(self)
  if not solved.witness then arguments.fail("witness: only a result of value_one whose answer is yes has one") end
  local read = arguments.number_between(0, 1, "")(epsilon == nil and 0.01 or epsilon)
  if not read then
    arguments.fail("witness: epsilon is a number between 0 and 1, not %s", arguments.describe(epsilon))
  end
  return solved.witness(read, arguments.options("witness", given, { timeout = arguments.seconds }))
end

---@return string
function methods:explain()
  local solved = inside_of(self)
  local lines = { ("%s (%s, %s)"):format(text.printable(solved.title), solved.model.kind,
    text.count(solved.model.size, "state")) }
  local count = 0

  ---@param step string
  local function add(step)
    count = count + 1
    lines[#lines + 1] = ("%3d. %s"):format(count, step)
  end

  for i, part in ipairs(solved.parts) do
    if #solved.parts > 1 then
      lines[#lines + 1] = ("Operator %d of %d, innermost and leftmost first:"):format(i, #solved.parts)
    end
    for step in core.result_steps(part):gmatch("[^\n]+") do
      add(step)
    end
  end
  for _, note in ipairs(solved.notes or {}) do
    add(note)
  end
  add(("The answer is %s."):format(solved.headline or text.answer(solved.answer)))
  return table.concat(lines, "\n")
end

---@param result Result
---@param number integer
---@return string
local function action_text(result, number)
  local m, counter = insides[result].model, strategies.handle(result.counter)
  if counter and core.strategy_belongs(counter, m) and core.strategy_controls(counter, number) then
    return display.in_state(result.counter, number) .. " (opponent)"
  end
  return display.in_state(result.strategy, number)
end

---@param result Result
---@return string
function Result.__tostring(result)
  local solved = insides[result]
  local m, header = solved.model, { "state", "value" }
  local shows_actions = kinds.of(m).has_choices and strategies.handle(result.strategy)
  shows_actions = shows_actions and core.strategy_belongs(shows_actions, m)
  if shows_actions then header[3] = display.column_title(result.strategy) end
  local head = ("%s: %s"):format(text.printable(solved.title), solved.headline or text.answer(solved.answer))
  if solved.details then head = head .. "\n" .. solved.details end
  if solved.is_uniform or not solved.value_at then return head end
  return head .. "\n" .. text.listing(header, m.size, function(number)
    return {
      core.state_text(m, number),
      results.cell(solved.value_at(number)),
      shows_actions and action_text(result, number) or nil,
    }
  end, "state", "see r:at(state) and r.values")
end

return results
