-- For each function that takes a timeout, a call that would go on for minutes or more. An entry makes its inputs and
-- returns the call, which takes the options; then, where the error has bounds, a value that they must hold.
local function with(options, more)
  for name, value in pairs(more) do options[name] = value end
  return options
end

-- A fair walk on 0..n. Its fractions stay short, but iteration needs n^2 sweeps.
local function walk(n, more, wraps)
  return (more and more.opponent and game or mdp)(with({ init = n // 4, labels = { top = { n }, ends = { 0, n } },
    rewards = { height = function(s) return s / n end }, priority = function(s) return s == n and 2 or 1 end,
    next = function(s)
      if s == 0 or s == n then return wraps and { back = n // 4 } or {} end
      return { slow = { [s - 1] = 0.25, [s] = 0.5, [s + 1] = 0.25 }, fast = { [s - 1] = 0.5, [s + 1] = 0.5 } }
    end }, more or {}))
end

-- A random graph, on which elimination fills in and fractions grow long.
local function tangle(n, constructor, more)
  local function step(s, k)
    local rare = s % 50 == 0 and -(s // 50 % 2) or s % n + 1
    return { { "1/3", (s * 7 + k) % n + 1 }, { "13/21", (s * s + k) % n + 1 }, { "1/21", rare } }
  end
  return constructor(with({ init = 1, labels = { top = { 0 }, odd = function(s) return s % 2 == 1 end },
    rewards = { height = function(s) return s % 7 - 2 end }, next = function(s)
      if s <= 0 then return constructor == chain and 1 or { back = 1 } end
      return constructor == chain and step(s, 1) or { a = step(s, 1), b = step(s, 2) }
    end }, more or {}))
end

-- Cycles of prime lengths, whose supports repeat after their product.
local function primes()
  local states, init = {}, {}
  for _, length in ipairs{ 2, 3, 5, 7, 11, 13, 17, 19, 23, 29, 31, 37 } do
    init[length .. "_0"] = "1/12"
    for i = 0, length - 1 do
      states[length .. "_" .. i] = { a = length .. "_" .. (i + 1) % length, b = length .. "_" .. math.max(i, 1) }
    end
  end
  return pautomaton{ init = init, states = states, accepting = { "2_0", "37_5" } }
end

local ITERATE, EXACTLY, ENDLESS, NO_LIMIT = { method = "vi" }, { exact = true }, { horizon = 1 << 40 }, { limit = 1e9 }

local function call(name, more, ...)
  local arguments = table.pack(...)
  return function(options)
    arguments[arguments.n + 1] = with(options, more)
    return alea[name](table.unpack(arguments, 1, arguments.n + 1))
  end
end

local function even(s) return s % 2 == 0 end

return {
  reach = function(n) return call("solve_reach", ITERATE, walk(n), "top"), 0.25 end,
  safety = function(n) return call("solve_safety", ITERATE, walk(n), "!top"), 0.75 end,
  buchi = function(n) return call("solve_buchi", ITERATE, walk(n), "top"), 0.25 end,
  persistence = function(n) return call("solve_persistence", ITERATE, walk(n), "top"), 0.25 end,
  parity = function(n) return call("solve_parity", ITERATE, walk(n)), 0.25 end,
  parity_avg = function(n) return call("solve_parity_avg", ITERATE, walk(n), "height"), 0.25 end,
  ssp = function(n) return call("solve_ssp", ITERATE, walk(n), "ends"), 3 * n * n / 16 end,
  horizon = function(n) return call("solve_reach", ENDLESS, walk(n), "top"), 0.2499 end,
  total = function(n) return call("solve_total", ENDLESS, walk(n), "height"), n end,
  ltl = function(n) return call("solve_ltl", ITERATE, walk(n), "F G top"), 0.25 end,
  events = function(n)
    return call("solve_events", { method = "vi", weights = { 2, 1 } }, walk(n), { "F top", "F ends" }), 1.5
  end,
  check = function(n) return call("check", ITERATE, walk(n), 'Pmin=? [ F "top" ]'), 0.25 end,
  game = function(n) return call("solve_reach", ITERATE, walk(n, { opponent = even }), "top"), 0.25 end,
  avg = function(n) return call("solve_avg", ITERATE, walk(n), "liminf(height) > 0.5"), 0.25 end,
  mean_payoff = function(n) return call("solve_mean_payoff", ITERATE, walk(n, nil, true), "height"), 0.5 end,
  lp = function(n) return call("solve_ssp", { method = "lp" }, tangle(n, mdp), "top") end,
  pi = function(n) return call("solve_ssp", { method = "pi", exact = true }, tangle(n, mdp), "top") end,
  discounted = function(n)
    return call("solve_discounted", { discount = 0.9, exact = true }, tangle(n, mdp), "height")
  end,
  exact_horizon = function(n) return call("solve_total", { horizon = 1e6, exact = true }, tangle(n, mdp), "height") end,
  game_mean = function(n) return call("solve_mean_payoff", EXACTLY, tangle(n, game, { opponent = even }), "height") end,
  stationary = function(n) return call("stationary", EXACTLY, tangle(n, chain)) end,
  steady = function(n)
    return call("solve_steady", EXACTLY, tangle(n, mdp), { steady = { { "odd", 0.4, 0.5 } }, maximize = "height" })
  end,
  pareto = function(n) return call("pareto", EXACTLY, tangle(n, mdp), { maximize = { "height", "odd" } }) end,
  estimate = function(n)
    local m = walk(n)
    return call("estimate", { runs = 1e9, max_steps = 1e12 }, m, solve_reach(m, "top", { horizon = 1 }).strategy,
      "ends")
  end,
  automaton = function()
    local parts = {}
    for i = 1, 24 do parts[i] = "F p" .. i end
    return call("automaton", { automaton_limit = 1e9 }, table.concat(parts, " & "))
  end,
  support_graph = function() return call("support_graph", NO_LIMIT, primes()) end,
  markov_monoid = function() return call("markov_monoid", NO_LIMIT, primes()) end,
  grid = function()
    return call("solve_safety", { horizon = 5000 }, discretize(library.power_network(), { cells = 60 }), "band")
  end,
}
