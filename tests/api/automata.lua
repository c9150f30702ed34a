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

local RECURRING = hoa("Start: 0 Acceptance: 1 Inf(0)", 'State: 0 "only"\n[0] 0 {0}\n[!0] 0')

t.test("HOA: files are read as people save them", function()
  for name, content in pairs {
    ["crlf.HOA"] = RECURRING:gsub("\n", "\r\n"), ["cr.hoa"] = RECURRING:gsub("\n", "\r"),
    ["tabs.hoa"] = RECURRING:gsub(" ", "\t"), ["line.hoa"] = RECURRING:gsub("\n", " "):sub(1, -2),
    ["caf\xc3\xa9 1.hoa"] = "/* caf\xe9 */" .. RECURRING, ["bom.hoa"] = "\xef\xbb\xbf" .. RECURRING,
    ["wide.hoa"] = "\xff\xfe" .. RECURRING:gsub(".", "%0\0"),
    ["headers.hoa"] = RECURRING:gsub("AP:", 'name: "--ABORT--" t: x--ABORT-- 1 f properties: a properties: b AP:'),
  } do
    t.equal(load_automaton(t.file(name, content)):hoa(), automaton(RECURRING):hoa(), name)
  end
end)

t.test("HOA: the aborted automata of a stream are discarded", function()
  local aborted = "HOA: v1 States: 2 Start: --ABORT--\n"
  t.equal(automaton(aborted .. aborted .. RECURRING .. aborted):hoa(), automaton(RECURRING):hoa())
  t.fails("aborted it", automaton, aborted)
  t.fails("one automaton is read at a time", automaton, RECURRING .. aborted .. RECURRING)
end)

t.test("HOA: without states or without a start, the language is empty", function()
  for _, source in ipairs { hoa("States: 0 Acceptance: 0 t", ""), hoa("Acceptance: 0 t", "State: 0 [t] 0") } do
    local a = automaton(source)
    for _, form in ipairs { a, automaton(a:hoa()), a:determinize(), a:limit_determinize() } do
      t.equal(form:accepts({}, { A }), false)
    end
  end
end)

t.test("an automaton without edges is reduced and determinized", function()
  for _, a in ipairs { automaton("false"), automaton("a & !a"),
    automaton(hoa("States: 2 Start: 0 Start: 1 Acceptance: 1 Inf(0)", "State: 0 State: 1")) } do
    t.equal(a:determinize():accepts({}, { A }), false)
  end
end)

t.test("HOA: a small file cannot claim huge counts", function()
  t.fails("has 99,999,999 states but lists 1", automaton, hoa("States: 99999999 Acceptance: 0 t", "State: 0"))
  t.fails("without a State: line", automaton, hoa("Acceptance: 0 t", "State: 0 [t] 99999999"))
  t.fails("must be less than", automaton, hoa("States: 99999999999999999999999 Acceptance: 0 t", ""))
  t.fails("must be less than 63", automaton, hoa("Acceptance: 2000000000 t", ""))
  t.fails("must be less than", automaton, "HOA: v1 AP: 2000000000")
  t.equal(automaton(hoa("States: 5 Acceptance: 0 t", "State: 0 [t] 3")).size, 5)
end)

t.test("HOA: an alias is defined once, and before it is used", function()
  t.fails("unknown alias @a", automaton, hoa("Alias: @a !@a Acceptance: 0 t", ""))
  t.fails("@a is defined twice", automaton, hoa("Alias: @a 0 Alias: @a 1 Acceptance: 0 t", ""))
end)

t.test("HOA: a parity condition is written in its canonical form", function()
  for _, formula in ipairs { "true", "false", "G a", "GF a", "FG a", "GF a -> GF b", "(GF a -> GF b) & FG c" } do
    local written = ltl(formula):determinize():hoa()
    local count, canonical = tonumber(written:match("acc%-name: parity max even (%d+)")), "Inf(0)"
    for mark = 1, count - 1 do
      canonical = (mark % 2 == 1 and "Fin(%d) & %s" or "Inf(%d) | %s")
        :format(mark, mark > 1 and "(" .. canonical .. ")" or canonical)
    end
    t.contains(written, ("\nAcceptance: %d %s\n"):format(count, canonical))
  end
end)

local function named(name)
  local quoted = '"' .. name:gsub('["\\]', "\\%0") .. '"'
  return automaton(("HOA: v1 AP: 1 %s Start: 0 Acceptance: 0 t --BODY-- State: 0 %s [0] 0 --END--")
    :format(quoted, quoted))
end

t.test("names and atoms stay text in HOA and DOT", function()
  for name, label in pairs {
    ['a"]; x [b="'] = [["a\"]; x [b=\""]], ["\\N\\"] = [["\\N\\"]], ["a\r\nb"] = [["a\\x0D\nb"]],
    ["&lt;b> & c"] = '"&amp;lt;b> & c"', ["\xe9\xc3\xa9\1\xed\xa0\x80"] = '"\\\\xE9é\\\\x01\\\\xED\\\\xA0\\\\x80"',
    ["--END-- /*"] = '"--END-- /*"',
  } do
    local a = named(name)
    t.equal(automaton(a:hoa()).atoms[1], name)
    t.equal(automaton(a:hoa()):hoa(), a:hoa())
    t.contains(a:dot(), "0 [label=" .. label .. "];")
  end
  t.equal(automaton(named("a\0b"):hoa()).atoms[1], "a\0b")
  t.contains(named("true"):dot(), [[0 -> 0 [label="\"true\""]])
  t.contains(named(("x"):rep(20000)):dot(), 'x" + "x')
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
