-- value_one: whether the goal can be reached with a probability as near 1 as one likes. Where the state is seen, the
-- optimum is attained, so almost-sure reachability decides it. Automata and POMDPs go to the procedures of
-- src/solve/partial/value_one.c. For a yes, r:witness(epsilon) makes a word or a controller, and evaluates it to show
-- that it comes within epsilon of 1.
local import = ...
local core = import "core"
local arguments = import "util.arguments"
local kinds = import "util.kinds"
local observations = import "model.observations"
local pautomata = import "partial.probabilistic_automata"
local results = import "solve.result"
local states = import "model.states"
local strategies = import "strategy.strategy"
local support_graphs = import "partial.support_graphs"
local text = import "util.text"
local verification = import "solve.verification"
local words = import "partial.words"
local fail = arguments.fail

---@class Witness: Quantity
---@field word? Word
---@field strategy? Strategy

local public = {}

local OPTIONS = {
  limit = arguments.integer_from(1), timeout = arguments.seconds,
  method = arguments.one_of { "auto", "supports", "monoid" },
}

local REASONS = {
  ["sharp path"] = "the ♯-path %s leads into the accepting states",
  ["limit word"] = "the limit word %s of the Markov monoid accepts",
  ["almost sure"] = "a strategy reaches the goal almost surely",
  ["knowledge game"] = "the verifier wins the knowledge game; a♯ repeats a for long, or until the observation changes",
  ["frequencies"] = "repeating an action for long shows the shares of the observations as surely as one likes, "
    .. "and with those a strategy reaches the goal almost surely",
  ["observed model"] = "even a controller that saw the state would fall short of 1",
  ["sharp-acyclic"] = "it is ♯-acyclic on all subsets of the reachable supports, and no strategy on supports wins",
  ["preimages"] = "every word rejects a bounded share of the runs, since chance cannot again and again add to "
    .. "those that are sure to be accepted",
  ["leaktight"] = "it is leaktight, and no limit word of its Markov monoid accepts",
  ["upper bound"] = "even a controller that was told more than it can see would fall short of 1",
}

local MOST_BASE, MOST_DOUBLINGS, WITNESS_ROUNDS = 1 << 60, 900, 7

