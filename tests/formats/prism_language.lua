-- The PRISM modelling language, and its errors.
local t = ...

local function load(source, constants)
  return load_model(t.file("model.prism", source), { const = constants })
end

local function exactly(m, property)
  return tostring(t.verified(check(m, property, { exact = true })).exact)
end

local COUNTER = "dtmc\nmodule m\n  x : [0..3];\n  [] x<3 -> (x'=x+1);\nendmodule\n"

t.test("operators have PRISM's precedence and types", function()
  local m = load(COUNTER)
  for expression, want in pairs {
    ["1+2*3-4/8"] = "13/2", ["(2^3)^2"] = "64", ["-2^2"] = "4", ["7-2-1"] = "4", ["8/4/2"] = "1",
    ["!1=2"] = "true", ["false => false => false"] = "true", ["true | false & false"] = "true",
    ["1<2 = 2<3"] = "true", ["false <=> true => true"] = "true", ["false ? 1 : true ? 2 : 3"] = "2",
    ["0.1+0.2=0.3"] = "true", ["min(3,1.5,2)"] = "3/2", ["max(-1,-2)"] = "-1", ["floor(-1.5)"] = "-2",
    ["ceil(1.2)"] = "2", ["round(-1.5)"] = "-1", ["mod(-1,5)"] = "4", ["pow(9.0,0.5)"] = "3", ["log(8,2)"] = "3",
    ["floor(log(1000,10))"] = "3", ["func(floor,13.5)"] = "13", ["floor(100*pow(2,0.5))"] = "141", ["1e2"] = "100",
  } do
    t.equal(exactly(m, expression), want, expression)
    local on_states = expression:gsub("%f[%w.]%d+%f[^%w.]", "(x+%0)")
    t.equal(exactly(m, ("filter(state, %s, x=0)"):format(on_states)), want, on_states)
  end
end)

t.test("a copied module renames variables, actions, constants and the insides of formulas", function()
  local m = load [[
    mdp
    const double p = 0.5; const double q = 0.25;
    formula waiting = x=0;
    global done : [0..3];
    module a
      x : [0..1];
      [go] waiting -> p : (x'=1) & (done'=done+1) + 1-p : true;
    endmodule
    module b = a [x=y, go=run, p=q] endmodule
    module c = b [y=z, run=walk] endmodule
  ]]
  t.equal(m.size, 8)
  t.equal(table.concat(m:actions(m.init), " "), "go run walk")
  t.equal(exactly(m, "Tmin=? [ F done=3 ]"), "10")
end)

t.test("a copied module renames functions", function()
  local m = load "mdp module a x : [0..3]; [] x=0 -> (x'=min(1,2)); endmodule module b = a [x=y, min=max] endmodule"
  t.equal(exactly(m, "10 * filter(max, x) + filter(max, y)"), "12")
end)

