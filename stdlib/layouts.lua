-- Places the states of a model on a plane, by two of their fields.
local import = ...
local core = import "core"
local arguments = import "arguments"
local states = import "states"
local fail = arguments.fail

---@class Layout
---@field model Model
---@field x string
---@field y string
---@field columns number[] the values of x, from the left
---@field rows number[] those of y, from the top
---@field map? string[][] of a gridworld, whose y counts downwards
---@field place fun(number: integer): number, number rightwards and downwards
---@field at fun(column: integer, row: integer): integer?

local layouts = { OPTIONS = { x = arguments.anything, y = arguments.anything, states = arguments.anything } }

---@param caller string
---@param m Model
---@param options { x: any, y: any }
---@return any x
---@return any y
local function axes_of(caller, m, options)
  local sample, fields = core.state_at(m, 1), {}
  for _, name in ipairs(type(sample) == "table" and arguments.sorted_keys(sample) or {}) do
    fields[#fields + 1] = type(sample[name]) == "number" and name or nil
  end
  if #fields < 2 then fail("%s: the states must be records with two numbers, such as { x = 1, y = 2 }", caller) end
  local x, y = options.x or sample.x and "x" or #fields == 2 and fields[1], options.y or sample.y and "y"
    or #fields == 2 and fields[2]
  if type(sample[x]) ~= "number" or type(sample[y]) ~= "number" or x == y then
    fail("%s: the options x and y name two of the fields %s", caller, table.concat(fields, ", "))
  end
  return x, y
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
function layouts.of(caller, m, options)
  local x, y = axes_of(caller, m, options)
  local map, columns, rows, numbers = x == "x" and y == "y" and states.maps[m] or nil, {}, {}, {}
  for _, number in ipairs(core.set_members(states.optional_set(caller, m, options.states) or core.set_new(m, true))) do
    local state = core.state_at(m, number)
    numbers[state[x]] = numbers[state[x]] or {}
    if numbers[state[x]][state[y]] then
      fail("%s: %s and %s share a place; choose one slice with the option states", caller,
        core.state_text(m, numbers[state[x]][state[y]]), core.state_text(m, number))
    end
    numbers[state[x]][state[y]], columns[state[x]], rows[state[y]] = number, true, true
  end
  for row, marks in ipairs(map or {}) do
    for column in ipairs(marks) do
      columns[column], rows[row] = true, true
    end
  end
  local layout = { model = m, x = x, y = y, map = map, columns = ranked(columns, false), rows = ranked(rows, not map) }
  if #layout.rows == 0 then fail("%s: the set of states is empty", caller) end
  function layout.at(column, row) return (numbers[layout.columns[column]] or {})[layout.rows[row]] end
  function layout.place(number)
    local state = core.state_at(m, number)
    return state[x], map and state[y] or -state[y]
  end
  return layout
end

return layouts
