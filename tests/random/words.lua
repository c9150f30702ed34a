-- Words of probabilistic automata against enumeration.
local t = ...
local bridge = dofile("tests/support/plain_to_alea.lua")
local cases = dofile("tests/support/seeded_cases.lua")
local chains = dofile("tests/support/chains.lua")
local hidden = dofile("tests/support/questions/pomdps.lua")
local judge = dofile("tests/support/assertions/results.lua")
local supports = dofile("tests/support/questions/belief_supports.lua")
local expect, map = judge.expect, chains.map
local ZERO, ONE = rational(0), rational(1)
local DEPTH = { 14, 7, 5 }

local function draw(random, letters)
  local model = hidden.automaton(random, { stiff = random:chance(0.2), letters = letters })
  return model, hidden.pose(random, model)
end

local function any_letters(random, model, most)
  return map(random:int(0, most), function() return random:pick(model.letters) end)
end

-- A text with nested powers from `powers`, and its letters unless it is `long`.
local function any_text(random, model, depth, powers, long)
  local parts, letters = {}, {}
  for i = 1, random:int(1, 3) do
    local text, inner = random:pick(model.letters), nil
    if depth > 0 and random:chance(0.4) then text, inner = any_text(random, model, depth - 1, powers, long) end
    local power = random:chance(0.5) and random:pick(powers)
    parts[i] = (inner and "(" .. text .. ")" or text) .. (power and "^" .. power or "")
    inner = inner or { text }
    for _ = 1, long and 0 or power or 1 do table.move(inner, 1, #inner, #letters + 1, letters) end
  end
  return table.concat(parts, random:pick{ " ", "" }), letters
end

local function check_number(got, want, exact, where)
  judge.within(got, want, where)
  expect(got.lower <= got.value and got.value <= got.upper, "%s: the value is outside its bounds", where)
  expect(got.upper - got.lower <= 1e-9, "%s: [%.17g, %.17g] is wide", where, got.lower, got.upper)
  expect(got.exact == want or not exact and not got.exact, "%s: exact is %s, want %s", where, got.exact, want)
end

cases(t, "acceptance and distributions", 300, function(random)
  local model, built = draw(random)
  local text, letters = any_text(random, model, 2, { 0, 1, 2, 3, 5 })
  if #letters > 150 then return end
  local word, vector, set = random:chance(0.7) and text or letters, hidden.after(model, letters), random:subset(6, 0.5)
  random.asked, set = { word }, { table.unpack(set, 1, #model) }
  for _, exact in ipairs{ false, true } do
    check_number(acceptance(built, word, { exact = exact }), hidden.mass(vector, model.goal), exact, "acceptance")
    local after = distribution_after(built, word, { exact = exact })
    expect(supports.named(after.support) == supports.mask(vector), "the support is wrong")
    for s = 1, #model do check_number(after:at(bridge.name(s)), vector[s] or ZERO, exact, bridge.name(s)) end
    check_number(after:probability(bridge.names(set)), hidden.mass(vector, set), exact, "a set")
  end
end)

cases(t, "long words", 150, function(random)
  local model, built = draw(random)
  local text = any_text(random, model, 1, { 2, 63, 64, 1001, 65537, 1000000 }, true)
  random.asked = { text }
  local got, want = acceptance(built, text), supports.probability(model, text)
  expect(got.lower <= want * (1 + 1e-9) + 1e-290 and want * (1 - 1e-9) <= got.upper + 1e-290,
    "[%.17g, %.17g] misses %.17g", got.lower, got.upper, want)
  expect(0 <= got.lower and got.upper <= 1 and got.upper - got.lower < 0.01, "[%g, %g] is wide", got.lower, got.upper)
end)

-- Probabilities that underflow still count.
cases(t, "supports after long words", 100, function(random)
  local model, built = draw(random)
  local text = any_text(random, model, 1, { 2, 63, 64, 1001, 65537, 1000000 }, true)
  local got, rows, mask = acceptance(built, text), supports.evaluate(text, supports.limit_words(model)), 0
  random.asked = { text }
  for s in pairs(hidden.start(model)) do mask = mask | rows[s] end
  expect(got.upper > 0 or mask & supports.mask(model.goal) == 0, "a positive probability has the upper bound 0")
  expect(supports.named(distribution_after(built, text).support) == mask, "the support is wrong")
end)

-- The probability of the word in a result, which must also be what the result says and what its text gives.
local function probability(model, built, result)
  local letters = result.word:letters()
  local want = hidden.acceptance(model, letters)
  expect(#letters == result.word.length, "%s has the length %s", result.word, result.word.length)
  check_number(result, want, false, tostring(result.word))
  check_number(acceptance(built, tostring(result.word), { exact = true }), want, true, "its text")
  return want
end

local function best_of(words, opt, length)
  local best = words[1].p
  for _, word in ipairs(words) do best = word.length <= length and math[opt](best, word.p) or best end
  return best
end

cases(t, "best words", 300, function(random)
  local model, built = draw(random)
  local depth = DEPTH[#model.letters]
  local words = hidden.words(model, depth)
  for _, opt in ipairs{ "max", "min" } do
    local length = random:int(0, depth)
    random.asked = { length, opt = opt }
    local result, want = best_word(built, length, { opt = opt }), best_of(words, opt, length)
    expect(result.word.length <= length, "%s is too long", result.word)
    expect(probability(model, built, result) == want, "%s is not the best word, which has %s", result.word, want)
    expect(not result.is_optimal or best_of(words, opt, depth) == want, "a longer word beats the optimal one")
  end
end)

local RELATIONS = {
  [">="] = function(p, cut) return p >= cut end,
  [">"] = function(p, cut) return p > cut end,
  ["<="] = function(p, cut) return p <= cut end,
  ["<"] = function(p, cut) return p < cut end,
  ["="] = function(p, cut) return p == cut end,
}

local function check_search(random, model, built, words, relation, cut, options)
  local holds, shortest = RELATIONS[relation], nil
  random.asked = { relation .. " " .. cut, options }
  for _, word in ipairs(words) do shortest = shortest or holds(word.p, cut) and word.length or nil end
  local result = find_word(built, relation .. " " .. cut, options)
  if cut == ZERO or cut == ONE then
    -- Against these cut-points, any probability strictly between them does as well as 1/2.
    local goal = supports.mask(model.goal)
    shortest = supports.shortest(model, function(mask)
      return holds(mask & goal == 0 and ZERO or mask & ~goal == 0 and ONE or ONE / 2, cut)
    end)
    expect(result.answer ~= "yes" or shortest, "yes, but no support will do")
    expect(result.answer ~= "unknown" or options.limit or options.length, "a decidable cut-point is unknown")
  end
  if result.answer == "yes" then
    local length = result.word.length
    expect(holds(probability(model, built, result), cut), "%s misses the cut-point", result.word)
    expect(length == (shortest or length), "%s is not shortest: %s letters do", result.word, shortest)
  elseif result.answer == "no" then
    expect(not shortest, "no, but a word of %s letters will do", shortest)
  else
    t.equal(result.answer, "unknown")
    expect(not shortest or shortest > result.searched, "the search passed a word of %s letters", shortest)
    expect(options.limit or result.searched == options.length, "the search stopped at %s", result.searched)
    if result.word then expect(not holds(probability(model, built, result), cut), "the best word will do") end
  end
end

cases(t, "cut-points", 150, function(random)
  local model, built = draw(random)
  local depth = DEPTH[#model.letters]
  local words = hidden.words(model, depth)
  for _, relation in ipairs{ ">=", ">", "<=", "<", "=" } do
    local met = random:pick{ random:pick(words).p, best_of(words, "max", depth), best_of(words, "min", depth) }
    local near = math.max(ZERO, math.min(ONE, met + rational("1e-25") * random:pick{ 1, -1 }))
    for _, cut in ipairs{ met, random:chance(0.5) and near or rational(random:int(1, 9), 10) } do
      local options = random:chance(0.6) and { length = random:int(0, depth) } or { limit = random:pick{ 1, 5, 60 } }
      check_search(random, model, built, words, relation, cut, options)
    end
    for _, cut in ipairs{ ZERO, ONE } do
      local options = random:pick{ {}, {}, {}, { limit = random:int(1, 4) }, { length = random:int(0, 3) } }
      check_search(random, model, built, words, relation, cut, options)
    end
  end
end)

cases(t, "the length of a search", 100, function(random)
  local _, built = draw(random)
  local query, length = random:pick{ ">=", ">", "<=", "<", "=" } .. random:pick{ " 0", " 1/2", " 1" }, random:int(0, 3)
  random.asked = { query, length = length }
  local word = find_word(built, query, { length = length }).word
  expect(not word or word.length <= length, "%s is longer than was asked", word)
end)

-- An equivalent automaton, in which a new state takes a share of the edges into one of the old.
local function with_twin(random, model)
  local n, old = #model, random:int(1, #model)
  local function shared(edges)
    local list = {}
    for _, edge in ipairs(edges) do
      local share = edge[2] == old and rational(random:int(0, 3), 3) or ZERO
      if share < ONE then list[#list + 1] = { edge[1] * (ONE - share), edge[2] } end
      if share > ZERO then list[#list + 1] = { edge[1] * share, n + 1 } end
    end
    return list
  end
  local twin = map(n + 1, function(s)
    return map(#model.letters, function(i)
      return { action = model.letters[i], edges = shared(hidden.edges(model, s > n and old or s, model.letters[i])) }
    end)
  end)
  twin.init, twin.letters = shared(model.init), model.letters
  twin.goal = map(n + 1, function(s) return model.goal[s > n and old or s] end)
  return twin
end

local function first_difference(a, b, depth)
  local level = { { hidden.start(a), hidden.start(b) } }
  for length = 0, depth do
    local later = {}
    for _, pair in ipairs(level) do
      if hidden.mass(pair[1], a.goal) ~= hidden.mass(pair[2], b.goal) then return length end
      for _, letter in ipairs(length < depth and a.letters or {}) do
        later[#later + 1] = { hidden.step(a, pair[1], letter), hidden.step(b, pair[2], letter) }
      end
    end
    level = later
  end
end

cases(t, "equivalence", 120, function(random)
  local model, built = draw(random)
  local other, style = with_twin(random, with_twin(random, model)), random:pick{ "same", "nudged", "nudged", "new" }
  if style == "new" then other = hidden.automaton(random, { letters = #model.letters }) end
  if style == "nudged" then
    local edges = random:pick(random:pick(other)).edges
    local moved = edges[1][1] * random:pick{ "1/2", "1e-30" }
    edges[1][1], edges[#edges + 1] = edges[1][1] - moved, { moved, random:int(1, #other) }
  end
  function random.describe() return hidden.source(model) .. ", " .. hidden.source(other) end
  local same, word = equivalent(built, hidden.build(other))
  local shortest = style ~= "same" and first_difference(model, other, DEPTH[#model.letters])
  if same then return expect(not shortest, "equivalent, but %s letters tell them apart", shortest) end
  expect(hidden.acceptance(model, word:letters()) ~= hidden.acceptance(other, word:letters()), "%s agrees", word)
  expect(word.length == (shortest or word.length), "%s is not shortest", word)
end)

cases(t, "products and mixtures", 120, function(random)
  local letters, count = random:int(1, 3), random:int(2, 3)
  local models = map(count, function() return (draw(random, letters)) end)
  local built = map(count, function(i) return hidden.build(models[i]) end)
  local weights = random:pick(count == 2 and { { "1/3", "2/3" }, { 0.3, 0.7 }, { 0, 1 } } or { { 0.5, "1/6", "1/3" } })
  function random.describe() return table.concat(map(count, function(i) return hidden.source(models[i]) end), ", ") end
  local all, one = product(table.unpack(built)), mixture(map(count, function(i) return { weights[i], built[i] } end))
  for _ = 1, 4 do
    local word, times, sum = any_letters(random, models[1], 6), ONE, ZERO
    for i, model in ipairs(models) do
      local p = hidden.acceptance(model, word)
      times, sum = times * p, sum + p * weights[i]
    end
    check_number(acceptance(all, word, { exact = true }), times, true, "the product on " .. table.concat(word))
    check_number(acceptance(one, word, { exact = true }), sum, true, "the mixture on " .. table.concat(word))
  end
  expect(equivalent(product(built[1], built[2]), product(built[2], built[1])), "the product does not commute")
  expect(equivalent(mixture{ { 0.3, built[1] }, { 0.7, built[1] } }, built[1]), "mixing with itself changes it")
end)
