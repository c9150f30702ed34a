-- Reads labs, and checks the answers to their exercises. An answer is compared with a value, given to the exercise's
-- own check, or taken as a strategy. A strategy is right if the model that it induces has the optimal value, so every
-- optimal one is accepted.
local import = ...
local core = import "core"
local arguments = import "util.arguments"
local display = import "strategy.display"
local inspect = import "strategy.inspect"
local kinds = import "util.kinds"
local strategies = import "strategy.strategy"
local text = import "util.text"
local fail, describe = arguments.fail, arguments.describe

---@class Exercise
---@field name string
---@field text? string
---@field given? string Lua that is shown, and whose globals the student gets
---@field ask string
---@field value? fun(given: table): any
---@field within? number
---@field optimal? fun(m: Model): Result
---@field model? string the name of the model for `optimal`; m by default
---@field check? fun(answer: any, given: table): boolean, string?
---@field points integer for the grader
---@field forbid string[] public names that the answer may not rest on
---@field hints string[]
---@field solution? string Lua that calls answer

---@class Lab a list of exercises
---@field name string
---@field title string

local labs = {}

local STRATEGY_TOLERANCE, MOST_CANDIDATES = 1e-5, 50

---@type Reader
local function words(value)
  return type(value) == "string" and value or nil, "a text"
end

