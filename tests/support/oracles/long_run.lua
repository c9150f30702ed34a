-- Exact long-run behaviour of plain models with gains: products, end components, Kretinsky's linear program, and the
-- recurrent classes of a chain.
local chains = dofile("tests/support/chains.lua")
local monitors = dofile("tests/support/oracles/monitors.lua")
local simplex = dofile("tests/support/oracles/simplex.lua")
local map, add = chains.map, simplex.add
local ZERO, ONE = rational(0), rational(1)
local flows = {}

-- A choice of the product has the event's `marks`, and the further gains "accepting" and, for subgoal k, "subgoal<k>".
-- `origin[s]` is the state of the model.
function flows.product(model, event, subgoals)
  local watching, nodes, numbers, graph = { table.unpack(subgoals) }, {}, {}, { origin = {} }
  watching[#watching + 1] = event
  local function number(s, states)
    local key = s .. " " .. table.concat(states, " ")
    if not numbers[key] then numbers[key], nodes[#nodes + 1] = #nodes + 1, { s, states } end
    return numbers[key]
  end
  local function lifted(edges, states)
    return map(#edges, function(i) return { edges[i][1], number(edges[i][2], states) } end)
  end
  graph.init = lifted(model.init, map(#watching, function(k) return watching[k].init or 1 end))
  for s, node in ipairs(nodes) do
    graph.origin[s] = node[1]
    graph[s] = map(#model[node[1]], function(i)
      local choice, after = model[node[1]][i], {}
      local step = { marks = 0, weight = choice.weight, gains = setmetatable({}, { __index = choice.gains }) }
      for k, monitor in ipairs(watching) do
        local q, marks = monitors.read(monitor, node[2][k], choice)
        after[k], step.gains[monitor == event and "accepting" or "subgoal" .. k] = q, marks & 1 == 1 and ONE or ZERO
        if monitor == event then step.marks = marks end
      end
      step.edges = lifted(choice.edges, after)
      return step
    end)
  end
  return graph
end

-- A move is { from, choice }.
function flows.moves(graph)
  local moves = {}
  for s, choices in ipairs(graph) do
    for _, choice in ipairs(choices) do moves[#moves + 1] = { from = s, choice = choice } end
  end
  return moves
end

function flows.filter(list, keeps)
  local kept = {}
  for i, item in ipairs(list) do kept[#kept + 1] = keeps(item, i) and item or nil end
  return kept
end
local filter = flows.filter

-- The maximal end components that these moves form, each a list of moves with their `marks`.
function flows.components(size, moves)
  local steps = map(size, function() return { edges = {} } end)
  for _, move in ipairs(moves) do
    local edges = steps[move.from].edges
    table.move(move.choice.edges, 1, #move.choice.edges, #edges + 1, edges)
  end
  local sees = chains.closure(steps)
  local kept = filter(moves, function(move)
    return #filter(move.choice.edges, function(edge) return not sees[edge[2]][move.from] end) == 0
  end)
  if #kept < #moves then return flows.components(size, kept) end
  local components = {}
  for _, move in ipairs(moves) do
    local home = filter(components, function(component) return sees[move.from][component[1].from] end)[1]
    if not home then
      home = { marks = 0 }
      table.insert(components, home)
    end
    home[#home + 1], home.marks = move, home.marks | (move.choice.marks or 0)
  end
  return components
end

-- A run can keep up any flow within an end component and still see all its marks, ever more rarely. So it is enough
-- to know, for each set of marks, the maximal end components with just those.
function flows.zones(graph, event)
  local zones, moves = {}, flows.moves(graph)
  for _, outer in ipairs(flows.components(#graph, moves)) do
    for marks = 0, outer.marks do
      local allowed = filter(outer, function(move) return move.choice.marks & ~marks == 0 end)
      for _, zone in ipairs(marks & ~outer.marks == 0 and flows.components(#graph, allowed) or {}) do
        zone.accepted = monitors.accepts(event, marks)
        zones[#zones + 1] = zone.marks == marks and zone or nil
      end
    end
  end
  return zones
end

-- Adds a variable for each move, and returns them with each state's outflow less its inflow.
local function add_flow(region, size, moves)
  local balance = map(size, function() return {} end)
  return map(#moves, function(i)
    local variable = region:variable()
    add(balance[moves[i].from], ONE, { [variable] = ONE })
    for _, edge in ipairs(moves[i].choice.edges) do add(balance[edge[2]], -edge[1], { [variable] = ONE }) end
    return variable
  end), balance
end

local function add_circulation(region, size, moves)
  local variables, balance = add_flow(region, size, moves)
  for _, form in ipairs(balance) do
    if next(form) then region:equal(form, ZERO) end
  end
  return variables
end

-- The form of a weighted sum of gains, where "time" is 1 on every move and "probability" on those of accepted zones.
function flows.form(zone, variables, weights)
  local form = {}
  for i, move in ipairs(zone) do
    for name, weight in pairs(weights) do
      local gain = name == "time" and ONE or name == "probability" and (zone.accepted and ONE or ZERO)
      add(form, weight, { [variables[i]] = gain or move.choice.gains[name] })
    end
  end
  return form
end

-- The region of the long-run frequencies within one end component, and their variables.
function flows.circulation(size, component)
  local region = simplex.region()
  local variables = add_circulation(region, size, component)
  return region:equal(flows.form(component, variables, { time = ONE }), ONE), variables
end

-- The program of all runs that settle in these zones: `region`, which is nil if not all can, each zone's `variables`,
-- and `form(weights)`. Since the mass that settles on a move is its frequency, there are no variables for switching.
function flows.program(graph, zones)
  local region, program = simplex.region(), { zones = zones, size = #graph }
  local _, balance = add_flow(region, #graph, flows.moves(graph))
  program.variables = map(#zones, function(z)
    local variables = add_circulation(region, #graph, zones[z])
    for i, move in ipairs(zones[z]) do balance[move.from][variables[i]] = ONE end
    return variables
  end)
  for _, edge in ipairs(graph.init) do add(balance[edge[2]], -edge[1], { [0] = ONE }) end
  for _, form in ipairs(balance) do region = region and region:equal(form, ZERO) end
  program.region = region
  function program.form(weights)
    local form = {}
    for z, zone in ipairs(zones) do add(form, ONE, flows.form(zone, program.variables[z], weights)) end
    return form
  end
  return program
end

-- For each initial distribution, the recurrent classes that a chain with weighted choices may end in, as
-- { probability, marks, averages }. It removes one state at a time and never subtracts, so `convert` may make doubles.
function flows.classes(graph, names, starts, convert)
  convert = convert or rational
  local zero, nodes, sources = convert(ZERO), {}, map(#graph, function() return {} end)
  local function link(from, to, p)
    nodes[from].out[to], sources[to][from] = (nodes[from].out[to] or zero) + p, true
  end
  for s = 1, #graph + #starts do
    local node = { out = {}, marks = 0, time = convert(ONE), sums = map(#names, function() return zero end) }
    nodes[s] = node
    for _, choice in ipairs(graph[s] or {}) do
      node.marks = node.marks | (choice.marks or 0)
      for k, name in ipairs(names) do node.sums[k] = node.sums[k] + convert(choice.weight * choice.gains[name]) end
      for _, edge in ipairs(choice.edges) do link(s, edge[2], convert(choice.weight * edge[1])) end
    end
    for _, edge in ipairs(starts[s - #graph] or {}) do link(s, edge[2], convert(edge[1])) end
  end
  for s = #graph, 1, -1 do
    local node, leaving = nodes[s], nil
    node.out[s], sources[s][s] = nil, nil
    for to, p in pairs(node.out) do leaving, sources[to][s] = (leaving or zero) + p, nil end
    for from in pairs(leaving and sources[s] or {}) do
      local source = nodes[from]
      local visits = source.out[s] / leaving
      source.out[s], source.marks, source.time = nil, source.marks | node.marks, source.time + visits * node.time
      for k = 1, from <= #graph and #names or 0 do source.sums[k] = source.sums[k] + visits * node.sums[k] end
      for to, p in pairs(node.out) do link(from, to, visits * p) end
    end
  end
  return map(#starts, function(i)
    local classes = {}
    for s, p in pairs(nodes[#graph + i].out) do
      local class = { probability = p, marks = nodes[s].marks, averages = {} }
      for k, name in ipairs(names) do class.averages[name] = nodes[s].sums[k] / nodes[s].time end
      classes[#classes + 1] = class
    end
    return classes
  end)
end

return flows
