-- Exact values of plain chains, where steps[s] is the one choice of state s.
local chains = {}
local ZERO, ONE = rational(0), rational(1)

function chains.map(n, f)
  local list = {}
  for s = 1, n do list[s] = f(s) end
  return list
end
local map = chains.map

function chains.mean(edges, values)
  local sum = ZERO
  for _, edge in ipairs(edges) do
    local value = values[edge[2]]
    if type(value) == "number" then return value end
    sum = sum + edge[1] * value
  end
  return sum
end

-- sees[s][u] holds if a path leads from s to u without leaving a state of `stop`.
function chains.closure(steps, stop)
  return map(#steps, function(from)
    local seen, queue = { [from] = true }, { from }
    for _, s in ipairs(queue) do
      for _, edge in ipairs(stop and stop[s] and {} or steps[s].edges) do
        if not seen[edge[2]] then seen[edge[2]], queue[#queue + 1] = true, edge[2] end
      end
    end
    return seen
  end)
end

function chains.any(set, holds)
  for s, inside in pairs(set) do
    if inside and holds(s) then return true end
  end
  return false
end
local any = chains.any

function chains.recurrent(sees)
  return map(#sees, function(s) return not any(sees[s], function(u) return not sees[u][s] end) end)
end

-- Solves x = reward + discount * P x by Gauss-Jordan elimination, where known(s) gives no value.
local function solve(steps, known, rewarded, discount)
  local n, rows = #steps, {}
  local values = map(n, known)
  for s = 1, n do
    if not values[s] then
      local row = { [0] = rewarded and steps[s].reward or ZERO, [s] = ONE }
      for _, edge in ipairs(steps[s].edges) do
        local p, to = discount and discount * edge[1] or edge[1], edge[2]
        if values[to] then row[0] = row[0] + p * values[to] else row[to] = (row[to] or ZERO) - p end
      end
      rows[s] = row
    end
  end
  for s = 1, n do
    for u = 1, rows[s] and n or 0 do
      local row = rows[u]
      if u ~= s and row and row[s] then
        local factor = row[s] / rows[s][s]
        for column, entry in pairs(rows[s]) do row[column] = (row[column] or ZERO) - factor * entry end
        row[s] = nil
      end
    end
  end
  return map(n, function(s) return values[s] or rows[s][0] / rows[s][s] end)
end

function chains.reach(steps, target, avoid)
  local sees = chains.closure(steps, avoid)
  return solve(steps, function(s)
    return target[s] and ONE or not any(sees[s], function(u) return target[u] end) and ZERO
  end)
end

function chains.buchi(steps, set)
  local sees = chains.closure(steps)
  local recurrent = chains.recurrent(sees)
  return chains.reach(steps, map(#steps, function(s) return recurrent[s] and set[s] end))
end

function chains.discounted(steps, discount)
  return solve(steps, function() return false end, true, discount)
end

-- Requires that rewards of only one sign recur.
function chains.total(steps)
  local sees = chains.closure(steps)
  local recurrent = chains.recurrent(sees)
  return solve(steps, function(s)
    for u in pairs(sees[s]) do
      if recurrent[u] and steps[u].reward ~= ZERO then return steps[u].reward > ZERO and math.huge or -math.huge end
    end
    return recurrent[s] and ZERO
  end, true)
end

-- The expected cost of reaching the target, or math.huge where it may be missed.
function chains.cost(steps, target, terminal)
  local sees = chains.closure(steps, target)
  local hopeful = map(#steps, function(s) return any(sees[s], function(u) return target[u] end) end)
  return solve(steps, function(s)
    if target[s] then return terminal and terminal[s] or ZERO end
    return any(sees[s], function(u) return not hopeful[u] end) and math.huge
  end, true)
end

-- The expected reward of one return to the recurrent state s. It has the sign of the mean of its class.
function chains.round_trip(steps, s)
  return steps[s].reward + chains.mean(steps[s].edges, chains.cost(steps, { [s] = true }))
end

-- In a recurrent state, the reward of a round trip over its length; elsewhere the mean of what is reached.
function chains.average(steps)
  local recurrent = chains.recurrent(chains.closure(steps))
  local clock = map(#steps, function(s) return { edges = steps[s].edges, reward = ONE } end)
  return solve(steps, function(s) return recurrent[s] and chains.round_trip(steps, s) / chains.round_trip(clock, s) end)
end

-- The probability of ending in a class whose highest priority is even, and that `also` accepts by one of its states.
function chains.parity(steps, priority, also)
  local sees = chains.closure(steps)
  return chains.buchi(steps, map(#steps, function(s)
    return priority[s] % 2 == 0 and not any(sees[s], function(u) return priority[u] > priority[s] end)
      and (not also or also(s))
  end))
end

return chains
