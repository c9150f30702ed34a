-- Places the states of a model on a plane, by two of their fields, for value maps and for the arrows of a strategy. No
-- two states may share a place. Those without finite numbers in both fields are listed beside the grid.
local import = ...
local core = import "core"
local arguments = import "util.arguments"
local states = import "model.states"
local fail = arguments.fail

---@class Layout
---@field model Model
---@field x string
---@field y string
---@field columns number[] the values of x, from the left
---@field rows number[] those of y, from the top
---@field map? string[][] of a gridworld, whose y counts downwards
---@field place fun(number: integer): number?, number? its x and y, if it has a place
---@field beside integer[] the chosen states that have no place
---@field at fun(column: integer, row: integer): integer?

local state_layout = { OPTIONS = { x = arguments.anything, y = arguments.anything, states = arguments.anything } }

---@param state State
---@param field any
---@return number?
local function coordinate(state, field)
  local value = type(state) == "table" and state[field]
  return type(value) == "number" and value - value == 0 and value or nil
end

---@param state State
---@return any[] # its fields that hold numbers
local function numeric_fields(state)
  local fields = {}
  for _, name in ipairs(type(state) == "table" and arguments.sorted_keys(state) or {}) do
    fields[#fields + 1] = type(state[name]) == "number" and name or nil
  end
  return fields
end

-- The fields x and y are the default if some state has both. Otherwise it is the first pair that is all a state has.
---@param caller string
---@param m Model
---@param numbers integer[] the chosen states
---@param options { x: any, y: any }
---@return any x
---@return any y
local function axes_of(caller, m, numbers, options)
  local x, y, sample, pair = options.x or "x", options.y or "y", nil, nil
  for _, number in ipairs(numbers) do
    local state = core.state_at(m, number)
    if x ~= y and coordinate(state, x) and coordinate(state, y) then return x, y end
    local fields = not pair and numeric_fields(state) or {}
    sample = sample or fields[2] and fields
    for i = 1, #fields == 2 and 2 or 0 do
      local across, down = fields[i], fields[3 - i]
      if not pair and (options.x or across) == across and (options.y or down) == down then pair = { across, down } end
    end
  end
  if pair then return pair[1], pair[2] end
  if not sample then fail("%s: the states must be records with two numbers, such as { x = 1, y = 2 }", caller) end
  for i, name in ipairs(sample) do
    sample[i] = tostring(name)
  end
  return fail("%s: the options x and y name two of the fields %s", caller, table.concat(sample, ", "))
end

---@param values table<number, any>
---@param descending boolean
---@return number[] # the keys
local function ranked(values, descending)
  local order = arguments.sorted_keys(values)
  table.sort(order, function(a, b) return descending and a > b or not descending and a < b end)
  return order
end

---@param caller string
---@param m Model
---@param options { x: any, y: any, states: StateSet? }
---@return Layout
function state_layout.of(caller, m, options)
  local chosen = states.members(caller, m, options.states)
  if #chosen == 0 then fail("%s: the set of states is empty", caller) end
  local x, y = axes_of(caller, m, chosen, options)
  local map, columns, rows, numbers, beside = x == "x" and y == "y" and states.maps[m] or nil, {}, {}, {}, {}

  ---@param number integer
  ---@return number? x
  ---@return number? y
  local function place(number)
    local state = core.state_at(m, number)
    if coordinate(state, x) and coordinate(state, y) then return state[x], state[y] end
  end

  for _, number in ipairs(chosen) do
    local column, row = place(number)
    if column then
      numbers[column] = numbers[column] or {}
      if numbers[column][row] then
        fail("%s: %s and %s share a place; choose one slice with the option states", caller,
          core.state_text(m, numbers[column][row]), core.state_text(m, number))
      end
      numbers[column][row], columns[column], rows[row] = number, true, true
    else
      beside[#beside + 1] = number
    end
  end
  for row, marks in ipairs(map or {}) do
    for column in ipairs(marks) do
      columns[column], rows[row] = true, true
    end
  end
  local layout = { model = m, x = x, y = y, map = map, columns = ranked(columns, false), rows = ranked(rows, not map),
    place = place, beside = beside }
  if #layout.rows == 0 then fail("%s: no state has finite numbers in both the fields %s and %s", caller, x, y) end
  function layout.at(column, row) return (numbers[layout.columns[column]] or {})[layout.rows[row]] end
  return layout
end

return state_layout
