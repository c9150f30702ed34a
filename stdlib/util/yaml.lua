-- Reads YAML documents that state a format and a version, and writes values so that they read back the same.
local import = ...
local core = import "core"
local arguments = import "util.arguments"
local text = import "util.text"
local fail = arguments.fail

local yaml = {}

-- Other readers take these for Booleans or for nothing.
local RESERVED = { ["true"] = 1, ["false"] = 1, yes = 1, no = 1, on = 1, off = 1, y = 1, n = 1, null = 1 }
local BASE64 = "ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz0123456789+/"
-- YAML looks no further than 1,024 characters for the colon after a key.
local LONGEST_PLAIN_KEY = 1000

---@param bytes string
---@return string
local function base64(bytes)
  return (bytes:gsub("..?.?", function(group)
    local bits, digits = string.unpack(">I3", group .. "\0\0"), {}
    for i = 1, 4 do
      local at = (bits >> 24 - 6 * i & 63) + 1
      digits[i] = i <= #group + 1 and BASE64:sub(at, at) or "="
    end
    return table.concat(digits)
  end))
end

---@param words string
---@return string
local function quoted(words)
  if not utf8.len(words) then return ('!!binary "%s"'):format(base64(words)) end
  return '"' .. words:gsub(utf8.charpattern, function(character)
    local code = utf8.codepoint(character)
    local is_special = code < 32 or code >= 127 and code < 160 or code == 0x2028 or code == 0x2029 or code == 0xfeff
      or code == 0xfffe or code == 0xffff
    return is_special and ("\\u%04x"):format(code)
      or (character == '"' or character == "\\") and "\\" .. character or nil
  end) .. '"'
end

---@param value any a table is a list if it has the keys 1 to n and no metatable
---@return string # on one line
function yaml.flow(value)
  if math.type(value) == "float" then
    return "!!float " .. (math.abs(value) == math.huge and (value > 0 and "1e999" or "-1e999") or text.number(value))
  end
  if type(value) == "string" then
    return value:find("^[%a_][%w_.#]*$") and not RESERVED[value:lower()] and value or quoted(value)
  end
  if type(value) ~= "table" then return tostring(value) end
  local keys, parts = arguments.sorted_keys(value), {}
  local is_list = #keys == #value and #keys > 0 and not getmetatable(value)
  for i, key in ipairs(keys) do
    parts[i] = is_list and yaml.flow(value[i]) or yaml.pair(key, value[key])
  end
  return (is_list and "[%s]" or "{%s}"):format(table.concat(parts, ", "))
end

---@param key any
---@param indent? string that of its line, if it is not between braces
---@return string # with its colon
function yaml.key(key, indent)
  local written = yaml.flow(key)
  if #written > LONGEST_PLAIN_KEY then written = "? " .. written .. (indent and "\n" .. indent or " ") end
  return (indent or "") .. written .. ":"
end

---@param key any
---@param value any
---@return string
function yaml.pair(key, value)
  return yaml.key(key) .. " " .. yaml.flow(value)
end

---@param entries table keys and values in turn; a value may be nil
---@param count integer of those
---@return string # a map on one line, in that order
function yaml.ordered(entries, count)
  local parts = {}
  for i = 1, count, 2 do
    parts[#parts + 1] = entries[i + 1] ~= nil and yaml.pair(entries[i], entries[i + 1]) or nil
  end
  return "{" .. table.concat(parts, ", ") .. "}"
end

-- YAML forbids tabs as indentation, because their width is open. Where no line starts with a space, any width will do.
---@param source string
---@return string
local function without_leading_tabs(source)
  if not source:find("\t", 1, true) or ("\n" .. source):find("[\r\n] +[^%s#]") then return source end
  return (("\n" .. source):gsub("([\r\n])(\t+)", function(ending, tabs) return ending .. (" "):rep(8 * #tabs) end)
    :sub(2))
end

---@param path string
---@param source string
---@param format string what the file must be, if it says
---@param version integer the latest
---@param has_decimals? boolean a plain decimal is a number, and not its text
---@return table # without those two keys
function yaml.read(path, source, format, version, has_decimals)
  -- libyaml wants UTF-8 even in comments.
  local readable = text.replace_stray_bytes(without_leading_tabs(source), function() return "\u{fffd}" end)
  local document = core.yaml_read(path, readable, has_decimals, not utf8.len(source))
  if type(document) == "table" and type(document.format) == "string" then
    document.format = document.format:gsub("\u{a0}", " ")
  end
  if type(document) ~= "table" or document[1] ~= nil or (document.format or format) ~= format then
    fail("%s: this is not an %s%s", path, format,
      type(document) == "table" and document.format and "; its format is " .. (type(document.format) == "string"
        and document.format or arguments.describe(document.format)) or "")
  end
  if math.type(document.version or version) ~= "integer" or (document.version or version) > version then
    fail("%s: it has the version %s, and this Alea reads up to version %d", path, arguments.describe(document.version),
      version)
  end
  document.format, document.version = nil, nil
  return document
end

-- An error names the file.
---@param path string
---@param work function
---@param ... any
---@return any
function yaml.about(path, work, ...)
  local ok, made = pcall(work, ...)
  if ok then return made end
  local cause = tostring(made):gsub("^[^\n]-:%d+: ", "", 1)
  return fail("%s: %s%s", path, cause, cause:find("'%-?%d+,%d+'") and "; a number has a decimal point" or "")
end

return yaml
