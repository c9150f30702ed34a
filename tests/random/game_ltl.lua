-- LTL in games against products with deterministic parity monitors.
local t = ...
local bridge = dofile("tests/support/plain_to_alea.lua")
local cases = dofile("tests/support/seeded_cases.lua")
local chains = dofile("tests/support/chains.lua")
local games = dofile("tests/support/oracles/games.lua")
local judge = dofile("tests/support/assertions/results.lua")
local models = dofile("tests/support/generators/game_models.lua")
local oracle = dofile("tests/support/oracles/mdp.lua")
local map, expect = chains.map, judge.expect
local ONE = rational(1)
local WON, LOST = -1, -2

-- A monitor starts in state 1. step(q, a, b) gives the next state and the step's priority, or else a verdict.
-- `open` is the verdict at a horizon, for the formulas that may have one.
local MONITORS = {
  { "G A", function(_, a) return a and 1 or LOST, 0 end, open = WON },
  { "A W B", function(_, a, b) return b and WON or a and 1 or LOST, 0 end, open = WON },
  { "G (A -> X B)", function(q, a, b) return q == 2 and not b and LOST or a and 2 or 1, 0 end, open = WON },
  { "F A", function(_, a) return a and WON or 1, 1 end, open = LOST },
  { "A U B", function(_, a, b) return b and WON or a and 1 or LOST, 1 end, open = LOST },
  { "F (A & X B)", function(q, a, b) return q == 2 and b and WON or a and 2 or 1, 1 end, open = LOST },
  { "F (A & F B)", function(q, a, b) return (q == 2 or a) and (b and WON or 2) or 1, 1 end, open = LOST },
  { "GF A", function(_, a) return 1, a and 2 or 1 end },
  { "FG A", function(_, a) return 1, a and 0 or 1 end },
  { "GF A -> GF B", function(_, a, b) return 1, b and 2 or a and 1 or 0 end },
  { "FG A & GF B", function(_, a, b) return 1, not a and 3 or b and 2 or 1 end },
  { "GF A & G !B", function(_, a, b) return b and LOST or 1, a and 2 or 1 end },
  { "GF A & GF B", function(q, a, b)
    return (q == 1 and a or q == 2 and not b) and 2 or 1, q == 2 and b and 2 or 1
  end },
  { "FG A | FG B", function(q, a, b)
    return (q == 1 and not a or q == 2 and b) and 2 or 1, q == 2 and not b and 1 or 0
  end },
  { "G (A -> F B)", function(q, a, b) return (q == 2 or a) and not b and 2 or 1, q == 1 and 2 or 1 end },
  { "GF (A & X B)", function(q, a, b) return a and 2 or 1, q == 2 and b and 2 or 1 end },
  { "FG (A -> X B)", function(q, a, b) return a and 2 or 1, q == 2 and not b and 1 or 0 end },
  { "GF A <-> GF B", function(q, a, b)
    local both = q == 2 and b
    return not both and (a or q == 2) and 2 or 1, both and 2 or (a or b) and 1 or 0
  end },
}

