-- Averages and parity on models with known answers.
local t = ...

t.test("a long cycle is periodic and slow, and has its average", function()
  local ring = chain { init = 0, next = function(s) return (s + 1) % 5000 end, labels = { first = { 0 } } }
  t.encloses(t.verified(check(ring, 'S=? [ "first" ]')), "1/5000")
  t.equal(check(ring, 'LRA=? [ "first" ]', { exact = true }).exact, rational("1/5000"))
  t.equal(check(ring, 'S>=1/5000 [ "first" ]').value, true)
  t.equal(check(ring, 'S>1/5000 [ "first" ]').value, false)
end)

t.test("a tiny share keeps its digits", function()
  local slope = chain {
    init = 0,
    next = function(s) return { { "1/3", math.min(s + 1, 300) }, { "2/3", math.max(s - 1, 0) } } end,
    labels = { top = { 300 } },
  }
  t.encloses(t.verified(check(slope, 'S=? [ "top" ]')), 1 / (rational(2) ^ 301 - 1))
  t.encloses(stationary(slope):at(300), 1 / (rational(2) ^ 301 - 1))
end)

local m = mdp {
  init = "work",
  states = { work = { toil = "work", pause = "rest" }, rest = { back = "work" } },
  rewards = { pay = { work = { toil = 1 }, rest = -9 } },
  priority = { work = 1, rest = 2 },
}

t.test("check asks for a direction on an mdp", function()
  t.encloses(check(m, 'Smax=? [ "rest" ]'), "1/2")
  t.encloses(check(m, 'R{"pay"}max=? [ S ]'), 1)
  t.fails("ask for Smin=? or Smax=?", check, m, 'S=? [ "rest" ]')
end)

t.test("verify rejects strategies that miss the average or the parity", function()
  local average, both = solve_mean_payoff(m), t.verified(solve_parity_avg(m))
  average.strategy = strategy(m, { work = "pause" })
  t.equal((average:verify()), false)
  for _, rule in ipairs { "toil", "pause", { toil = 0.9, pause = 0.1 } } do
    both.strategy = strategy(m, { work = rule })
    t.equal((both:verify()), false)
  end
end)

t.test("a counting strategy is proved only for a threshold that it meets", function()
  local strict = t.verified(solve_parity_avg(m, { pure = true, threshold = 0.9 }))
  strict.strategy = solve_parity_avg(m, { pure = true }).strategy
  t.contains(strict.strategy, "pause for 1 of every")
  t.equal((strict:verify()), false)
end)

t.test("where earning visits the highest priority, the strategy is positional", function()
  local loop = mdp {
    init = "s", states = { s = { a = "s", b = "s" } },
    rewards = { r = { s = { a = -1e18, b = 1 } } }, priority = { s = 2 },
  }
  for _, pure in ipairs { true, false } do
    local found = t.verified(solve_parity_avg(loop, { pure = pure })).strategy
    t.equal(found.memory, 1)
    t.equal(found:distribution("s").b, 1)
  end
end)

t.test("an average of exactly the threshold does not win, in a large component", function()
  local function height(s) return s * s % 17 end
  local function ahead(s) return (s + 1) % 300, s * 7 % 300 end
  local level = chain {
    init = 0, priority = function() return 0 end,
    next = function(s) return { { "1/3", (ahead(s)) }, { "2/3", (select(2, ahead(s))) } } end,
    rewards = { r = function(s)
      local near, far = ahead(s)
      return rational(height(near) + 2 * height(far), 3) - height(s)
    end },
  }
  t.equal(t.verified(solve_parity_avg(level)).value, 0)
  t.equal(t.verified(solve_parity_avg(level, { threshold = "-1e-30" })).value, 1)
end)

t.test("stationary needs a chain", function()
  t.fails("fix a strategy with induce", stationary, m)
  t.encloses(stationary(induce(m, { work = "pause" })):at("rest"), "1/2")
end)

t.test("parity needs priorities", function()
  t.fails("no priorities", solve_parity, chain { init = 1, states = { 1 } })
  t.fails("liminf or limsup", solve_parity_avg, m, "pay", { semantics = "lim" })
end)

t.test("a component that needs a clock is left where another wins as surely", function()
  local function seesaw(exit)
    return mdp {
      init = "p",
      states = { p = { stay = "p", move = "q" }, q = { stay = "q", move = "p", exit = exit }, won = {}, lost = {} },
      rewards = { x = { p = 1, q = -1, won = 1 }, y = { p = -1, q = 1, won = 1 } },
    }
  end
  local formula = "limsup(x) > 0 & limsup(y) > 0"
  for _, exact in ipairs { false, true } do
    for opt, asked in pairs { max = formula, min = "!(" .. formula .. ")" } do
      for exit, memory in pairs { [{ won = 0.5, p = 0.5 }] = 1, [{ won = 0.5, lost = 0.5 }] = math.huge } do
        local r = t.verified(solve_avg(seesaw(exit), asked, { opt = opt, exact = exact }))
        t.equal(r.value, opt == "max" and 1 or 0)
        t.equal(r.strategy.memory, memory)
      end
    end
  end
end)
