-- The words after a subcommand.
local import = ...
local core = import "core"
local arguments = import "util.arguments"

local flags = {}

---@param words string[]
---@param readers table<string, Reader|true> by flag; true for one without a value
---@return table? # by name without the dashes, and as a list the other words
---@return string? problem
function flags.read(words, readers)
  local call, i, is_verbatim = {}, 1, false
  while words[i] do
    local flag, value = words[i]:match("^(%-%-[%w-]+)=(.*)")
    flag = flag or words[i] == "-h" and "--help" or words[i]
    local reader = flag == "--help" or readers[flag]
    if is_verbatim or not flag:find("^%-.") then
      call[#call + 1] = words[i]
    elseif flag == "--" then
      is_verbatim = true
    elseif not reader then
      return nil, ("unknown option '%s'%s"):format(flag, core.hint(flag, arguments.sorted_keys(readers)))
    elseif reader == true then
      if value then return nil, flag .. " takes no value" end
      call[flag:sub(3)] = true
    else
      i, value = value and i or i + 1, value or words[i + 1]
      if not value then return nil, flag .. " needs a value" end
      local accepted, expected = reader(value)
      if accepted == nil then return nil, ("%s must be %s, not '%s'"):format(flag, expected, value) end
      call[flag:sub(3)] = accepted
    end
    i = i + 1
  end
  return call
end

---@param reader Reader
---@return Reader # of the number that a word spells
function flags.number(reader)
  return function(word) return reader(tonumber(word) or word) end
end

return flags
