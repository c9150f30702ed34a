-- Random plain automata and POMDPs, and their values by brute force. They are the models of models.lua, with `goal`
-- and with either `letters` or `seen`, the observation of each state. A vector maps states to positive masses.
local bridge = dofile("tests/support/plain_to_alea.lua")
local chains = dofile("tests/support/chains.lua")
local judge = dofile("tests/support/assertions/results.lua")
local oracle = dofile("tests/support/oracles/mdp.lua")
local map, expect = chains.map, judge.expect
local hidden = {}
local ZERO, ONE = rational(0), rational(1)
local LETTERS = { "a", "b", "c" }

local function sink(s)
  return { { edges = { { ONE, s } }, absorbing = true } }
end

local function toss(random, model, first, second)
  if first == second then return { { ONE, first } } end
  local p = rational(random:pick{ "1/2", "1/2", "1/2", "1/3", "2/3", "1/4", "3/4" })
  if model.stiff and random:chance(0.4) then p = rational(random:pick{ "1e-3", "1e-6", "1e-12", "1e-20" }) end
  if random:chance(0.5) then p = ONE - p end
  return { { p, first }, { ONE - p, second } }
end

local function shuffled(random, n)
  local list = map(n, function(s) return s end)
  for i = n, 2, -1 do
    local j = random:int(1, i)
    list[i], list[j] = list[j], list[i]
  end
  return list
end

