-- Formats numbers, tables and Lua values for people to read. Bounds are rounded outwards, so they hold as printed,
-- and names are escaped, since they may hold any bytes.
local import = ...
local core = import "core"
local arguments = import "util.arguments"

local text = {}

text.MOST_ROWS = 20
local MOST_ITEMS, WIDTH, PROSE_WIDTH, DEEPEST = 50, 100, 79, 4
-- Graphviz can neither read nor lay out a line of many thousands of characters.
local LONGEST_CAPTION = 1000
local SPELLED_OUT = { ["\n"] = "\\n", ["\t"] = "\\t" }

---@param n integer
---@return string # with thousands separated
function text.grouped(n)
  return (tostring(n):reverse():gsub("%d%d%d", "%0,"):reverse():gsub("^,", ""))
end

---@param n integer
---@param noun string
---@return string
function text.count(n, noun)
  return ("%s %s%s"):format(text.grouped(n), noun, n == 1 and "" or "s")
end

---@param bounds { lower: number, upper: number }
---@return integer # how many digits of the value are worth showing
local function digits_of(bounds)
  local gap = (bounds.upper - bounds.lower) / math.max(math.abs(bounds.lower), math.abs(bounds.upper))
  return gap > 0 and math.max(7, math.min(10, math.floor(-math.log(gap, 10)))) or 10
end

---@param quantity table with value, lower and upper
---@return string
function text.value(quantity)
  if math.type(quantity.value) ~= "float" then return tostring(quantity.value) end
  return ("%." .. digits_of(quantity) .. "g"):format(quantity.value)
end

---@param quantity table
---@return string # rounded outwards, so that what is printed still holds
function text.bounds(quantity)
  local digits = digits_of(quantity) + 3
  return ("[%s, %s]"):format(core.format_bound(quantity.lower, digits), core.format_bound(quantity.upper, digits, true))
end

---@param quantity table
---@return string # the value with its bounds, or with its fraction
function text.answer(quantity)
  local shown = text.value(quantity)
  if type(quantity.value) ~= "number" or math.type(quantity.value) == "integer" then return shown end
  if quantity.exact == nil then return ("%s in %s"):format(shown, text.bounds(quantity)) end
  local fraction = tostring(quantity.exact)
  return fraction == shown and fraction .. " exactly" or ("%s exactly, about %s"):format(fraction, shown)
end

