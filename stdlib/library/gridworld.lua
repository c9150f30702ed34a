-- A robot on a map of characters. A move goes the way that was meant, or slips sideways.
local import = ...
local arguments = import "util.arguments"
local constructors = import("model.constructors").public
local parameters = import "library.parameters"
local states = import "model.states"
local fail = arguments.fail

local DIRECTIONS = parameters.DIRECTIONS

---@param map any
---@return string[][]
local function read_map(map)
  for _, line in ipairs(arguments.is_list(map) and map or {}) do
    if type(line) ~= "string" then map = false end
  end
  if arguments.is_list(map) then map = table.concat(map, "\n") end
  if type(map) ~= "string" or not utf8.len(map) then
    fail("gridworld: expected a map as text with a line for each row, or as a list of rows")
  end
  local lines, rows, margin = {}, {}, math.huge
  for line in map:gmatch("[^\r\n]+") do
    line = line:match("^.*%S")
    if line then lines[#lines + 1], margin = line, math.min(margin, line:find("%S")) end
  end
  for y, line in ipairs(lines) do
    rows[y] = {}
    for mark in line:sub(margin):gmatch(utf8.charpattern) do
      table.insert(rows[y], mark)
    end
  end
  return rows
end

---@type Reader
local function letters(value)
  return type(value) == "string" and value:find("^%a*$") and not value:find("[SG]") and value or nil,
    "letters other than S and G"
end

---@param rows string[][]
---@param traps string
---@return table<string, table[]> labels
---@return table start
local function read_marks(rows, traps)
  local labels, init = { goal = {}, trap = {} }, nil
  for y, row in ipairs(rows) do
    for x, mark in ipairs(row) do
      local label = mark == "G" and "goal" or traps:find(mark, 1, true) and "trap" or mark ~= "S" and mark:match("^%a$")
      if not label and not mark:find("^[S#. ]$") then fail("gridworld: row %d has the unknown mark '%s'", y, mark) end
      if mark == "S" and init then fail("gridworld: the map has two starts S") end
      if mark == "S" then init = { x = x, y = y } end
      if label then labels[label] = labels[label] or {} end
      if label then table.insert(labels[label], { x = x, y = y }) end
    end
  end
  return labels, init or fail("gridworld: the map has no start S")
end

---@param given table
---@param traps string
---@return table<string, Rational> # by mark, and `step`
local function read_rewards(given, traps)
  local amounts = {}
  for _, key in ipairs(arguments.sorted_keys(given)) do
    local marks = key == "goal" and "G" or key == "trap" and traps or type(key) == "string" and key:match("^[%a.]$")
    local amount = (marks or key == "step") and arguments.to_rational(given[key])
      or fail("gridworld: rewards has a number for step, goal, trap or a mark, not %s = %s", key,
        arguments.describe(given[key]))
    amounts.step = key == "step" and amount or amounts.step
    for mark in (marks or ""):gmatch(".") do
      amounts[mark] = amount
    end
  end
  return amounts
end

---@param map string|string[]|table the map, or the options with `map`
---@param given? { slip: number, traps: string, cliffs: string, rewards: table }
---@return Model
local function gridworld(map, given)
  local options = parameters.read("gridworld", type(map) == "table" and map[1] == nil and map or given, {
    slip = { arguments.probability, 0.1 }, map = { arguments.anything }, traps = { letters, "X" },
    cliffs = { letters, "" }, rewards = { arguments.table },
  })
  local rows, amounts = read_map(options.map or map), options.rewards and read_rewards(options.rewards, options.traps)
  local labels, init = read_marks(rows, options.traps)

  ---@param s table
  ---@param to integer[]
  ---@return { [1]: Rational, [2]: table, mark: string }[]
  local function outcomes(s, to)
    local row = {}
    for i, way in ipairs { to, { to[2], to[1] }, { -to[2], -to[1] } } do
      local x, y = s.x + way[1], s.y + way[2]
      local mark = (rows[y] or {})[x] or "#"
      row[i] = { i == 1 and 1 - options.slip or options.slip / 2,
        mark == "#" and s or options.cliffs:find(mark, 1, true) and init or { x = x, y = y } }
      row[i].mark = mark == "#" and rows[s.y][s.x] or mark
    end
    return row
  end

  -- A fall and another step may both end at the start, and then share their mean.
  ---@param s table
  ---@param action? string
  ---@param after table
  ---@return Rational|integer
  local function reward(s, action, after)
    local sum, mass = 0, 0
    for _, own in ipairs(action and outcomes(s, DIRECTIONS[action]) or {}) do
      if own[2].x == after.x and own[2].y == after.y then
        sum, mass = sum + own[1] * (amounts[own.mark] or 0), mass + own[1]
      end
    end
    return action and sum / mass + (amounts.step or 0) or 0
  end

  local m = constructors.mdp {
    init = { { 1, init } }, labels = labels, rewards = amounts and { reward = reward } or { steps = 1 },
    next = function(s)
      local mark, actions = rows[s.y][s.x], {}
      for name, to in pairs((mark == "G" or options.traps:find(mark, 1, true)) and {} or DIRECTIONS) do
        actions[name] = {}
        for i, own in ipairs(outcomes(s, to)) do
          actions[name][i] = { own[1], own[2] }
        end
      end
      return actions
    end,
  }
  states.maps[m] = rows
  return m
end

return { gridworld = gridworld }
