-- `check`: thresholds, nesting, filters, arithmetic and property files.
local t = ...

-- From x, a fair walk reaches 3 before 0 with probability x/3, which no double equals.
local walk = load_model(t.file("walk.prism", [[
  dtmc
  const int K;
  module m x : [0..3] init 1; [] x>0 & x<3 -> 0.5 : (x'=x+1) + 0.5 : (x'=x-1); endmodule
  label "top" = x=3;
  rewards x>0 & x<3 : x; endrewards
]]))

local function value(property, options)
  return t.verified(check(walk, property, options)).value
end

t.test("a threshold inside the bounds is settled exactly", function()
  for relation, want in pairs { [">="] = true, [">"] = false, ["<="] = true, ["<"] = false } do
    t.equal(value(('P%s1/3 [ F "top" ]'):format(relation)), want, relation)
  end
  t.equal(value('P>0.333333333333333333333333 [ F "top" ]'), true)
  t.equal(value('P=? [ F "top" ] = 1/3'), true)
  t.contains(check(walk, 'P>1/3 [ F "top" ]'):explain(), "in fractions")
end)

t.test("a threshold is settled in any state that is looked at", function()
  local r = check(walk, 'P>=2/3 [ F "top" ]')
  t.equal(r.value, false)
  t.equal(r:at { x = 2 }.value, true)
end)

t.test("0 and 1 are told from numbers next to them", function()
  local m = chain { init = "a", states = { a = { b = 1 - rational("1e-500"), c = "1e-500" }, b = {}, c = {} } }
  for _, path in ipairs { "F", "F<=3", "X" } do
    t.equal(check(m, ('P>=1 [ %s "b" ]'):format(path)).value, false, path)
    t.equal(check(m, ('P>0 [ %s "c" ]'):format(path)).value, true, path)
  end
end)

t.test("operators nest", function()
  t.encloses(check(walk, 'P=? [ F P>=2/3 [ F "top" ] ]'), "1/2")
  t.encloses(check(walk, 'P=? [ X R<=3 [ F x=0 | x=3 ] ]'), "1/2")
  t.encloses(check(walk, 'P=? [ F>=2 x=1 ] / P=? [ F "top" ]'), "3/4")
  t.encloses(check(walk, 'P=? [ F "top" ] - 0.333333333333'), rational(1, 3) - "0.333333333333")
  t.equal(value('3 * P=? [ F "top" ] - 1'), 0)
  t.equal(value('floor(3 * P=? [ F "top" ])'), 1)
  t.encloses(check(walk, 'P>0.3 [ F "top" ] ? pow(P=? [ F "top" ], 2) : 7'), "1/9")
  t.fails("no definite value", check, walk, "1 / P=? [ F false ]")
end)

t.test("a condition protects an operand that is undefined elsewhere", function()
  t.encloses(check(walk, 'filter(sum, x>0 ? P=? [ F "top" ] / x : 0)'), 1)
  t.encloses(check(walk, 'filter(sum, x=0 ? P=? [ F "top" ] : x=1 ? 5 : 1/(x*x-x))'), "17/3")
  t.equal(value('filter(forall, x>0 => P=? [ F "top" ] >= 1/(4*x))'), true)
  t.equal(value('filter(count, P>0 [ F "top" ] & 1/x < 1)'), 2)
  t.fails("division by zero in state (x=0)", check, walk, 'filter(count, P<1 [ F "top" ] & 1/x < 1)')
end)

t.test("bounds and thresholds are any constant expressions", function()
  t.encloses(check(walk, 'const double T = 2.0; P=? [ F<=T "top" ]'), "1/4")
  t.fails("but this is 2.5", check, walk, 'P=? [ F<=2.5 "top" ]')
  t.equal(value('P>=(1>0 ? 0.3 : 0.9) [ F "top" ]'), true)
end)

t.test("filters", function()
  for filter, want in pairs { min = "1/3", max = "1", sum = "2", avg = "2/3", first = "1/3" } do
    t.equal(tostring(check(walk, ('filter(%s, P=? [ F "top" ], x>0)'):format(filter), { exact = true }).exact), want)
  end
  t.equal(value('filter(count, P>0.5 [ F "top" ])'), 2)
  t.equal(value('filter(forall, P>0 [ F "top" ])'), false)
  t.equal(value('filter(exists, P>0 [ F "top" ], false)'), false)
  t.equal(value('filter(count, filter(argmax, T=? [ F x=0 | x=3 ]))'), 2)
  t.equal(value('filter(max, T=? [ F "top" ])'), math.huge)
  t.equal(table.concat(value("filter(range, x*x, x>1)"), " "), "4 9")
  t.encloses(check(walk, 'P=? [ F "top" {x=2} ]'), "2/3")
  t.encloses(check(walk, 'P=? [ F "top" {x<3}{max} ]'), "2/3")
  t.encloses(check(walk, 'P=? [ F "top" {x<3}{max}{max} ]'), "2/3")
  t.equal(value('P>0.5 [ F "top" {x>0}{max} ]'), false)
  t.fails("needs exactly one state, but its condition holds in 2", check, walk, "filter(state, x, x>1)")
end)

t.test("an initial distribution gives the mean", function()
  local m = chain { init = { a = 0.25, b = 0.75 }, states = { a = {}, b = {} } }
  t.encloses(check(m, 'P=? [ F "b" ]'), "3/4")
  t.equal(check(m, 'P>=0.75 [ F "b" ]').value, true)
  t.equal(check(m, 'P>=0.75 [ F "b" ]'):at("a").value, false)
end)

t.test("a property file has names, constants and labels", function()
  local path = t.file("walk.props", [[
    const double bar;
    label "end" = x=0 | "top";
    // no semicolon is needed
    "soon": P=? [ F<=K "end" ]
    "likely": "soon" > bar;
    R=? [ F "end" ]
  ]])
  local all = check(walk, path, { const = { K = 2, bar = 0.5 } })
  t.equal(#all, 3)
  t.encloses(all.soon, "3/4")
  t.equal(all.likely.value, true)
  t.encloses(all[3], "8/3")
  t.equal(all[3].property, 'R=? [ F "end" ]')
  t.fails("the constant K has no value", check, walk, path, { const = { bar = 0.5 } })
end)

t.test("mistakes in a property are placed and explained", function()
  local choice = mdp { init = "a", states = { a = { go = "a" } } }
  t.fails("property:1:1: the value depends on the strategy in an mdp; ask for Pmin=? or Pmax=?", check, choice,
    "P=? [ F true ]")
  for property, message in pairs {
    ['P=? [ F "tpo" ]'] = "property:1:9: unknown label 'tpo'; did you mean 'top'?",
    ["P=? [ F top ]"] = 'needs quotation marks here: "top"',
    ["P=? [ F x ]"] = "must be a Boolean, but this is an int",
    ["P>=2 [ F true ]"] = "a probability lies between 0 and 1",
    ["P=? [ F<=x true ]"] = "a time bound must be constant",
    ["P=? [ F[3,2] true ]"] = "no step lies within",
    ['R{"time"}=? [ C ]'] = "no reward 'time'",
    ["Pmx=? [ F true ]"] = "did you mean 'Pmax'?",
    ["P=? [ F true"] = "expected ']', but the text ends here",
    ["Pmaxmin=? [ F true ]"] = "is for intervals of probabilities",
    ["R{1}/{1}=? [ S ]"] = "ratios of rewards are not supported",
  } do
    t.fails(message, check, walk, property)
  end
end)
