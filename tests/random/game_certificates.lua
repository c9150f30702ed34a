-- Parity with a positive average in games: the certificates, their checker, and the strategies with unbounded memory.
local t = ...
local bridge = dofile("tests/support/plain_to_alea.lua")
local cases = dofile("tests/support/seeded_cases.lua")
local chains = dofile("tests/support/chains.lua")
local games = dofile("tests/support/oracles/games.lua")
local judge = dofile("tests/support/assertions/results.lua")
local models = dofile("tests/support/generators/game_models.lua")
local expect = judge.expect
local ZERO, ONE = rational(0), rational(1)
local path = t.file("certificate.json", "")

-- Enough of JSON for certificates whose names have no punctuation.
local verdicts = { [true] = 0, [false] = 0 }

local function decode(text)
  return assert(load("return " .. text:gsub("%[", "{"):gsub("%]", "}"):gsub('"(%w+)":', "%1="), "json", "t", {}))()
end

local function encode(value)
  if type(value) ~= "table" then return ("%q"):format(value) end
  local parts = chains.map(#value, function(i) return encode(value[i]) end)
  if value[1] or not next(value) then return "[" .. table.concat(parts, ",") .. "]" end
  for key, item in pairs(value) do parts[#parts + 1] = ("%q:%s"):format(key, encode(item)) end
  table.sort(parts)
  return "{" .. table.concat(parts, ",") .. "}"
end

local function draw(random, stiff, wanted)
  while true do
    local opt = random:pick{ "max", "min" }
    local model, threshold = models.parity_avg(random, { stiff = stiff }, opt)
    local options = { opt = opt, threshold = threshold, exact = random:chance(0.5) }
    function random.describe() return models.source(model) .. ", " .. bridge.show(options) end
    local built = models.build(model)
    local result = solve_parity_avg(built, "r", options)
    if wanted(model, result, result[options.opt == "max" and "strategy" or "counter"]) then
      return model, built, options, result
    end
  end
end

local function saved(certificate)
  certificate:save(path)
  return t.read(path)
end

local function maximises(model, file, s)
  return model.opponent[s] == (file.player == "opponent")
end

local function any_action(random, model, file, s)
  return maximises(model, file, s) and random:pick(model[s]).action or nil
end

local function add_row(random, model, file, rows, s)
  if chains.any(rows, function(i) return rows[i].number == s end) then return end
  local bias = rows ~= file.heading and tostring(random:int(-4, 4)) or nil
  rows[#rows + 1] = { number = s, state = bridge.name(s), action = any_action(random, model, file, s), bias = bias }
  table.sort(rows, function(a, b) return a.number < b.number end)
end

local function mutate(random, model, file)
  local zones, s = file.zones, random:int(1, #model)
  local zone = zones[1] and random:pick(zones) or { top = 0, earning = {} }
  local rows = random:pick{ file.heading, zone.earning }
  local row = rows[1] and random:pick(rows) or { number = 1 }
  random:pick{
    function() row.action = any_action(random, model, file, row.number) end,
    function()
      row.bias = row.bias and tostring(rational(row.bias) + random:pick{ 1, -1, 5, -5, "1/7", "1e-20", "-1e30" })
    end,
    function() zone.top = random:int(0, 6) end,
    function() return rows[1] and table.remove(rows, random:int(1, #rows)) end,
    function() add_row(random, model, file, rows, s) end,
    function() add_row(random, model, file, file.heading, s) end,
    function()
      add_row(random, model, file, file.heading, s)
      for i = random:int(1, math.max(1, #zones)), #zones do add_row(random, model, file, zones[i].earning, s) end
    end,
    function()
      local new = { top = model.priority[s] + random:pick{ 0, model.priority[s] % 2 }, earning = {} }
      for u = 1, #model do
        if u == s or random:chance(0.4) then
          add_row(random, model, file, new.earning, u)
          add_row(random, model, file, file.heading, u)
        end
      end
      table.insert(zones, random:int(1, #zones + 1), new)
    end,
    function() return zones[1] and table.remove(zones, random:int(1, #zones)) end,
    function() return zones[1] and table.insert(zones, table.remove(zones, random:int(1, #zones))) end,
    function() file.threshold = tostring(rational(file.threshold) + random:pick{ 1, "1/2", "1e-20", -1 }) end,
    function()
      file.player = file.player == "first" and "opponent" or "first"
      for i = 0, #zones do
        for _, each in ipairs(i == 0 and file.heading or zones[i].earning) do
          each.action = any_action(random, model, file, each.number)
        end
      end
    end,
  }()
end

-- A true certificate for a slightly different game is a forgery that has just one flaw.
local function from_neighbour(random, model, options)
  local near = models.fix(model, nil)
  near.init, near.priority = model.init, table.move(model.priority, 1, #model, 1, {})
  local s, kind, threshold = random:int(1, #model), random:int(1, 4), options.threshold
  if kind == 1 then
    near.priority[s] = random:int(0, 6)
  elseif kind == 2 then
    threshold = threshold - random:pick{ 1, 3, "1/3", "1e-25" }
  elseif kind == 3 then
    for u = 1, #model do
      if model.opponent[u] == (options.opt == "max") and random:chance(0.5) then near[u] = { random:pick(model[u]) } end
    end
  else
    near[s] = chains.map(#model[s], function(i)
      local choice = model[s][i]
      return { action = choice.action, reward = choice.reward, edges = { { ONE, random:pick(choice.edges)[2] } } }
    end)
  end
  local result = solve_parity_avg(models.build(near), "r", { opt = options.opt, threshold = threshold })
  local file = decode(saved(result.certificate))
  file.threshold = tostring(options.threshold)
  return file
end

local function check_certificate(random, stiff)
  local model, built, options, result = draw(random, stiff, function(drawn, solved)
    return #solved.almost_sure < #drawn and #solved.almost_sure > (drawn.good and 1 or 0) or random:chance(0.15)
  end)
  local known = {}
  local function values(opt, threshold)
    known[opt .. threshold] = known[opt .. threshold] or games.parity_avg(model, opt, threshold)
    return known[opt .. threshold]
  end
  local text = saved(result.certificate)
  local loaded = load_certificate(path, built)
  t.equal(saved(loaded), text, "the certificate saved again")
  for _, certificate in ipairs{ result.certificate, loaded, load_certificate(t.file("same.json", encode(decode(text))),
    built, "r") } do
    judge.verified(certificate)
    t.equal(rational(certificate.threshold), options.threshold, "the threshold")
    for s, value in ipairs(values(options.opt, options.threshold)) do
      expect(certificate.region:contains(bridge.name(s)) == (value == ONE), "the region is wrong in s%d", s)
    end
  end
  for round = 1, 24 do
    local file = round % 3 == 0 and from_neighbour(random, model, options) or decode(text)
    for _ = 1, round % 3 == 0 and random:pick{ 0, 0, 1 } or random:int(1, 3) do mutate(random, model, file) end
    local ok, mutant = pcall(load_certificate, t.file("mutant.json", encode(file)), built)
    local holds, reason = false, mutant
    if ok then holds, reason = mutant:verify() end
    verdicts[holds] = verdicts[holds] + 1
    expect(holds or type(reason) == "string" and not reason:find("^%[alea%]"), "a refusal has no reason: %s", reason)
    if holds then
      local want = values(file.player == "first" and "max" or "min", rational(file.threshold))
      for _, name in ipairs(mutant.region) do
        expect(want[bridge.index(name)] == ONE, "%s is not won almost surely, but this verifies: %s", name,
          encode(file))
      end
    end
  end
end

cases(t, "certificates", 70, function(random) check_certificate(random, false) end)
cases(t, "stiff certificates", 30, function(random) check_certificate(random, true) end)

-- Whether the second half of a run has an even top priority, and the whole an average above the threshold.
local function looks_won(model, threshold, run)
  local top = 0
  for i = #run.states // 2, #run.states do top = math.max(top, model.priority[bridge.index(run.states[i])]) end
  return top % 2 == 0 and run.rewards.r > (threshold * run.steps):tonumber()
end

local function successor(random, edges)
  local drawn = edges[2] and rational(random:int(0, 999999), 1000000)
  for i = 1, #edges - 1 do
    drawn = drawn - edges[i][1]
    if drawn < ZERO then return edges[i][2] end
  end
  return edges[#edges][2]
end

-- Drives the controller against a minimiser who changes her positional strategy now and then.
local function drive(random, model, side, played, want, s, steps)
  local controller, habit, total = played:controller(), {}, ZERO
  local run, restless = { states = { bridge.name(s) }, steps = steps }, random:pick{ 0.003, 0.05 }
  for step = 1, steps do
    if random:chance(restless) then habit = {} end
    local action = controller(bridge.name(s))
    habit[s] = habit[s] or random:pick(model[s])
    local choice = model.opponent[s] == side and models.choice(model, s, action) or habit[s]
    expect(chains.mean(choice.edges, want) >= want[s], "the controller gives value away by %s in s%d", action, s)
    total, s = total + choice.reward, successor(random, choice.edges)
    run.states[step + 1] = bridge.name(s)
  end
  run.rewards = { r = total:tonumber() }
  return run
end

cases(t, "strategies with unbounded memory", 40, function(random)
  local model, built, options, result = draw(random, false, function(_, _, played)
    return played.memory == math.huge
  end)
  local side, want = options.opt == "min", games.parity_avg(model, options.opt, options.threshold)
  local played, other = result[side and "counter" or "strategy"], result[side and "strategy" or "counter"]
  local starts = {}
  for s, value in ipairs(want) do
    if value == ONE then starts[#starts + 1] = s end
    if value > ZERO and value < ONE then drive(random, model, side, played, want, s, 100) end
  end
  local rivals = { other, (models.any_strategy(random, model, built, not side)), "random", "restless" }
  for i, rival in ipairs(rivals) do
    local from, seed, won = random:pick(starts), random:int(1, 1 << 30), false
    -- The promise is about the limit, so only a run that stays bad however long it gets is a fault.
    for _, steps in ipairs{ 1500, 30000, 1000000 } do
      won = won or looks_won(model, options.threshold,
        rival == "restless" and drive(random, model, side, played, want, from, steps) or simulate(built, played,
          { steps = steps, seed = seed, from = bridge.name(from), counter = rival ~= "random" and rival or nil }))
    end
    expect(won, "rival %d wins from s%d with the seed %d", i, from, seed)
  end
end)

t.test("some changed certificates pass, and more are refused", function()
  assert(os.getenv("ALEA_SEED") or verdicts[true] > 0 and verdicts[false] > verdicts[true] / 10)
end)
