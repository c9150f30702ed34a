-- E and A, Fc and F0, conditions and discounts, and linear programs, each against a brute force of its own.
local t = ...
local bridge = dofile("tests/support/plain_to_alea.lua")
local cases = dofile("tests/support/seeded_cases.lua")
local chains = dofile("tests/support/chains.lua")
local game_models = dofile("tests/support/generators/game_models.lua")
local games = dofile("tests/support/oracles/games.lua")
local generate = dofile("tests/support/generators/models.lua")
local judge = dofile("tests/support/assertions/results.lua")
local oracle = dofile("tests/support/oracles/mdp.lua")
local question = dofile("tests/support/questions/mdp.lua")
local map, expect, ZERO, ONE = chains.map, judge.expect, rational(0), rational(1)

local function labelled(random, model)
  model.labels = { a = random:subset(#model, 0.35), b = random:subset(#model, 0.35) }
  model.init = { { ONE, 1 } }
  return model
end

-- A formula as text, and its truth at position i of a lasso, whose function `at` gives the state of each step.
local function draw_formula(random, labels, depth)
  local kind = depth == 0 and "atom" or random:pick{ "!", "&", "|", "X", "F", "G", "U", "U", "F<=2", "G>=1", "atom" }
  if kind == "atom" then
    local name = random:pick{ "a", "b" }
    return '"' .. name .. '"', function(at, i) return labels[name][at(i)] end
  end
  local left_text, left = draw_formula(random, labels, depth - 1)
  local right_text, right = draw_formula(random, labels, depth - 1)
  local is_binary = kind == "&" or kind == "|" or kind == "U"
  return (is_binary and "(%s) %s (%s)" or "%.0s%s (%s)"):format(left_text, kind, right_text), function(at, i)
    if kind == "!" or kind == "X" then return kind == "X" and right(at, i + 1) or kind == "!" and not right(at, i) end
    if kind == "&" then return left(at, i) and right(at, i) end
    if kind == "|" then return left(at, i) or right(at, i) end
    for j = kind == "G>=1" and i + 1 or i, i + (kind == "F<=2" and 2 or at(0)) do
      if right(at, j) ~= (kind:sub(1, 1) == "G") then return kind:sub(1, 1) ~= "G" end
      if kind == "U" and not left(at, j) then return false end
    end
    return kind:sub(1, 1) == "G"
  end
end

local function lasso(path, loop)
  return function(i) return i == 0 and #path or path[i <= #path and i or loop + (i - loop) % (#path - loop + 1)] end
end

local function successors(model, s)
  local next_states = {}
  for _, choice in ipairs(model[s]) do
    for _, edge in ipairs(choice.edges) do next_states[edge[2]] = true end
  end
  return next_states
end

-- Whether some lasso that extends the path by at most `room` states satisfies the test.
local function some_lasso(model, path, room, test)
  local next_states = successors(model, path[#path])
  for loop, s in ipairs(path) do
    if next_states[s] and test(lasso(path, loop)) then return true end
  end
  for s in pairs(room > 0 and next_states or {}) do
    if some_lasso(model, table.move(path, 1, #path, 1, { [#path + 1] = s }), room - 1, test) then return true end
  end
  return false
end

cases(t, "E and A have a path exactly if there is one", 400, function(random)
  local model = labelled(random, generate.model(random, { size = random:int(1, 4) }))
  local formula, holds = draw_formula(random, model.labels, random:int(1, 3))
  local exists = random:chance(0.5)
  local property = ("%s [ %s ]"):format(exists and "E" or "A", formula)
  function random.describe() return bridge.source(model) .. "\n" .. property end
  local result = check(bridge.build(model), property)
  judge.verified(result)
  local function decides(at) return holds(at, 1) == exists end
  expect((result.path ~= nil) == (result.value == exists), "the path does not go with the answer")
  if not result.path then return expect(not some_lasso(model, { 1 }, 4, decides), "there is a path") end
  local path = map(#result.path, function(i) return bridge.index(result.path[i]) end)
  for i, s in ipairs(path) do
    expect(i == 1 and s == 1 or successors(model, path[i - 1])[s], "step %d of the path is none", i)
  end
  if not result.path.loop then
    return expect(not some_lasso(model, path, 3, function(at) return not decides(at) end), "the prefix decides nothing")
  end
  expect(successors(model, path[#path])[path[result.path.loop]], "the cycle does not close")
  expect(decides(lasso(path, result.path.loop)), "the path shows nothing")
end)

local function draw_game(random)
  local model = labelled(random, game_models.draw(random, { most = 5, profiles = 40 }))
  for _, choices in ipairs(model) do
    for _, choice in ipairs(choices) do choice.reward = rational(random:pick{ 0, 0, 1, 1, 2 }) end
  end
  if random:chance(0.3) then model.opponent = random:subset(#model, 0) end
  return model
end

cases(t, "Fc", 150, function(random)
  local model, options = draw_game(random), { opt = random:pick{ "max", "min" }, exact = random:chance(0.4) }
  function random.describe() return game_models.source(model) .. options.opt end
  local want = games.positional(model, options.opt, function(steps)
    return chains.total(map(#steps, function(s)
      return model.labels.a[s] and { edges = { { ONE, s } }, reward = ZERO } or steps[s]
    end))
  end)
  local property = ('R{"r"}%s=? [ Fc "a" ]'):format(options.opt)
  judge.result(model, check(game_models.build(model), property, { exact = options.exact }), want, options)
end)

-- What is paid for reaching the target within so many steps. It rises to the value of F0.
local function partial_within(model, opt, horizon)
  local later, edges = {}, {}
  for _, choices in ipairs(model) do
    for _, choice in ipairs(choices) do
      edges[choice] = map(#choice.edges, function(i) return { choice.edges[i][1]:tonumber(), choice.edges[i][2] } end)
      edges[choice].reward = choice.reward.numerator
    end
  end
  for step = horizon, 0, -1 do
    local now = map(#model, function() return {} end)
    for s, choices in ipairs(model) do
      local pick = games.aim(opt, model.opponent[s]) == "max" and math.max or math.min
      for sum = 0, 2 * step do
        local best = model.labels.a[s] and sum or step == horizon and 0 or nil
        for _, choice in ipairs(best and {} or choices) do
          local value, own = 0, edges[choice]
          for _, edge in ipairs(own) do value = value + edge[1] * later[edge[2]][sum + own.reward] end
          best = pick(best or value, value)
        end
        now[s][sum] = best
      end
    end
    later = now
  end
  return map(#model, function(s) return later[s][0] end)
end

local converged = 0
cases(t, "F0", 120, function(random)
  local model, opt = draw_game(random), random:pick{ "max", "min" }
  function random.describe() return game_models.source(model) .. opt end
  local result = check(game_models.build(model), ('R{"r"}%s=? [ F0 "a" ]'):format(opt), { exact = random:chance(0.3) })
  judge.verified(result)
  local short, long = partial_within(model, opt, 40), partial_within(model, opt, 80)
  for s = 1, #model do
    local bounds, rise = result:at(bridge.name(s)), long[s] - short[s]
    expect(long[s] <= bounds.upper + 1e-9, "s%d is worth at least %g, not %g", s, long[s], bounds.upper)
    expect(rise > 1e-4 or bounds.lower <= long[s] + 1e-4, "s%d is worth %g, not %g", s, long[s], bounds.lower)
    converged = converged + (rise <= 1e-4 and long[s] > 0 and not model.labels.a[s] and 1 or 0)
  end
end)

t.test("most of those sums converge", function() assert(os.getenv("ALEA_SEED") or converged > 0) end)

-- The mean of `worth` in the first state of `ends` that a run meets.
local function at_first(steps, ends, worth)
  local sum = ZERO
  for u = 1, #steps do
    local others = map(#steps, function(s) return ends[s] and s ~= u end)
    if ends[u] then sum = sum + worth(u) * chains.reach(steps, { [u] = true }, others)[1] end
  end
  return sum
end

-- Once one set is met, the other is best pursued or avoided with all means. What comes before is enumerated.
cases(t, "conditional probabilities", 250, function(random)
  local model, opt = labelled(random, generate.model(random, { size = random:int(2, 5) })), random:pick{ "max", "min" }
  local a, b, want = model.labels.a, model.labels.b, nil
  local then_a, ends = oracle.reach(model, opt, a), map(#model, function(s) return a[s] or b[s] end)
  for _, then_b in ipairs { oracle.reach(model, "max", b), (oracle.reach(model, "min", b)) } do
    oracle.each_strategy(model, function(steps)
      local condition = at_first(steps, ends, function(u) return then_b[u] end)
      local ratio = condition > 0 and at_first(steps, ends, function(u) return then_b[u] * then_a[u] end) / condition
      want = ratio and math[opt](want or ratio, ratio) or want
    end)
  end
  local property, options = ('P%s=? [ F "a" || F "b" ]'):format(opt), { exact = random:chance(0.5) }
  function random.describe() return bridge.source(model) .. property end
  if not want then return t.fails("the condition has probability 0", check, bridge.build(model), property) end
  local result = check(bridge.build(model), property, options)
  judge.bounds(result, want, options, nil, "the start")
  judge.verified(result)
end)

-- The reward of a step counts with the probability that the condition holds, given the run up to there.
cases(t, "conditional rewards", 150, function(random)
  local model = labelled(random, generate.model(random, { size = random:int(2, 6), kind = "chain" }))
  local n, a, b = #model, model.labels.a, model.labels.b
  local steps = map(n, function(s) return model[s][1] end)
  local chance, property = chains.reach(steps, b), 'R=? [ F "a" || F "b" ]'
  function random.describe() return bridge.source(model) end
  if chance[1] == ZERO then return t.fails("the condition has probability 0", check, bridge.build(model), property) end
  local both = map(2 * n, function(i)
    local s, has_met = (i - 1) % n + 1, i > n or b[i]
    return { reward = steps[s].reward * (has_met and ONE or chance[s]),
      edges = map(#steps[s].edges, function(e) return { steps[s].edges[e][1],
        steps[s].edges[e][2] + (has_met and n or 0) } end) }
  end)
  local sum = chains.cost(both, map(2 * n, function(i) return a[(i - 1) % n + 1] or chance[i] == ZERO end))[1]
  local options = { exact = random:chance(0.5) }
  local result = check(bridge.build(model), property, options)
  judge.bounds(result, sum == math.huge and sum or sum / chance[1], options, nil, "the start")
  judge.verified(result)
end)

cases(t, "discounts, with and without a horizon", 150, function(random)
  local model = generate.model(random, { sign = random:pick{ 1, 0 } })
  local options = { opt = random:pick{ "max", "min" }, exact = random:chance(0.4) }
  local discount, horizon = rational(random:pick{ "0", "1/3", "0.9" }), random:chance(0.7) and random:int(0, 6)
  local want = not horizon and oracle.optimum(model, options.opt, function(steps)
    return chains.discounted(steps, discount)
  end) or map(#model, function() return ZERO end)
  for _ = 1, horizon or 0 do
    local later = want
    want = map(#model, function(s)
      local values = map(#model[s], function(i)
        return model[s][i].reward + discount * chains.mean(model[s][i].edges, later)
      end)
      return math[options.opt](table.unpack(values))
    end)
  end
  local property = ("R%s=? [ C%sdiscount=%s ]"):format(options.opt, horizon and "<=" .. horizon .. " " or "", discount)
  function random.describe() return bridge.source(model) .. property end
  judge.result(model, check(bridge.build(model), property, { exact = options.exact }), want, options,
    judge.mixed_scale(model))
end)

cases(t, "the optimum of the linear program is the value", 120, function(random)
  local q = question(random, random:pick{ "reach", "safety", "total", "discounted", "ssp", "ssp" }, {})
  if q.refusal and q.refusal() or q.stiff or q.options.horizon or q.options.discount == ZERO then return end
  local result, path = q.solve(q.with("auto", true)), t.file("values.lp", "")
  if math.abs(result.value) == math.huge then return t.fails("the value is infinite", result.save_lp, result, path) end
  result:save_lp(path)
  local report = t.glpsol(path)
  local optimum = report:find("Status: *OPTIMAL") and tonumber(report:match("Objective:[^=]*= *(%S+)"))
  expect(optimum and math.abs(optimum - result.value) <= 1e-6 * (1 + math.abs(result.value)), "glpsol says\n%s", report)
end)
