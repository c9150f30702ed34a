-- Translates between plain models and Alea's, where state i is "s<i>" and the reward is "r".
local bridge = {}

function bridge.name(s)
  return "s" .. s
end

function bridge.index(name)
  return tonumber(name:sub(2))
end

function bridge.names(set)
  local names = {}
  for s, inside in ipairs(set) do
    if inside then names[#names + 1] = bridge.name(s) end
  end
  return names
end

function bridge.by_name(values)
  local named = {}
  for s, value in ipairs(values) do named[bridge.name(s)] = value end
  return named
end

local function distribution(edges)
  local list = {}
  for i, edge in ipairs(edges) do list[i] = { edge[1], bridge.name(edge[2]) } end
  return list
end

local function specify(model)
  local spec = { init = distribution(model.init), states = {}, labels = {}, rewards = { r = {} } }
  for s, choices in ipairs(model) do
    local entry, reward = {}, {}
    for _, choice in ipairs(choices) do
      if choice.action then
        entry[choice.action], reward[choice.action] = distribution(choice.edges), choice.reward
      else
        entry, reward = choice.absorbing and {} or distribution(choice.edges), choice.reward
      end
    end
    spec.states[bridge.name(s)], spec.rewards.r[bridge.name(s)] = entry, reward
  end
  for label, set in pairs(model.labels or {}) do spec.labels[label] = bridge.names(set) end
  if model.state_reward then spec.rewards.w = bridge.by_name(model.state_reward) end
  spec.priority = model.priority and bridge.by_name(model.priority)
  return spec
end

function bridge.build(model)
  return (model.kind == "chain" and chain or mdp)(specify(model))
end

-- Lua source for a value, to make a failure reproducible.
function bridge.show(value)
  if type(value) == "userdata" or type(value) == "string" then return ("%q"):format(tostring(value)) end
  if type(value) ~= "table" then return tostring(value) end
  local parts = {}
  for key, item in pairs(value) do
    if type(key) == "string" then parts[#parts + 1] = key .. "=" .. bridge.show(item) end
  end
  table.sort(parts)
  for _, item in ipairs(value) do parts[#parts + 1] = bridge.show(item) end
  return "{" .. table.concat(parts, ",") .. "}"
end

function bridge.source(model)
  return #model > 20 and #model .. " states" or model.kind .. bridge.show(specify(model))
end

-- The plain chain of what a deterministic strategy does with this memory.
function bridge.follow(model, strategy, memory)
  local steps = {}
  for s, choices in ipairs(model) do
    local action = strategy:action(bridge.name(s), memory)
    for _, choice in ipairs(choices) do
      if choice.action == action then steps[s] = choice end
    end
    assert(steps[s], ("s%d has no action %s"):format(s, action))
  end
  return steps
end

-- The chain at each step, for a strategy that counts steps until its memory is full.
function bridge.unroll(model, strategy)
  return function(step) return bridge.follow(model, strategy, math.min(step, strategy.memory - 1)) end
end

return bridge