t.test("|| binds tighter than |||, as in PRISM's parser", function()
  local m = load [[
    mdp
    module a x : [0..1]; [s] x=0 -> (x'=1); endmodule
    module b y : [0..1]; [s] y=0 -> (y'=1); [u] y=1 -> (y'=0); endmodule
    module c = a [x=z] endmodule
    system a ||| b || c endsystem
  ]]
  t.equal(m.size, 6)
end)

t.test("a power too small for a double stays positive", function()
  t.equal(exactly(load(COUNTER), "pow(0.999, 1000000) > 3e-435 & pow(0.999, 1000000) < 3.1e-435"), "true")
end)

local PAIR = [[
  mdp
  module a x : [0..1]; [s] x=0 -> (x'=1); endmodule
  module b y : [0..1]; [s] y=0 -> (y'=1); [u] y=1 -> (y'=0); endmodule
  rewards [s] true : 1; [] true : 10; endrewards
]]

t.test("system blocks compose, hide and rename", function()
  for system, want in pairs {
    ["a || b"] = "3 s", ["a ||| b"] = "4 s s#2", ["a |[u]| b"] = "4 s s#2", ["(a |[s]| b) / {s}"] = "3 a.1",
    ["a {s<-u} || b"] = "4 s", ["a / {s} || b"] = "4 a.1 s", ['"top" "inner" endsystem system "inner" a || b'] = "3 s",
  } do
    local m = load(PAIR .. "system " .. system .. " endsystem")
    t.equal(m.size .. " " .. table.concat(m:actions(m.init), " "), want, system)
  end
  t.equal(exactly(load(PAIR .. "system (a || b) / {s} endsystem"), "Rmax=? [ C<=1 ]"), "10")
  t.fails("leaves out the module 'b'", load, PAIR .. "system a endsystem")
end)

t.test("the system block without a name is the model, wherever it stands", function()
  local m = load(PAIR .. 'system "pair" a || b endsystem system "pair" / {s} endsystem')
  t.equal(exactly(m, "Rmax=? [ C<=1 ]"), "10")
  t.fails("only one system block without a name", load, PAIR .. "system a || b endsystem system a ||| b endsystem")
end)

t.test("observables make a pomdp, and properties can use their names", function()
  local m = load(COUNTER:gsub("dtmc", 'mdp observable "half" = floor(x/2);'):gsub("%[%]", "[go]") .. "")
  t.equal(m.kind, "pomdp")
  t.equal(check(m, 'Pmax=? [ F "half"=1 ]').value, 1)
  t.equal(check(m, 'Pmax=? [ F "half"=2 ]').value, 0)
end)

t.test("a decimal comma is named, and a comma between arguments is none", function()
  for _, source in ipairs {
    COUNTER .. "const double p = 0,5;", COUNTER .. "rewards true : 0,5; endrewards",
    COUNTER:gsub("%-> ", "-> 0,5 : true + 0,5 : ") .. "", COUNTER .. "formula f = x=0 ? 0,5 : 1;",
    COUNTER .. "formula f = pow(0,5, x);", COUNTER .. "formula f = max(1, (1-0,5));",
  } do
    t.fails("'0,5' is not a number; use a decimal point", load, source)
  end
  t.fails("'0,5' is not a number; use a decimal point", load, COUNTER .. "const double p;", { p = "0,5" })
  local m = load(COUNTER)
  for _, property in ipairs { "P>0,5 [ F x=1 ]", "filter(forall, x>0,5)", "filter(max, x*0,5, x>1)", "x/2 < 0,5" } do
    t.fails("'0,5' is not a number; use a decimal point", check, m, property)
  end
  t.equal(exactly(m, "max(0,5) + pow(2,3) + P=? [ F[0,5] x=3 ] + filter(min,x+1,0<x)"), "16")
end)

t.test("long numbers are exact, and endless ones are refused", function()
  local m, digits = load(COUNTER), ("9081726354"):rep(123) .. "7"
  t.equal(exactly(m, ("%s.%s * 1e%d"):format(digits, digits, #digits)), digits .. digits)
  t.equal(exactly(m, "pow(0.0, 0.00001)"), "0")
  t.equal(exactly(m, "pow(-0.999, 1000001) < 0"), "true")
  t.fails("exceeds the limit of 100,000,000 bits", check, m,
    "const double a = pow(2.0, 16000000); const double b = a*a*a; const double c = b*b; c*c > 0")
end)

t.test("a dtmc averages its enabled commands and their rewards", function()
  local m = load [[
    dtmc
    module m x : [0..2]; [a] x=0 -> (x'=1); [b] x=0 -> 0.5 : (x'=1) + 0.5 : (x'=2); endmodule
    rewards "r" [a] true : 4; x=0 : 1; endrewards
  ]]
  t.equal(exactly(m, "P=? [ X x=1 ]"), "3/4")
  t.equal(exactly(m, 'R{"r"}=? [ F "deadlock" ]'), "3")
end)

t.test("an init block gives several initial states without trying every valuation", function()
  local variables, zeros = {}, {}
  for i = 1, 40 do
    variables[i], zeros[i] = ("v%d : [0..999999999];"):format(i), ("v%d=0"):format(i)
  end
  local m = load(("dtmc module m x : [0..4]; %s [] x<4 -> (x'=x+1); endmodule init x>0 & 4/x<3 & %s endinit")
    :format(table.concat(variables, " "), table.concat(zeros, " & ")))
  t.equal(m.size, 3)
  t.equal(table.concat(check(m, "T=? [ F x=4 ]").value, " "), "0.0 2.0")
  t.equal(check(m, "P=? [ F x=4 ]").value, 1)
  t.equal(check(m, "x>2").value, false)
  t.equal(exactly(m, 'filter(count, "init")'), "3")
end)

t.test("constants come from outside, exactly", function()
  local source = "dtmc const double p; const bool b; const N; const unused;\n"
    .. "module m x : [0..N]; [] x=0 & b -> p : (x'=1) + 1-p : (x'=N); endmodule"
  t.equal(exactly(load(source, { p = 1 / 3, b = true, N = 2.0 }), "P=? [ F x=1 ]"), "1/3")
  t.equal(load(source, { p = "0.5", b = false, N = 2 }).size, 1)
  t.fails("the constant N has no value (nor has p, b, unused)", load, source)
  t.fails("no constant 'n' to set; did you mean 'N'?", load, source, { n = 1 })
  t.fails("N must be an int", load, source, { p = 1, b = true, N = 2.5 })
end)

t.test("an error names its file, line, column and cause", function()
  for change, message in pairs {
    [{ "x<3", "xx<3" }] = "model.prism:4:6: unknown name 'xx'; did you mean 'x'?",
    [{ "x<3", "x<4" }] = "model.prism:4:14: x would become 4, outside its range [0..3], in state (x=3)",
    [{ "x<3", "x+1" }] = "model.prism:4:7: a guard must be a Boolean, but this is an int",
    [{ "x<3", "1/x>0" }] = "model.prism:4:7: division by zero in state (x=0)",
    [{ "3%];", "3]" }] = "model.prism:3:13: expected ';' at the end of this line",
    [{ "%-> ", "-> 0.5:" }] = "model.prism:4:3: the probabilities sum to 0.5, not 1, in state (x=0)",
    [{ "x%+1", "x/2" }] = "the new value of x must be an int, but this is a double",
    [{ "x%+1", "flor(x)" }] = "unknown function 'flor'; did you mean 'floor'?",
    [{ "endmodule", "endmodul" }] = "model.prism:5:1: expected a variable, a command or 'endmodule', found 'endmodul'",
    [{ "x<3", "x==3" }] = "the operators here are =, !=, &, | and !",
    [{ "x<3", "x^2^2<3" }] = "write (a^b)^c or a^(b^c)",
    [{ "0%.%.3", "0..x" }] = "model.prism:3:11: the end of a range must be constant",
    [{ "$", "formula unused = y;" }] = "model.prism:6:18: unknown name 'y'",
    [{ "$", "rewards true : 1; endreward" }] = "did you mean 'endrewards'?",
    [{ "dtmc", "ctmc" }] = "model.prism:1:1: ctmc models are not supported",
    [{ "%[0%.%.3%]", "clock" }] = "model.prism:3:7: clocks make the model a pta",
    [{ "dtmc", "pta" }] = "model.prism:1:1: pta models are not supported",
    [{ "dtmc", "dtmc const a = b; const b = a; label \"l\" = a=0;" }] = "is defined in terms of itself",
    [{ "dtmc", "dtmc const x = 1;" }] = "model.prism:3:3: 'x' is defined twice",
    [{ "$", "module n [] true -> (x'=0); endmodule" }] = "x belongs to the module 'm'",
    [{ "$", "module n = m [a=b] endmodule" }] = "must rename the variable 'x'",
    [{ "x<3", ("("):rep(5000) }] = "nested at most 1000 deep",
  } do
    t.fails(message, load, (COUNTER:gsub(change[1], change[2], 1)))
  end
  t.fails("cannot open no/such.prism", load_model, "no/such.prism")
end)

t.test("long chains of one operator are not deep", function()
  local terms, cases = {}, {}
  for i = 1, 20000 do
    terms[i], cases[i] = "x=" .. i + 2, ("x=%d ? %d :"):format(20001 - i, i)
  end
  local m = load(COUNTER .. 'label "far" = ' .. table.concat(terms, " | ") .. ";")
  t.equal(#m:states("far"), 1)
  t.equal(exactly(m, "filter(sum, " .. table.concat(cases, " ") .. " 0)"), "59997")
end)

t.test("files are read as people save them", function()
  local function utf16(text, pattern)
    return (text:gsub(".", pattern))
  end
  for name, content in pairs {
    ["bom.prism"] = "\xef\xbb\xbf" .. COUNTER, ["crlf.PM"] = COUNTER:gsub("\n", "\r\n"),
    ["cr.nm"] = ("// c\n" .. COUNTER):gsub("\n", "\r"), ["l\xc3\xa4 tin.pm"] = "// caf\xe9\n" .. COUNTER,
    ["le.prism"] = "\xff\xfe" .. utf16(COUNTER, "%0\0"), ["be.prism"] = "\xfe\xff" .. utf16(COUNTER, "\0%0"),
  } do
    t.equal(load_model(t.file(name, content)).size, 4, name)
  end
end)
