-- Parity games that go to tangle learning: those that the recursion cannot finish, and large ones without chance.
local t = ...
local bridge = dofile("tests/support/plain_to_alea.lua")
local cases = dofile("tests/support/seeded_cases.lua")
local chains = dofile("tests/support/chains.lua")
local games = dofile("tests/support/oracles/games.lua")
local hard = dofile("tests/support/generators/hard_parity_games.lua")
local judge = dofile("tests/support/assertions/results.lua")
local models = dofile("tests/support/generators/game_models.lua")
local ONE = rational(1)
local LEVELS = 60 -- weeks for the recursion

local function solved(m, options)
  options.timeout = 60
  local result = solve_parity(m, options)
  judge.verified(result)
  return result
end

cases(t, "ladders have the same winners with and without chance", 6, function(random)
  local levels, shift = random:int(LEVELS, 2 * LEVELS), random:int(0, 1)
  local sure = hard.ladder(levels, shift)
  local want = solved(sure, {})
  local got = solved(hard.ladder(levels, shift, function() return random:chance(0.3) end), {})
  t.equal(want.stats.responses, 0, "best responses without chance")
  for _, state in ipairs(sure:states()) do t.equal(got:at(state).value, want:at(state).value, state) end
end)

-- The ladders lie beside the small game, which is then solved by the same method as they are.
local function beside_ladders(random, has_chance)
  local model, opt = models.draw(random, { most = 7 }), random:pick{ "max", "min" }
  models.prioritise(random, model)
  for _, choices in ipairs(has_chance and {} or model) do
    for _, choice in ipairs(choices) do choice.edges = { { ONE, choice.edges[1][2] } } end
  end
  function random.describe() return models.source(model) .. ", " .. opt end
  local want, respond = games.positional(model, opt, function(steps) return chains.parity(steps, model.priority) end)
  local spec = models.specify(model)
  spec.rewards = nil
  for shift = 0, 1 do hard.add_ladder(spec, LEVELS, shift) end
  local options = { opt = opt, exact = random:chance(0.5) }
  local result = solved(game(spec), options)
  for s, value in ipairs(want) do judge.bounds(result:at(bridge.name(s)), value, options, nil, bridge.name(s)) end
  for side, played in pairs{ [false] = result.strategy, [true] = result.counter } do
    for s, value in ipairs(respond(models.follow(model, side, played, 0), side)) do
      judge.within(result:at(bridge.name(s)), value, ("a strategy in s%d"):format(s))
    end
  end
end

cases(t, "small games beside ladders", 60, function(random) beside_ladders(random, false) end)
cases(t, "small stochastic games beside ladders", 60, function(random) beside_ladders(random, true) end)

-- No oracle reaches this size, but the verifier checks both strategies.
cases(t, "random parity games of thousands of vertices", 20, function(random)
  local size, lines = random:int(1000, 4000), {}
  local priorities, least = random:pick{ 2, 8, 100, size }, random:int(1, 2)
  local most, span = least + random:pick{ 0, 1, 1, 4 }, random:pick{ 5, 50, size }
  for vertex = 0, size - 1 do
    local successors = chains.map(random:int(least, most), function()
      return (vertex + random:int(-span, span)) % size
    end)
    lines[vertex + 1] = ("%d %d %d %s;"):format(vertex, random:int(0, priorities - 1), random:int(0, 1),
      table.concat(successors, ","))
  end
  solved(load_model(t.file("random.pg", table.concat(lines, "\n"))), {})
end)