-- The powers double until the word will do, and are then lowered as far as that holds.
---@param m Model
---@param limit_word Word
---@param epsilon number
---@param options table
---@return Witness
local function word_witness(m, limit_word, epsilon, options)
  local wanted, accepting = 1 - core.rational(epsilon), core.set_of_label(m, "accepting")

  ---@param base integer
  ---@param doublings integer
  ---@return boolean
  local function will_do(base, doublings)
    local sum = core.rational(0)
    for number, share in pairs((core.read_word(m, words.to_core("witness", m, words.instance(limit_word, base,
      doublings)), options))) do
      if core.set_has(accepting, number) then sum = sum + share end
    end
    return sum >= wanted and core.quantity_between(sum, sum).lower >= math.min(1 - epsilon, 1 - 2 ^ -53)
  end

  local base, doublings = 1, 0
  while not will_do(base, doublings) do
    if doublings > MOST_DOUBLINGS then fail("witness: the word would have more than 2^%d letters", MOST_DOUBLINGS) end
    if base < MOST_BASE then base = 2 * base else doublings = doublings + 8 end
  end
  local too_low = base // 2
  while doublings == 0 and base - too_low > math.max(1, base // 16) do
    local middle = (too_low + base) // 2
    if will_do(middle, 0) then base = middle else too_low = middle end
  end
  return pautomata.summarised(pautomata.evaluated(m, words.instance(limit_word, base, doublings), false))
end

---@param strategy Strategy
---@param quantity Quantity
---@return Witness
local function strategy_witness(strategy, quantity)
  quantity.strategy = strategy
  return pautomata.summarised(quantity, ("the goal is reached with probability %s by this %s"):format(
    text.answer(quantity), strategy))
end

---@param m Model
---@param goal Bits
---@param title string
---@param options table
---@return Result
local function decide_observed(m, goal, title, options)
  local sure, is_one = core.region(m, goal, nil, true, true), true
  for _, start in ipairs((core.initial(m))) do
    is_one = is_one and core.set_has(sure, start[2])
  end
  local ok, handle = pcall(core.solve, m, { objective = "reach", set = goal, maximise = true,
    timeout = options.timeout })
  if not ok and not handle:find("timeout") then error(handle, 0) end
  local reason = is_one and "a strategy reaches the goal almost surely"
    or "no strategy reaches the goal almost surely, "
    .. "and where the state is seen the optimum is attained"
  local result, solved = results.new {
    model = m, title = title, parts = { ok and handle or nil }, main = ok and 1 or nil,
    again = function(played, exact)
      return core.solve(played, verification.again(played, { objective = "reach", set = goal, maximise = true }, exact))
    end,
    proof = function()
      if not ok or (core.result_value(handle).lower == 1) == is_one then return true end
      return false, "the answer is not the one that the values prove"
    end,
    answer = ok and core.result_value(handle) or { value = is_one and 1.0 or nil, lower = is_one and 1.0 or 0.0,
      upper = 1.0 },
  }
  result.answer, result.argument, result.reason = is_one and "yes" or "no", is_one and "almost sure"
    or "observed model", reason
  solved.witness = is_one and function()
    local attained = ok and handle or core.solve(m, { objective = "reach", set = goal, maximise = true })
    return strategy_witness(strategies.wrap(m, core.result_strategy(attained)), core.result_value(attained))
  end or nil
  return result, solved
end

---@param count integer
---@param row_at fun(i: integer): string[]
---@return string
local function moves_text(count, row_at)
  return text.listing({ "support", "move (one at random, if several)" }, count, row_at, "move", "see r.tactics")
end

---@param lines string?
---@return string[]
local function split_lines(lines)
  local list = {}
  for line in (lines or ""):gmatch("[^\n]+") do
    list[#list + 1] = line ~= list[#list] and line or nil
  end
  return list
end

---@param m Model
---@param goal Bits
---@param facts table
---@param options table
---@return Quantity
local function bounds_of(m, goal, facts, options)
  if facts.is_one then return { value = 1.0, lower = 1.0, upper = 1.0 } end
  if facts.bounds then return facts.bounds end
  local ok, observed = false, nil
  if facts.argument == "observed model" then
    ok, observed = pcall(core.solve, core.underlying(m), { objective = "reach", set = goal, maximise = true,
      timeout = options.timeout })
    if not ok and not observed:find("timeout") then error(observed, 0) end
  end
  return { lower = 0.0, upper = ok and core.result_value(observed).upper or 1.0 }
end

-- The solver for reachability finds a controller, in as many rounds as that takes.
---@param m Model
---@param goal Bits
---@param epsilon number
---@param options table
---@return Witness
local function solved_witness(m, goal, epsilon, options)
  local attained = core.solve(m, { objective = "reach", set = goal, maximise = true, precision = epsilon / 2,
    timeout = options.timeout, rounds = not options.timeout and WITNESS_ROUNDS or nil })
  local quantity = core.result_value(attained)
  if quantity.lower < 1 - epsilon then
    fail("witness: the best controller found gets there with probability %.9g; a longer timeout may help",
      quantity.lower)
  end
  quantity.value = quantity.lower
  return strategy_witness(strategies.wrap(m, core.result_strategy(attained)), quantity)
end

---@param m Model
---@param goal Bits
---@param title string
---@param options table
---@return Result
local function decide_hidden(m, goal, title, options)
  options.procedure, options.method = options.method, nil
  local start = core.seconds()
  local unfolded, unfolded_goal = observations.unfolded_with(m, goal)
  local handle, facts = core.value_one(unfolded, unfolded_goal, options)
  local is_attained = kinds.of(m).has_observations and not facts.argument and facts.bounds and facts.bounds.lower == 1
  if is_attained then facts.is_one, facts.argument = true, "almost sure" end
  local result, solved = results.new {
    model = m, title = title, parts = {}, answer = bounds_of(m, goal, facts, options),
    notes = split_lines((facts.steps or "") .. (facts.obstacles or "")),
    stats = { states = m.size, seconds = core.seconds() - start },
  }
  result.answer, result.argument = facts.is_one and "yes" or facts.argument and "no" or "unknown", facts.argument
  result.word = facts.word and words.from_core(m, facts.word)
  result.tactics = facts.tactics and support_graphs.move_list(unfolded, facts.tactics, moves_text)
  result.reason = facts.argument and REASONS[facts.argument]:format(text.shorten(tostring(result.word), 300))
    or table.concat(split_lines(facts.obstacles), " ")
  if facts.argument == "sharp-acyclic" or facts.argument == "leaktight" then
    result.reason = "as far as its states are reachable and not hopeless, " .. result.reason
  end
  solved.proof = function() return core.value_one_verify(handle) end
  local limit_word = result.word
  solved.witness = facts.is_one and function(epsilon, given)
    if limit_word then return word_witness(m, limit_word, epsilon, given) end
    if is_attained then return solved_witness(m, goal, math.min(epsilon, 2e-6), given) end
    if not facts.tactics then return solved_witness(m, goal, epsilon, given) end
    local played, chain = core.value_one_witness(handle, epsilon, given, m, goal)
    return strategy_witness(strategies.wrap(m, core.result_strategy(played)), core.result_value(chain))
  end or nil
  return result, solved
end

---@param m Model
---@param set? StateSet none for an automaton
---@param given? { limit: integer, timeout: number, method: string }
---@return Result
function public.value_one(m, set, given)
  local kind = kinds.of(arguments.model("value_one", m))
  if given == nil and support_graphs.is_options(m, set, arguments.sorted_keys(OPTIONS)) then set, given = nil, set end
  if (set == nil) ~= kind.reads_words then
    fail("value_one: %s", set == nil and "give the set of states to reach"
      or "an automaton has its accepting states, and takes no set")
  end
  local options = arguments.options("value_one", given, OPTIONS)
  if options.method == "monoid" and not kind.reads_words then
    fail("value_one: only an automaton has a Markov monoid")
  end
  local title = set == nil and "whether acceptance has value 1"
    or ("whether reaching %s has value 1"):format(states.set_title(set))
  local goal = states.set("value_one", m, set == nil and "accepting" or set)
  local result, solved = (kind.shows_state and decide_observed or decide_hidden)(m, goal,
    title, options)
  local answer, lines = result.answer, { result.reason }
  if answer ~= "yes" and (result.lower > 0 or result.upper < 1 or answer == "unknown") then
    lines[2] = "the value lies in " .. text.bounds(result)
  end
  lines[#lines + 1] = result.tactics and #result.tactics > 0 and tostring(result.tactics) or nil
  solved.headline, solved.details = answer, table.concat(lines, "\n")
  return verification.seal(result, { "argument", "word", "tactics" })
end

return { public = public }
