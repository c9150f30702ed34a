-- Words over the letters of a probabilistic automaton, with powers, and with ♯ for a power that tends to infinity. A
-- word is a tree of letters and groups, so its size does not grow with its powers. This file parses and prints words,
-- and converts them to and from the flat lists of lua/bind/partial.c.
local import = ...
local core = import "core"
local arguments = import "util.arguments"
local text = import "util.text"
local fail, describe = arguments.fail, arguments.describe

---@class WordItem
---@field letter? any
---@field items? WordItem[] of a group
---@field times number math.huge for ♯

---@class Word
---@field length number
local methods = {}
local Word = { __index = methods, __metatable = "alea.word" }
local insides, inside_of = arguments.insides("word")

local words = {}

local MOST_DEPTH, MOST_LETTERS, MOST_POWER_BITS = 100, 1e7, 60

---@param items WordItem[]
---@return number
local function length_of(items)
  local length = 0.0
  for _, item in ipairs(items) do
    length = length + item.times * (item.items and length_of(item.items) or 1)
  end
  return length
end

---@param items WordItem[]
---@return Word
local function wrap(items)
  local length = length_of(items)
  local word = setmetatable({ length = length < 2 ^ 53 and math.tointeger(length) or length }, Word)
  insides[word] = items
  return word
end

---@param items WordItem[]
---@return string
local function items_text(items)
  local parts = {}
  for i, item in ipairs(items) do
    parts[i] = (item.items and "(" .. items_text(item.items) .. ")" or tostring(item.letter))
      .. (item.times == math.huge and "♯" or item.times ~= 1 and "^" .. item.times or "")
  end
  return table.concat(parts, " ")
end

---@param word Word
---@return string
function Word.__tostring(word)
  return #insides[word] == 0 and "()" or items_text(insides[word])
end

---@param word Word
---@return number
function Word.__len(word)
  return word.length
end

---@param a any
---@param b any
---@return string
function Word.__concat(a, b)
  return tostring(a) .. tostring(b)
end

