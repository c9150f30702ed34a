-- Exact optimal values of plain models, by enumerating positional strategies or by backward induction.
local chains = dofile("tests/support/chains.lua")
local map, any = chains.map, chains.any
local oracle = {}
local ZERO, ONE = rational(0), rational(1)

oracle.opposite = { max = "min", min = "max" }

function oracle.negate(set)
  return map(#set, function(s) return not set[s] end)
end

function oracle.complement(values)
  return map(#values, function(s) return ONE - values[s] end)
end

function oracle.indicator(set)
  return map(#set, function(s) return set[s] and ONE or ZERO end)
end

function oracle.each_strategy(model, visit)
  local steps = {}
  local function choose(s)
    if s > #model then return visit(steps) end
    for _, choice in ipairs(model[s]) do
      steps[s] = choice
      choose(s + 1)
    end
  end
  choose(1)
end

local function better(opt, old, new)
  return old and math[opt](old, new) or new
end

function oracle.optimum(model, opt, evaluate)
  local best = {}
  oracle.each_strategy(model, function(steps)
    for s, value in ipairs(evaluate(steps)) do best[s] = better(opt, best[s], value) end
  end)
  return best
end

-- `rule` has `last`, the values at the horizon, and may have `fixed(s)`, `rewarded` and `follow(step)`, a chain.
function oracle.backward(model, opt, horizon, rule)
  local values = rule.last
  for step = horizon - 1, 0, -1 do
    local later, steps = values, rule.follow and rule.follow(step)
    values = map(#model, function(s)
      local best = rule.fixed and rule.fixed(s)
      if best then return best end
      for _, choice in ipairs(steps and { steps[s] } or model[s]) do
        best = better(opt, best, chains.mean(choice.edges, later) + (rule.rewarded and choice.reward or ZERO))
      end
      return best
    end)
  end
  return values
end

function oracle.reach(model, opt, target, avoid, horizon, follow)
  if not horizon then return oracle.optimum(model, opt, function(c) return chains.reach(c, target, avoid) end) end
  local function fixed(s) return target[s] and ONE or avoid and avoid[s] and ZERO end
  return oracle.backward(model, opt, horizon, { last = oracle.indicator(target), fixed = fixed, follow = follow })
end

function oracle.sum(model, opt, horizon, follow)
  local last = map(#model, function() return ZERO end)
  return oracle.backward(model, opt, horizon, { last = last, rewarded = true, follow = follow })
end

function oracle.both_signs_recur(model)
  local gain, loss = false, false
  oracle.each_strategy(model, function(steps)
    for s, recurs in ipairs(chains.recurrent(chains.closure(steps))) do
      gain, loss = gain or recurs and steps[s].reward > ZERO, loss or recurs and steps[s].reward < ZERO
    end
  end)
  return gain and loss
end

-- Returns the optimum over proper strategies, the proper states, the states that see a cycle that benefits the
-- optimiser, whether a step that a proper strategy can take harms the optimiser, and the model of those steps.
function oracle.ssp(model, opt, target, terminal)
  local n, best, sign = #model, {}, opt == "max" and 1 or -1
  oracle.each_strategy(model, function(steps)
    for s, value in ipairs(chains.cost(steps, target, terminal)) do
      if value ~= math.huge then best[s] = better(opt, best[s], value) end
    end
  end)
  local proper = map(n, function(s) return best[s] ~= nil end)
  local usable = map(n, function(s)
    if target[s] or not proper[s] then return { { edges = { { ONE, s } }, reward = ZERO } } end
    local kept = {}
    for _, choice in ipairs(model[s]) do
      if not any(choice.edges, function(i) return not proper[choice.edges[i][2]] end) then
        kept[#kept + 1] = choice
      end
    end
    return kept
  end)
  local diverges = {}
  oracle.each_strategy(usable, function(steps)
    local sees = chains.closure(steps)
    for u, recurs in ipairs(chains.recurrent(sees)) do
      if recurs and steps[u].reward * sign > ZERO and chains.round_trip(steps, u) * sign > ZERO then
        for s = 1, n do diverges[s] = diverges[s] or sees[s][u] end
      end
    end
  end)
  local values = map(n, function(s) return diverges[s] and sign * math.huge or best[s] or math.huge end)
  return values, proper, diverges, usable
end

return oracle
