-- The program, run as a user runs it.
local t = ...

local function expect(words, input, output, status)
  local got, errors, got_status = t.run(words, input)
  t.equal(got, output, "the output")
  t.equal(got_status, status or 0, "the status, after " .. errors)
  return errors
end

t.test("scripts get their arguments as in lua", function()
  local script = t.file("args.lua",
    "\xef\xbb\xbf#!/usr/bin/env alea\nprint(arg[0]:match('%a+.lua$'), arg[-1], #arg, ...)")
  expect({ "-e", "x = 1", script, "a", "-i" }, nil, "args.lua\tx = 1\t2\ta\t-i\n")
  expect({ "-", "b" }, "print(arg[0], ...)", "-\tb\n")
  expect({}, "print(1 + 1)", "2\n")
  expect({ "-e", "x = 6", "-eprint(x * 7)" }, nil, "42\n")
end)

t.test("the exit status tells bad input from a wrong call", function()
  t.contains(expect({ t.file("bad.lua", "\nsolve_reach(1)") }, nil, "", 1), "bad.lua:2: solve_reach: expected a model")
  local callback = t.file("callback.lua", "local function f() error('no') end\nmdp{ init = 1, next = f }")
  assert(expect({ callback }, nil, "", 1):find("callback.lua:1: no .*called from [^\n]*callback.lua:2\n$"))
  t.contains(expect({ "check", "m.prism", "--const", "p=0,5" }, nil, "", 2), "decimal point")
  t.contains(expect({ "missing.lua" }, nil, "", 1), "cannot open missing.lua")
  t.contains(expect({ "--verison" }, nil, "", 2), "did you mean '--version'?")
  t.contains(expect({ "--threads", "0" }, nil, "", 2), "--threads needs a number")
  t.contains(expect({ "check" }, nil, "", 2), "check takes a model")
  expect({ "--version" }, nil, "alea " .. alea.version .. "\n")
  t.contains(t.run { "--help" }, "Usage: alea")
  t.contains(t.run { "demo", "--help" }, "Usage: alea")
  t.contains(t.run { "check", "--help" }, "--const")
end)

t.test("the prompt prints expressions, continues lines and survives errors", function()
  local input = "x + \n1\nsolve_reach()\nnext, table = nil\nt = {\n3, a = { 'b' } }\nt\n"
    .. "x = = 1\n'done', rational(0.5)\n"
  local errors = expect({ "-i", "-e", "x = 1" }, input,
    'alea>   ... 2\nalea> alea> alea>   ... alea> { 3, a = { "b" } }\nalea> alea> done\t1/2\nalea> \n')
  t.contains(errors, "error: solve_reach: expected a model, not nil\n")
  t.contains(errors, "unexpected symbol near '='")
end)

t.test("the bare name of a function shows its help, unless the user has taken the name", function()
  t.contains(t.run({ "-i" }, "solve_reach\n"), "solve_reach(m")
  t.equal(t.run({ "-i" }, "help\n"), (t.run({ "-i" }, "help()\n")))
  expect({ "-i" }, "game = 3\ngame\n", "alea> alea> 3\nalea> \n")
end)

local RETRY = { "check", "examples/retry.prism", "--const", "TRIES=2" }

local function retry(...)
  local words = { table.unpack(RETRY) }
  return t.run(table.move({ ... }, 1, select("#", ...), #words + 1, words))
end

t.test("check prints one JSON object a property", function()
  local output, _, status = retry("--json", "--exact", "-p", 'Tmax=? [ F<=2 "over" ]', "-p", "Tmin=? [ F false ]",
    "-p", 'P>=1 [ F "over" ]', "-p", "filter(range, used)")
  t.equal(status, 1)
  local lines = {}
  for line in output:gmatch("[^\n]+") do
    lines[#lines + 1] = line
  end
  t.equal(#lines, 4)
  t.contains(lines[1], '"error": "-p:1:10: ')
  t.equal(lines[2], '{"property": "Tmin=? [ F false ]", "value": "Infinity", "lower": "Infinity", "upper": "Infinity", '
    .. '"exact": "inf", "states": 7, "transitions": 16}')
  t.contains(lines[3], '{"property": "P>=1 [ F \\"over\\" ]", "value": true, "lower": true, "upper": true')
  t.contains(lines[4], '"value": [0, 2]')
end)

t.test("check reads a property file, and -p picks from it", function()
  local output, _, status = retry("examples/retry.props", "--exact")
  t.equal(status, 0)
  t.contains(output, '"best": Pmax=? [ F "delivered" ]\n  99/100 exactly, about 0.99\n')
  t.contains(output, '"good_enough": "best" >= required\n  true\n')
  output = retry("examples/retry.props", "--exact", "-p", "worst", "-p", '"best" - required')
  t.equal(output:match("\n(.*)"),
    '"worst": Pmin=? [ F "delivered" ]\n  21/25 exactly, about 0.84\n"best" - required\n  0 exactly\n')
  t.contains(retry("-p", "filter(print, used, used=2 & !arrived)"), "(used=2, acknowledged=false, arrived=false): 2\n")
end)

t.test("a broken property does not take the others with it", function()
  local output, errors, status = retry(t.file("mixed.props", 'Pmax=? [ F & ]\nPmax=? [ X "delivered" ]\n'), "--exact")
  t.equal(status, 1)
  t.contains(errors, "mixed.props:1:12: expected an expression, found '&'")
  t.contains(output, "9/10 exactly")
end)

t.test("a horizon gives the same bounds on any number of threads, and with or without the other states", function()
  local path = t.file("grid.prism", [[
    mdp
    module m
      x : [0..199] init 100; y : [0..199] init 100;
      [] x>0 & x<199 -> 0.3 : (x'=x+1) + 0.7 : (x'=x-1);
      [] y>0 & y<199 -> 0.6 : (y'=y+1) + 0.4 : (y'=y-1);
    endmodule
  ]])
  local property = "Pmax=? [ F<=150 mod(x*y, 211)=7 ]"
  local one = t.run { "check", path, "-p", property, "--json", "--threads", "1" }
  t.equal(t.run { "check", path, "-p", property, "--json", "--threads", "3" }, one)
  local r = check(load_model(path), property)
  t.equal(tonumber(one:match('"lower": ([^,]+)')), r.lower)
  t.equal(tonumber(one:match('"upper": ([^,]+)')), r.upper)
end)
