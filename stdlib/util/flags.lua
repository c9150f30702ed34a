-- The one parser of the command line, for the program and for each subcommand. A flag's value is the next word, or
-- follows an equals sign. Every command accepts --help and -h, and the words after -- are operands. The flags take
-- effect from left to right, and the first wrong one ends the reading.
local import = ...
local core = import "core"
local arguments = import "util.arguments"

---@class Flag one that needs more than a Reader
---@field take? fun(value: string): string? uses the value of each occurrence, and says what is wrong with it
---@field missing? string the complaint if the value is left out
---@field is_joined? boolean the value may follow without a space, as in -eCODE
---@field is_final? boolean it has no value, and the words after it are not read

---@class FlagSyntax
---@field stops_at_operand? boolean the first word that is no flag ends the flags
---@field quotes_whole_word? boolean a wrong --name=value is reported as an unknown option, with its value
---@field suggestions? string[] for a misspelt flag, the likelier first; by default all the flags

local flags = {}

---@param word string
---@param accepted table<string, true|Reader|Flag>
---@return string flag
---@return string? value if the same word has it
local function split(word, accepted)
  local flag, value = word:match("^(%-%-[%w-]+)=(.*)")
  if flag then return flag, value end
  local short = accepted[word:sub(1, 2)]
  if #word > 2 and type(short) == "table" and short.is_joined then return word:sub(1, 2), word:sub(3) end
  return word == "-h" and "--help" or word
end

---@param call table
---@param flag string
---@param entry Reader|Flag
---@param value string?
---@return string? problem
local function take_value(call, flag, entry, value)
  if not value then return type(entry) == "table" and entry.missing or flag .. " needs a value" end
  if type(entry) == "table" then return entry.take(value) end
  local read, expected = entry(value)
  if read == nil then return ("%s must be %s, not '%s'"):format(flag, expected, value) end
  call[flag:match("^%-+(.*)")] = read
end

---@param words string[]
---@param accepted table<string, true|Reader|Flag> by flag; true for one without a value
---@param syntax? FlagSyntax
---@return table? # the flags by name without the dashes, the operands as a list, and `verbatim` if there was a --
---@return string? problem
function flags.read(words, accepted, syntax)
  syntax = syntax or {}
  local call, i = {}, 1
  while words[i] and not call.verbatim do
    local word = words[i]
    local flag, value = split(word, accepted)
    local entry = accepted[flag] or flag == "--help"
    local is_final = type(entry) == "table" and entry.is_final
    if not word:find("^%-.") then
      if syntax.stops_at_operand then break end
      call[#call + 1] = word
    elseif word == "--" then
      call.verbatim = true
    elseif not entry or entry == true and value and syntax.quotes_whole_word then
      local shown = syntax.quotes_whole_word and word or flag
      local hint = core.hint(shown, syntax.suggestions or arguments.sorted_keys(accepted))
      return nil, ("unknown option '%s'%s"):format(shown, hint)
    elseif entry == true and value then
      return nil, flag .. " takes no value"
    elseif entry == true or is_final then
      call[flag:match("^%-+(.*)")] = true
      if is_final then return call end
    else
      if not value then i, value = i + 1, words[i + 1] end
      local problem = take_value(call, flag, entry, value)
      if problem then return nil, problem end
    end
    i = i + 1
  end
  return table.move(words, i, #words, #call + 1, call)
end

---@param reader Reader
---@return Reader # of the number that a word spells
function flags.number(reader)
  return function(word) return reader(tonumber(word) or word) end
end

return flags
