-- Numbers that GLPK and GMP cannot take as doubles.
local t = ...

local m = mdp {
  init = "a",
  states = { a = { stay = "a", go = "b" }, b = { stay = "b", go = "a" } },
  rewards = { first = { a = 1 }, second = { b = 1 }, vast = { a = "1e400", b = "-1e400" } },
}

t.test("a bound beyond the doubles is not dropped from a linear program", function()
  local r = solve_steady(m, { at_least = { first = "1e400" }, maximize = "second" }, { method = "lp" })
  t.equal(r.feasible, false)
  t.fails("too large for the format", r.save_lp, r, t.file("vast.lp", ""))
end)

t.test("an objective beyond the doubles is solved without GLPK", function()
  local r = solve_steady(m, { at_least = { second = "1/4" }, maximize = "vast" }, { method = "lp", exact = true })
  t.equal(r.exact, rational("5e399"))
end)

t.test("a long run of digits is read exactly", function()
  for _, count in ipairs { 255, 256, 257, 513, 20001 } do
    local digits = ("1002003004"):rep(2001):sub(1, count)
    t.equal(tostring(rational(digits)), digits)
    t.equal(rational("7." .. digits) * rational(10) ^ count, rational("7" .. digits))
  end
end)

t.test("a result that fell back on fractions verifies", function()
  local maze = mdp{ init = "a", labels = { p = { "b" } }, states = {
    a = { l = { a = 0.5, b = 0.5 }, r = { b = "1/3", c = "2/3" } },
    b = { l = { a = 0.9, g = 0.1 }, r = "b" }, c = { l = { c = 0.5, b = 0.3, g = 0.2 } }, g = {} } }
  local weight = rational("1e300")
  t.encloses(t.verified(solve_events(maze, { "F g", "GF p" }, { weights = { weight, -weight / 3 } })), weight)
end)

t.test("a game with rewards of both signs beyond the doubles", function()
  local g = game{ init = "a", opponent = { "b" },
    states = { a = { go = "b", stay = "a" }, b = { go = "a", stay = "b" } },
    rewards = { r = { a = { go = "3e400", stay = "-1e400" }, b = { go = "-1e400", stay = "2e400" } } } }
  t.equal(solve_mean_payoff(g, "r", { exact = true }).exact, rational("1e400"))
end)
