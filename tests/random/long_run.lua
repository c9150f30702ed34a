-- Long-run averages and parity against brute force.
local t = ...
local bridge = dofile("tests/support/plain_to_alea.lua")
local cases = dofile("tests/support/seeded_cases.lua")
local chains = dofile("tests/support/chains.lua")
local generate = dofile("tests/support/generators/models.lua")
local judge = dofile("tests/support/assertions/results.lua")
local oracle = dofile("tests/support/oracles/mdp.lua")
local trial = dofile("tests/support/against_brute_force.lua")

trial(t, "mean_payoff", 300)
trial(t, "parity", 200)

-- Randomising over any set of actions in each state reaches every end component, and weights near a positional
-- strategy come as close to its average as one likes. So the brute force goes over the end components.
local function winning_states(model, opt, threshold)
  local liked, size = {}, #model
  for bits = 1, (1 << size) - 1 do
    local part, members, highest = {}, {}, -1
    for s = 1, size do
      members[s], part[s] = bits >> s - 1 & 1 == 1, {}
      if members[s] then highest = math.max(highest, model.priority[s]) end
    end
    local all, is_component = {}, true
    for s = 1, size do
      all[s] = { edges = {} }
      for _, choice in ipairs(members[s] and model[s] or {}) do
        local stays = true
        for _, edge in ipairs(choice.edges) do stays = stays and members[edge[2]] end
        if stays then
          table.insert(part[s], choice)
          table.move(choice.edges, 1, #choice.edges, #all[s].edges + 1, all[s].edges)
        end
      end
      is_component = is_component and (not members[s] or #part[s] > 0)
      part[s][1] = part[s][1] or { edges = { { rational(1), s } }, reward = rational(0) }
    end
    local sees = chains.closure(all)
    is_component = is_component and not chains.any(members, function(s)
      return chains.any(members, function(u) return not sees[s][u] end)
    end)
    local averages = is_component and oracle.optimum(part, opt, chains.average)
    for s = 1, is_component and size or 0 do
      local wins = highest % 2 == 0 and averages[s] > threshold
      liked[s] = liked[s] or members[s] and wins == (opt == "max")
    end
  end
  return liked
end

local function played(model, strategy)
  return chains.map(#model, function(s)
    local step, weights = { edges = {}, reward = rational(0) }, strategy:distribution(bridge.name(s))
    for _, choice in ipairs(model[s]) do
      local weight = rational(choice.action and (weights[choice.action] or 0) or 1)
      step.reward = step.reward + weight * choice.reward
      for _, edge in ipairs(weight > 0 and choice.edges or {}) do
        table.insert(step.edges, { weight * edge[1], edge[2] })
      end
    end
    return step
  end)
end

cases(t, "parity with a positive average", 400, function(random)
  local model = generate.model(random, { size = random:int(1, 5), sign = random:pick{ 0, 0, 1, -1 }, sinks = 0.05 })
  if random:chance(0.25) then generate.add_potential(random, model) end
  model.priority = chains.map(#model, function() return random:int(0, 4) end)
  local opt, threshold = random:pick{ "max", "max", "min" }, rational(random:pick{ 0, 0, 0, 1, "-1/3" })
  local options = { opt = opt, threshold = threshold, exact = random:chance(0.5) }
  options.method = random:pick{ "auto", "vi", "pi", "lp" }
  function random.describe() return bridge.source(model) .. bridge.show(options) end
  local liked = winning_states(model, opt, threshold)
  local want = oracle.optimum(model, "max", function(steps) return chains.reach(steps, liked) end)
  if opt == "min" then want = oracle.complement(want) end
  local built = bridge.build(model)
  local result = solve_parity_avg(built, "r", options)
  judge.result(model, result, want, options)
  options.pure = true
  local pure = solve_parity_avg(built, "r", options)
  judge.result(model, pure, want, options)
  if pure.strategy.memory <= 300 then
    local replayed = solve_parity_avg(induce(built, pure.strategy), "r", { threshold = threshold, exact = true })
    judge.within(pure, replayed.exact, "the pure strategy")
  end
  local steps = played(model, result.strategy)
  local averages = chains.average(steps)
  local own = chains.parity(steps, model.priority, function(s) return averages[s] > threshold end)
  for s = 1, #model do
    judge.within(result:at(bridge.name(s)), own[s], "the strategy in s" .. s)
    t.equal(result.almost_sure:contains(bridge.name(s)), want[s] == rational(1))
    t.equal(result.positive:contains(bridge.name(s)), want[s] > 0)
  end
end)

local function check_stationary(random, shape)
  shape.kind = "chain"
  local model = generate.model(random, shape)
  local options = { exact = random:chance(0.3), precision = random:pick{ false, 1e-3, 1e-13 } or nil }
  function random.describe() return bridge.source(model) .. bridge.show(options) end
  local found = stationary(bridge.build(model), options)

  local function paying(holds)
    return chains.map(#model,
      function(s) return { edges = model[s][1].edges, reward = rational(holds(s) and 1 or 0) } end)
  end
  local steps = paying(function() return true end)
  local recurrent = chains.recurrent(chains.closure(steps))
  for s = 1, #model do
    local share = chains.mean(model.init, chains.average(paying(function(u) return u == s end)))
    judge.bounds(found:at(bridge.name(s)), share, options, nil, bridge.name(s))
  end
  local listed = 0
  for _, class in ipairs(found.classes) do
    local members = chains.map(#model, function(s) return class:contains(bridge.name(s)) end)
    judge.bounds(class.probability, chains.mean(model.init, chains.reach(steps, members)), options, nil, class[1])
    listed = listed + #class
  end
  t.equal(listed, #bridge.names(recurrent), "the number of recurrent states")
  judge.bounds(found.time, chains.mean(model.init, chains.cost(steps, recurrent)), options, nil, "the time")
end

cases(t, "stationary", 200, function(random) check_stationary(random, { size = random:int(1, 10) }) end)
cases(t, "stiff stationary", 100, function(random) check_stationary(random, { stiff = true, fan = 2 }) end)