-- The product, whose first states are those of the model. With `played`, that side follows its controller, which is
-- brought to a node by replaying the path to it.
local function product(q, side, played)
  local model, nodes, numbers, graph = q.model, {}, {}, { opponent = {} }
  local controller = played and played:controller()
  local function number(node)
    local key = node.state < 0 and node.state or table.concat({ node.s, node.state, node.memory, node.time }, " ")
    if not numbers[key] then numbers[key], nodes[#nodes + 1] = #nodes + 1, node end
    return numbers[key]
  end
  local function tell(node, choice)
    if node.parent then tell(node.parent, node.via) else controller:reset() end
    return controller:step(bridge.name(node.s), model.opponent[node.s] ~= side and choice.action or nil)
  end
  local function move(node, choice)
    local function holds(atom) return choice.action == atom or model.labels[atom] and model.labels[atom][node.s] end
    local state, priority = q.monitor[2](node.state, holds(q.atoms[1]), holds(q.atoms[2]))
    if state > 0 and node.time == q.options.horizon then state = q.monitor.open end
    local after = { memory = played and controller.memory or 0, time = q.options.horizon and node.time + 1 or 0 }
    return { priority = priority + q.shift, edges = state < 0 and { { ONE, number{ state = state } } } or
      map(#choice.edges, function(i)
        local to = { s = choice.edges[i][2], state = state, memory = after.memory, time = after.time }
        to.parent, to.via = node, choice
        return { choice.edges[i][1], number(to) }
      end) }
  end
  for s = 1, #model do number{ s = s, state = 1, memory = 0, time = 0 } end
  for u, node in ipairs(nodes) do
    graph[u], graph.opponent[u] = {}, node.state > 0 and model.opponent[node.s]
    if node.state < 0 then
      graph[u][1] = { edges = { { ONE, u } }, priority = (node.state == WON and 0 or 1) + q.shift }
    end
    for _, choice in ipairs(node.state > 0 and model[node.s] or {}) do
      local action = played and tell(node, choice)
      if not played or model.opponent[node.s] ~= side or action == choice.action then
        table.insert(graph[u], move(node, choice))
      end
    end
    expect(graph[u][1], "the controller has no action in s%s", node.s)
  end
  return graph
end

local function respond(graph, aim)
  return aim == "max" and games.best_parity(graph, 0) or oracle.complement(games.best_parity(graph, 1))
end

local function truth(q)
  local graph, opt = product(q), q.options.opt
  if q.options.horizon then
    local last = oracle.indicator(map(#graph, function(u) return graph[u][1].priority % 2 == 0 end))
    return games.backward(function() return graph end, opt, q.options.horizon + 1, { last = last })
  end
  local count = { [false] = 1, [true] = 1 }
  for u, choices in ipairs(graph) do count[graph.opponent[u]] = count[graph.opponent[u]] * #choices end
  local side = count[true] < count[false]
  return games.enumerate(graph, opt, side, function(left) return respond(left, games.aim(opt, not side)) end)
end

local function draw(random, timed)
  local model = models.draw(random, { most = 5, profiles = 8, stiff = random:chance(0.25) })
  model.labels = { p = models.set(random, model, 0.5), q = models.set(random, model, 0.5) }
  local q = { model = model, atoms = { "p", "q" }, shift = random:pick{ 0, 0, 1 } }
  repeat q.monitor = random:pick(MONITORS) until q.monitor.open or not timed
  for i = 1, 2 do
    local action = random:pick(random:pick(model)).action
    if action and action ~= q.atoms[1] and random:chance(0.3) then q.atoms[i] = action end
  end
  q.text = (q.shift == 1 and "!(%s)" or "%s"):format((q.monitor[1]:gsub("[AB]", { A = q.atoms[1], B = q.atoms[2] })))
  q.options = { opt = random:pick{ "max", "min" }, horizon = timed and random:int(0, 4) or nil, timeout = 20 }
  function random.describe()
    return ("solve_ltl(%s, %q, %s)"):format(models.source(model), q.text, bridge.show(q.options))
  end
  return q
end

local function check_formula(random, timed)
  local q = draw(random, timed)
  local built, want = models.build(q.model), truth(q)
  for _, exact in ipairs{ false, true } do
    q.options.exact, q.options.method = exact, random:pick{ "auto", "auto", "pi", "lp" }
    local result = solve_ltl(built, q.text, q.options)
    judge.result(q.model, result, want, q.options)
    for _, side in ipairs{ false, true } do
      local field = side and "counter" or "strategy"
      local own = respond(product(q, side, result[field]), games.aim(q.options.opt, not side))
      for s = 1, #q.model do
        judge.within(result:at(bridge.name(s)), own[s], ("the %s from s%d"):format(field, s))
        expect(not exact or own[s] == want[s], "the %s is not optimal from s%d", field, s)
      end
      local genuine, forged, _, rule = result[field], models.any_strategy(random, q.model, built, side)
      own = respond(product(q, side, forged), games.aim(q.options.opt, not side))
      local mean = chains.mean(q.model.init, own)
      if mean < result.lower or mean > result.upper then
        result[field] = forged
        expect(not result:verify(), "verify accepts the %s %s", field, rule)
        result[field] = genuine
      end
    end
  end
end

cases(t, "LTL in games", 220, function(random) check_formula(random, false) end)
cases(t, "LTL with a horizon in games", 80, function(random) check_formula(random, true) end)
