-- Brute force on products with plain automata. graph[s] lists choices { edges, marks }, and has under 64 states.
local automata = dofile("tests/support/generators/omega_automata.lua")
local chains = dofile("tests/support/chains.lua")
local formulas = dofile("tests/support/generators/ltl.lua")
local map = chains.map
local oracle = {}
local ZERO, ONE = rational(0), rational(1)

-- Builds the graph that `expand(node, number)` spans, where a node is a list of integers.
local function explore(starts, expand)
  local nodes, numbers, graph = {}, {}, {}
  local function number(node)
    local key = table.concat(node, " ")
    if not numbers[key] then numbers[key], nodes[#nodes + 1] = #nodes + 1, node end
    return numbers[key]
  end
  graph.starts = map(#starts, function(i) return number(starts[i]) end)
  for s, node in ipairs(nodes) do graph[s] = expand(node, number) end
  assert(#graph < 64)
  return graph
end

-- The states that each state sees through the kept choices, as bits.
local function closure(kept)
  local sees = map(#kept, function(s)
    local bits = 0
    for _, choice in ipairs(kept[s]) do
      for _, edge in ipairs(choice.edges) do bits = bits | 1 << edge[2] end
    end
    return bits
  end)
  for via = 1, #kept do
    for s = 1, #kept do
      if sees[s] >> via & 1 == 1 then sees[s] = sees[s] | sees[via] end
    end
  end
  return sees
end

-- Visits the states of the maximal end components without `banned` marks, each with the marks of its component.
local function each_maximal(graph, banned, visit)
  local kept, sees, changed = graph, nil, true
  local function stays(s, choice)
    for _, edge in ipairs(sees and choice.edges or {}) do
      if sees[edge[2]] >> s & 1 == 0 then return false end
    end
    return choice.marks & banned == 0
  end
  while changed do
    changed = not sees
    kept = map(#graph, function(s)
      local left = {}
      for _, choice in ipairs(kept[s]) do
        if stays(s, choice) then left[#left + 1] = choice else changed = true end
      end
      return left
    end)
    sees = closure(kept)
  end
  local marks = {}
  for s = 1, #graph do
    for _, choice in ipairs(kept[s]) do marks[sees[s]] = (marks[sees[s]] or 0) | choice.marks end
  end
  for s = 1, #graph do
    if kept[s][1] then visit(s, marks[sees[s]]) end
  end
end

-- Every end component lies in a maximal one with the same `bannable` marks, so trying each ban finds them all.
local function each_component(graph, bannable, visit)
  local recurring, banned = 0, 0
  each_maximal(graph, 0, function(_, marks) recurring = recurring | marks & bannable end)
  repeat
    each_maximal(graph, banned, visit)
    banned = (banned - recurring) & recurring
  until banned == 0
end

function oracle.accepts(a, word)
  local graph = explore(map(#a.init, function(i) return { 1, a.init[i] } end), function(node, number)
    local moves = automata.moves(a, node[2], word[node[1]])
    return map(#moves, function(i)
      return { edges = { { ONE, number{ formulas.after(word, node[1]), moves[i][1] } } }, marks = moves[i][2] }
    end)
  end)
  local accepted = false
  each_component(graph, -1, function(_, marks) accepted = accepted or a.satisfied(marks) end)
  return accepted
end

function oracle.letter(model, s, choice)
  local set = { [choice.action or ""] = true }
  for label, members in pairs(model.labels) do set[label] = members[s] end
  return set
end

-- The marks of a product: four bits for each automaton, of which the last is for being stuck,
-- one for a letter that is read, one for each fair state, and three for its choices.
local STUCK, READ, FAIR_STATE, FAIR_CHOICE = 8, 1 << 12, 13, 24

local function product_of(model, events, options)
  local initial = map(#events, function(e) return events[e].init[1] end)
  local function start(i) return { model.init[i][2], table.unpack(initial) } end
  return explore(map(#model.init, start), function(node, number)
    local s = node[1]
    return map(#model[s], function(i)
      local choice, after = model[s][i], { table.unpack(node) }
      local hidden = options.hidden and options.hidden[s] or choice.action and choice.action == options.hidden_action
      local marks = hidden and 0 or READ
      if options.fair and options.fair[s] then marks = marks | 1 << FAIR_STATE + s | 1 << FAIR_CHOICE + 3 * s + i end
      for e, a in ipairs(hidden and {} or events) do
        local move = node[e + 1] > 0 and automata.moves(a, node[e + 1], oracle.letter(model, s, choice))[1]
        after[e + 1], marks = move and move[1] or 0, marks | (move and move[2] or STUCK) << 4 * (e - 1)
      end
      return { marks = marks, reward = ZERO, edges = map(#choice.edges, function(k)
        return { choice.edges[k][1], number{ choice.edges[k][2], table.unpack(after, 2) } }
      end) }
    end)
  end)
end

local function is_fair(model, marks)
  for s, choices in ipairs(model) do
    local taken = marks >> FAIR_CHOICE + 3 * s + 1 & 7
    if taken ~= 0 and taken ~= (1 << #choices) - 1 then return false end
  end
  return true
end

-- Policy iteration, where a state may stop with a positive prize. Never stopping is then never optimal.
local function best_stop(graph, prizes)
  local sink = #graph + 1
  local function stop(prize) return { edges = { { ONE, sink } }, reward = prize } end
  local steps = map(sink, function(s) return stop(prizes[s] or ZERO) end)
  while true do
    local values, improved = chains.total(steps), false
    for s, choices in ipairs(graph) do
      for _, choice in ipairs(choices) do
        if chains.mean(choice.edges, values) > values[s] then steps[s], improved = choice, true end
      end
    end
    if not improved then return values end
  end
end

-- The optimal expectation of reward(set of the events that hold), for at most three deterministic automata.
-- Options: opt, fair and hidden (sets of states), hidden_action.
function oracle.optimum(model, events, reward, options)
  local graph, prizes, sign, shift = product_of(model, events, options), {}, options.opt == "min" and -1 or 1, 1000
  each_component(graph, (1 << FAIR_CHOICE) - 1, function(s, marks)
    if not is_fair(model, marks) then return end
    local holds = {}
    for e, a in ipairs(events) do
      local own = marks >> 4 * (e - 1)
      holds[e] = marks & READ ~= 0 and own & STUCK == 0 and a.satisfied(own) or nil
    end
    prizes[s] = math.max(prizes[s] or ZERO, rational(reward(holds)) * sign + shift)
  end)
  local init = map(#model.init, function(i) return { model.init[i][1], graph.starts[i] } end)
  return (chains.mean(init, best_stop(graph, prizes)) - shift) * sign
end

-- The optimal probability that the first `length` letters, followed by `padding` for ever, satisfy the formula.
function oracle.padded(model, f, length, padding, opt)
  local word = map(length + 1, function() return padding end)
  word.loop = length + 1
  local function value(edges, position)
    if position > length then return formulas.holds(f, word) and ONE or ZERO end
    local sum = ZERO
    for _, edge in ipairs(edges) do
      local best
      for _, choice in ipairs(model[edge[2]]) do
        word[position] = oracle.letter(model, edge[2], choice)
        local got = value(choice.edges, position + 1)
        best = math[opt](best or got, got)
      end
      sum = sum + edge[1] * best
    end
    return sum
  end
  return value(model.init, 1)
end

return oracle
