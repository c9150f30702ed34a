-- Random plain games: the models of models.lua, with `opponent`, the set of the second player's states.
local bridge = dofile("tests/support/plain_to_alea.lua")
local chains = dofile("tests/support/chains.lua")
local generate = dofile("tests/support/generators/models.lua")
local map = chains.map
local models = {}
local ZERO, ONE = rational(0), rational(1)
local GAPS = { rational("1e-9"), rational("1e-12"), rational("1e-15"), rational("1e-17"), rational("1e-20") }

local function small_reward(random, shape)
  if random:chance(shape.zeros or 0.4) then return ZERO end
  local sign = shape.sign or 1
  return rational(random:int(1, 3) * (sign == 0 and random:pick{ 1, -1 } or sign))
end

local function toss(random, shape, first, second)
  if first == second then return { { ONE, first } } end
  local p = rational(random:pick{ "1/2", "1/2", "1/2", "1/3", "2/3" })
  if shape.stiff and random:chance(0.7) then
    p = random:chance(0.3) and random:pick(GAPS) or p + random:pick(GAPS) * random:pick{ 1, -1 }
  end
  return { { p, first }, { ONE - p, second } }
end

-- Mostly sure moves and few distinct numbers, hence many end components and ties. With `sinks`, the last two states
-- are `good` and `bad`, and a player can often choose between staying and a lottery over them.
local function arena(random, shape, n, sinks)
  local model, inner, profiles = { init = { { ONE, 1 } } }, sinks and n - 2 or n, 1.0
  local sure = random:pick{ 0.4, 0.7, 0.9 }
  for s = 1, inner do
    local count = profiles > (shape.profiles or 24) and 1 or random:pick{ 1, 2, 2, 2, 3 }
    profiles = profiles * count
    model[s] = map(count, function(i)
      local edges, reward = { { ONE, random:int(1, inner) } }, small_reward(random, shape)
      if sinks and random:chance(0.35) then
        edges = toss(random, shape, random:pick{ n - 1, n - 1, edges[1][2] }, random:pick{ n, n, random:int(1, n) })
      elseif not random:chance(sure) then
        edges = toss(random, shape, edges[1][2], random:int(1, n))
      end
      if shape.stiff and random:chance(0.4) then reward = reward * (ONE + random:pick(GAPS) * random:pick{ 1, -1 }) end
      return { action = ("abc"):sub(i, i), edges = edges, reward = reward }
    end)
  end
  for s = inner + 1, n do model[s] = { { edges = { { ONE, s } }, reward = ZERO, absorbing = true } } end
  if sinks then model.good, model.bad = n - 1, n end
  return model
end