---@param items WordItem[]
---@param letters any[] gets them
local function spell(items, letters)
  for _, item in ipairs(items) do
    for _ = 1, item.times do
      if item.items then spell(item.items, letters) else letters[#letters + 1] = item.letter end
    end
  end
end

---@return any[]
function methods:letters()
  local items, letters = inside_of(self), {}
  if length_of(items) > MOST_LETTERS then fail("letters: the word has more than %s", text.count(10000000, "letter")) end
  spell(items, letters)
  return letters
end

---@param m Model
---@param flat integer[] as the core has it
---@return Word
function words.from_core(m, flat)
  local letters = core.alphabet(m)

  ---@param first integer
  ---@param last integer
  ---@return WordItem[]
  local function items_between(first, last)
    local items = {}
    while first <= last do
      local letter, span, times = letters[flat[3 * first - 2]], flat[3 * first - 1], flat[3 * first]
      local before = items[#items]
      if times == 1 and letter ~= nil and before and before.letter == letter and before.times < math.huge then
        before.times = before.times + 1
      else
        items[#items + 1] = { letter = letter, times = times == 0 and math.huge or times }
        if letter == nil then items[#items].items = items_between(first + 1, first + span) end
      end
      first = first + 1 + span
    end
    return items
  end

  return wrap(items_between(1, #flat // 3))
end

---@param caller string
---@param name string
---@param letters table<string, any>
---@param items WordItem[] gets the letter, or each character if it is none
local function add_name(caller, name, letters, items)
  local pieces, known = { name }, #items
  if letters[name] == nil then
    pieces = {}
    for piece in name:gmatch(utf8.charpattern) do
      pieces[#pieces + 1] = piece
    end
  end
  for _, piece in ipairs(pieces) do
    if letters[piece] == nil then
      fail("%s: unknown letter '%s'; the letters are %s", caller, #items > known and piece or name,
        text.shorten(table.concat(arguments.sorted_keys(letters), ", "), 100))
    end
    items[#items + 1] = { letter = letters[piece], times = 1 }
  end
end

---@param caller string
---@param written string
---@param letters table<string, any>
---@return WordItem[]
local function parse(caller, written, letters)
  local open = { {} }
  for token in written:gsub("♯", " ^# "):gsub("[()]", " %0 "):gsub("%^%s*(%d+)", " ^%1 "):gmatch("%S+") do
    local items = open[#open]
    if token == "(" then
      open[#open + 1] = {}
      if #open > MOST_DEPTH then fail("%s: a word may be nested at most %d deep", caller, MOST_DEPTH) end
    elseif token == ")" then
      if #open == 1 then fail("%s: the word has a ')' too many", caller) end
      table.insert(open[#open - 1], { items = table.remove(open), times = 1 })
    elseif token:find("^%^") then
      local times = token == "^#" and math.huge or math.tointeger(tonumber(token:sub(2)))
      if not times or #items == 0 or items[#items].times ~= 1 then
        fail("%s: a power follows a letter or a bracket, and is a whole number below 2^63", caller)
      end
      items[#items].times = times
    else
      add_name(caller, token, letters, items)
    end
  end
  if #open > 1 then fail("%s: the word lacks a ')'", caller) end
  return open[1]
end

---@param caller string
---@param items WordItem[]
---@param numbers table<any, integer> of the letters
---@param flat integer[] gets them
local function flatten(caller, items, numbers, flat)
  for _, item in ipairs(items) do
    if item.times == math.huge then
      fail("%s: a word with ♯ is a limit; r:witness(epsilon) makes it concrete", caller)
    end
    local at = #flat
    if item.times > 0 and (not item.items or length_of(item.items) > 0) then
      flat[at + 1] = item.items and 0 or numbers[item.letter] or fail("%s: unknown letter %s", caller,
        describe(item.letter))
      flat[at + 2], flat[at + 3] = 0, item.times
      flatten(caller, item.items or {}, numbers, flat)
      flat[at + 2] = (#flat - at) // 3 - 1
    end
  end
end

---@param caller string
---@param m Model
---@param word Word|string|any[]
---@return integer[] # as the core has it
function words.to_core(caller, m, word)
  local numbers, by_name, items, flat = {}, {}, insides[word], {}
  for number, letter in ipairs(core.alphabet(m)) do
    numbers[letter], by_name[tostring(letter)] = number, letter
  end
  if type(word) == "string" then items = parse(caller, word, by_name) end
  if arguments.has_list(word) and not getmetatable(word) then
    items = {}
    for i, letter in ipairs(word) do
      items[i] = { letter = letter, times = 1 }
    end
  end
  flatten(caller, items or fail("%s: a word is a text or a list of letters, not %s", caller, describe(word)), numbers,
    flat)
  return flat
end

---@param items WordItem[]
---@param base integer
---@param doublings integer
---@return WordItem[]
local function with_powers(items, base, doublings)
  local concrete = {}
  for _, item in ipairs(items) do
    local is_sharp, before = item.times == math.huge, concrete[#concrete]
    local made = { letter = item.letter, times = is_sharp and base or item.times }
    made.items = item.items and with_powers(item.items, base, doublings)
    for done = 0, is_sharp and doublings - 1 or -1, MOST_POWER_BITS do
      made = { items = { made }, times = 1 << math.min(MOST_POWER_BITS, doublings - done) }
    end
    if before and made.letter ~= nil and before.letter == made.letter and before.times < 1 << MOST_POWER_BITS then
      before.times = before.times + made.times
    else
      concrete[#concrete + 1] = made
    end
  end
  return concrete
end

---@param word Word
---@param base integer
---@param doublings integer
---@return Word # in which each ♯ is base * 2^doublings
function words.instance(word, base, doublings)
  return wrap(with_powers(insides[word], base, doublings))
end

return words
