-- Reads an MDP from CSV rows of state, action, successor, probability and perhaps reward. A first row of names may give
-- the columns another order. The run starts in the state of the first row, and a state without rows is absorbing.
local import = ...
local core = import "core"
local arguments = import "util.arguments"
local constructors = import("model.constructors").public
local fail = arguments.fail

local csv = {}

local COLUMNS = { "state", "action", "successor", "probability", "reward" }
local OTHER_NAMES = { s = "state", from = "state", a = "action", next = "successor", nextstate = "successor",
  to = "successor", s2 = "successor", ["s'"] = "successor", p = "probability", prob = "probability", r = "reward" }

---@param path string
---@param source string
---@param separator string
---@return string[][] # each with the field `line`; empty rows are left out
local function split(path, source, separator)
  local rows, row, at, line = {}, { line = 1 }, 1, 1
  local blank, plain = separator == "\t" and "^ *()" or "^[ \t]*()", "^([^\n" .. separator .. "]*)()"
  while at <= #source do
    local field
    at = source:match(blank, at)
    if source:sub(at, at) == '"' then
      local quoted = {}
      while source:sub(at, at) == '"' do
        quoted[#quoted + 1], at = source:match('^"([^"]*)"()', at)
        if not at then fail("%s:%d: a quotation mark is not closed", path, line) end
      end
      field, at = table.concat(quoted, '"'), source:match(blank, at)
      line = line + select(2, field:gsub("\n", ""))
    else
      field, at = source:match(plain, at)
      field = field:gsub("\194\160", " "):match("^%s*(.-)%s*$")
    end
    local ending = source:sub(at, at)
    if ending ~= separator and ending ~= "\n" then fail("%s:%d: text follows a quoted field", path, line) end
    row[#row + 1], at = field, at + 1
    if ending == "\n" then
      rows[#rows + 1], line = table.concat(row) ~= "" and row or nil, line + 1
      row = { line = line }
    end
  end
  return rows
end

---@param row string[]
---@return table<string, integer>? # unless it is no row of names
local function columns_in(row)
  local places = {}
  for i, field in ipairs(row) do
    local name = field:lower():gsub("[%s_]", "")
    places[OTHER_NAMES[name] or name] = i
  end
  return places.state and places.probability and places or nil
end

---@param field string
---@return string|integer
local function name_of(field)
  return field:find("^%-?%d+$") and tostring(math.tointeger(tonumber(field))) == field and tonumber(field) or field
end

---@param path string
---@param row string[]
---@param places table<string, integer>
---@return table<string, any> # by column
local function read_row(path, row, places)
  local read = {}
  for _, column in ipairs(COLUMNS) do
    local field = row[places[column]] or ""
    local is_number = column == "probability" or column == "reward"
    if field == "" and column ~= "reward" then
      fail("%s:%d: the %s is missing; each row is %s", path, row.line, column, table.concat(COLUMNS, ", "))
    end
    read[column] = not is_number and name_of(field) or arguments.to_rational(field == "" and 0 or field)
    if not read[column] or column == "probability" and (read[column] < 0 or read[column] > 1) then
      fail("%s:%d: expected a %s, not '%s'%s", path, row.line, column, field,
        field:find("^[%d%-]+,%d+$") and "; write a decimal point" or "")
    end
  end
  return read
end

---@param path string
---@param source string
---@return Model
function csv.read(path, source)
  source = source:gsub("\r\n?", "\n") .. "\n"
  local first = source:match("[^\n]*[^%s][^\n]*") or ""
  local rows = split(path, source, first:match("\t") or first:match(";") or ",")
  local places = rows[1] and columns_in(rows[1])
  for i = 1, places and #COLUMNS - 1 or 0 do
    if not places[COLUMNS[i]] then fail("%s:%d: no column is named %s", path, rows[1].line, COLUMNS[i]) end
  end
  local width = places and #table.remove(rows, 1) or #COLUMNS
  places = places or { state = 1, action = 2, successor = 3, probability = 4, reward = 5 }
  if not rows[1] then fail("%s: expected rows of %s", path, table.concat(COLUMNS, ", ")) end
  local states, earned, init = {}, {}, nil
  for _, row in ipairs(rows) do
    if table.concat(row, "", width + 1) ~= "" then
      fail("%s:%d: the row has more than %d fields; is there a decimal comma?", path, row.line, width)
    end
    local step = read_row(path, row, places)
    local s, a, t = step.state, step.action, step.successor
    init, states[s], states[t], earned[s] = init or s, states[s] or {}, states[t] or {}, earned[s] or {}
    states[s][a], earned[s][a] = states[s][a] or {}, earned[s][a] or {}
    table.insert(states[s][a], { step.probability, t })
    -- Rows with the same successor become one, with their mean reward.
    local sums = earned[s][a][t] or { core.rational(0), core.rational(0) }
    earned[s][a][t] = { sums[1] + step.probability * step.reward, sums[2] + step.probability }
  end
  local ok, made = arguments.attempt(constructors.mdp, { init = init, states = states, rewards = {
    reward = function(s, a, t) return a ~= nil and earned[s][a][t][1] / earned[s][a][t][2] or 0 end } })
  return ok and made or fail("%s: %s", path, (tostring(made):gsub("^[^\n]-:%d+: ", "", 1)))
end

return csv
