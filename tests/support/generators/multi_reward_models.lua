-- Plain models with several averages. A choice has `gains`: its rewards, and 0 or 1 for each label of its state.
local bridge = dofile("tests/support/plain_to_alea.lua")
local chains = dofile("tests/support/chains.lua")
local generate = dofile("tests/support/generators/models.lua")
local expect = dofile("tests/support/assertions/results.lua").expect
local map = chains.map
local ZERO, ONE = rational(0), rational(1)
local models = { REWARDS = { "x", "y", "z", "w" }, LABELS = { "p", "q", "r", "u", "v" }, LARGEST_REWARD = 3 }

-- Loops and sure steps make many end components, with parts that only a detour connects.
function models.draw(random, size)
  local kind = random:chance(0.05) and "chain" or "mdp"
  local model = generate.model(random, { size = size, kind = kind, sinks = 0.05, forward = random:chance(0.3) })
  local loops, sure, coarse = random:pick{ 0, 0.3, 0.6 }, random:pick{ 0, 0.5, 0.9 }, random:chance(0.5)
  if random:chance(0.6) then model.init = { { ONE, 1 } } end
  for s, choices in ipairs(model) do
    local labels = random:subset(#models.LABELS, 0.45)
    for i, choice in ipairs(choices) do
      if random:chance(sure) then choice.edges = { { ONE, choice.edges[1][2] } } end
      if i == 1 and #choices > 1 and random:chance(loops) then choice.edges = { { ONE, s } } end
      choice.gains = {}
      for k, label in ipairs(models.LABELS) do choice.gains[label] = labels[k] and ONE or ZERO end
      for _, name in ipairs(models.REWARDS) do
        choice.gains[name] = coarse and rational(random:int(-1, 1)) or rational(random:int(-6, 6), random:int(2, 3))
      end
      model.has_actions = model.has_actions or choice.action ~= nil
    end
  end
  return model
end

-- Draws until some strategy has a real choice to make, but for a few models.
function models.draw_lively(random, smallest, largest)
  while true do
    local model = models.draw(random, random:int(smallest, largest))
    local reached, choices = { [model.init[1][2]] = true }, 0
    for _ = 1, #model do
      for s = 1, #model do
        for _, choice in ipairs(reached[s] and model[s] or {}) do
          for _, edge in ipairs(choice.edges) do reached[edge[2]] = true end
        end
      end
    end
    for s in pairs(reached) do choices = choices + #model[s] - 1 end
    if choices >= 3 or random:chance(0.05) then return model end
  end
end

-- A bisimilar model with over 64 reachable states, of which state s copies `origin[s]`. The copies form a "ring", which
-- makes the components large, or a "ladder", which only delays them.
function models.inflate(random, model, layout)
  local layers = 64 // #model + 1
  while true do
    local large = { kind = model.kind, has_actions = model.has_actions, origin = {} }
    local numbers, layer_of = {}, {}
    local function copy(s, layer)
      local key = (layout == "ring" and layer % layers or math.min(layer, layers)) * #model + s
      if not numbers[key] then
        table.insert(large.origin, s)
        numbers[key], layer_of[#large.origin] = #large.origin, layer
      end
      return numbers[key]
    end
    large.init = map(#model.init, function(i) return { model.init[i][1], copy(model.init[i][2], 0) } end)
    for s, original in ipairs(large.origin) do
      large[s] = map(#model[original], function(i)
        local choice, edges = model[original][i], {}
        for _, edge in ipairs(choice.edges) do
          local ahead = layout == "ring" and random:chance(0.3) and ONE / 2 or ONE
          table.insert(edges, { edge[1] * ahead, copy(edge[2], layer_of[s] + 1) })
          if ahead < ONE then table.insert(edges, { edge[1] * (ONE - ahead), copy(edge[2], layer_of[s]) }) end
        end
        return { action = choice.action or model.kind == "mdp" and "idle" or nil, edges = edges, gains = choice.gains }
      end)
    end
    if #large > 64 then return large end
    layers = layers + layers // 3 + 1
  end
end

local function distribution(edges)
  return map(#edges, function(i) return { edges[i][1], bridge.name(edges[i][2]) } end)
end

-- The rewards "plays_a" and so on reveal exactly how an induced chain mixes the actions.
local function specify(model)
  local spec = { init = distribution(model.init), states = {}, labels = {}, rewards = {} }
  local function pay(reward, name, action, amount)
    local paid = spec.rewards[reward] or {}
    spec.rewards[reward], paid[name] = paid, action and (paid[name] or {}) or amount
    if action then paid[name][action] = amount end
  end
  for _, label in ipairs(models.LABELS) do
    spec.labels[label] = bridge.names(map(#model, function(s) return model[s][1].gains[label] == ONE end))
  end
  for s, choices in ipairs(model) do
    local name, entry = bridge.name(s), {}
    for _, choice in ipairs(choices) do
      if choice.action then
        entry[choice.action] = distribution(choice.edges)
        pay("plays_" .. choice.action, name, choice.action, 1)
      elseif not choice.absorbing then
        entry = distribution(choice.edges)
      end
      for _, reward in ipairs(models.REWARDS) do pay(reward, name, choice.action, choice.gains[reward]) end
    end
    spec.states[name] = entry
  end
  spec.priority = model.priority and bridge.by_name(model.priority)
  return spec
end

function models.build(model)
  return (model.kind == "chain" and chain or mdp)(specify(model))
end

function models.source(model)
  return model.kind .. bridge.show(specify(model))
end

local function model_state(state)
  return bridge.index(type(state) == "table" and state[1] or state)
end

-- The plain model of an induced chain, whose choices each have a `weight`. It checks the chain against the model.
-- Where the chain mixes actions and has memory, it hides which action leads to which memory, and `blurred` is set.
function models.induced(model, built, strategy)
  local induced, numbers = induce(built, strategy), {}
  local states, plain = induced:states(), { origin = {} }
  for i, state in ipairs(states) do numbers[tostring(state)], plain.origin[i] = i, model_state(state) end
  local function numbered(edges)
    return map(#edges, function(i) return { rational(edges[i][1]), numbers[tostring(edges[i][2])] } end)
  end
  local function cancel(balance, factor, edges, origin)
    for _, edge in ipairs(edges) do
      local to = origin and origin[edge[2]] or edge[2]
      balance[to] = (balance[to] or ZERO) + factor * edge[1]
    end
    return balance
  end
  local function expect_balanced(balance, where)
    expect(not chains.any(balance, function(s) return balance[s] ~= ZERO end), "%s is not as in the model", where)
  end
  local single = type(induced.init) ~= "table" or type(induced.init[1]) ~= "table"
  plain.init = numbered(single and { { ONE, induced.init } } or induced.init)
  expect_balanced(cancel(cancel({}, ONE, model.init), -ONE, plain.init, plain.origin), "the induced start")
  for i, state in ipairs(states) do
    local edges, balance = numbered(induced:successors(state)), {}
    plain[i] = {}
    for _, choice in ipairs(model[plain.origin[i]]) do
      local weight = choice.action and induced:reward("plays_" .. choice.action, state) or ONE
      if weight > ZERO then
        cancel(balance, weight, choice.edges)
        local own = type(state) == "string" and numbered(distribution(choice.edges)) or edges
        table.insert(plain[i], { action = choice.action, gains = choice.gains, weight = weight, edges = own })
      end
    end
    plain.blurred = plain.blurred or #plain[i] > 1 and type(state) ~= "string"
    expect_balanced(cancel(balance, -ONE, edges, plain.origin), "the induced step from " .. tostring(state))
  end
  return plain
end

return models
