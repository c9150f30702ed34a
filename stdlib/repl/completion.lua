-- Completes a line at the prompt: names, fields, methods, options, paths, and the labels and states of a model. It
-- scans the line for open brackets and strings and looks values up, but never calls what the user has typed.
local import = ...
local core = import "core"
local help = import "repl.help"
local text = import "util.text"

local completion = {}

local KEYWORDS = "and break else elseif end false for function goto local nil not repeat return then true until while"

-- What an object computes on demand, and so does not list.
local FIELDS = {
  ["alea.model"] = "kind size choices transitions init labels rewards opponent observations letters players discount",
  ["alea.result"] = "values almost_sure positive proper certificate alpha_vectors",
  ["alea.process"] = "kind dimension labels init modes",
  ["alea.grid"] = "size cells bytes labels process statistical",
  ["alea.rational"] = "numerator denominator",
}
local METHODS = {
  ["alea.model"] = "states actions successors reward priority observation",
  ["alea.result"] = "at verify explain why table witness save_lp",
  ["alea.grid"] = "cell centre",
  ["alea.rational"] = "tonumber",
}
local CHOICES = {
  opt = "max min", semantics = "liminf limsup", player = "first opponent",
  method = "auto value_iteration policy_iteration linear_programming",
}
local TAKES_A_PATH = {
  load_model = true, load_automaton = true, load_certificate = true, load_strategy = true, dofile = true,
  loadfile = true, ["io.open"] = true, ["io.lines"] = true, save = true, save_model = true,
}

---@param path string such as r.strategy
---@return any
local function value_of(path)
  local value = core.globals
  for name in path:gmatch("[^.]+") do
    local ok, inner = pcall(function() return value[name] end)
    if not ok then return nil end
    value = inner
  end
  return value
end

---@param words string?
---@param found table<string, any> gets them
---@return table<string, any>
local function add_words(words, found)
  for word in (words or ""):gmatch("%S+") do
    found[word] = found[word] or true
  end
  return found
end

---@param value any
---@param separator string . or :
---@return table<string, any>
local function members_of(value, separator)
  local found, class = {}, getmetatable(value)
  local metatable = debug.getmetatable(value)
  local inherited = metatable and metatable.__index
  for _, holder in ipairs { type(value) == "table" and value or {}, type(inherited) == "table" and inherited or {} } do
    for name, member in (type(class) == "string" and next or pairs(holder)), holder do
      local fits = separator == "." and holder == value or separator == ":" and type(member) == "function"
      if fits and text.is_identifier(name) then found[name] = member end
    end
  end
  for name in ((separator == "." and FIELDS or METHODS)[class] or ""):gmatch("%S+") do
    if separator == "." or value[name] then found[name] = separator == ":" and value[name] or true end
  end
  return found
end

---@class Bracket
---@field mark string
---@field callee? string what stands before it
---@field first? string the name that follows it

---@param line string
---@return Bracket[] # those that are open
---@return integer? # where the open string starts
local function scan(line)
  local open, at = {}, 1
  while true do
    local place, mark = line:match("()([\"'(){}%[%]])", at)
    if not place then return open end
    at = place + 1
    if mark == '"' or mark == "'" then
      repeat
        local stop, found = line:match("()([\\" .. mark .. "])", at)
        if not stop then return open, place end
        at = stop + (found == mark and 1 or 2)
      until found == mark
    elseif mark:find("[({[]") then
      open[#open + 1] = { mark = mark, callee = line:sub(1, place - 1):match("([%a_][%w_.:]*)%s*$"),
        first = line:match("^%s*([%a_][%w_.]*)", at) }
    else
      open[#open] = nil
    end
  end
end

---@param open Bracket[]
---@return Bracket # the innermost call, or an empty one
local function call_of(open)
  for i = #open, 1, -1 do
    if open[i].callee then return open[i] end
  end
  return {}
end

---@param typed string
---@return table<string, any> # the entries of its folder
local function paths(typed)
  local found, folder = {}, typed:match("^.*/") or "."
  for name, is_folder in pairs(core.list_folder(folder) or {}) do
    if not name:find("^%.") or typed:find("%.[^/]*$") then found[name .. (is_folder and "/" or "")] = true end
  end
  return found
end

---@param call Bracket
---@return table<string, any> # the labels, rewards and states of its model
local function names_in_model(call)
  local found, m = {}, call.first and value_of(call.first)
  local owner = call.callee and call.callee:find(":") and value_of(call.callee:match("^(.*):"))
  local solved = getmetatable(owner) == "alea.result" and import("solve.result").inside(owner)
  m = solved and solved.model or getmetatable(owner) == "alea.strategy" and import("strategy.strategy").model(owner)
    or owner or m
  local class = getmetatable(m)
  if class ~= "alea.model" and class ~= "alea.process" and class ~= "alea.grid" then return found end
  for _, list in ipairs { m.labels, m.rewards or {}, class == "alea.model" and m.size <= 10000 and m:states() or {} } do
    for _, name in ipairs(list) do
      found[name] = type(name) == "string" or nil
    end
  end
  return found
end

---@param line string
---@param open Bracket[]
---@param quote integer
---@return string # the word so far
---@return table<string, any>
local function within_string(line, open, quote)
  local call, typed, before = call_of(open), line:sub(quote + 1), line:sub(1, quote - 1)
  local callee, word = before:match("([%a_][%w_.]*)%s*$") or call.callee, typed:match("[%w_]*$")
  if callee == "help" then return typed, help.topics() end
  if TAKES_A_PATH[callee] or typed:find("^[%w_.%-]*/") then return typed:match("[^/]*$"), paths(typed) end
  local choices = CHOICES[before:match("([%w_]+)%s*=%s*$")]
  return word, choices and add_words(choices, {}) or names_in_model(call)
end

---@param line string up to the cursor
---@return integer # how many of its bytes stay
---@return string[] # what may follow them
function completion.complete(line)
  local open, quote = scan(line)
  local word, suffix = line:match("[%w_]*$"), ""
  local before = line:sub(1, #line - #word)
  local owner, separator = before:match("([%a_][%w_.]*)([.:])$")
  local is_key = open[1] and open[#open].mark == "{" and before:find("[{,;]%s*$")
  local options = is_key and (open[#open].callee or #open > 1 and open[#open - 1].mark == "(")
    and help.options(call_of(open).callee)
  local found
  if quote then
    word, found = within_string(line, open, quote)
  elseif owner and not owner:find("%.$") then
    found = members_of(value_of(owner), separator)
  elseif options then
    found, suffix = options, " = "
  else
    found = word ~= "" and add_words(KEYWORDS, members_of(core.globals, ".")) or {}
  end
  local candidates = {}
  for name, value in pairs(found) do
    if type(name) == "string" and name:sub(1, #word) == word then
      candidates[#candidates + 1] = name .. (type(value) == "function" and "(" or suffix)
    end
  end
  table.sort(candidates)
  return #line - #word, candidates
end

return completion
