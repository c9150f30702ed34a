-- Steady-state synthesis on worked examples, its file output and its errors.
local t = ...

local worker = mdp{
  init = "work",
  states = { work = { toil = "work", pause = "rest" }, rest = { stay = "rest", back = "work" } },
  rewards = { pay = { work = { toil = 2 } }, joy = { rest = 1 } },
}

local function grid(size)
  local function moved(s, dx, dy)
    return { x = math.max(1, math.min(size, s.x + dx)), y = math.max(1, math.min(size, s.y + dy)) }
  end
  local labels = {}
  for band = 1, 6 do labels["band" .. band] = function(s) return (s.x - 1) * 6 // size + 1 == band end end
  labels.left = function(s) return s.x <= size / 2 end
  return mdp{
    init = { x = 1, y = 1 },
    next = function(s)
      local actions = {}
      for name, d in pairs{ n = { 0, 1 }, e = { 1, 0 }, s = { 0, -1 }, w = { -1, 0 } } do
        actions[name] = { { 0.8, moved(s, d[1], d[2]) }, { 0.1, moved(s, d[2], d[1]) },
          { 0.1, moved(s, -d[2], -d[1]) } }
      end
      return actions
    end,
    labels = labels,
    rewards = { east = function(s) return s.x end, north = function(s) return s.y end },
  }
end

t.test("a visit that must recur but take no time needs unbounded memory", function()
  local spec = { ltl = "GF rest", steady = { { "work", 1, 1 } } }
  t.equal(t.verified(solve_steady(worker, spec)).strategy.memory, math.huge)
  local finite = t.verified(solve_steady(worker, spec, { delta = 0.01 }))
  local chain = induce(worker, finite.strategy)
  t.equal(solve_mean_payoff(chain, "joy").value <= 0.01, true)
  t.equal(solve_mean_payoff(chain, "joy").lower > 0, true)
end)

t.test("glpsol reaches the optimum of the saved program", function()
  local m = grid(6)
  for _, spec in ipairs{
    { ltl = "GF left & GF !left", steady = { { "left", 0.3, 0.6 } }, at_least = { north = 4 }, maximize = "east" },
    { steady = { { "band6", 0.5, 0.5 } }, minimize = { east = 1, north = 2 } },
  } do
    local r, path = solve_steady(m, spec), t.file("program.lp", "")
    r:save_lp(path)
    local optimum = tonumber(t.glpsol(path):match("objective = (%S+)"))
    t.equal(math.abs(optimum - r.value) < 1e-6, true, "agreement with " .. optimum)
  end
end)

t.test("a failed write is reported", function()
  local r = solve_steady(worker, { maximize = "pay" })
  t.fails("No space left", r.save_lp, r, "/dev/full")
  t.fails("No such file", r.save_lp, r, t.file("x", "") .. ".missing/x.lp")
end)

t.test("constraints that depend on each other are proved by bounds", function()
  local m, bands = grid(12), {}
  for band, share in ipairs{ 0.1, 0.1, 0.2, 0.2, 0.15, 0.25 } do bands[band] = { "band" .. band, share, share } end
  for _, spec in ipairs{
    { steady = bands },
    { steady = { { "left", 0.3, 1 }, { "!left", 0.7, 1 } } },
    { at_least = { east = 8 }, at_most = { east = 8 } },
  } do
    spec.maximize = "north"
    local r = t.verified(solve_steady(m, spec))
    t.contains(r:explain(), "averages' bounds")
  end
  bands[1] = { "band1", "100000000001/1000000000000", 1 }
  t.equal(t.verified(solve_steady(m, { steady = bands })).feasible, false)
end)

t.test("a conflict is minimal, and shows a narrow miss", function()
  local r = t.verified(solve_steady(worker, { steady = { { "rest", 0.5, 1 } }, at_least = { pay = 1.000000001,
    joy = 0 } }))
  t.equal(#r.conflict, 2)
  t.contains(r.conflict[2], "1 (off by 1e-09)")
end)

t.test("verify refuses changed fields", function()
  local r = solve_steady(worker, { steady = { { "rest", 0.25, 1 } }, maximize = "pay" })
  r.strategy = strategy(worker, { work = "toil", rest = "back" })
  t.equal(r:verify(), false)
  r = solve_steady(worker, { at_least = { pay = 3 } })
  r.feasible = true
  t.equal(r:verify(), false)
end)

t.test("a numbered state and an expression stand for their shares", function()
  local m = mdp{ init = 1, states = { { a = 2 }, { a = 1, b = 2 } } }
  t.equal(solve_steady(m, { maximize = 1 }).value, 0.5)
  t.equal(solve_steady(worker, { maximize = "!work", at_least = { pay = 1 } }).value, 0.5)
end)

t.test("bad specifications", function()
  t.fails("reversed: 0.30000000000000004 > 0.3", solve_steady, worker, { steady = { { "rest", 0.1 + 0.2, 0.3 } } })
  t.fails("from 0 to 1", solve_steady, worker, { steady = { { "rest", 0, 1.5 } } })
  t.fails("from 0 to 1", solve_steady, worker, { ltl = "GF rest", probability = -0.1 })
  t.fails("field probability", solve_steady, worker, { ltl = "GF rest", at_least = { probability = 0.5 } })
  t.fails("named fields", pareto, worker, { "pay", "joy" })
end)
