-- `check` against brute force, on random properties of small random models.
local t = ...
local bridge = dofile("tests/support/plain_to_alea.lua")
local cases = dofile("tests/support/seeded_cases.lua")
local chains = dofile("tests/support/chains.lua")
local formulas = dofile("tests/support/questions/prism_properties.lua")
local generate = dofile("tests/support/generators/models.lua")
local judge = dofile("tests/support/assertions/results.lua")

local function draw(random)
  local n = random:int(2, 6)
  local model = generate.model(random, { size = n, stiff = random:chance(0.15), forward = random:chance(0.5) })
  model.labels = { a = random:subset(n, 0.3), b = random:subset(n, 0.5), c = random:subset(n, 0.7) }
  model.state_reward = chains.map(n, function() return rational(random:pick{ 0, 0, 1, 2, 7 }, 3) end)
  return model, function(text, options)
    function random.describe()
      return ("check(%s, '%s', %s)"):format(bridge.source(model), text, bridge.show(options))
    end
    return check(bridge.build(model), text, options)
  end
end

cases(t, "queries", 1000, function(random)
  local model, ask = draw(random)
  local text, want = formulas.query(random, model, random:pick{ 0, 0, 1, 2 })
  local options = { exact = random:chance(0.4), method = random:pick{ "auto", "auto", "pi", "lp" } }
  judge.result(model, ask(text, options), want, options)
end)

cases(t, "thresholds", 600, function(random)
  local model, ask = draw(random)
  model.init = { { rational(1), random:int(1, #model) } }
  local text, want = formulas.threshold(random, model, random:pick{ 0, 0, 1 })
  local result = ask(text, { exact = random:chance(0.2) })
  for s = 1, #model do t.equal(result:at(bridge.name(s)).value, want[s], "s" .. s) end
  t.equal(result.value, want[model.init[1][2]])
  judge.verified(result)
end)

local function selected(values, set)
  local list = {}
  for s, inside in ipairs(set) do
    if inside then list[#list + 1] = values[s] end
  end
  return list
end

cases(t, "filters of numbers", 300, function(random)
  local model, ask = draw(random)
  local text, values = formulas.query(random, model, 0)
  local states, set = formulas.state(random, model, 1)
  local list, options = selected(values, set), { exact = random:chance(0.5) }
  if #list == 0 then return end
  local function filter(name) return ask(("filter(%s, %s, %s)"):format(name, text, states), options) end
  local best = { min = math.min(table.unpack(list)), max = math.max(table.unpack(list)) }
  local mean = chains.mean(chains.map(#list, function(i) return { rational(1, #list), i } end), list)
  local name, want = table.unpack(random:pick{
    { "min", best.min }, { "max", best.max }, { "avg", mean }, { "sum", mean * #list }, { "first", list[1] },
  })
  judge.bounds(filter(name), want, options, nil, name)
  local opt = random:pick{ "min", "max" }
  local winners = filter("arg" .. opt)
  for s = 1, #model do
    t.equal(winners:at(bridge.name(s)).value, set[s] and values[s] == best[opt], ("arg%s in s%d"):format(opt, s))
  end
end)

cases(t, "filters of Booleans", 150, function(random)
  local model, ask = draw(random)
  local text, holds = formulas.threshold(random, model, 0)
  local states, set = formulas.state(random, model, 0)
  local list = selected(holds, set)
  if #list == 0 then return end
  local count = #selected(list, list)
  local name, want = table.unpack(random:pick{
    { "count", count }, { "exists", count > 0 }, { "forall", count == #list },
  })
  t.equal(ask(("filter(%s, %s, %s)"):format(name, text, states), {}).value, want, name)
end)
