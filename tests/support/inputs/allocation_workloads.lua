-- Calls that between them reach most of the product, for tests/c/allocation.c. Each returns its answer as text.
local stem = os.tmpname()
local EXACT = { exact = true }
local ladder = dofile("tests/support/generators/hard_parity_games.lua").ladder(22, 0, function() return true end)

local function spec(more)
  local fields = { init = "s", priority = { t = 2, u = 1 }, labels = { goal = { "t" }, bad = { "u" } },
    states = { s = { a = { s = "1/4", t = "1/2", v = "1/4" }, b = "v" }, t = { a = "s", b = "t" }, u = {},
      v = { a = { s = 0.9, u = 0.1 }, b = "s" } },
    rewards = { x = { s = { a = 1, b = 2 }, v = 1 }, y = { t = 0.5, s = -1 } } }
  for name, value in pairs(more or {}) do fields[name] = value end
  return fields
end

local m, duel = mdp(spec()), game(spec{ opponent = { "v" } })
local hidden = pomdp(spec{ observations = { s = "dark", v = "dark", t = "light", u = "end" } })
local letters = library.threshold_automaton("2/3")
local walk = mdp{ init = 60, labels = { top = { 120 } }, next = function(s)
  return (s == 0 or s == 120) and {} or { a = { [s - 1] = 0.5, [s + 1] = 0.5 }, b = { [s - 1] = 0.6, [s + 1] = 0.4 } }
end }

local function checked(result)
  assert(result:verify())
  return ("%.5g %s"):format(result.value, result.exact)
end

local function shown(result)
  assert(result:verify())
  return tostring(result)
end

local function through(extension)
  return function()
    save_model(m, stem .. extension)
    return checked(solve_reach(load_model(stem .. extension), "goal"))
  end
end

local workloads = {
  function() return tostring(mdp(spec())) end,
  function() return tostring(parallel(m, m, { sync = { "a" } })) .. minimize(m).size .. #mecs(m) .. #sccs(m) end,
  function() return tostring(mdp{ init = { x = 0 }, next = function(s) return { a = { x = (s.x + 1) % 40 } } end }) end,
  function() return checked(solve_reach(walk, "top")) end,
  function() return checked(solve_ssp(m, "goal", { reward = "x", exact = true, method = "lp" })) end,
  function()
    return checked(solve_total(m, "y", { horizon = 5 })) .. checked(solve_discounted(m, "y", { discount = 0.9 }))
  end,
  function() return checked(solve_mean_payoff(m, "y", EXACT)) .. checked(solve_parity_avg(m, "y")) end,
  function() return checked(solve_avg(m, "liminf(x) > 0.5 & limsup(y) >= 0")) end,
  function() return checked(solve_ltl(m, "GF goal & FG !bad", { opt = "min" })) end,
  function() return checked(solve_events(m, { "F bad", "GF goal" }, { weights = { 1, 2 } })) end,
  function()
    return checked(solve_steady(m, { ltl = "GF goal", steady = { { "goal", 0.2, 0.4 } }, maximize = "x" }))
  end,
  function() return shown(pareto(library.two_averages(), { maximize = { "x", "y", "p" } })) end,
  function()
    local shares = { { "p", 0.5, 0.75 }, { "q", 0.75, 1 } }
    return shown(solve_steady(library.two_averages(), { steady = shares, unichain = true }))
  end,
  function() return checked(solve_parity(duel)) .. checked(solve_mean_payoff(duel, "y")) end,
  function() return checked(solve_parity(ladder)) end,
  function() return checked(solve_parity_avg(duel, "y")) .. checked(solve_ssp(duel, "goal", { reward = "x" })) end,
  function() return checked(solve_reach(hidden, "goal", { horizon = 4 })) .. value_one(hidden, "goal").answer end,
  function() return checked(solve_discounted(library.tiger{ discount = 0.5 }, { rounds = 1 })) end,
  function()
    local once = library.tiger{ once = true }
    return checked(solve_ssp(once, "free | eaten", { rounds = 1 })) .. value_one(once, "free").answer
  end,
  function() return value_one(letters).answer .. tostring(best_word(letters, 4).word) end,
  function() return automaton(automaton("a U (b & G c)"):determinize():hoa()):dot() end,
  function()
    local retry = load_model("examples/retry.prism", { const = { TRIES = 3 } })
    return checked(check(retry, "examples/retry.props").cheapest)
  end,
  function()
    local strategy = solve_ltl(m, "F (goal & X X goal)").strategy
    save(strategy, stem .. ".yaml")
    return tostring(stationary(induce(m, load_strategy(stem .. ".yaml", m))))
      .. tostring(simulate(m, strategy, { steps = 5, seed = 1 }))
  end,
  through(".yaml"), through(".drn"), through(".prism"), through(".tra"),
  function()
    local room = process{ space = { { 0, 1 } }, init = { 0.5 }, actions = { -0.1, 0.1 }, noise = { normal(0, 0.1) },
      drift = function(x, u) return { x[1] + u } end, labels = { warm = box{ { 0.2, 0.8 } } } }
    return ("%.5g"):format(solve_safety(discretize(room, { cells = 10 }), "warm", { horizon = 3 }).lower)
  end,
  function()
    local room = process{ space = { { 0, 1 } }, actions = { 0.2, 0.5 }, noise = { uniform(-0.1, 0.1) },
      drift = function(x, u) return { x[1] ^ 2 / 4 + u } end, labels = { warm = box{ { 0.4, 0.8 } } } }
    local grid = discretize(room, { cells = 10 })
    return ("%.5g %.5g"):format(solve_ltl(grid, "G F warm").lower, solve_total(grid, 1, { horizon = 1 }).lower)
  end,
}

-- GLPK only proposes, so without it the answer is the same. The larger program is solved in another process.
function workloads.with_glpk(is_starved)
  for _, size in ipairs{ 120, 400 } do
    local wide = mdp{ init = 1, next = function(s)
      local actions = {}
      for i = 1, s < size and 8 or 0 do
        actions[i] = { { i / 10, size } }
        for k = 1, 30 do table.insert(actions[i], { rational(10 - i, 300), (s + k) % (size - 1) + 1 }) end
      end
      return actions
    end, rewards = { cost = function(_, action) return (action or 0) ^ 4 end } }
    local result = solve_ssp(wide, { size }, { reward = "cost", method = "lp" })
    assert(checked(result) == checked(solve_ssp(wide, { size }, { reward = "cost" })))
    assert((result.stats.pivots == 0) == is_starved, "pivots: " .. result.stats.pivots)
  end
end

function workloads.tidy()
  os.execute(("rm -f '%s'*"):format(stem))
end

return workloads
