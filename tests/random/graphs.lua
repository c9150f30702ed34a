-- Graph analysis, induce and parallel against brute force.
local t = ...
local bridge = dofile("tests/support/plain_to_alea.lua")
local cases = dofile("tests/support/seeded_cases.lua")
local chains = dofile("tests/support/chains.lua")
local generate = dofile("tests/support/generators/models.lua")
local judge = dofile("tests/support/assertions/results.lua")
local oracle = dofile("tests/support/oracles/mdp.lua")
local map, any, name = chains.map, chains.any, bridge.name
local ZERO, ONE = rational(0), rational(1)

local function draw(random, options)
  local model = generate.model(random, options)
  function random.describe() return bridge.source(model) end
  return model, bridge.build(model)
end

local function sorted(list)
  local copy = table.move(list, 1, #list, 1, {})
  table.sort(copy)
  return table.concat(copy, " ")
end

local function stays(choice, set)
  return not any(choice.edges, function(i) return not set[choice.edges[i][2]] end)
end

-- Reachability inside a set, over all edges or over those of the choices that cannot leave it.
local function closure_within(model, set, closed)
  return chains.closure(map(#model, function(s)
    local edges = {}
    for _, choice in ipairs(set[s] and model[s] or {}) do
      for _, edge in ipairs((not closed or stays(choice, set)) and choice.edges or {}) do
        if set[edge[2]] then edges[#edges + 1] = edge end
      end
    end
    return { edges = edges }
  end))
end

cases(t, "sccs", 300, function(random)
  local model, built = draw(random, { size = random:int(1, 14) })
  local restricted = random:chance(0.5)
  local within = random:subset(#model, restricted and 0.75 or 1)
  local sees, place = closure_within(model, within), {}
  for i, component in ipairs(sccs(built, restricted and bridge.names(within) or nil)) do
    for _, state in ipairs(component) do
      t.equal(place[bridge.index(state)], nil, "an earlier place of " .. state)
      place[bridge.index(state)] = i
    end
  end
  for s = 1, #model do
    t.equal(place[s] ~= nil, within[s], "being listed")
    for u = 1, #model do
      if within[s] and within[u] then
        t.equal(place[s] == place[u], sees[s][u] and sees[u][s] or false, "sharing a component")
        judge.expect(not sees[s][u] or place[u] <= place[s], "s%d comes before s%d", s, u)
      end
    end
  end
end)

local function is_end_component(model, set)
  local sees = closure_within(model, set, true)
  return not any(set, function(s)
    return any(set, function(u) return not sees[s][u] end)
      or not any(model[s], function(i) return stays(model[s][i], set) end)
  end)
end

cases(t, "mecs", 200, function(random)
  local model, built = draw(random)
  local restricted = random:chance(0.5)
  local within, found, want, got = random:subset(#model, restricted and 0.8 or 1), {}, {}, {}
  -- Counting down meets every set before its subsets.
  for mask = (1 << #model) - 1, 1, -1 do
    local set = map(#model, function(s) return mask >> (s - 1) & 1 == 1 end)
    if not any(set, function(s) return found[s] or not within[s] end) and is_end_component(model, set) then
      for s = 1, #model do found[s] = found[s] or set[s] and set end
      want[#want + 1] = "{" .. sorted(bridge.names(set)) .. "}"
    end
  end
  local components = mecs(built, restricted and bridge.names(within) or nil)
  for i, component in ipairs(components) do got[i] = "{" .. sorted(component) .. "}" end
  t.equal(sorted(got), sorted(want))
  for _, component in ipairs(components) do
    for _, state in ipairs(component) do
      local s, actions = bridge.index(state), {}
      for _, choice in ipairs(model[s]) do actions[#actions + 1] = stays(choice, found[s]) and choice.action or nil end
      t.equal(sorted(component.actions[state]), sorted(actions), "the actions of " .. state)
    end
  end
end)

cases(t, "attractor and almost_sure", 300, function(random)
  local model, built = draw(random, { stiff = random:chance(0.2) })
  local target, opt = random:subset(#model, 0.25), random:pick{ "max", "min" }
  local avoid = random:chance(0.5) and random:subset(#model, 0.2) or nil
  local values, options = oracle.reach(model, opt, target, avoid), { opt = opt, avoid = avoid and bridge.names(avoid) }
  local positive = attractor(built, bridge.names(target), options)
  local sure = almost_sure(built, bridge.names(target), options)
  for s, value in ipairs(values) do
    t.equal(positive:contains(name(s)), value > ZERO, "attractor in s" .. s)
    t.equal(sure:contains(name(s)), value == ONE, "almost_sure in s" .. s)
  end
end)

cases(t, "induce with a randomised strategy", 200, function(random)
  local model, built = draw(random, { kind = "mdp", sign = 0 })
  local rule = {}
  local steps = map(#model, function(s)
    local step, left, shares = { edges = {}, reward = ZERO }, ONE, {}
    for i, choice in ipairs(model[s]) do
      local share = i == #model[s] and left or left * rational(random:int(0, 3), 3)
      left, step.reward = left - share, step.reward + share * choice.reward
      for _, edge in ipairs(share > ZERO and choice.edges or {}) do
        step.edges[#step.edges + 1] = { share * edge[1], edge[2] }
      end
      if choice.action then shares[choice.action] = share end
    end
    rule[name(s)] = next(shares) and shares
    return step
  end)
  local induced, set = induce(built, random:chance(0.5) and strategy(built, rule) or rule), random:subset(#model, 0.3)
  local options = { exact = true }
  t.equal(induced.kind, "chain")
  judge.result(model, solve_reach(induced, bridge.names(set), options), chains.reach(steps, set), options)
  judge.result(model, solve_buchi(induced, bridge.names(set), options), chains.buchi(steps, set), options)
  options.discount = rational(3, 4)
  local want = chains.discounted(steps, options.discount)
  judge.result(model, solve_discounted(induced, "r", options), want, options, judge.mixed_scale(model))
end)

cases(t, "induce with a step-dependent strategy", 200, function(random)
  local model = generate.model(random, { kind = "mdp", sign = 0 })
  model.labels = { goal = random:subset(#model, 0.3) }
  local built, opt, horizon = bridge.build(model), random:pick{ "max", "min" }, random:int(0, 6)
  local plan = random:chance(0.5) and solve_total(built, "r", { opt = opt, horizon = horizon }).strategy
    or solve_reach(built, "goal", { opt = opt, horizon = horizon }).strategy
  local follow = bridge.unroll(model, plan)
  local induced, options = induce(built, plan), { exact = true, horizon = random:int(0, 9) }
  local sums = oracle.sum(model, opt, options.horizon, follow)
  local hits = oracle.reach(model, opt, model.labels.goal, nil, options.horizon, follow)
  t.equal(solve_total(induced, "r", options).exact, chains.mean(model.init, sums))
  t.equal(solve_reach(induced, "goal", options).exact, chains.mean(model.init, hits))
end)

local function pair_key(state)
  return state[1] .. "," .. state[2]
end

local function product_edges(left, right)
  local edges = {}
  for _, a in ipairs(left) do
    for _, b in ipairs(right) do edges[#edges + 1] = { a[1] * b[1], { name(a[2]), name(b[2]) } } end
  end
  return edges
end

local function describe(edges, reward)
  return sorted(map(#edges, function(i) return pair_key(edges[i][2]) .. ":" .. edges[i][1] end)) .. " pays " .. reward
end

local function alphabet(model)
  local has = {}
  for _, choices in ipairs(model) do
    for _, choice in ipairs(choices) do has[choice.action or ""] = true end
  end
  return has
end

-- The moves of a pair of states, by action. A state's reward is that of a choice without an action.
local function pair_moves(models, at, together, shared)
  local moves = {}
  for side = 1, 2 do
    local others = models[3 - side][at[3 - side]]
    local idle = { edges = { { ONE, at[3 - side] } }, reward = others[1].action and ZERO or others[1].reward }
    for _, choice in ipairs(models[side][at[side]]) do
      local action, partner = choice.action, idle
      if together[action] then
        partner = nil
        for _, other in ipairs(others) do partner = other.action == action and other or partner end
      elseif models[3 - side].kind == "chain" and together.chains then
        partner = others[1]
      elseif shared[action] then
        action = action .. "_" .. side
      end
      if models[side].kind == "chain" and not together.chains then action = "step_" .. side end
      if action and partner then
        local both = { [side] = choice.edges, [3 - side] = partner.edges }
        moves[action] = { edges = product_edges(both[1], both[2]), reward = choice.reward + partner.reward }
      end
    end
  end
  return moves
end

cases(t, "parallel", 300, function(random)
  local models = map(2, function() return generate.model(random, { size = random:int(1, 4) }) end)
  local has, shared, together, sync = { alphabet(models[1]), alphabet(models[2]) }, {}, {}, random:chance(0.6) and {}
  for _, action in ipairs{ "a", "b", "c" } do
    shared[action] = has[1][action] and has[2][action]
    together[action] = shared[action] and (not sync or random:chance(0.5))
    if sync and together[action] then sync[#sync + 1] = action end
  end
  together.chains = not sync or #sync > 0
  function random.describe()
    return ("parallel(%s, %s, {sync=%s})"):format(bridge.source(models[1]), bridge.source(models[2]), bridge.show(sync))
  end
  local product = parallel(bridge.build(models[1]), bridge.build(models[2]), { sync = sync or nil })
  local seen, queue = {}, {}
  local function visit(edges)
    for _, edge in ipairs(edges) do
      if not seen[pair_key(edge[2])] then seen[pair_key(edge[2])], queue[#queue + 1] = true, edge[2] end
    end
  end
  local function compare(state, action, edges, reward)
    local got = describe(product:successors(state, action), product:reward("r", state, action))
    t.equal(got, describe(edges, reward), ("%s in %s"):format(action, pair_key(state)))
    visit(edges)
  end
  visit(product_edges(models[1].init, models[2].init))
  for _, state in ipairs(queue) do
    local at = { bridge.index(state[1]), bridge.index(state[2]) }
    local moves, actions = pair_moves(models, at, together, shared), {}
    for action in pairs(moves) do actions[#actions + 1] = action end
    table.sort(actions)
    t.equal(sorted(product:actions(state)), sorted(actions), "the actions of " .. pair_key(state))
    for _, action in ipairs(actions) do compare(state, action, moves[action].edges, moves[action].reward) end
    if #actions == 0 then
      local own = map(2, function(side)
        local first = models[side][at[side]][1]
        return first.action and { edges = { { ONE, at[side] } }, reward = ZERO } or first
      end)
      compare(state, nil, product_edges(own[1].edges, own[2].edges), own[1].reward + own[2].reward)
    end
  end
  t.equal(product.size, #queue, "the size")
end)
