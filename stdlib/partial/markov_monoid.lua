-- markov_monoid and is_leaktight (Fijalkow, Gimbert, Kelmendi and Oualhadj 2015). The monoid is built in
-- src/partial/markov_monoid.c. This file gives each limit word its expression and its transitions, and prints them.
local import = ...
local core = import "core"
local arguments = import "util.arguments"
local pautomata = import "partial.probabilistic_automata"
local states = import "model.states"
local support_graphs = import "partial.support_graphs"
local text = import "util.text"
local words = import "partial.words"
local fail = arguments.fail
local LIMITS, refuse_size, support_text = support_graphs.LIMITS, support_graphs.refuse_size, support_graphs.support_text

local public = {}

---@param m Model
---@param matrix string
---@param from integer
---@return integer[]
local function row_of(m, matrix, from)
  local row, size = {}, core.size(m)
  for to = 0, size - 1 do
    local word = string.unpack("=i8", matrix, 8 * ((from - 1) * ((size + 63) // 64) + to // 64) + 1)
    row[#row + 1] = word >> to % 64 & 1 == 1 and to + 1 or nil
  end
  return row
end

---@class LimitWord
---@field word Word
---@field image fun(self: LimitWord, state: State): State[] where the probability does not vanish

---@param m Model
---@param given? { limit: integer }
---@return LimitWord[] # with the field `witness`, the first that accepts
function public.markov_monoid(m, given)
  local options = arguments.options("markov_monoid", given, LIMITS)
  local found, monoid, matrices = core.markov_monoid(arguments.model("markov_monoid", m, pautomata.KIND), false,
    options), {}, {}
  if not found.is_complete then refuse_size("markov_monoid", options, "limit word") end

  ---@param element LimitWord
  ---@return string
  local function moves_text(element)
    local parts = {}
    for from = 1, math.min(m.size, 30) do
      parts[from] = core.state_text(m, from) .. " -> " .. support_text(m, row_of(m, matrices[element], from))
    end
    return text.shorten(table.concat(parts, "  "), 100)
  end

  local Element = { __index = {}, __tostring = function(element) return ("%s: %s"):format(element.word,
    moves_text(element)) end }
  function Element.__index.image(element, state)
    local matrix = matrices[element] or fail("image: expected a limit word; call a method with a colon, not a dot")
    return states.list(m, row_of(m, matrix, states.number("image", m, state)))
  end
  for i, element in ipairs(found) do
    monoid[i] = setmetatable({ word = words.from_core(m, element.word) }, Element)
    matrices[monoid[i]] = element.matrix
  end
  monoid.witness = monoid[found.witness]
  return setmetatable(monoid, {
    __tostring = function()
      return ("Markov monoid of %s; %s\n"):format(text.count(#monoid, "limit word"),
        monoid.witness and tostring(monoid.witness.word) .. " accepts" or "none accepts")
        .. text.listing({ "limit word", "moves" }, #monoid, function(i)
          return { text.shorten(tostring(monoid[i].word), 40), moves_text(monoid[i]) }
        end, "limit word", "see monoid[i]")
    end,
  })
end

local Leak = {}

---@param leak { word: Word, from: State, to: State }
---@return string
function Leak.__tostring(leak)
  return ("under %s, a vanishing probability leaks from %s to %s"):format(leak.word, leak.from, leak.to)
end

---@param m Model
---@param given? { limit: integer }
---@return boolean
---@return { word: Word, from: State, to: State }? leak
function public.is_leaktight(m, given)
  local options = arguments.options("is_leaktight", given, LIMITS)
  local found = core.markov_monoid(arguments.model("is_leaktight", m, pautomata.KIND), true, options)
  if not found.leak then return found.is_complete or refuse_size("is_leaktight", options, "limit word") end
  return false, setmetatable({
    word = words.from_core(m, found.leak), from = core.state_at(m, found.from), to = core.state_at(m, found.to),
  }, Leak)
end

return { public = public }