-- The edges of one letter from the first `inner` of n states.
local function column(random, model, inner, n)
  local style = random:pick{ "sure", "periodic", "drift", "drift", "forward", "sparse", "sparse", "dense" }
  local order = shuffled(random, inner)
  return map(inner, function(s)
    local to, other = random:int(1, n), random:int(1, n)
    if style == "sure" then return { { ONE, to } } end
    if style == "periodic" then return toss(random, model, order[s], random:chance(0.25) and to or order[s]) end
    if style == "drift" then return toss(random, model, s, random:chance(0.5) and random:int(1, inner) or s) end
    if style == "forward" then return toss(random, model, random:pick{ s, random:int(s, n) }, random:int(s, n)) end
    if style == "sparse" then return toss(random, model, to, random:pick{ to, to, s, other }) end
    local edges, third = toss(random, model, to, other), random:int(1, n)
    if third == to or third == other then return edges end
    for _, edge in ipairs(edges) do edge[1] = edge[1] * "4/5" end
    edges[#edges + 1] = { rational(1, 5), third }
    return edges
  end)
end

-- With two sinks, the first is a goal and the second is not, and the last letter may be a bet on the state.
local function skeleton(random, shape)
  local count = shape.letters or random:pick{ 1, 2, 2, 2, 2, 3, 3 }
  local inner, sinks = random:int(shape.least or 1, shape.most or 4), random:pick{ 0, 1, 2, 2 }
  local n, model = inner + sinks, { stiff = shape.stiff, letters = { table.unpack(LETTERS, 1, count) } }
  local bet = sinks == 2 and count > 1 and random:chance(0.6)
  local columns = map(count, function(i)
    if not bet then return column(random, model, inner, n) end
    if i < count then return column(random, model, inner, random:pick{ inner, inner, n }) end
    return map(inner, function() return { { ONE, random:pick{ n - 1, n, random:int(1, n) } } } end)
  end)
  for s = 1, n do
    model[s] = s > inner and sink(s) or map(count, function(i)
      return { action = LETTERS[i], edges = columns[i][s] }
    end)
  end
  model.goal = random:subset(n, sinks == 2 and random:pick{ 0, 0, 0.2 } or random:pick{ 0.1, 0.3 })
  if sinks == 2 then
    model.goal[n - 1], model.goal[n] = true, false
  elseif random:chance(0.95) then
    model.goal[random:int(math.min(2, n), n)] = true
  end
  model.init = toss(random, model, 1, random:pick{ 1, random:int(1, inner), random:int(1, n) })
  return model
end

-- Two coins that race as in Oualhadj's proposition 6.24, perhaps with a few edges redrawn.
local function race(random)
  local model = { letters = { "a", "b" }, goal = { false, false, false, false, true, false } }
  local function state(a, b) return { { action = "a", edges = a }, { action = "b", edges = { { ONE, b } } } } end
  model.init = toss(random, model, 1, 3)
  model[1], model[2] = state(toss(random, model, 1, 2), 5), state({ { ONE, 2 } }, 1)
  model[3], model[4] = state(toss(random, model, 3, 4), 6), state({ { ONE, 4 } }, 3)
  model[5], model[6] = sink(5), sink(6)
  for _ = 1, random:int(0, 2) do
    local to = random:int(1, 6)
    random:pick(model[random:int(1, 4)]).edges = toss(random, model, to, random:pick{ to, random:int(1, 6) })
  end
  return model
end

-- `shape` may bound the states that are not absorbing (`least`, `most`), fix the number of `letters`, and be `stiff`.
function hidden.automaton(random, shape)
  return not shape.letters and random:chance(0.06) and race(random) or skeleton(random, shape)
end

function hidden.pomdp(random, shape)
  local model, count, visible = hidden.automaton(random, shape), random:pick{ 1, 2, 2, 3 }, random:chance(0.3)
  model.seen = map(#model, function(s) return visible and model.goal[s] and "won" or "o" .. random:int(1, count) end)
  -- One observation may lack an action.
  local poor, lost = #model.letters > 1 and random:chance(0.25) and "o2", random:int(1, #model.letters)
  for s, choices in ipairs(model) do
    if model.seen[s] == poor and choices[1].action then table.remove(choices, lost) end
  end
  model.letters = nil
  return model
end

-- The POMDP that sees nothing, and wins by stopping in an accepting state.
function hidden.blind(automaton)
  local n = #automaton
  local model = map(n, function(s)
    local choices = map(#automaton.letters, function(i)
      return { action = automaton.letters[i], edges = hidden.edges(automaton, s, automaton.letters[i]) }
    end)
    table.insert(choices, { action = "stop", edges = { { ONE, automaton.goal[s] and n + 1 or n + 2 } } })
    return choices
  end)
  model[n + 1], model[n + 2], model.init = sink(n + 1), sink(n + 2), automaton.init
  model.stiff = automaton.stiff
  model.goal, model.seen = map(n + 2, function(s) return s == n + 1 end), map(n + 2, function() return "o1" end)
  return model
end

-- A model with the same answer to value 1, whose last state `lost` stands for all that miss the goal even if they are
-- seen. Those, and the states that no run reaches, are left absorbing.
function hidden.trimmed(model)
  local n, reached, values = #model, {}, oracle.reach(model, "max", model.goal)
  local sees = chains.closure(map(n, function(s)
    local edges = {}
    for _, choice in ipairs(model[s]) do table.move(choice.edges, 1, #choice.edges, #edges + 1, edges) end
    return { edges = edges }
  end), model.seen and model.goal)
  for _, edge in ipairs(model.init) do
    for s in pairs(sees[edge[2]]) do reached[s] = values[s] == ONE end
  end
  local function redirected(edges)
    return map(#edges, function(i) return { edges[i][1], reached[edges[i][2]] and edges[i][2] or n + 1 } end)
  end
  local trimmed = map(n + 1, function(s)
    return not reached[s] and sink(s) or map(#model[s], function(i)
      return { action = model[s][i].action, absorbing = model[s][i].absorbing, edges = redirected(model[s][i].edges) }
    end)
  end)
  trimmed.init, trimmed.letters, trimmed.goal = redirected(model.init), model.letters, model.goal
  trimmed.lost = n + 1
  trimmed.seen = model.seen and map(n + 1, function(s) return model.seen[s] or "lost" end)
  return trimmed
end

local function named(edges)
  return map(#edges, function(i) return { edges[i][1], bridge.name(edges[i][2]) } end)
end

local function specify(model)
  local spec = { init = named(model.init), states = {} }
  for s, choices in ipairs(model) do
    local entry = {}
    for _, choice in ipairs(choices[1].action and choices or {}) do entry[choice.action] = named(choice.edges) end
    spec.states[bridge.name(s)] = entry
  end
  if model.seen then
    spec.observations = bridge.by_name(model.seen)
    spec.labels = { goal = bridge.names(model.goal), bad = model.bad and bridge.names(model.bad) }
  else
    spec.accepting = bridge.names(model.goal)
  end
  return spec
end

function hidden.build(model)
  return (model.seen and pomdp or pautomaton)(specify(model))
end

function hidden.source(model)
  return (model.seen and "pomdp" or "pautomaton") .. bridge.show(specify(model))
end

-- Builds the model, and has a failure print it with `random.asked`.
function hidden.pose(random, model)
  function random.describe() return hidden.source(model) .. " " .. bridge.show(random.asked or {}) end
  return hidden.build(model)
end

function hidden.edges(model, s, action)
  for _, choice in ipairs(model[s]) do
    if choice.action == action or choice.absorbing then return choice.edges end
  end
  error(("s%d has no action %s"):format(s, action), 0)
end

-- The actions of these look-alike states, or only `false` if all are absorbing.
function hidden.actions(model, states)
  for s in pairs(states) do
    if model[s][1].action then return map(#model[s], function(i) return model[s][i].action end) end
  end
  return { false }
end

local function add(vector, key, mass)
  vector[key] = vector[key] and vector[key] + mass or mass
end

function hidden.start(model)
  local vector = {}
  for _, edge in ipairs(model.init) do add(vector, edge[2], edge[1]) end
  return vector
end

function hidden.step(model, vector, action)
  local after = {}
  for s, mass in pairs(vector) do
    for _, edge in ipairs(hidden.edges(model, s, action)) do add(after, edge[2], mass * edge[1]) end
  end
  return after
end

function hidden.mass(vector, set)
  local sum = ZERO
  for s, mass in pairs(vector) do
    if not set or set[s] then sum = sum + mass end
  end
  return sum
end

function hidden.after(model, letters)
  local vector = hidden.start(model)
  for _, letter in ipairs(letters) do vector = hidden.step(model, vector, letter) end
  return vector
end

function hidden.acceptance(model, letters)
  return hidden.mass(hidden.after(model, letters), model.goal)
end

local function key_of(model, vector)
  return table.concat(map(#model, function(s) return tostring(vector[s] or 0) end), " ")
end

-- Lists { length, p } for each distribution that a word of at most this length gives, shortest first. The second
-- result tells whether longer words give no others.
function hidden.words(model, length)
  local start = hidden.start(model)
  local found, known, complete = { { length = 0, vector = start } }, { [key_of(model, start)] = true }, true
  for _, node in ipairs(found) do
    node.p, complete = hidden.mass(node.vector, model.goal), node.length < length
    for _, letter in ipairs(complete and model.letters or {}) do
      local vector = hidden.step(model, node.vector, letter)
      local key = key_of(model, vector)
      if not known[key] then known[key], found[#found + 1] = true, { length = node.length + 1, vector = vector } end
    end
  end
  return found, complete
end

-- Observation -> the part of the vector that shows it, without the states of `goal` and `avoid`.
function hidden.split(model, vector, goal, avoid)
  local parts = {}
  for s, mass in pairs(vector) do
    if not (goal and goal[s] or avoid and avoid[s]) then
      parts[model.seen[s]] = parts[model.seen[s]] or {}
      parts[model.seen[s]][s] = mass
    end
  end
  return parts
end

local function dot(vector, values)
  local sum = ZERO
  for s, mass in pairs(vector) do sum = sum + mass * values[s] end
  return sum
end

-- A question `q` has `opt`, `goal` and perhaps `avoid`. This is its optimum over all histories of `horizon` steps,
-- after which the controller may pick one of the lists of values in `leaves`.
function hidden.optimum(model, q, horizon, leaves)
  local known, better = {}, math[q.opt]
  local function value(vector, left)
    local sum = hidden.mass(vector, q.goal)
    for _, part in pairs(hidden.split(model, vector, q.goal, q.avoid)) do
      local key = left .. ":" .. key_of(model, part)
      local best = known[key]
      for _, option in ipairs(best and {} or left > 0 and hidden.actions(model, part) or leaves or {}) do
        local got = left > 0 and value(hidden.step(model, part, option), left - 1) or dot(part, option)
        best = best and better(best, got) or got
      end
      known[key], sum = best, sum + (best or ZERO)
    end
    return sum
  end
  return value(hidden.start(model), horizon)
end

-- The value of each state under a random table from observations to actions, and that table.
function hidden.any_rule(random, model, q)
  local rule = {}
  local steps = map(#model, function(s)
    rule[model.seen[s]] = rule[model.seen[s]] or random:pick(model[s]).action
    return { edges = hidden.edges(model, s, rule[model.seen[s]]) }
  end)
  return chains.reach(steps, q.goal, q.avoid), rule
end

-- Two numbers that enclose the value without a horizon: one that a controller achieves, and one that none beats.
function hidden.bracket(random, model, q, horizon)
  local achieved = hidden.optimum(model, q, horizon, map(4, function() return (hidden.any_rule(random, model, q)) end))
  local unbeaten = hidden.optimum(model, q, horizon, { oracle.reach(model, q.opt, q.goal, q.avoid) })
  return math.min(achieved, unbeaten), math.max(achieved, unbeaten)
end

-- Removes one state at a time and never subtracts, so that doubles stay accurate. rows[0] is the start.
local function eliminate(rows, zero)
  local sources = map(#rows, function() return {} end)
  for s = 0, #rows do
    for to in pairs(rows[s]) do
      if sources[to] then sources[to][s] = true end
    end
  end
  for s = #rows, 1, -1 do
    local row, total = rows[s], zero
    row[s] = nil
    for _, p in pairs(row) do total = total + p end
    for from in pairs(sources[s]) do
      if from < s then
        local share = rows[from][s]
        rows[from][s] = nil
        if total == zero then add(rows[from], "lost", share) end
        for to, p in pairs(total == zero and {} or row) do
          add(rows[from], to, share * (p / total))
          if sources[to] then sources[to][from] = true end
        end
      end
    end
  end
  return rows[0].won or zero
end

local function place(state)
  if type(state) == "string" then return bridge.index(state), 0 end
  return bridge.index(state[1]), state.memory
end

-- The induced chain must move as the strategy's actions do, and its memory may depend on observations alone.
local function check_row(model, played, s, memory, successors, updates)
  local want, got, update = {}, {}, {}
  local mix = model[s][1].action and played:distribution(model.seen[s], memory) or { [false] = ONE }
  for action, p in pairs(mix) do
    for _, edge in ipairs(hidden.edges(model, s, action)) do add(want, edge[2], rational(p) * edge[1]) end
  end
  for _, edge in ipairs(successors) do
    local to, later = place(edge[2])
    add(got, to, edge[1])
    add(update, "m" .. later, edge[1])
  end
  for to = 1, #model do
    local a, b = (got[to] or ZERO):tonumber(), (want[to] or ZERO):tonumber()
    expect(math.abs(a - b) <= 1e-12 * b, "induce moves from s%d to s%d with %g, want %g", s, to, a, b)
  end
  if not model[s][1].action then return end
  local key, shown = model.seen[s] .. " " .. memory, bridge.show(update)
  expect((updates[key] or shown) == shown, "the memory after %s depends on the hidden state", key)
  updates[key] = shown
end

-- The probability that a strategy of Alea's reaches the goal: a rational if `exact`, and otherwise a double.
function hidden.achieved(model, built, played, q, exact)
  local induced = induce(built, played)
  local states, numbers, rows, updates = {}, {}, {}, {}
  local function row(edges)
    local masses = {}
    for _, edge in ipairs(edges) do
      local s, memory = place(edge[2])
      local key, over = s .. " " .. memory, q.goal[s] and "won" or q.avoid and q.avoid[s] and "lost"
      if not over and not numbers[key] then numbers[key], states[#states + 1] = #states + 1, edge[2] end
      add(masses, over or numbers[key], exact and edge[1] or edge[1]:tonumber())
    end
    return masses
  end
  local init = induced.init
  rows[0] = row(type(init[1]) == "table" and init or { { ONE, init } })
  for i, state in ipairs(states) do
    local successors, s, memory = induced:successors(state), place(state)
    check_row(model, played, s, memory, successors, updates)
    rows[i] = row(successors)
  end
  return eliminate(rows, exact and ZERO or 0.0)
end

return hidden
