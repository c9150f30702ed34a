-- Games that come from text: coalitions in smg files, and PGSolver files.
local t = ...
local bridge = dofile("tests/support/plain_to_alea.lua")
local cases = dofile("tests/support/seeded_cases.lua")
local chains = dofile("tests/support/chains.lua")
local games = dofile("tests/support/oracles/games.lua")
local judge = dofile("tests/support/assertions/results.lua")
local models = dofile("tests/support/generators/game_models.lua")
local oracle = dofile("tests/support/oracles/mdp.lua")
local map, expect = chains.map, judge.expect
local ZERO, ONE = rational(0), rational(1)
local PLAYERS = { "ann", "bob", "cy" }

local function fraction(x)
  return ("(%s.0/%s.0)"):format(x.numerator, x.denominator)
end

local function smg(model, owner)
  local commands, rewards, lists = {}, {}, { { "[idle1]" }, { "[idle2]" }, { "[idle3]" } }
  for s, choices in ipairs(model) do
    for i, choice in ipairs(choices) do
      local action = ("[m%d_%d]"):format(s, i)
      table.insert(lists[owner[s]], action)
      commands[#commands + 1] = ("%s s=%d -> %s;"):format(action, s, table.concat(map(#choice.edges, function(k)
        return ("%s:(s'=%d)"):format(fraction(choice.edges[k][1]), choice.edges[k][2])
      end), " + "))
      rewards[#rewards + 1] = ("%s true : %s;"):format(action, fraction(choice.reward))
    end
  end
  local lines = { "smg" }
  for i, name in ipairs(PLAYERS) do
    lines[#lines + 1] = ("player %s %s endplayer"):format(name, table.concat(lists[i], ", "))
    commands[#commands + 1] = ("[idle%d] false -> true;"):format(i)
  end
  lines[#lines + 1] = ("module m s : [1..%d] init 1;\n%s\nendmodule"):format(#model, table.concat(commands, "\n"))
  lines[#lines + 1] = ('rewards "r" %s endrewards'):format(table.concat(rewards, " "))
  for _, label in ipairs{ "p", "q" } do
    local terms = table.concat(bridge.names(model.labels[label]), " "):gsub("s", "| s=")
    lines[#lines + 1] = ('label "%s" = false %s;'):format(label, terms)
  end
  return table.concat(lines, "\n")
end

-- Each gives an operator, its path formula and the values.
local function properties(random, model, opt)
  local p, q, k, more = model.labels.p, model.labels.q, random:int(0, 4), random:int(0, 3)
  local function forever(evaluate) return (games.positional(model, opt, evaluate)) end
  local function back(steps, last, fixed, rewarded)
    local rule = { last = last, fixed = fixed, rewarded = rewarded }
    return games.backward(function() return model end, opt, steps, rule)
  end
  local function reach(steps) return chains.reach(steps, p) end
  local function until_p(steps) return chains.reach(steps, p, oracle.negate(q)) end
  local function always(steps) return oracle.complement(chains.reach(steps, oracle.negate(p))) end
  local function hit(s) return p[s] and ONE end
  local function lapse(s) return not q[s] and ZERO end
  local function share(steps)
    return chains.average(map(#steps, function(s) return { edges = steps[s].edges, reward = p[s] and ONE or ZERO } end))
  end
  local now, nothing = oracle.indicator(p), map(#model, function() return ZERO end)
  return {
    function() return "P", 'F "p"', forever(reach) end,
    function() return "P", 'G "p"', forever(always) end,
    function() return "P", '"q" U "p"', forever(until_p) end,
    function() return "P", 'X "p"', back(1, now) end,
    function() return "P", ('F<=%d "p"'):format(k), back(k, now, hit) end,
    function() return "P", ('F=%d "p"'):format(k), back(k, now) end,
    function() return "P", ('F>=%d "p"'):format(k), back(k, forever(reach)) end,
    function() return "P", ('F>%d "p"'):format(k), back(k + 1, forever(reach)) end,
    function() return "P", ('G>=%d "p"'):format(k), back(k, forever(always)) end,
    function() return "P", ('"q" U>=%d "p"'):format(k), back(k, forever(until_p), lapse) end,
    function() return "P", ('F[%d,%d] "p"'):format(k, k + more), back(k, back(more, now, hit)) end,
    function() return "P", 'G F "p"', forever(function(steps) return chains.buchi(steps, p) end) end,
    function() return "R", 'F "p"', forever(function(steps) return chains.cost(steps, p) end) end,
    function() return "R", "C", forever(chains.total) end,
    function() return "R", "C<=" .. k, back(k, nothing, nil, true) end,
    function() return "R", "S", forever(chains.average) end,
    function() return "S", '"p"', forever(share) end,
  }
end

local COMPARISONS = {
  max = { [">="] = function(a, b) return a >= b end, [">"] = function(a, b) return a > b end },
  min = { ["<="] = function(a, b) return a <= b end, ["<"] = function(a, b) return a < b end },
}

cases(t, "coalitions", 200, function(random)
  local model = models.draw(random, { most = 6, stiff = random:chance(0.2) })
  model.labels = { p = models.set(random, model, random:pick{ 0.1, 0.5 }), q = random:subset(#model, 0.8) }
  local owner, property = map(#model, function() return random:int(1, 3) end), nil
  local text = smg(model, owner)
  function random.describe() return text .. "\n" .. tostring(property) end
  local loaded = load_model(t.file("game.smg", text))
  for round = 1, 2 do
    if round == 2 and random:chance(0.5) then
      local path = t.file("game.yaml", "")
      save_model(loaded, path)
      loaded = load_model(path)
      t.equal(table.concat(loaded.players, " "), table.concat(PLAYERS, " "))
    end
    local inside, names, opt = random:subset(3, 0.5), {}, random:pick{ "max", "min" }
    for i = 1, 3 do names[#names + 1] = inside[i] and random:pick{ PLAYERS[i], i } or nil end
    local coalition = ("<<%s>> "):format(#names == 3 and random:chance(0.5) and "*" or table.concat(names, ","))
    model.opponent = map(#model, function(s) return not inside[owner[s]] end)
    local operator, formula, want = random:pick(properties(random, model, opt))()
    property = ("%s%s%s=? [ %s ]"):format(coalition, operator, opt, formula)
    local options = { exact = random:chance(0.5), timeout = 20 }
    local result = check(loaded, property, options)
    judge.bounds(result, want[1], options, nil, "init")
    judge.verified(result)
    for _, state in ipairs(loaded:states()) do
      judge.bounds(result:at(state), want[state.s], options, nil, "s=" .. state.s)
    end
    local bound = random:pick(want)
    bound = type(bound) == "number" and ONE or bound * random:pick{ 1, 1, ONE - "1e-20", "1/2" }
    local relation = (opt == "max" and ">" or "<") .. random:pick{ "", "=" }
    property = ("%s%s%s%s [ %s ]"):format(coalition, operator, relation, fraction(bound), formula)
    result = check(loaded, property, { timeout = 20 })
    for _, state in ipairs(loaded:states()) do
      t.equal(result:at(state).value, COMPARISONS[opt][relation](want[state.s], bound), "s=" .. state.s)
    end
  end
  model.opponent = map(#model, function(s) return owner[s] ~= 1 end)
  property = "solve_reach, for the first player"
  local want = games.positional(model, "max", function(steps) return chains.reach(steps, model.labels.p) end)
  t.equal(solve_reach(loaded, "p", { exact = true }).exact, want[1])
end)

local function parity_game(random)
  local n = random:int(1, 7)
  local model = { init = { { ONE, random:int(1, n) } }, opponent = random:subset(n, 0.5) }
  for s = 1, n do
    local first, stride = random:int(1, n), random:int(1, math.max(1, n - 1))
    model[s] = map(math.min(n, random:int(1, 2)), function(i)
      return { action = ("ab"):sub(i, i), reward = ZERO, edges = { { ONE, (first + i * stride) % n + 1 } } }
    end)
  end
  models.prioritise(random, model)
  return model
end

local function shuffled(random, list)
  for i = #list, 2, -1 do
    local j = random:int(1, i)
    list[i], list[j] = list[j], list[i]
  end
  return list
end

local function same_game(loaded, model, vertex, want)
  local result = solve_parity(loaded, { exact = true })
  judge.verified(result)
  t.equal(loaded.size, #model, "the size")
  t.equal(loaded.init, vertex[model.init[1][2]], "the start")
  for s, choices in ipairs(model) do
    t.equal(loaded:priority(vertex[s]), model.priority[s], "a priority")
    t.equal(loaded.opponent:contains(vertex[s]), model.opponent[s], "an owner")
    t.equal(#loaded:actions(vertex[s]), #choices, "the number of edges")
    for _, choice in ipairs(choices) do
      local to = vertex[choice.edges[1][2]]
      t.equal(loaded:successors(vertex[s], to)[1][2], to, "a successor")
    end
    t.equal(result:at(vertex[s]).exact, want[s], "the value")
  end
end

cases(t, "PGSolver files", 100, function(random)
  local model, highest = parity_game(random), -1
  local want = games.positional(model, "max", function(steps) return chains.parity(steps, model.priority) end)
  local vertex = map(#model, function()
    highest = highest + random:pick{ 1, 1, 1, 2, 40 }
    return highest
  end)
  local titles = map(#model, function(s) return random:pick{ "", (' "v%d"'):format(s), (' "a b; %d"'):format(s) } end)
  local rows = shuffled(random, map(#model, function(s)
    local successors = table.concat(map(#model[s], function(i) return vertex[model[s][i].edges[1][2]] end), ",")
    return ("%d %d %d %s%s;"):format(vertex[s], model.priority[s], model.opponent[s] and 1 or 0, successors, titles[s])
  end))
  local start = model.init[1][2] == 1 and "" or ("start %d;\n"):format(vertex[model.init[1][2]])
  local text = ("parity %d;\n%s%s\n"):format(highest, start, table.concat(rows, random:pick{ "\n", "\r\n" }))
  function random.describe() return text end
  local path = t.file(random:pick{ "game.pg", "game.gm" }, text)
  local loaded = load_model(path)
  same_game(loaded, model, vertex, want)
  save_model(loaded, path)
  local written = t.read(path)
  for _, title in ipairs(titles) do t.contains(written, title) end
  same_game(load_model(path), model, vertex, want)
  save_model(load_model(path), path)
  expect(t.read(path) == written, "the second copy differs from the first")
  save_model(models.build(model), path)
  same_game(load_model(path), model, map(#model, function(s) return s - 1 end), want)
end)