---@param s string
---@param replacement fun(byte: integer): string
---@return string # with each byte that is not UTF-8 replaced
function text.replace_stray_bytes(s, replacement)
  local parts, from, is_valid, stray = {}, 1, utf8.len(s)
  if is_valid then return s end
  while not is_valid do
    parts[#parts + 1], from = s:sub(from, stray - 1) .. replacement(s:byte(stray)), stray + 1
    is_valid, stray = utf8.len(s, from)
  end
  return table.concat(parts) .. s:sub(from)
end

---@param s string?
---@return string? # with each byte that is not UTF-8 taken for Latin-1
function text.as_utf8(s)
  return s and text.replace_stray_bytes(s, utf8.char)
end

---@param s string
---@return string # with the characters that a terminal would obey spelled out, but for newlines and tabs
function text.printable(s)
  return core.printable(s)
end

---@param s string
---@return string # printable, with those two spelled out as well
function text.one_line(s)
  return (text.printable(s):gsub("[\t\n]", SPELLED_OUT))
end

---@param s string
---@return integer
local function width(s)
  return utf8.len(s) or #s
end

---@param s string
---@param limit integer
---@return string
function text.shorten(s, limit)
  if width(s) <= limit then return s end
  return s:sub(1, (utf8.len(s) and utf8.offset(s, limit - 2) or limit - 2) - 1) .. "..."
end

---@param words string
---@param first string what the first line starts with
---@param indent string and the others
---@return string
function text.wrapped(words, first, indent)
  local lines = { first }
  for word in words:gmatch("%S+") do
    local is_fresh = lines[#lines] == first or lines[#lines] == indent
    if not is_fresh and width(lines[#lines] .. word) >= PROSE_WIDTH then lines[#lines + 1], is_fresh = indent, true end
    lines[#lines] = lines[#lines] .. (is_fresh and "" or " ") .. word
  end
  return table.concat(lines, "\n")
end

---@param rows string[][]
---@return string
function text.columns(rows)
  local widths, lines = {}, {}
  for r, row in ipairs(rows) do
    lines[r] = {}
    for i, cell in ipairs(row) do
      lines[r][i] = text.one_line(cell)
      widths[i] = math.max(widths[i] or 0, width(lines[r][i]))
    end
  end
  for r, cells in ipairs(lines) do
    for i, cell in ipairs(cells) do
      cells[i] = cell .. (" "):rep(widths[i] - width(cell))
    end
    lines[r] = ("  " .. table.concat(cells, "  ")):gsub(" +$", "")
  end
  return table.concat(lines, "\n")
end

-- A table with the first rows of many, and a line that says how to see the rest.
---@param header string[]
---@param count integer
---@param rows_at fun(i: integer): string[] ... the rows of one item
---@param noun string
---@param advice string
---@return string
function text.listing(header, count, rows_at, noun, advice)
  local rows, shown = { header }, 0
  while shown < count and #rows <= text.MOST_ROWS do
    shown = shown + 1
    local more = { rows_at(shown) }
    table.move(more, 1, math.min(#more, 2 * text.MOST_ROWS), #rows + 1, rows)
  end
  if shown == count then return text.columns(rows) end
  return ("%s\n  ... and %s; %s"):format(text.columns(rows), text.count(count - shown, "more " .. noun), advice)
end

---@param action any
---@return string
function text.action(action)
  return action == nil and "-" or tostring(action)
end

---@param name string
---@return string # one line of UTF-8, without the characters that XML forbids
function text.caption(name)
  return (text.shorten(text.as_utf8(name), LONGEST_CAPTION):gsub("[\0-\31\127]", " "):gsub("\194[\128-\159]", " ")
    :gsub("\239\191[\190\191]", "\u{fffd}"))
end

---@param label string
---@return string
function text.dot_quoted(label)
  return core.dot_quoted((label:gsub("\r\n", "\n"):gsub("[^\n]+", text.caption)))
end

---@param x number
---@return string # the shortest that reads back as the same number
function text.number(x)
  if math.type(x) == "integer" then return tostring(x) end
  for digits = 15, 16 do
    local written = ("%." .. digits .. "g"):format(x)
    if tonumber(written) == x then return written end
  end
  return ("%.17g"):format(x)
end

---@param key any
---@return string
local function key_text(key)
  if text.is_identifier(key) then return key end
  return "[" .. (type(key) == "string" and ("%q"):format(key) or tostring(key)) .. "]"
end

---@param value any
---@param indent string
---@param depth integer
---@return string
local function render(value, indent, depth)
  if type(value) == "string" then return (("%q"):format(value):gsub("\\\n", "\\n")) end
  local metatable = type(value) == "table" and debug.getmetatable(value)
  if type(value) ~= "table" or metatable and metatable.__tostring then
    local shown = tostring(value)
    return depth > 0 and shown:match("[^\n]*") or shown
  end
  if depth == DEEPEST then return "{...}" end
  local items, inner, length, total = {}, indent .. "  ", rawlen(value), 0
  for i = 1, math.min(length, MOST_ITEMS) do
    items[i] = render(value[i], inner, depth + 1)
  end
  local named = {}
  for key, item in pairs(value) do
    total = total + 1
    if math.type(key) ~= "integer" or key < 1 or key > length then named[key] = item end
  end
  for _, key in ipairs(arguments.sorted_keys(named)) do
    if #items == MOST_ITEMS then break end
    items[#items + 1] = key_text(key) .. " = " .. render(named[key], inner, depth + 1)
  end
  if total > #items then items[#items + 1] = ("... %s more"):format(text.grouped(total - #items)) end
  if #items == 0 then return "{}" end
  local line = "{ " .. table.concat(items, ", ") .. " }"
  if #indent + width(line) <= WIDTH and not line:find("\n") then return line end
  local lines = {}
  for _, item in ipairs(items) do
    local joined = #lines > 0 and #item < 24 and lines[#lines] .. " " .. item .. ","
    if joined and width(joined) <= WIDTH then lines[#lines] = joined else lines[#lines + 1] = inner .. item .. "," end
  end
  return "{\n" .. table.concat(lines, "\n") .. "\n" .. indent .. "}"
end

---@param value any
---@return string # with the contents of tables
function text.render(value)
  return type(value) == "string" and value or render(value, "", 0)
end

---@param value any
---@return boolean # whether it is a text of letters, digits and _ that starts with no digit
function text.is_identifier(value)
  return type(value) == "string" and value:find("^[%a_][%w_]*$") ~= nil
end

---@param fraction Rational
---@return string # rounded only if it is long
function text.fraction(fraction)
  return #tostring(fraction) <= 12 and tostring(fraction) or ("%.6g"):format(fraction:tonumber())
end

return text