-- `shape` has the options of generate.model, and may bound the states (`least`, `most`) and the `profiles`.
function models.draw(random, shape)
  local n, style = random:int(shape.least or 2, shape.most or 7), random:pick{ "plain", "arena", "lottery", "lottery" }
  local model
  if style == "plain" then
    shape.size, shape.kind = n, "mdp"
    model = generate.model(random, shape)
  else
    model = arena(random, shape, style == "lottery" and math.max(n, 4) or n, style == "lottery")
  end
  model.kind, model.opponent = "game", random:subset(#model, 0.5)
  return model
end

function models.set(random, model, density)
  local set = random:subset(#model, density)
  if model.good then set[model.good], set[model.bad] = true, false end
  return set
end

function models.prioritise(random, model)
  local top = random:pick{ 1, 2, 3, 4, 6 }
  model.priority = map(#model, function() return random:int(0, top) end)
  if model.good then model.priority[model.good], model.priority[model.bad] = 0, 1 end
end

-- A game for parity with an average, and a threshold which many of its averages equal.
function models.parity_avg(random, shape, opt)
  shape.sign, shape.zeros = 0, random:pick{ 0, 0.3, 0.7 }
  local model = models.draw(random, shape)
  local threshold, bonus = rational(random:pick{ 0, 0, 0, 1, "-1/3" }), random:pick{ 0, 0, 1 }
  models.prioritise(random, model)
  local costly = random:chance(0.5)
  for s, choices in ipairs(model) do
    -- Where the maximiser earns by idling on an odd priority and pays for even ones, she needs memory.
    if costly and #choices > 1 and model.opponent[s] == (opt == "min") and random:chance(0.6) then
      model.priority[s], choices[1].edges = 1, { { ONE, s } }
    elseif costly and choices[1].action and random:chance(0.6) then
      model.priority[s] = random:pick{ 2, 2, 4, 6 }
    end
    for _, choice in ipairs(choices) do
      if costly then choice.reward = choice.reward + (model.priority[s] % 2 == 0 and -4 or 2) end
      if shape.stiff and choice.reward == ZERO then choice.reward = random:pick(GAPS) * random:int(-1, 1) end
      choice.reward = (s == model.good and ONE or choice.reward + bonus) + threshold
    end
  end
  if random:chance(0.25) then generate.add_potential(random, model) end
  return model, threshold
end

-- State s becomes s, s + n, s + 2n and so on. Each is bisimilar to s, so it has the same values.
function models.copies(random, model, count)
  local n, span = #model, random:pick{ 1, 3, count }
  local large = { kind = "game", init = model.init, opponent = {}, priority = model.priority and {} }
  for u = 1, n * count do
    local s, layer = (u - 1) % n + 1, (u - 1) // n
    large.opponent[u] = model.opponent[s]
    if model.priority then large.priority[u] = model.priority[s] end
    large[u] = map(#model[s], function(i)
      local choice, edges = model[s][i], {}
      if choice.absorbing then return { edges = { { ONE, u } }, reward = choice.reward, absorbing = true } end
      for _, edge in ipairs(choice.edges) do
        local near, share = layer + random:int(-span, span), rational(random:int(1, 5), 5)
        edges[#edges + 1] = { edge[1] * share, edge[2] + near % count * n }
        if share < ONE then edges[#edges + 1] = { edge[1] * (ONE - share), edge[2] + (near + 1) % count * n } end
      end
      return { action = choice.action, edges = edges, reward = choice.reward }
    end)
  end
  return large
end

-- Puts a path of new states on some edges. With rewards of 0 and the least priority, they change no value that ignores
-- time.
function models.subdivide(random, model, size)
  local large = { kind = "game", init = model.init, priority = model.priority and { table.unpack(model.priority) } }
  local inner = {}
  large.opponent = { table.unpack(model.opponent) }
  for s, choices in ipairs(model) do
    large[s] = map(#choices, function(i)
      local edges = map(#choices[i].edges, function(k) return { table.unpack(choices[i].edges[k]) } end)
      if choices[i].action then table.move(edges, 1, #edges, #inner + 1, inner) end
      return { action = choices[i].action, edges = edges, reward = choices[i].reward }
    end)
  end
  for u = #model + 1, size do
    local edge, delay = random:pick(inner), rational(random:int(1, 9), 10)
    large[u] = {
      { action = "a", reward = ZERO, edges = { { ONE, edge[2] } } },
      { action = "b", reward = ZERO, edges = { { delay, u }, { ONE - delay, edge[2] } } },
    }
    edge[2], large.opponent[u] = u, random:chance(0.5)
    if model.priority then large.priority[u] = 0 end
  end
  return large
end

local function named(edges)
  return map(#edges, function(i) return { edges[i][1], bridge.name(edges[i][2]) } end)
end

-- The argument of game{}.
function models.specify(model)
  local spec = { init = named(model.init), opponent = bridge.names(model.opponent), states = {}, labels = {} }
  local rewards = {}
  for s, choices in ipairs(model) do
    local name = bridge.name(s)
    spec.states[name], rewards[name] = {}, choices[1].action and {} or choices[1].reward
    for _, choice in ipairs(choices[1].action and choices or {}) do
      spec.states[name][choice.action], rewards[name][choice.action] = named(choice.edges), choice.reward
    end
  end
  for label, set in pairs(model.labels or {}) do spec.labels[label] = bridge.names(set) end
  spec.rewards, spec.priority = { r = rewards }, model.priority and bridge.by_name(model.priority)
  return spec
end

function models.build(model)
  return game(models.specify(model))
end

function models.source(model)
  return "game" .. bridge.show(models.specify(model))
end

-- The game in which a side (true for the opponent) keeps only the choice that pick(s) gives.
function models.fix(model, side, pick)
  local left = map(#model, function(s) return model.opponent[s] == side and { pick(s) } or model[s] end)
  left.opponent, left.priority = model.opponent, model.priority
  return left
end

function models.choice(model, s, action)
  for _, choice in ipairs(model[s]) do
    if choice.action == action then return choice end
  end
  error(("s%d has no action %s"):format(s, action), 0)
end

function models.follow(model, side, played, memory)
  return models.fix(model, side, function(s)
    return models.choice(model, s, played:action(bridge.name(s), memory))
  end)
end

-- A random positional strategy of Alea's for a side, and the plain game that it leaves.
function models.any_strategy(random, model, built, side)
  local rule = {}
  local left = models.fix(model, side, function(s)
    local choice = random:pick(model[s])
    rule[bridge.name(s)] = choice.action
    return choice
  end)
  return strategy(built, rule, { player = side and "opponent" or nil }), left, bridge.show(rule)
end

return models
