-- Formulas, automata, and their text formats.
local t = ...

local function joined(pattern, operator, count)
  local parts = {}
  for i = 1, count do
    parts[i] = pattern:format(i, i)
  end
  return table.concat(parts, operator)
end

t.test("formulas group as in Spot", function()
  for text, shown in pairs {
    ["F a & b"] = "F a & b",
    ["a U b U c"] = "a U (b U c)",
    ["a -> b -> c"] = "a -> (b -> c)",
    ["a | b & c U d"] = "a | (b & (c U d))",
    ["a <-> b xor c | d"] = "a <-> ((b xor c) | d)",
    ["NOT a AND tt OR ff"] = "(!a & true) | false",
    ["!a W b M c"] = "!a W (b M c)",
    ["GFa && []<>b || XXc"] = "(G F a & G F b) | X X c",
    ["□(a → ◇b) ∧ ¬c"] = "G (a -> F b) & !c",
    ['F[1..3] "x > 1"'] = 'F[1..3] "x > 1"',
  } do
    t.equal(tostring(ltl(text)), shown)
  end
end)

t.test("a formula that does not parse gets a caret", function()
  t.fails("  a U & b\n      ^", ltl, "a U & b")
  t.fails("  □ a b\n      ^", ltl, "□ a b")
  t.fails("these bounds are reversed", ltl, "F[3..1] a")
  t.fails("this bracket closes nothing", ltl, "a)")
  t.fails("nested at most 1000 deep", ltl, ("("):rep(5000) .. "a")
end)

t.test("safety, co-safety and bounded formulas get deterministic automata", function()
  for _, text in ipairs { "G (a -> X (b W c))", "F (a & X (b U c))", "F[2..5] a & G[0..3] b", "G (a -> F b)" } do
    t.equal(automaton(text).deterministic, true, text)
  end
  t.equal(automaton("FG a").deterministic, false)
end)

t.test("twenty propositions make small automata", function()
  t.equal(automaton(joined("GF p%d", " & ", 20)).size, 20)
  t.equal(automaton(joined("FG p%d", " | ", 20)).size, 21)
  t.equal(automaton(joined("p%d", " U ", 20)).size, 20)
  t.equal(automaton(joined("p%d", " R ", 20)).size, 20)
  t.equal(automaton(joined("G (p%d -> q%d)", " & ", 20)).edges, 1)
end)

t.test("an automaton that outgrows its limit names the option", function()
  t.fails("more than 100 states; the option automaton_limit", automaton, "G (a -> X[8] b)", { automaton_limit = 100 })
  t.equal(automaton("G (a -> X[8] b)").size, 256)
  t.fails("automaton_limit", automaton, "G (a -> X[40] b)")
end)

local function hoa(header, body)
  return ('HOA: v1\nAP: 2 "a" "b"\n%s\n--BODY--\n%s\n--END--\n'):format(header, body)
end

local A, B, BOTH, NEITHER = { "a" }, { "b" }, { "a", "b" }, {}

t.test("HOA: aliases, state labels, comments and several initial states", function()
  local a = automaton(hoa("Alias: @a 0 Alias: @ab @a & 1 /* x /* y */ */ Start: 0 Start: 1 Acceptance: 1 Inf(0)",
    'State: [@ab] 0 "both" {0} 0\nState: 1 [!@a] 1 {0}'))
  t.equal(a:accepts({}, { BOTH }), true)
  t.equal(a:accepts({}, { B, NEITHER }), true)
  t.equal(a:accepts({ BOTH }, { B }), false)
end)

t.test("HOA: implicit labels count with the first atom as the lowest bit", function()
  local a = automaton(hoa("Start: 0 Acceptance: 1 Inf(0)", "State: 0 0 0 {0} 0 0"))
  t.equal(a:accepts({}, { A }), true)
  t.equal(a:accepts({}, { B, BOTH, NEITHER }), false)
end)

t.test("HOA: conditions on marks and on their complements", function()
  local body = "State: 0 [0&1] 0 {0 1} [0&!1] 0 {0} [!0&1] 0 {1} [!0&!1] 0"
  for condition, formula in pairs {
    ["Inf(0) & Inf(1)"] = "GF a & GF b",
    ["Fin(0) & Inf(1)"] = "FG !a & GF b",
    ["Fin(0) | Inf(1)"] = "GF a -> GF b",
    ["Inf(!0) & Fin(!1)"] = "GF !a & FG b",
    ["t"] = "true",
    ["f"] = "false",
  } do
    local a = automaton(hoa("Start: 0 Acceptance: 2 " .. condition, body))
    for _, cycle in ipairs { { A }, { B }, { BOTH }, { NEITHER }, { A, B }, { B, BOTH }, { B, NEITHER } } do
      for _, form in ipairs { a, automaton(a:hoa()), a:determinize(), a:limit_determinize() } do
        t.equal(form:accepts({ A }, cycle), ltl(formula):accepts({ A }, cycle), condition)
      end
    end
  end
end)

t.test("HOA: errors name the place", function()
  local header = "States: 1 Start: 0 Acceptance: 1 Inf(0)"
  t.fails("bad.hoa:5:", load_automaton, t.file("bad.hoa", hoa(header, "State: 0 [2] 0")))
  t.fails("HOA:5:", automaton, hoa(header, "State: 0 [0] 1"))
  t.fails("HOA:5:", automaton, hoa(header, "State: 0 [0] 0 {1}"))
  t.fails("HOA:5:", automaton, hoa(header, "State: 0 [@x] 0"))
  t.fails("alternating automata", automaton, hoa(header, "State: 0 [0] 0&0"))
  t.fails("missing.hoa", load_automaton, "missing.hoa")
end)

t.test("automata from tables", function()
  local a = automaton {
    init = 1, acceptance = "Fin(0) & Inf(1)", marks = { [2] = 1 },
    states = { { { "a", 1, marks = 0 }, ["!a"] = { 1, 2 } }, { b = 1 } },
  }
  t.equal(a:accepts({ A }, { B }), true)
  t.equal(a:accepts({}, { A, B, B }), false)
  t.equal(a:accepts({}, { NEITHER }), false)
  t.fails("did you mean 'wait'?", automaton, { init = "wait", states = { wait = { a = "wiat" } }, accepting = {} })
  t.fails("give either accepting", automaton, { init = 1, states = { {} } })
  t.fails("guard", automaton, { init = 1, states = { { ["F a"] = 1 } }, accepting = 1 })
end)

t.test("DOT shows guards, marks and jumps", function()
  local dot = automaton('FG "x<1"'):dot()
  t.contains(dot, "style=dashed")
  t.contains(dot, '1 -> 1 [label="\\"x<1\\" {0}"')
end)
