-- Random PRISM properties over the labels a, b, c and the rewards r, w. Each comes with its true value in every state.
local chains = dofile("tests/support/chains.lua")
local oracle = dofile("tests/support/oracles/mdp.lua")
local map, negate, opposite = chains.map, oracle.negate, oracle.opposite
local formulas = {}
local ZERO, ONE = rational(0), rational(1)

local function both(a, b)
  return map(#a, function(s) return a[s] and b[s] end)
end

-- The text of a time bound, its first step, and its last if there is one.
local function window(random)
  local k, more = random:int(0, 4), random:int(0, 3)
  return table.unpack(random:pick{
    { "", 0 }, { "", 0 }, { "<=" .. k, 0, k }, { "<" .. k + 1, 0, k }, { ">=" .. k, k }, { ">" .. k, k + 1 },
    { "=" .. k, k, k }, { ("[%d,%d]"):format(k, k + more), k, k + more },
  })
end

local function holds_until(model, opt, a, b, first, last)
  local later = oracle.reach(model, opt, b, negate(a), last and last - first)
  return oracle.backward(model, opt, first, { last = later, fixed = function(s) return not a[s] and ZERO end })
end

local function negated(values)
  return function(opt) return oracle.complement(values(opposite[opt])) end
end

-- A path formula, and a function from `opt` to its probabilities.
local function path(random, model, depth)
  local left, a = formulas.state(random, model, depth)
  local right, b = formulas.state(random, model, depth)
  local bound, first, last = window(random)
  local all = map(#model, function() return true end)
  local function till(x, y) return function(opt) return holds_until(model, opt, x, y, first, last) end end
  local function often(set)
    return function(opt) return oracle.optimum(model, opt, function(steps) return chains.buchi(steps, set) end) end
  end
  local text, values = table.unpack(random:pick{
    { "X " .. right, function(opt) return oracle.backward(model, opt, 1, { last = oracle.indicator(b) }) end },
    { ("F%s %s"):format(bound, right), till(all, b) },
    { ("G%s %s"):format(bound, right), negated(till(all, negate(b))) },
    { ("%s U%s %s"):format(left, bound, right), till(a, b) },
    { ("%s W%s %s"):format(left, bound, right), negated(till(both(a, negate(b)), both(negate(a), negate(b)))) },
    { ("%s R%s %s"):format(left, bound, right), negated(till(negate(a), negate(b))) },
    { "G F " .. right, often(b) },
    { "F G " .. right, negated(often(negate(b))) },
  })
  if random:chance(0.25) then return "!(" .. text .. ")", negated(values) end
  return text, values
end

local function with_reward(model, reward)
  return map(#model, function(s)
    return map(#model[s], function(i) return { edges = model[s][i].edges, reward = reward(s) } end)
  end)
end

-- An operator's name, its argument, and a function from `opt` to its values.
local function operator(random, model, depth)
  if random:chance(0.6) then return "P", path(random, model, depth) end
  local text, target = formulas.state(random, model, depth)
  local k, by_state = random:int(0, 5), with_reward(model, function(s) return model.state_reward[s] end)
  local name, paid = table.unpack(random:pick{
    { "R", model }, { 'R{"r"}', model }, { "R{2}", by_state }, { 'R{"w"}', by_state },
  })
  local function cost(of)
    return function(opt) return oracle.optimum(of, opt, function(steps) return chains.cost(steps, target) end) end
  end
  return table.unpack(random:pick{
    { name, "F " .. text, cost(paid) },
    { "T", "F " .. text, cost(with_reward(model, function() return ONE end)) },
    { name, "C", function(opt) return oracle.optimum(paid, opt, chains.total) end },
    { name, "C<=" .. k, function(opt) return oracle.sum(paid, opt, k) end },
    { 'R{"w"}', "I=" .. k, function(opt) return oracle.backward(model, opt, k, { last = model.state_reward }) end },
  })
end

function formulas.query(random, model, depth)
  local name, argument, values = operator(random, model, depth)
  local opt = random:pick{ "max", "min" }
  return ("%s%s=? [ %s ]"):format(name, model.kind == "mdp" and opt or "", argument), values(opt)
end

local RELATIONS = {
  ["<"] = function(x, y) return x < y end, ["<="] = function(x, y) return x <= y end,
  [">"] = function(x, y) return x > y end, [">="] = function(x, y) return x >= y end,
}

-- The threshold is the value of some state, or very near it, where bounds alone cannot decide.
function formulas.threshold(random, model, depth)
  local name, argument, optimum = operator(random, model, depth)
  local relation, opt = random:pick{ "<", "<=", ">", ">=" }, random:pick{ "", "", "max", "min" }
  local values = optimum(opt ~= "" and opt or relation:find("<") and "max" or "min")
  local limit = random:pick(values)
  -- PRISM's integers are short.
  if limit == math.huge or #tostring(limit) > 12 then limit = rational(1, 2) end
  local text = ("%s/%s"):format(limit.numerator, limit.denominator)
  if ZERO < limit and (name ~= "P" or limit < ONE) and random:chance(0.3) then
    local gap = random:pick{ "+1e-20", "-1e-20" }
    text, limit = text .. gap, limit + rational("1e-20") * (gap == "+1e-20" and 1 or -1)
  end
  local set = map(#model, function(s) return RELATIONS[relation](values[s], limit) end)
  return ("%s%s%s(%s) [ %s ]"):format(name, opt, relation, text, argument), set
end

function formulas.state(random, model, depth)
  if depth > 0 and random:chance(0.4) then
    local text, set = formulas.threshold(random, model, depth - 1)
    return "(" .. text .. ")", set
  end
  local x, y = random:pick{ "a", "b", "c" }, random:pick{ "a", "b", "c" }
  local a, b = model.labels[x], model.labels[y]
  local format, set = table.unpack(random:pick{
    { '"%s"', a }, { '"%s"', a }, { '(!"%s")', negate(a) }, { '("%s" & "%s")', both(a, b) },
    { '("%s" | "%s")', negate(both(negate(a), negate(b))) }, { '("%s" => "%s")', negate(both(a, negate(b))) },
  })
  return format:format(x, y), set
end

return formulas
