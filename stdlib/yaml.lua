-- YAML documents with a format and a version, and values written so that they read back the same.
local import = ...
local core = import "core"
local arguments = import "arguments"
local text = import "text"
local fail = arguments.fail

local yaml = {}

-- Other readers take these for Booleans or for nothing.
local RESERVED = { ["true"] = 1, ["false"] = 1, yes = 1, no = 1, on = 1, off = 1, y = 1, n = 1, null = 1 }

---@param words string
---@return string
local function quoted(words)
  if not utf8.len(words) then fail("the name %q is not UTF-8, which YAML needs", words) end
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
---@param value any
---@return string
function yaml.pair(key, value)
  return yaml.flow(key) .. ": " .. yaml.flow(value)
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

---@param path string
---@param source string
---@param format string what the file must be, if it says
---@param version integer the latest
---@param has_decimals? boolean a plain decimal is a number, and not its text
---@return table # without those two keys
function yaml.read(path, source, format, version, has_decimals)
  local document = core.yaml_read(path, source, has_decimals)
  if type(document) ~= "table" or document[1] ~= nil or (document.format or format) ~= format then
    fail("%s: this is not an %s%s", path, format,
      type(document) == "table" and document.format and "; its format is " .. text.render(document.format) or "")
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
  return fail("%s: %s", path, cause)
end

return yaml