---@type Reader
local function public_names(value)
  local names = {}
  for _, wanted in ipairs(arguments.is_list(value) and value or { value }) do
    local is_known = false
    for name, public in pairs(type(wanted) == "string" and import "alea" or {}) do
      if type(public) == "function" and (name == wanted or wanted:sub(-1) == "*"
        and name:find(wanted:sub(1, -2), 1, true) == 1) then
        names[#names + 1], is_known = name, true
      end
    end
    if not is_known then return nil, "a list of Alea's functions, such as { 'solve_*', 'check' }" end
  end
  return names
end

local EXERCISE = {
  name = function(value) return text.is_identifier(value) and value or nil, "a name" end,
  text = words, given = words, ask = words, model = words, solution = words, hints = arguments.table,
  value = arguments.callable, optimal = arguments.callable, check = arguments.callable,
  points = arguments.integer_from(0), forbid = public_names,
  within = arguments.number_between(0, math.huge, "a positive number"),
}

---@return table # where a lab's code finds Lua and Alea, whatever a student does to the globals
local function fresh_globals()
  local globals = setmetatable({}, { __index = _ENV })
  for name, public in pairs(import "alea") do
    globals[name] = public
  end
  return globals
end

---@param path string
---@param source string
---@return Lab
local function parse(path, source)
  local given = import "util.load_script"(source, "@" .. path, fresh_globals())()
  if type(given) ~= "table" or type(given.title) ~= "string" or #given == 0 then
    fail("%s: a lab returns a table with a title and a list of exercises", path)
  end
  local lab, names = { name = path:match("([^/]*)$"):gsub("%.%w+$", ""):gsub("^%d+_", ""), title = given.title }, {}
  for i, listed in ipairs(given) do
    local place = ("%s: exercise %d"):format(path, i)
    local exercise = arguments.options(place, listed, EXERCISE)
    if not exercise.name or not exercise.ask or names[exercise.name] then
      fail("%s needs `ask`, and a `name` of its own", place)
    end
    if (exercise.value and 1 or 0) + (exercise.optimal and 1 or 0) + (exercise.check and 1 or 0) ~= 1 then
      fail("%s needs one of value, optimal and check", place)
    end
    lab[i], names[exercise.name], exercise.hints = exercise, true, exercise.hints or {}
    exercise.points, exercise.forbid = exercise.points or 1, exercise.forbid or {}
  end
  return lab
end

---@return Lab[]
function labs.built_in()
  local all, resources = {}, core.resources()
  for _, path in ipairs(arguments.sorted_keys(resources)) do
    all[#all + 1] = path:find("^tutorials/") and parse(path, resources[path]) or nil
  end
  return all
end

---@param wanted string|integer a number or a name of the built-in ones, or a path
---@return Lab
function labs.find(wanted)
  local names = {}
  for i, lab in ipairs(labs.built_in()) do
    if lab.name == wanted or i == tonumber(wanted) then return lab end
    names[i] = lab.name
  end
  if not tostring(wanted):find("[./]") then
    fail("there is no lab '%s'; the labs are %s", wanted, table.concat(names, ", "))
  end
  local lab = parse(wanted, core.read_text(wanted))
  lab.key = core.real_path(wanted)
  return lab
end

---@param lab Lab
---@param last integer
---@return table # the globals that the exercises up to that one give
function labs.given(lab, last)
  lab.globals, lab.prepared = lab.globals or setmetatable({}, { __index = fresh_globals() }), lab.prepared or 0
  for i = lab.prepared + 1, last do
    assert(load(lab[i].given or "", ("=%s, exercise %s"):format(lab.name, lab[i].name), "t", lab.globals))()
    lab.prepared = i
  end
  return lab.globals
end

---@param value any
---@return any # a number, or what it was
local function plain(value)
  if type(value) == "table" then
    local answer = rawget(value, "answer")
    value = answer == nil and rawget(value, "value") or answer
  end
  return (value == math.huge or value == -math.huge) and value or arguments.real(value) or value
end

---@param exercise Exercise
---@param answer any
---@param given table
---@return boolean
---@return string? why not
local function check_value(exercise, answer, given)
  local want, got = plain(exercise.value(given)), plain(answer)
  if type(want) ~= "number" then
    return rawequal(want, got), type(got) == type(want) and "that is not it" or "the answer is a " .. type(want)
  end
  if type(got) ~= "number" or got ~= got then
    return false, ("the answer is a number, not %s"):format(describe(answer))
  end
  return got == want or math.abs(got - want) <= (exercise.within or 1e-4),
    ("%.6g is too %s"):format(got, got < want and "low" or "high")
end

---@param got number
---@param want number
---@return boolean
local function is_near(got, want)
  return got == want or math.abs(got - want) <= STRATEGY_TOLERANCE * math.max(math.min(math.abs(want), 1e300), 1)
end

---@param m Model
---@param strategy Strategy
---@param other Strategy
---@return State[] # those that a run under the first reaches, and where the two differ
local function differing_states(m, strategy, other)
  local differs, found = {}, {}
  for _, row in ipairs(strategy:diff(other)) do
    differs[core.state_number(m, row.state)] = true
  end
  for number in inspect.walk(strategy) do
    if differs[number] then found[#found + 1] = core.state_at(m, number) end
  end
  return found
end

-- A state is at fault if the optimal action there, with nothing else changed, does better from the start.
---@param exercise Exercise
---@param m Model
---@param strategy Strategy without memory
---@param best Result
---@param own Result
---@return string?
local function counterexample(exercise, m, strategy, best, own)
  local candidates = differing_states(m, strategy, best.strategy)
  local at_fault = candidates[#candidates]
  for i = 1, math.min(#candidates, MOST_CANDIDATES) do
    local value = exercise.optimal(strategies.public.induce(m, function(state)
      return (state == candidates[i] and best.strategy or strategy):distribution(state)
    end)).value
    if not is_near(value, own.value) and (value > own.value) == (best.value > own.value) then
      at_fault = candidates[i]
      break
    end
  end
  return at_fault and ("in state %s your strategy plays %s and gets %.6g, where %.6g is possible"):format(at_fault,
    display.in_state(strategy, core.state_number(m, at_fault)), own:at(at_fault).value, best:at(at_fault).value)
end

---@param exercise Exercise
---@param answer any
---@param given table
---@return boolean
---@return string? why not
local function check_strategy(exercise, answer, given)
  local m = given[exercise.model or "m"]
  local is_of_a_copy = strategies.handle(answer) and strategies.controlled(answer) ~= m and answer.memory == 1
  local rule = is_of_a_copy and function(state) return answer:distribution(state) end or answer
  local strategy = strategies.wrap(m, strategies.argument("answer", m, rule))
  local best, own = exercise.optimal(m), exercise.optimal(strategies.public.induce(m, strategy))
  if is_near(own.value, best.value) then return true end
  return false, strategy.memory == 1 and not kinds.of(m).has_observations
    and counterexample(exercise, m, strategy, best, own)
    or ("from state %s your strategy gets %.6g, where %.6g is possible"):format(text.render(m.init), own.value,
      best.value)
end

---@param lab Lab
---@param number integer
---@param answer any
---@return boolean
---@return string? why not
function labs.check_answer(lab, number, answer)
  local exercise, given = lab[number], labs.given(lab, number)
  if answer == nil then return false, "the answer is nil" end
  local ok, is_right, why = pcall(exercise.value and check_value or exercise.optimal and check_strategy
    or function() return exercise.check(answer, given) end, exercise, answer, given)
  if ok then return is_right and true or false, not is_right and tostring(why or "that is not it") or nil end
  return false, (tostring(is_right):gsub("^[^\n]-:%d+: ", "", 1):gsub("^answer: ", ""))
end

return labs
