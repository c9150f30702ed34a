-- The public functions on probabilistic automata (Rabin 1963): reading a word, searching for one, testing equivalence
-- (Tzeng 1992), and building products and mixtures. Reading, searching and comparing are done in src/partial. A product
-- multiplies the probabilities of acceptance, and a mixture takes their convex combination.
local import = ...
local core = import "core"
local arguments = import "util.arguments"
local constructors = import "model.constructors"
local distributions = import "partial.belief"
local text = import "util.text"
local words = import "partial.words"
local fail, describe, rational = arguments.fail, arguments.describe, core.rational

local public = {}
local pautomata = { public = public, variants = {}, KIND = { "pautomaton" } }

local READING_OPTIONS = { exact = arguments.boolean, timeout = arguments.seconds }
local SEARCH_OPTIONS = { limit = arguments.integer_from(1), timeout = arguments.seconds }
local WORD_LIMIT = 20000

---@param caller string
---@param m Model
---@param word Word|string|any[]
---@param given? table
---@return Distribution
local function read(caller, m, word, given)
  arguments.model(caller, m, pautomata.KIND)
  local options = arguments.options(caller, given, READING_OPTIONS)
  local flat = words.to_core(caller, m, word)
  local shares, missing = core.read_word(m, flat, options)
  -- A share may have been rounded to 0.
  for number in pairs(caller == "distribution_after" and missing > 0
    and core.read_word(m, flat, { support = true, timeout = options.timeout }) or {}) do
    shares[number] = shares[number] or rational(0)
  end
  return distributions.new(m, shares, missing, options.exact)
end

---@param m Model
---@param word Word|string|any[]
---@param given? { exact: boolean }
---@return Distribution
function public.distribution_after(m, word, given)
  return read("distribution_after", m, word, given)
end

---@param m Model
---@param word Word|string|any[]
---@param given? { exact: boolean }
---@return Quantity
function public.acceptance(m, word, given)
  return read("acceptance", m, word, given):probability("accepting")
end

---@class FoundWord: Quantity
---@field word? Word
---@field answer? "yes"|"no"|"unknown"

local summaries = setmetatable({}, { __mode = "k" })
local FoundWord = { __tostring = function(found) return summaries[found] end }

---@param m Model
---@param word Word
---@param exact boolean
---@return FoundWord
---@return string
function pautomata.evaluated(m, word, exact)
  local found = setmetatable(public.acceptance(m, word, { exact = exact }), FoundWord)
  found.word = word
  return found, ("%s is accepted with probability %s"):format(text.shorten(tostring(word), 200), text.answer(found))
end

---@param found table
---@param summary string
---@return FoundWord
function pautomata.summarised(found, summary)
  summaries[found] = summary
  return setmetatable(found, FoundWord)
end

---@param m Model
---@param rejecting? boolean
---@return Bits
local function ending_set(m, rejecting)
  return rejecting and core.set_of_expression(m, '!"accepting"') or core.set_of_label(m, "accepting")
end

---@param m Model
---@param length integer
---@param given? { opt: "max"|"min", limit: integer, timeout: number }
---@return FoundWord
function public.best_word(m, length, given)
  arguments.model("best_word", m, pautomata.KIND)
  local options = arguments.options("best_word", given, SEARCH_OPTIONS, { opt = arguments.direction })
  options.limit = options.limit or WORD_LIMIT
  options.length = arguments.integer_from(0)(length)
    or fail("best_word: the length is a whole number from 0 on, not %s", describe(length))
  local outcome = core.search_word(m, ending_set(m, options.opt == "min"), "best", rational(0), options)
  if not outcome.is_exhausted and outcome.searched < options.length then
    fail("best_word: the options limit and timeout allowed for words of up to %s only", text.count(outcome.searched,
      "letter"))
  end
  local found, summary = pautomata.evaluated(m, words.from_core(m, outcome.word), true)
  found.is_optimal = outcome.is_exhausted
  return pautomata.summarised(found, ("%s; no word %s does better"):format(summary,
    outcome.is_exhausted and "of any length" or "of up to " .. text.count(options.length, "letter")))
