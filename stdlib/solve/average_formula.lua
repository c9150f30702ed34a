-- solve_avg. It parses a Boolean formula over parity and limits of averages by recursive descent, pushes negations down
-- to the conditions, and hands the disjunctive normal form to the core (src/solve/multiobjective/average_formula.h).
local import = ...
local core = import "core"
local arguments = import "util.arguments"
local results = import "solve.result"
local rewards = import "model.rewards"
local text = import "util.text"
local fail = arguments.fail

---@alias Clauses integer[][] each a rising list of conditions

---@class AverageReader
---@field model Model
---@field source string
---@field at integer the next byte
---@field given table<string, RewardSpec>
---@field rewards (string|userdata)[]
---@field conditions table[]
---@field numbers table<string, integer> of the rewards and the conditions so far

local public = {}

local MOST_CLAUSES, DEEPEST = 4096, 100
-- The values of the core's ParityCondition.
local EVEN, ODD = 1, 2

---@param reader AverageReader
---@param format string
---@param ... any
local function refuse(reader, format, ...)
  local before = reader.source:sub(1, reader.source:match("^%s*()", reader.at) - 1)
  fail('solve_avg: at column %d of "%s": %s', (utf8.len(before) or #before) + 1, text.shorten(reader.source, 200),
    format:format(...))
end

---@param reader AverageReader
---@param ... string patterns with one capture at most
---@return string? # what the first that fits matches
local function accept(reader, ...)
  for _, pattern in ipairs { ... } do
    local _, last, found = reader.source:find("^%s*" .. (pattern:find("[^%%]%(") and pattern or "(" .. pattern .. ")"),
      reader.at)
    if last then
      reader.at = last + 1
      return found
    end
  end
end

---@param reader AverageReader
---@param key string
---@param list any[]
---@param make fun(): any
---@return integer
local function number_of(reader, key, list, make)
  if not reader.numbers[key] then
    list[#list + 1] = make()
    reader.numbers[key] = #list
  end
  return reader.numbers[key]
end

---@param reader AverageReader
---@return integer reward
---@return boolean is_limsup
local function read_limit(reader)
  local limit = accept(reader, "liminf", "limsup")
    or refuse(reader, "expected liminf or limsup, as in liminf(x) > 0, or parity")
  if not accept(reader, "%(") then refuse(reader, "expected '(' and the name of a reward") end
  local name = accept(reader, '"([^"]*)"', "'([^']*)'", "[%w_.\128-\255]+")
    or refuse(reader, "expected the name of a reward")
  if not accept(reader, "%)") then
    refuse(reader, "expected ')'; a combination of rewards goes by a name from the option rewards")
  end
  return number_of(reader, "reward " .. name, reader.rewards, function()
    if reader.given[name] == nil then return name end
    return rewards.argument("solve_avg: reward " .. name, reader.model, reader.given[name])
  end), limit == "limsup"
end

---@param reader AverageReader
---@return Rational
local function read_threshold(reader)
  local start = reader.at
  local digits = accept(reader, "[+-]?[%d.]+[eE][+-]?%d+", "[+-]?[%d.]+%s*/%s*[%d.]+", "[+-]?[%d.]+")
  local threshold = digits and arguments.to_rational((digits:gsub("%s", "")))
  if threshold then return threshold end
  reader.at = start
  return refuse(reader, "expected a number")
end

---@param reader AverageReader
---@return string
local function read_relation(reader)
  return accept(reader, "[<>]=?") or refuse(reader, "expected >, >=, < or <=")
end

-- A bound from above on one limit is a bound from below on the other limit of the negated reward.
---@param reader AverageReader
---@param negated boolean
---@return Clauses
local function read_condition(reader, negated)
  local is_flipped = reader.source:find("^%s*[%d.+-]", reader.at) ~= nil
  local threshold = is_flipped and read_threshold(reader)
  local relation = is_flipped and read_relation(reader)
  local reward, is_limsup = read_limit(reader)
  relation = relation or read_relation(reader)
  threshold = threshold or read_threshold(reader)
  local is_upper = (relation:sub(1, 1) == "<") ~= is_flipped ~= negated
  local condition = {
    reward = reward, threshold = threshold,
    is_negated = is_upper, is_strict = (#relation == 1) ~= negated, is_limsup = is_limsup ~= is_upper,
  }
  local key = ("%d %s %s %s %s"):format(reward, threshold, is_upper, condition.is_strict, condition.is_limsup)
  return { { number_of(reader, key, reader.conditions, function() return condition end) } }
end

---@param a integer[]
---@param b integer[]
---@return integer[]
local function union(a, b)
  local members = {}
  for _, list in ipairs { a, b } do
    for _, member in ipairs(list) do
      members[member] = true
    end
  end
  return arguments.sorted_keys(members)
end

---@param left Clauses
---@param right Clauses
---@param is_conjunction boolean
---@return Clauses
local function combine(left, right, is_conjunction)
  local clauses, seen = {}, {}

  ---@param clause integer[]
  local function add(clause)
    local key = table.concat(clause, " ")
    if not seen[key] then clauses[#clauses + 1], seen[key] = clause, true end
    if #clauses > MOST_CLAUSES then
      fail("solve_avg: the formula's disjunctive normal form has more than %s", text.count(MOST_CLAUSES, "clause"))
    end
  end

  for _, clause in ipairs(left) do
    for _, other in ipairs(is_conjunction and right or { {} }) do
      add(union(clause, other))
    end
  end
  for _, clause in ipairs(is_conjunction and {} or right) do
    add(clause)
  end
  return clauses
end

local read_formula

---@param reader AverageReader
---@param negated boolean
---@param depth integer
---@return Clauses
local function read_operand(reader, negated, depth)
  while accept(reader, "!", "not%f[^%w_]") do
    negated = not negated
  end
  local constant = accept(reader, "true", "false")
  if constant then return (constant == "true") ~= negated and { {} } or {} end
  if accept(reader, "parity%f[^%w_]") then
    if not core.state_marks(reader.model, 1) then fail("solve_avg: parity needs a model with priorities") end
    local condition = { parity = negated and ODD or EVEN, reward = 1, threshold = 0 }
    return { { number_of(reader, "parity " .. condition.parity, reader.conditions, function() return condition end) } }
  end
  if not accept(reader, "%(") then return read_condition(reader, negated) end
  if depth == DEEPEST then refuse(reader, "the formula is nested more than %d deep", DEEPEST) end
  local clauses = read_formula(reader, negated, depth + 1)
  if not accept(reader, "%)") then refuse(reader, "expected &, | or ')'") end
  return clauses
end

---@param reader AverageReader
---@param negated boolean
---@param depth integer
---@return Clauses
function read_formula(reader, negated, depth)
  local clauses
  repeat
    local term = read_operand(reader, negated, depth)
    while accept(reader, "&&?", "and%f[^%w_]") do
      term = combine(term, read_operand(reader, negated, depth), not negated)
    end
    clauses = clauses and combine(clauses, term, negated) or term
  until not accept(reader, "||?", "or%f[^%w_]")
  return clauses
end

---@param m Model
---@param formula string
---@param given? { rewards: table<string, RewardSpec> }
---@return Result
function public.solve_avg(m, formula, given)
  arguments.model("solve_avg", m, core.objective_facts("average_formula").kinds)
  if type(formula) ~= "string" then
    fail('solve_avg: expected a formula such as "liminf(x) > 0 & limsup(y) >= 2", not %s', arguments.describe(formula))
  end
  local question = arguments.options("solve_avg", given, arguments.NUMERIC_OPTIONS,
    { opt = arguments.direction, rewards = arguments.table })
  local reader = {
    model = m, source = formula, at = 1, given = question.rewards or {}, rewards = {}, conditions = {}, numbers = {},
  }
  question.maximise = question.opt ~= "min"
  question.clauses = read_formula(reader, not question.maximise, 0)
  if formula:find("%S", reader.at) then refuse(reader, "expected & or |") end
  question.objective = "average_formula"
  question.rewards, question.conditions = reader.rewards, reader.conditions
  local title = results.title(m, question.maximise, "probability of " .. text.shorten((formula:gsub("%s+", " ")), 200))
  local result, solved = results.of_solver(m, core.solve, question, title)
  solved.is_probability = true
  if result.strategy.memory == math.huge then solved.details = "the strategy needs unbounded memory" end
  return result
end

return { public = public }
