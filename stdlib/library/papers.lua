-- The examples of the papers that Alea implements, as functions of `library`. The comment on each gives its source and
-- what it shows.
local import = ...
local core = import "core"
local arguments = import "util.arguments"
local constructors = import "model.constructors"
local fail, describe, rational = arguments.fail, arguments.describe, core.rational
local mdp, pautomaton = constructors.public.mdp, constructors.public.pautomaton

local papers = {}

-- De Alfaro 1999, figure 1: value iteration from 0 stops at the cost 1, and the least cost is 3.
---@return Model
function papers.free_loop()
  return mdp {
    init = "s1",
    states = { s1 = { go = "s2" }, s2 = { go = "s3" }, s3 = { a = "s2", b = "s4" }, s4 = {} },
    labels = { goal = { "s4" } }, rewards = { cost = { s1 = 1, s3 = { b = 2 } } },
  }
end

-- Křetínský 2021, figures 1 and 2: half the time in each state takes memory. With a way back, visiting t infinitely
-- often with frequency 0 takes unbounded memory.
---@param given? { way_back: boolean }
---@return Model
function papers.stay_or_leave(given)
  local options = arguments.options("stay_or_leave", given, { way_back = arguments.boolean })
  return mdp { init = "s", states = { s = { a = "s", b = "t" }, t = { c = options.way_back and "s" or "t" } } }
end

-- Oualhadj 2012, figure 4.7: both limsup averages can be positive, and both liminf averages cannot.
---@return Model
function papers.two_averages()
  return mdp {
    init = "p",
    states = { p = { stay = "p", move = "q" }, q = { stay = "q", move = "p" } },
    rewards = { x = { p = 1, q = -1 }, y = { p = -1, q = 1 } },
  }
end

-- Tkachev, Mereacre, Katoen and Abate 2017, section 5: a plant feeds the stores of two subnetworks. The controls are
-- its load, and the share that goes to the first.
---@param given? { retention: number, output: number, init: Point }
---@return Process
function papers.power_network(given)
  local options = arguments.options("power_network", given,
    { retention = arguments.real, output = arguments.real, init = arguments.table })
  local retention, output = options.retention or 0.93, options.output or 0.7
  local truncated, box = import("continuous.noise").public.truncated_normal, import("continuous.process").public.box
  return import("continuous.process").public.process {
    space = { { 0, 2 }, { 0, 2 } }, clamp = true, init = options.init,
    controls = { { 0.8, 1, steps = 3 }, { 0, 1, steps = 11 } },
    drift = function(x, u)
      return { retention * (x[1] + output * u[1] * u[2]), retention * (x[2] + output * u[1] * (1 - u[2])) }
    end,
    noise = {
      retention * (truncated(0.1, 0.03, 0, 2) - truncated(0.2, 0.05, 0, 2)),
      retention * (truncated(0.05, 0.01, 0, 2) - truncated(0.4, 0.07, 0, 2)),
    },
    labels = {
      band = box { { 0.2, 1.5 }, { 0.2, 1.5 } }, lit = box { { 0.2, 2 }, { 0.2, 2 } },
      first = box { { 1.8, 2 }, { 0.2, 1.8 } }, second = box { { 0.2, 1.8 }, { 1.8, 2 } },
      full = box { { 1.8, 2 }, { 1.8, 2 } },
    },
  }
end

-- Oualhadj 2012, proposition 6.24: the value is 1 exactly if x > 1/2, which no argument on supports can see. A round
-- a^n b accepts on the left with probability x^n, and rejects on the right with (1 - x)^n.
---@param given number|string|Rational x
---@return Model
function papers.threshold_automaton(given)
  local x = arguments.to_rational(given)
  if not x or x <= 0 or x >= 1 then
    fail("threshold_automaton: x lies strictly between 0 and 1, not at %s", describe(given))
  end
  return pautomaton {
    init = "q0",
    states = {
      q0 = { a = "q0", b = { q1 = 0.5, q4 = 0.5 } },
      q1 = { a = { q1 = x, q2 = 1 - x }, b = "q3" }, q2 = { a = "q2", b = "q1" }, q3 = {},
      q4 = { a = { q4 = 1 - x, q5 = x }, b = "q6" }, q5 = { a = "q5", b = "q4" }, q6 = {},
    },
    accepting = { "q3", "q5" },
  }