end

-- What is sought, and whether among the rejecting states.
local RELATIONS = { [">="] = { ">=" }, [">"] = { ">" }, ["="] = { "=" }, ["<="] = { ">=", true },
  ["<"] = { ">", true } }

---@param m Model
---@param set Bits
---@param seek string
---@param cut_point Rational
---@return boolean # whether even a controller that sees the state falls short
local function is_out_of_reach(m, set, seek, cut_point)
  local bound = core.result_value(core.solve(core.underlying(m), { objective = "reach", set = set, maximise = true }))
  return bound.upper < cut_point or seek == ">" and bound.upper <= cut_point
end

---@param m Model
---@param wanted string|number|Rational such as ">= 0.9"; a number alone is a least probability
---@param given? { length: integer, limit: integer, timeout: number }
---@return FoundWord
function public.find_word(m, wanted, given)
  arguments.model("find_word", m, pautomata.KIND)
  local options = arguments.options("find_word", given, SEARCH_OPTIONS, { length = arguments.integer_from(0) })
  local relation, number = (tostring(wanted):match("^.*%S") or ""):match("^%s*([<>=]*)%s*(.*)")
  local cut_point = arguments.to_rational(type(wanted) == "string" and number or wanted)
  relation = relation == "" and ">=" or relation
  if not RELATIONS[relation] or not cut_point or cut_point < 0 or cut_point > 1 then
    fail("find_word: expected a cut-point from 0 to 1, as in '>= 0.9' or '= 1/2', not %s", describe(wanted))
  end
  local question = ("%s %s"):format(relation, number)
  if relation == "=" and (cut_point == rational(0) or cut_point == rational(1)) then
    relation = cut_point == rational(0) and "<=" or ">="
  end
  local seek, rejecting = RELATIONS[relation][1], RELATIONS[relation][2]
  local set, sought = ending_set(m, rejecting), rejecting and 1 - cut_point or cut_point
  if sought < 1 then options.limit = options.limit or WORD_LIMIT end
  local outcome = is_out_of_reach(m, set, seek, sought) and { is_exhausted = true }
    or core.search_word(m, set, seek, sought, options)
  -- The searches at 0 and 1 find a shortest word, however long.
  if outcome.is_found and #outcome.word // 3 > (options.length or math.huge) then
    options.limit = options.limit or WORD_LIMIT
    outcome = { word = core.search_word(m, set, "best", sought, options).word, searched = options.length }
  end
  if outcome.is_exhausted then
    return pautomata.summarised({ answer = "no" }, "no: no word is accepted with a probability " .. question)
  end
  local found, summary = pautomata.evaluated(m, words.from_core(m, outcome.word), true)
  found.answer = outcome.is_found and "yes" or "unknown"
  if outcome.is_found then return pautomata.summarised(found, "yes: " .. summary) end
  found.searched = outcome.searched
  return pautomata.summarised(found, ("unknown: no word of up to %s has a probability %s%s"):format(
    text.count(outcome.searched, "letter"), question, seek == "=" and "" or "; at best, " .. summary))
end

---@param caller string
---@param automata Model[]
---@return any[]
local function common_letters(caller, automata)
  local letters
  for i, m in ipairs(automata) do
    local own = core.alphabet(arguments.model(caller, m, pautomata.KIND))
    local differs = i > 1 and #own ~= #letters
    for at, letter in ipairs(letters or {}) do
      differs = differs or own[at] ~= letter
    end
    if differs then
      fail("%s: the automata must have the same letters, but the first has %s and another %s", caller,
        text.render(letters), text.render(own))
    end
    letters = own
  end
  return letters
end

---@param a Model
---@param b Model
---@param given? { timeout: number }
---@return boolean
---@return Word? # a shortest one that they accept with different probabilities
function public.equivalent(a, b, given)
  common_letters("equivalent", { a or false, b or false })
  local difference = core.tell_apart(a, b, arguments.options("equivalent", given, { timeout = arguments.seconds }))
  if difference then return false, words.from_core(a, difference.word) end
  return true
