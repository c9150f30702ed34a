-- Random questions for each solver. A question has the model, the solver's arguments, `want()` for the true values,
-- and `evaluate(follow)` for those of the strategy whose chain at each step is follow(step).
local bridge = dofile("tests/support/plain_to_alea.lua")
local chains = dofile("tests/support/chains.lua")
local generate = dofile("tests/support/generators/models.lua")
local judge = dofile("tests/support/assertions/results.lua")
local oracle = dofile("tests/support/oracles/mdp.lua")
local map = chains.map
local draw = {}

local function positional(q, evaluate)
  function q.want() return oracle.optimum(q.model, q.options.opt, evaluate) end
  function q.evaluate(follow) return evaluate(follow(0)) end
end

local function bounded(random, q, evaluate)
  q.options.horizon = random:pick{ 0, 1, 2, 3, 5, 8, 25 }
  q.want, q.evaluate = evaluate, evaluate
end

function draw.reach(random, q, density, timed)
  local target = random:subset(#q.model, density)
  local avoid = random:chance(0.5) and random:subset(#q.model, density) or nil
  q.what, q.options.avoid = bridge.names(target), avoid and bridge.names(avoid)
  if not timed then return positional(q, function(steps) return chains.reach(steps, target, avoid) end) end
  bounded(random, q, function(follow)
    return oracle.reach(q.model, q.options.opt, target, avoid, q.options.horizon, follow)
  end)
end

function draw.safety(random, q, density, timed)
  local bad = random:subset(#q.model, density)
  q.what = bridge.names(oracle.negate(bad))
  if not timed then return positional(q, function(steps) return oracle.complement(chains.reach(steps, bad)) end) end
  bounded(random, q, function(follow)
    return oracle.complement(oracle.reach(q.model, oracle.opposite[q.options.opt], bad, nil, q.options.horizon, follow))
  end)
end

function draw.buchi(random, q)
  local set = random:subset(#q.model, 0.4)
  q.what = bridge.names(set)
  positional(q, function(steps) return chains.buchi(steps, set) end)
end

function draw.persistence(random, q)
  local bad = random:subset(#q.model, 0.4)
  q.what = bridge.names(oracle.negate(bad))
  positional(q, function(steps) return oracle.complement(chains.buchi(steps, bad)) end)
end

function draw.total(random, q, _, timed)
  q.what, q.scale = "r", judge.mixed_scale(q.model)
  if timed then
    return bounded(random, q, function(follow) return oracle.sum(q.model, q.options.opt, q.options.horizon, follow) end)
  end
  positional(q, chains.total)
  function q.refusal() return oracle.both_signs_recur(q.model) end
end

function draw.discounted(random, q)
  local discount = rational(random:pick{ "0", "1e-9", "1/3", "1/2", "0.9", "0.99", "0.999999", "0.999999999" })
  q.what, q.scale, q.options.discount = "r", judge.mixed_scale(q.model), discount
  q.stiff = q.stiff or discount > rational("0.999")
  positional(q, function(steps) return chains.discounted(steps, discount) end)
end

function draw.mean_payoff(random, q)
  q.cancels = q.sign == 0 and random:chance(0.25)
  if q.cancels then generate.add_potential(random, q.model) end
  q.what, q.scale = "r", judge.mixed_scale(q.model)
  positional(q, chains.average)
end

function draw.parity(random, q)
  q.model.priority = map(#q.model, function() return random:int(0, 4) end)
  positional(q, function(steps) return chains.parity(steps, q.model.priority) end)
end

function draw.ssp(random, q, density)
  local model, opt, terminal = q.model, q.options.opt, nil
  local target = random:subset(#model, density)
  target[#model] = true
  -- A potential turns cycles without cost into cycles whose costs cancel, on which value iteration has no proof.
  q.cancels = q.sign ~= 0 and random:chance(0.25)
  if q.cancels then generate.add_potential(random, model) end
  if random:chance(0.3) then
    terminal = map(#model, function(s)
      return rational(target[s] and random:int(0, 6) * (q.sign == 0 and random:pick{ 1, -1 } or q.sign) or 0)
    end)
  end
  q.what, q.target, q.scale = bridge.names(target), target, judge.mixed_scale(model, terminal)
  q.options.reward, q.options.terminal = "r", terminal and bridge.by_name(terminal)
  local values, usable
  function q.want()
    if values then return values end
    values, q.proper, q.diverges, usable = oracle.ssp(model, opt, target, terminal)
    q.one_sign_paid = not judge.mixed_scale(usable, terminal)
    return values
  end
  function q.evaluate(follow) return chains.cost(follow(0), target, terminal) end
end

-- `shape` holds the generator's options, and may have `timed` and `density`, the share of states in a target.
return function(random, solver, shape)
  shape.sign, shape.zeros = shape.sign or random:pick{ 1, -1, 0 }, shape.zeros or random:pick{ 0, 0.4, 0.8 }
  shape.forward = not shape.size and random:chance(solver == "total" and 0.7 or 0.3)
  local q = { model = generate.model(random, shape), sign = shape.sign, stiff = shape.stiff }
  q.options = { opt = random:pick{ "max", "min" }, timeout = 10 }
  draw[solver](random, q, shape.density or 0.22, shape.timed)
  q.built = bridge.build(q.model)
  function q.with(method, exact, precision)
    q.options.method, q.options.exact, q.options.precision = method, exact, precision
    return q.options
  end
  function q.solve(options)
    if not q.what then return alea["solve_" .. solver](q.built, options) end
    return alea["solve_" .. solver](q.built, q.what, options)
  end
  function random.describe()
    if #q.model > 20 then
      local options = q.options
      return ("%s %s by %s, discount %s, on %s"):format(options.opt, solver, options.method, options.discount,
        bridge.show(shape))
    end
    return ("solve_%s(%s, %s, %s)"):format(solver, bridge.source(q.model), bridge.show(q.what), bridge.show(q.options))
  end
  return q
end
