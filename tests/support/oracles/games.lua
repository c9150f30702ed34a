-- Exact values of plain games. `opt` is the first player's aim, and a side is true for the opponent.
local chains = dofile("tests/support/chains.lua")
local models = dofile("tests/support/generators/game_models.lua")
local oracle = dofile("tests/support/oracles/mdp.lua")
local map, any = chains.map, chains.any
local games = {}
local ZERO, ONE = rational(0), rational(1)

function games.aim(opt, side)
  return side and oracle.opposite[opt] or opt
end

-- The best that a side gets from its positional strategies, where respond(left) solves the game that one leaves.
function games.enumerate(model, opt, side, respond)
  local own = models.fix(model, not side, function(s) return model[s][1] end)
  return oracle.optimum(own, games.aim(opt, side), function(steps)
    return respond(models.fix(model, side, function(s) return steps[s] end))
  end)
end

-- For objectives in which both sides have optimal positional strategies. Returns the values, and a function that
-- solves what a side's strategy leaves. The two orders of play must agree, or that assumption is wrong.
function games.positional(model, opt, evaluate)
  local known, numbers = {}, {}
  for _, choices in ipairs(model) do
    for i, choice in ipairs(choices) do numbers[choice] = i end
  end
  local function cached(steps)
    local key = 0
    for _, choice in ipairs(steps) do key = key * 4 + numbers[choice] end
    known[key] = known[key] or evaluate(steps)
    return known[key]
  end
  local function respond(left, side) return oracle.optimum(left, games.aim(opt, not side), cached) end
  local first = games.enumerate(model, opt, false, function(left) return respond(left, false) end)
  local second = games.enumerate(model, opt, true, function(left) return respond(left, true) end)
  for s = 1, #model do assert(first[s] == second[s], "the oracle's game is not determined") end
  return first, respond
end

-- at(step) is the game at that step. `rule` is as for oracle.backward.
function games.backward(at, opt, horizon, rule)
  local values = rule.last
  for step = horizon - 1, 0, -1 do
    local later, model = values, at(step)
    values = map(#model, function(s)
      local best, better = rule.fixed and rule.fixed(s), math[games.aim(opt, model.opponent[s])]
      if best then return best end
      for _, choice in ipairs(model[s]) do
        local value = chains.mean(choice.edges, later) + (rule.rewarded and choice.reward or ZERO)
        best = best and better(best, value) or value
      end
      return best
    end)
  end
  return values
end

-- For one player. Once no switch is strictly better, a strategy's values are a fixed point, so the least one.
local function best_reach(model, target)
  local steps = map(#model, function(s) return model[s][1] end)
  while true do
    local values, switched = chains.reach(steps, target), false
    for s, choices in ipairs(model) do
      local best = values[s]
      for _, choice in ipairs(#choices > 1 and choices or {}) do
        local value = chains.mean(choice.edges, values)
        if value > best then steps[s], best, switched = choice, value, true end
      end
    end
    if not switched then return values end
  end
end

-- The allowed choices that lie in end components, and the states that each state sees through them.
local function components(model, allowed)
  local kept, sees, changed = model, nil, true
  while changed do
    changed = not sees
    local merged = map(#model, function() return { edges = {} } end)
    kept = map(#model, function(s)
      local left, edges = {}, merged[s].edges
      for _, choice in ipairs(kept[s]) do
        local leaves = sees and any(choice.edges, function(i) return not sees[choice.edges[i][2]][s] end)
        if allowed(s, choice) and not leaves then
          left[#left + 1] = choice
          table.move(choice.edges, 1, #choice.edges, #edges + 1, edges)
        else
          changed = true
        end
      end
      return left
    end)
    sees = chains.closure(merged)
  end
  return kept, sees
end

local function can_exceed(kept, members, threshold)
  local above, below = false, false
  local part = map(#kept, function(s)
    for _, choice in ipairs(members[s] and kept[s] or {}) do
      above, below = above or choice.reward > threshold, below or choice.reward <= threshold
    end
    return members[s] and kept[s] or { { edges = { { ONE, s } }, reward = ZERO } }
  end)
  return above and (not below or oracle.optimum(part, "max", chains.average)[next(members)] > threshold)
end

-- One player's best chance that the top priority has this parity and, if there is a threshold, that the average
-- exceeds it. A priority is the choice's or else the state's.
function games.best_parity(model, parity, threshold)
  local function priority(s, choice) return choice.priority or model.priority[s] end
  local tops, won = {}, {}
  for s, choices in ipairs(model) do
    for _, choice in ipairs(choices) do tops[priority(s, choice)] = priority(s, choice) % 2 == parity or nil end
  end
  for top in pairs(tops) do
    local kept, sees = components(model, function(s, choice) return priority(s, choice) <= top end)
    local judged = {}
    for s, choices in ipairs(kept) do
      if not judged[s] and any(choices, function(i) return priority(s, choices[i]) == top end) then
        local wins = not threshold or can_exceed(kept, sees[s], threshold)
        for u in pairs(sees[s]) do won[u], judged[u] = won[u] or wins, true end
      end
    end
  end
  return best_reach(model, won)
end

-- Only the minimiser is sure to have an optimal positional strategy.
function games.parity_avg(model, opt, threshold)
  return games.enumerate(model, opt, opt == "max", function(left) return games.best_parity(left, 0, threshold) end)
end

return games