end

---@param tiles any
---@return table<string, integer> digits of the symbols, from 1
---@return integer base
local function digits_of(tiles)
  local digits = {}
  for _, tile in pairs(type(tiles) == "table" and next(tiles) and tiles or { false }) do
    if type(tile) ~= "table" or type(tile[1]) ~= "string" or type(tile[2]) ~= "string" then
      fail('post_automaton: expected tiles, each a pair of texts, as in { a = { "1", "101" }, b = { "10", "00" } }')
    end
    for symbol in (tile[1] .. tile[2]):gmatch(".") do
      digits[symbol] = true
    end
  end
  local symbols = arguments.sorted_keys(digits)
  for digit, symbol in ipairs(symbols) do
    digits[symbol] = digit
  end
  return digits, #symbols + 1
end

-- Oualhadj 2012, proposition 6.9: a word is accepted with probability 1/2 exactly if its tiles spell the same above and
-- below. Each half holds its text as a number, last symbol first. No digit is 0, or 0 and 00 would be the same number.
---@param tiles table<any, string[]> by letter
---@return Model
function papers.post_automaton(tiles)
  local digits, base = digits_of(tiles)
  local rows = { start = {}, top0 = {}, top1 = {}, bottom0 = {}, bottom1 = {} }
  for letter, tile in pairs(tiles) do
    rows.start[letter] = {}
    for side, half in ipairs { "top", "bottom" } do
      local value, weight = rational(0), rational(1)
      for symbol in tile[side]:gmatch(".") do
        value, weight = (value + digits[symbol]) / base, weight / base
      end
      rows[half .. 0][letter] = { [half .. 1] = value, [half .. 0] = 1 - value }
      rows[half .. 1][letter] = { [half .. 1] = value + weight, [half .. 0] = 1 - value - weight }
      rows.start[letter][half .. 1], rows.start[letter][half .. 0] = value / 2, (1 - value) / 2
    end
  end
  return pautomaton { init = "start", states = rows, accepting = { "top1", "bottom0" } }
end

-- Oualhadj 2012, lemma 6.43: the letter $ starts one of the automata at random, so the value is 1 exactly if some word
-- is accepted by all.
---@param automata { init: any, states: table<any, table>, accepting: any[] }[] deterministic ones
---@return Model
function papers.intersection_automaton(automata)
  local rows, accepting, starts = { start = {}, stuck = {} }, {}, {}
  for i, given in ipairs(type(automata) == "table" and automata[1] and automata or { false }) do
    if type(given) ~= "table" then fail("intersection_automaton: expected a list of { init, states, accepting }") end
    local m = pautomaton(given)
    if m.transitions > m.choices or #core.initial(m) > 1 then
      fail("intersection_automaton: automaton %d is not deterministic", i)
    end

    ---@param number integer
    ---@return string
    local function name(number) return ("%d.%s"):format(i, core.state_text(m, number)) end

    local own_accepting = core.set_of_label(m, "accepting")
    starts[i] = { rational(1, #automata), name(core.initial(m)[1][2]) }
    for number = 1, m.size do
      rows[name(number)] = core.action_names(m, number)[1] ~= nil and { ["$"] = "stuck" } or {}
      for choice, letter in ipairs((core.action_names(m, number))) do
        rows[name(number)][letter], rows.start[letter] = name(core.successors(m, number, choice)[1][2]), "stuck"
      end
      accepting[#accepting + 1] = core.set_has(own_accepting, number) and name(number) or nil
    end
  end
  rows.start["$"] = starts
  return pautomaton { init = "start", states = rows, accepting = accepting }
end

return papers
