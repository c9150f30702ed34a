-- Random questions on games. One has the model, its `sets` and `options`, and either `evaluate(steps)` for a chain or,
-- with a horizon, the `rule` of a backward induction.
local bridge = dofile("tests/support/plain_to_alea.lua")
local chains = dofile("tests/support/chains.lua")
local games = dofile("tests/support/oracles/games.lua")
local generate = dofile("tests/support/generators/models.lua")
local judge = dofile("tests/support/assertions/results.lua")
local models = dofile("tests/support/generators/game_models.lua")
local oracle = dofile("tests/support/oracles/mdp.lua")
local map = chains.map
local questions, draw = {}, {}
local ZERO, ONE = rational(0), rational(1)

function draw.reach(random, q)
  local target = models.set(random, q.model, q.model.good and 0.03 or 0.25)
  local avoid = random:chance(0.4) and random:subset(#q.model, 0.2) or nil
  q.set, q.avoid = target, avoid
  function q.evaluate(steps) return chains.reach(steps, target, avoid) end
  q.rule = { last = oracle.indicator(target) }
  function q.rule.fixed(s) return target[s] and ONE or avoid and avoid[s] and ZERO end
end

function draw.safety(random, q)
  q.set = models.set(random, q.model, q.model.good and 0.97 or 0.75)
  function q.evaluate(steps) return oracle.complement(chains.reach(steps, oracle.negate(q.set))) end
  q.rule = { last = oracle.indicator(q.set), fixed = function(s) return not q.set[s] and ZERO end }
end

function draw.buchi(random, q)
  q.set = models.set(random, q.model, 0.4)
  function q.evaluate(steps) return chains.buchi(steps, q.set) end
end

function draw.persistence(random, q)
  q.set = models.set(random, q.model, 0.6)
  function q.evaluate(steps) return oracle.complement(chains.buchi(steps, oracle.negate(q.set))) end
end

function draw.parity(random, q)
  models.prioritise(random, q.model)
  function q.evaluate(steps) return chains.parity(steps, q.model.priority) end
end

function draw.total(random, q)
  -- With free sure moves, fewer totals are infinite or refused.
  for _, choices in ipairs(q.model.good and random:chance(0.7) and q.model or {}) do
    for _, choice in ipairs(choices) do
      if #choice.edges == 1 then choice.reward = ZERO end
    end
  end
  q.rewarded, q.evaluate = true, chains.total
  q.rule = { last = map(#q.model, function() return ZERO end), rewarded = true }
end

function draw.discounted(random, q)
  local discount = rational(random:pick{ "0", "1e-9", "1/3", "1/2", "0.9", "0.99", "0.999999", "0.999999999" })
  q.rewarded, q.options.discount, q.stiff = true, discount, q.stiff or discount > rational("0.999")
  function q.evaluate(steps) return chains.discounted(steps, discount) end
end

function draw.mean_payoff(random, q)
  if q.model.good then q.model[q.model.good][1].reward = rational(q.sign == 0 and 1 or q.sign) end
  q.cancels = q.sign == 0 and random:chance(0.25)
  if q.cancels then generate.add_potential(random, q.model) end
  q.rewarded, q.evaluate = true, chains.average
end

function draw.ssp(random, q)
  q.set, q.options.reward = models.set(random, q.model, 0.2), "r"
  q.set[#q.model] = random:chance(0.85)
  if random:chance(0.4) then
    local least = random:pick{ 0, 0, -4 }
    q.terminal = map(#q.model, function(s) return rational(q.set[s] and random:int(least, 6) or 0) end)
  end
  function q.evaluate(steps) return chains.cost(steps, q.set, q.terminal) end
end

function draw.parity_avg(random, q)
  q.model, q.options.threshold = models.parity_avg(random, { stiff = q.stiff }, q.options.opt)
  q.options.semantics = random:pick{ false, "liminf", "limsup" } or nil
  function q.evaluate(steps)
    local averages = chains.average(steps)
    return chains.parity(steps, q.model.priority, function(s) return averages[s] > q.options.threshold end)
  end
end

-- Returns the values, and held(side, at): what a side's strategy secures if at(step) is the game that it leaves.
function questions.truth(q)
  local opt, horizon, threshold = q.options.opt, q.options.horizon, q.options.threshold
  if horizon then
    local function held(_, at) return games.backward(at, opt, horizon, q.rule) end
    return held(nil, function() return q.model end), held
  elseif threshold then
    return games.parity_avg(q.model, opt, threshold), function(side, at)
      if games.aim(opt, side) == "min" then return games.best_parity(at(0), 0, threshold) end
      return oracle.optimum(at(0), "min", q.evaluate)
    end
  end
  local values, respond = games.positional(q.model, opt, q.evaluate)
  return values, function(side, at) return respond(at(0), side) end
end

-- Poses the question on `model`, which is q.model or is made of copies of it.
function questions.pose(q, model)
  local function spread(values) return map(#model, function(u) return values[(u - 1) % #q.model + 1] end) end
  local built, solve = models.build(model), alea["solve_" .. q.solver]
  local what = q.set and bridge.names(spread(q.set)) or q.solver ~= "parity" and "r" or nil
  q.options.avoid = q.avoid and bridge.names(spread(q.avoid))
  q.options.terminal = q.terminal and bridge.by_name(spread(q.terminal))
  q.what, q.scale = what, (q.rewarded or q.terminal) and judge.mixed_scale(model, q.terminal) or nil
  return built, function(options) return solve(built, what or options, what and options) end, spread
end

function questions.draw(random, solver, stiff, timed)
  local sign = solver == "ssp" and 1 or random:pick{ 1, -1, 0 }
  local shape = { sign = sign, zeros = random:pick{ 0, 0.4, 0.8 }, stiff = stiff, forward = random:chance(0.4) }
  local q = { solver = solver, model = models.draw(random, shape), sign = sign, stiff = stiff }
  q.options = { opt = random:pick{ "max", "min" }, timeout = 20 }
  q.options.horizon = timed and random:pick{ 0, 1, 2, 3, 5, 8, 25 } or nil
  draw[solver](random, q)
  q.refused = solver == "total" and not timed and oracle.both_signs_recur(q.model)
  function random.describe()
    local what = q.what and bridge.show(q.what) .. ", " or ""
    return ("solve_%s(%s, %s%s)"):format(solver, models.source(q.model), what, bridge.show(q.options))
  end
  return q
end

return questions
