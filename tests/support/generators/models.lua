-- Random plain models. model[s] lists the choices { action, reward, edges } of state s, and an edge is { p, to }.
local generate = {}
local ZERO, ONE = rational(0), rational(1)
local TINY = { rational("1e-6"), rational("1e-12"), rational("1e-12"), rational("1e-17"), rational("1e-40") }

local function draw_edges(random, n, s, options)
  local edges, seen, sum = {}, {}, ZERO
  for i = 1, random:int(options.fan or 1, 3) do
    local to = random:int(1, n)
    if options.span then to = math.max(1, math.min(n, s + random:int(-options.span, options.span + 1))) end
    if options.forward and random:chance(0.7) then to = random:int(s, n) end
    if not seen[to] then
      local weight = rational(random:int(1, 4))
      if options.stiff and i > 1 and random:chance(0.5) then weight = weight * random:pick(TINY) end
      seen[to], sum = true, sum + weight
      edges[#edges + 1] = { weight, to }
    end
  end
  for _, edge in ipairs(edges) do edge[1] = edge[1] / sum end
  return edges
end

local function draw_reward(random, options)
  if random:chance(options.zeros or 0.4) then return ZERO end
  local reward = rational(random:int(1, 5), random:pick{ 1, 1, 1, 3, 10 })
  if options.stiff and random:chance(0.15) then reward = reward * random:pick(TINY) ^ random:pick{ 1, -1 } end
  local sign = options.sign or 1
  return reward * (sign == 0 and random:pick{ 1, -1 } or sign)
end

-- A choice that differs from `choice` by less than doubles may notice.
local function near_tie(random, choice)
  local edges, gap = {}, random:pick(TINY) * random:pick{ 1, -1 }
  for i, edge in ipairs(choice.edges) do edges[i] = { edge[1], edge[2] } end
  if #edges == 1 or random:chance(0.3) then return { edges = edges, reward = choice.reward * (ONE + gap) } end
  local shift = math.min(edges[1][1], edges[2][1]) * gap
  edges[1][1], edges[2][1] = edges[1][1] + shift, edges[2][1] - shift
  return { edges = edges, reward = choice.reward }
end

-- Options: size, kind, stiff, sign (1, -1, or 0 for both), zeros, sinks, span, fan, forward.
function generate.model(random, options)
  options = options or {}
  local n = options.size or random:int(1, 7)
  local model = { kind = options.kind or random:pick{ "chain", "mdp", "mdp", "mdp" } }
  local strategies = 1
  for s = 1, n do
    model[s] = {}
    if random:chance(options.sinks or 0.15) or s == n and random:chance(0.6) then
      local reward = random:chance(0.15) and draw_reward(random, options) or ZERO
      model[s][1] = { edges = { { ONE, s } }, reward = reward, absorbing = true }
    else
      -- Small models stay within reach of enumeration.
      local count = (model.kind == "chain" or n < 20 and strategies > 24) and 1 or random:int(1, 3)
      strategies = strategies * count
      for i = 1, count do
        local choice = options.stiff and i > 1 and random:chance(0.4) and near_tie(random, model[s][i - 1])
          or { edges = draw_edges(random, n, s, options), reward = draw_reward(random, options) }
        choice.action = model.kind == "mdp" and ("abc"):sub(i, i) or nil
        model[s][i] = choice
      end
    end
  end
  model.init = { { ONE, random:int(1, n) } }
  local other = random:int(1, n)
  if other ~= model.init[1][2] and random:chance(0.3) then
    local p = options.stiff and random:pick(TINY) or rational(random:int(1, 6), 7)
    model.init = { { p, other }, { ONE - p, model.init[1][2] } }
  end
  return model
end

-- Adds the drift of a potential to the rewards. That mixes their signs but keeps the mean of every cycle.
function generate.add_potential(random, model)
  local height = {}
  for s = 1, #model do height[s] = rational(random:int(-4, 4)) end
  for s, choices in ipairs(model) do
    for _, choice in ipairs(choices) do
      choice.reward = choice.reward - height[s]
      for _, edge in ipairs(choice.edges) do choice.reward = choice.reward + edge[1] * height[edge[2]] end
    end
  end
end

return generate
