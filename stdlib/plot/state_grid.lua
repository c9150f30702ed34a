-- Draws a model whose states lie on a plane as that plane, with the values of a result as colours and the actions of a
-- strategy in the cells. A strategy alone, if its actions are numbers, is a map of those, or steps over numbered
-- states.
local import = ...
local core = import "core"
local arguments = import "util.arguments"
local inspect = import "strategy.inspect"
local kinds = import "util.kinds"
local state_layout = import "model.state_layout"
local strategies = import "strategy.strategy"

local state_grid = {}

-- Beyond this, no text would fit in a cell.
local MOST_LABELLED_CELLS = 2500

---@class GridSubject
---@field model Model
---@field title? string
---@field value_at? fun(number: integer): Quantity
---@field strategy? Strategy

---@param subject GridSubject
---@param number integer
---@return table? # the likeliest move, where the strategy has a say
local function move_at(subject, number)
  local handle = strategies.handle(subject.strategy)
  local has_say = handle and core.action_names(subject.model, number)[1] ~= nil
    and core.strategy_controls(handle, number)
  return has_say and strategies.moves(subject.strategy, number)[1] or nil
end

---@param subject GridSubject
---@return boolean
local function has_numeric_actions(subject)
  local actions = core.alphabet(subject.model)
  for _, action in ipairs(actions) do
    if type(action) ~= "number" then return false end
  end
  return subject.strategy ~= nil and actions[1] ~= nil
end

---@param subject GridSubject
---@return table? # a plot, if the states and the actions are numbers
function state_grid.steps(subject)
  local m, points = subject.model, {}
  for number = 1, has_numeric_actions(subject) and m.size or 0 do
    local state, move = core.state_at(m, number), move_at(subject, number)
    if move and type(state) ~= "number" then return nil end
    points[#points + 1] = move and { state, move.action }
  end
  table.sort(points, function(a, b) return a[1] < b[1] end)
  return points[2] and { title = strategies.memory_note(subject.strategy) or "strategy", x = "state", y = "action",
    series = { { name = "action", points = points, style = "histeps" } } }
end

---@param subject GridSubject
---@param layout Layout
---@param number integer
---@param is_numeric boolean
---@return { action: string?, arrow: string?, mark: string?, ending: string? }
local function notes_at(subject, layout, number, is_numeric)
  local move, notes = move_at(subject, number), {}
  local moves, names, arrows = move and strategies.moves(subject.strategy, number) or {}, {}, {}
  for i, own in ipairs(moves) do
    arrows[i] = inspect.arrow(layout, number, own)
    names[i] = inspect.is_direction(own.action) and arrows[i] or tostring(own.action)
  end
  notes.action = move and table.concat(names, inspect.is_direction(move.action) and "" or "/")
  notes.arrow = move and not is_numeric and table.concat(arrows) or nil
  local is_end = kinds.of(subject.model).has_choices and core.action_names(subject.model, number)[1] == nil
  for _, name in ipairs(is_end and layout.labels or {}) do
    notes.ending = notes.ending or core.set_has(layout.labels[name], number) and name or nil
  end
  notes.mark = not layout.map and notes.ending or nil
  return notes
end

---@param map string[][]
---@param cells integer
---@return string? # the mark that most cells have, which says nothing
local function floor_of(map, cells)
  local counts = {}
  for _, row in ipairs(map) do
    for _, mark in ipairs(row) do
      counts[mark] = (counts[mark] or 0) + 1
      if 2 * counts[mark] > cells then return mark end
    end
  end
end

---@param subject GridSubject
---@return table? # a plot, unless most states have no place of their own on a plane
function state_grid.of(subject)
  local m = subject.model
  local ok, layout = arguments.attempt(state_layout.of, "show", m, {})
  if not ok or kinds.of(m).has_observations or 2 * #layout.beside >= m.size then return nil end
  local cells = #layout.rows * #layout.columns
  if not layout.map and (#layout.rows < 2 or #layout.columns < 2 or cells > 4 * m.size) then return nil end
  local is_numeric, floor = has_numeric_actions(subject), floor_of(layout.map or {}, cells)
  local plot = { title = subject.title or is_numeric and "action" or "", x = tostring(layout.x), y = tostring(layout.y),
    columns = layout.columns, rows = layout.rows, cells = {}, beside = {}, is_numeric = is_numeric,
    notes = cells <= MOST_LABELLED_CELLS and {} or nil }
  layout.labels = m.labels
  for _, name in ipairs(layout.labels) do
    layout.labels[name] = core.set_of_label(m, name)
  end

  ---@param number integer
  ---@return any
  local function shown(number)
    if subject.value_at then return subject.value_at(number).value end
    return (move_at(subject, number) or {}).action
  end

  for row = 1, #layout.rows do
    plot.cells[row] = {}
    if plot.notes then plot.notes[row] = {} end
    for column = 1, #layout.columns do
      local number, mark = layout.at(column, row), layout.map and (layout.map[row][column] or "#")
      local value = number and (subject.value_at or is_numeric) and shown(number)
      if type(value) == "boolean" then value = subject.value_at and (value and 1 or 0) end
      plot.cells[row][column] = value and value - value == 0 and value or nil
      if plot.notes then
        local notes = number and notes_at(subject, layout, number, is_numeric) or { is_wall = not mark or mark == "#" }
        notes.mark, notes.value = notes.mark or mark ~= floor and mark and mark:match("^[^#. ]$") or nil,
          subject.value_at and value or nil
        -- The value of an end is 0 whatever reaching it pays, so its colour would mislead.
        if notes.ending then plot.cells[row][column] = nil end
        plot.notes[row][column] = notes
      end
    end
  end
  for i, number in ipairs(layout.beside) do
    plot.beside[i] = { state = core.state_at(m, number), value = shown(number) }
    if plot.beside[i].value == nil then plot.beside[i].value = "-" end
  end
  return (plot.notes or subject.value_at or is_numeric) and plot or nil
end

return state_grid
