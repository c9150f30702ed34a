-- A data table is a list of rows with named columns. It prints as aligned text with rounded numbers, and is written as
-- CSV or JSON with all their digits.
local import = ...
local core = import "core"
local arguments = import "util.arguments"
local axes = import "util.axes"
local text = import "util.text"

---@class Table a list of rows
---@field columns string[]

local data_table = {}
local Table = { __metatable = "alea.table" }
local insides = arguments.insides("table")

local DIGITS = 7

---@param columns string[]
---@param rows table[]
---@param looks? { title: string?, note: string?, advice: string?, is_whole: boolean? }
---@return Table
function data_table.new(columns, rows, looks)
  rows.columns, insides[rows] = columns, looks or {}
  return setmetatable(rows, Table)
end

---@param value any
---@return string # with the contents of a plain table, such as a parameter of a sweep
local function cell_text(value)
  if type(value) ~= "table" or getmetatable(value) then return tostring(value) end
  return (text.render(value):gsub("\n *", " "))
end

-- The first column names the rows, so its numbers must not look alike.
---@param rows Table
---@param count integer of the rows that are shown
---@return boolean
local function needs_all_digits(rows, count)
  local seen = {}
  for i = 1, math.min(count, #rows) do
    local value = rows[i][rows.columns[1]]
    local shown = math.type(value) == "float" and value == value and axes.number(value, DIGITS)
    if shown and (seen[shown] or value) ~= value then return true end
    if shown then seen[shown] = value end
  end
  return false
end

---@param rows Table
---@return string
function Table.__tostring(rows)
  local looks = insides[rows]
  local is_full = needs_all_digits(rows, looks.is_whole and #rows or text.MOST_ROWS)

  ---@param i integer
  ---@return string[]
  local function cells(i)
    local shown = {}
    for j, column in ipairs(rows.columns) do
      local value = rows[i][column]
      if math.type(value) == "float" then
        -- A whole number may be a parameter in any column.
        value = j == 1 and is_full and text.number(value) or (j == 1 or value % 1 == 0) and axes.number(value, DIGITS)
          or ("%." .. DIGITS .. "g"):format(value)
      end
      shown[j] = value == true and "yes"
        or (value == nil or value == false and column == "chosen") and "" or value == false and "no" or cell_text(value)
    end
    return shown
  end

  local lines, all = { looks.title and text.printable(looks.title) }, { rows.columns }
  for i = 1, looks.is_whole and #rows or 0 do
    all[i + 1] = cells(i)
  end
  lines[#lines + 1] = (#rows > 0 or not looks.title) and (looks.is_whole and text.columns(all)
    or text.listing(rows.columns, #rows, cells, "row", looks.advice or "index it, or save it as .csv")) or nil
  lines[#lines + 1] = looks.note
  return table.concat(lines, "\n")
end

-- A spreadsheet would run a text that starts like a formula, so that gets an apostrophe. Some also split at a semicolon
-- or a tab that is not within quotes.
---@param value any
---@return string
local function csv_field(value)
  if type(value) == "number" then return text.number(value) end
  local field = value == nil and "" or text.as_utf8(cell_text(value))
  local is_formula = field:find("^%s*[=+%-@]") or field:find("^[\t\r]")
  if is_formula and not field:find("^%-%d*/?%d*$") and field ~= "-Infinity" then field = "'" .. field end
  return (field:find('[",\r\n]') or field:find("[;\t] *[=+%-@]")) and '"' .. field:gsub('"', '""') .. '"' or field
end

---@param columns string[]
---@param row table? nil for the header
---@return string
function data_table.csv_line(columns, row)
  local fields = {}
  for i, column in ipairs(columns) do
    if row then fields[i] = csv_field(row[column]) else fields[i] = csv_field(column) end
  end
  return table.concat(fields, ",") .. "\n"
end

---@param columns string[]
---@param row table
---@return string
function data_table.json_line(columns, row)
  local keys, plain = {}, {}
  for i, column in ipairs(columns) do
    local value = row[column]
    keys[i] = text.as_utf8(tostring(column))
    if type(value) == "string" or type(value) == "table" or type(value) == "userdata" then
      value = text.as_utf8(cell_text(value))
    end
    plain[keys[i]] = value
  end
  return core.json_line(keys, plain)
end

---@param rows Table
---@param format "csv"|"json"|"jsonl"
---@return string
function data_table.write(rows, format)
  local lines = { format == "csv" and data_table.csv_line(rows.columns) or nil }
  for _, row in ipairs(rows) do
    lines[#lines + 1] = data_table[format == "csv" and "csv_line" or "json_line"](rows.columns, row)
  end
  if format == "json" then return "[\n" .. table.concat(lines, ",\n") .. "\n]\n" end
  return table.concat(lines, format == "csv" and "" or "\n") .. (format == "jsonl" and #rows > 0 and "\n" or "")
end

return data_table