end

---@param m Model
---@return fun(number: integer): any # a name that can be the field of a record
---@return table<any, integer> # the states that were named
local function naming(m)
  local numbers = {}
  return function(number)
    local name = core.has_plain_states(m) and core.state_at(m, number) or core.state_text(m, number)
    numbers[name] = number
    return name
  end, numbers
end

---@param m Model
---@param number integer
---@param letter integer
---@return { [1]: Rational, [2]: integer }[]
local function successors(m, number, letter)
  return core.successors(m, number, core.action_names(m, number)[1] == nil and 1 or letter)
end

---@param letters any[]
---@param outcomes fun(state: table, letter: integer): table
---@return fun(state: table): table
local function reading(letters, outcomes)
  return function(state)
    local row = {}
    for i, letter in ipairs(letters) do
      row[letter] = outcomes(state, i)
    end
    return row
  end
end

-- All read the word side by side and must all accept, so the probabilities multiply.
---@param ... Model
---@return Model
function pautomata.variants.product(...)
  local automata = { ... }
  local letters, names, numbers, accepting = common_letters("product", automata), {}, {}, {}
  for i, m in ipairs(automata) do
    accepting[i], names[i], numbers[i] = ending_set(m), naming(m)
  end

  ---@param outcomes_of fun(i: integer): table
  ---@return table
  local function joint(outcomes_of)
    local all = { { rational(1), {} } }
    for i = 1, #automata do
      local longer = {}
      for _, before in ipairs(all) do
        for _, outcome in ipairs(outcomes_of(i)) do
          longer[#longer + 1] = { before[1] * outcome[1], table.move(before[2], 1, i - 1, 1,
            { [i] = names[i](outcome[2]) }) }
        end
      end
      all = longer
    end
    return all
  end

  return constructors.public.pautomaton {
    init = joint(function(i) return (core.initial(automata[i])) end),
    next = reading(letters, function(state, letter)
      return joint(function(i) return successors(automata[i], numbers[i][state[i]], letter) end)
    end),
    accepting = function(state)
      for i, set in ipairs(accepting) do
        if not core.set_has(set, numbers[i][state[i]]) then return false end
      end
      return true
    end,
  }
end

---@param parts { [1]: any, [2]: Model }[] weights and automata
---@return Model
function public.mixture(parts)
  local automata, names, numbers, init, total = {}, {}, {}, {}, rational(0)
  for i, part in ipairs(type(parts) == "table" and parts[1] and parts or { false }) do
    if type(part) ~= "table" or not arguments.to_rational(part[1]) or rational(part[1]) < 0 then
      fail("mixture: expected a list of weights and automata, as in { { 0.5, a }, { 0.5, b } }")
    end
    automata[i], total = part[2] or false, total + rational(part[1])
  end
  if not arguments.is_nearly_one(total) then fail("mixture: the weights sum to %.10g, not 1", total:tonumber()) end
  local letters, accepting = common_letters("mixture", automata), {}

  ---@param i integer
  ---@param outcomes table
  ---@param weight any
  ---@param all table gets them
  ---@return table
  local function lifted(i, outcomes, weight, all)
    for _, outcome in ipairs(outcomes) do
      all[#all + 1] = { outcome[1] * rational(weight), { i, names[i](outcome[2]) } }
    end
    return all
  end

  for i, m in ipairs(automata) do
    accepting[i], names[i], numbers[i] = ending_set(m), naming(m)
    lifted(i, core.initial(m), parts[i][1], init)
  end
  return constructors.public.pautomaton {
    init = init,
    next = reading(letters, function(state, letter)
      return lifted(state[1], successors(automata[state[1]], numbers[state[1]][state[2]], letter), 1, {})
    end),
    accepting = function(state) return core.set_has(accepting[state[1]], numbers[state[1]][state[2]]) end,
  }
end

return pautomata
