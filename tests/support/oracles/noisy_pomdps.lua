-- Small POMDPs with rewards and noisy observations, and their values by trying every action after every history.
-- A model is a list of states, each a list of choices { action, reward, edges }. Its last state is the absorbing goal.
-- model.emits(action, s) lists { probability, observation }. A vector maps states to masses.
local bridge = dofile("tests/support/plain_to_alea.lua")
local map = dofile("tests/support/chains.lua").map
local noisy = {}
local ZERO, ONE = rational(0), rational(1)

local function distribution(random, outcomes, most)
  local weights, edges, total = {}, {}, 0
  for _ = 1, random:int(1, most) do
    local i, weight = random:int(1, #outcomes), random:pick{ 1, 1, 2, 3, 7, 40 }
    weights[i], total = (weights[i] or 0) + weight, total + weight
  end
  for i, outcome in ipairs(outcomes) do edges[#edges + 1] = weights[i] and { rational(weights[i], total), outcome } end
  return edges
end

-- `shape` has the `least` and the `most` reward, and `ends` if every step may lead to the goal.
function noisy.draw(random, shape)
  local n, actions = random:int(2, 4), random:pick{ { "a", "b" }, { "a", "b" }, { "a", "b", "c" } }
  local hidden, sensor = map(n, function(s) return s end), random:pick{ "exact", "by state", "by action" }
  local model = map(n, function(s)
    return map(#actions, function(i)
      local edges = random:chance(0.35) and { { ONE, s } } or distribution(random, hidden, 3)
      local leaves = shape.ends and rational(random:int(2, 6), 8) or random:pick{ ZERO, ZERO, rational(1, 3), ONE }
      for _, edge in ipairs(edges) do edge[1] = edge[1] * (1 - leaves) end
      edges = leaves == ONE and {} or edges
      edges[#edges + 1] = leaves > ZERO and { leaves, n + 1 } or nil
      return { action = actions[i], edges = edges, reward = rational(random:int(shape.least, shape.most), 2) }
    end)
  end)
  model[n + 1] = { { absorbing = true, reward = ZERO, edges = { { ONE, n + 1 } } } }
  local rows = {}
  for _, action in ipairs(actions) do
    rows[action] = sensor ~= "by action" and rows.a
      or map(n, function() return distribution(random, { "u", "v" }, sensor == "exact" and 1 or 4) end)
  end
  function model.emits(action, s) return s > n and { { ONE, "over" } } or rows[action or "a"][s] end
  model.actions, model.by_action, model.goal = actions, sensor == "by action", { [n + 1] = true }
  model.init = map(n, function(s) return { rational(2 * s, n * (n + 1)), s } end)
  return model
end

function noisy.build(model)
  local function named(edges) return map(#edges, function(i) return { edges[i][1], bridge.name(edges[i][2]) } end) end
  local spec = { init = named(model.init), states = {}, rewards = { r = {} },
    labels = { goal = { bridge.name(#model) } } }
  for s, choices in ipairs(model) do
    local moves, earned = {}, {}
    for _, choice in ipairs(s < #model and choices or {}) do
      moves[choice.action], earned[choice.action] = named(choice.edges), choice.reward
    end
    spec.states[bridge.name(s)], spec.rewards.r[bridge.name(s)] = moves, s < #model and earned or nil
  end
  spec.observations = model.by_action and function(action, state) return model.emits(action, bridge.index(state)) end
    or function(state) return model.emits(nil, bridge.index(state)) end
  return pomdp(spec)
end

local function choice_of(model, s, action)
  for _, choice in ipairs(model[s]) do
    if choice.action == action or choice.absorbing then return choice end
  end
end

-- The chain of always taking one action.
function noisy.blind(model, action)
  return map(#model, function(s) return choice_of(model, s, action) end)
end

-- Observation -> the part of a vector that shows it. What is in the goal is dropped.
local function split(model, vector, action)
  local parts = {}
  for s, mass in pairs(vector) do
    for _, emission in ipairs(s < #model and model.emits(action, s) or {}) do
      parts[emission[2]] = parts[emission[2]] or {}
      parts[emission[2]][s] = mass * emission[1]
    end
  end
  return parts
end

-- The reward of an action, and the parts after it.
local function step(model, vector, action)
  local reward, after = ZERO, {}
  for s, mass in pairs(vector) do
    local choice = choice_of(model, s, action)
    reward = reward + mass * choice.reward
    for _, edge in ipairs(choice.edges) do after[edge[2]] = (after[edge[2]] or ZERO) + mass * edge[1] end
  end
  return reward, split(model, after, action)
end

-- The parts before the first action. A sensor that depends on the action has shown nothing yet.
local function first_parts(model)
  local vector = {}
  for _, edge in ipairs(model.init) do vector[edge[2]] = edge[1] end
  return model.by_action and { [false] = vector } or split(model, vector)
end

-- The optimum of `depth` steps, after which the controller picks one of the lists of values in `q.leaves`, if any.
-- With `q.choose(history)` it is the value of that controller.
function noisy.value(model, q, depth, belief)
  local history = {}
  local function value(parts, level)
    local sum = ZERO
    for seen, part in pairs(parts) do
      local best
      history[level] = seen
      local options = level > depth and (q.leaves or {}) or q.choose and { q.choose(history, level) } or model.actions
      for _, option in ipairs(options) do
        local got = ZERO
        if level > depth then
          for s, mass in pairs(part) do got = got + mass * option[s] end
        else
          local reward, after = step(model, part, option)
          got = reward + (q.discount or ONE) * value(after, level + 1)
        end
        best = best and math[q.opt](best, got) or got
      end
      sum = sum + (best or ZERO)
    end
    return sum
  end
  return value(belief and { belief } or first_parts(model), 1)
end

-- What one of Alea's strategies earns in `depth` steps. Its controller is told each history anew.
function noisy.played(model, strategy, depth, discount)
  local controller = strategy:controller()
  return noisy.value(model, { opt = "max", discount = discount, choose = function(history, length)
    local action
    controller:reset()
    for i = 1, length do action = controller(history[i] or nil) end
    return action
  end }, depth)
end

return noisy
