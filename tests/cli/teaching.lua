-- The tutor and the grader.
local t = ...

local homes = 0
local function new_home()
  homes = homes + 1
  return { XDG_STATE_HOME = t.file("home" .. homes, "") .. ".d" }
end

local function tutor(home, input, ...)
  local output, errors, status = t.run({ "tutor", ... }, input, home)
  t.equal(status, 0, errors)
  return ((output .. errors):gsub("\n", " "))
end

local listing = assert(io.popen("ls tutorials/*.lua"))
for path in listing:lines() do
  local lab, name = dofile(path), path:match("%d+_(.*)%.lua")
  t.test(path .. " accepts its solutions, and no nonsense", function()
    local lines, home = {}, new_home()
    for i, exercise in ipairs(lab) do
      assert(exercise.hints[1], exercise.name .. " has no hint")
      lines[i] = "answer(-7)\n" .. exercise.solution
    end
    local output = tutor(home, table.concat(lines, "\n") .. "\n", name)
    t.equal(select(2, output:gsub("Right%.", "")), #lab, output)
    t.equal(select(2, output:gsub("Not yet", "")), #lab, output)
    assert(tutor(home, "", "--list"):find(name .. " +" .. #lab .. " of " .. #lab))
  end)
end
listing:close()

t.test("any optimal strategy is accepted, and a wrong one gets a state", function()
  local output = tutor(new_home(), [[
    answer{ bank = "wade", island = "swim" }
    answer{ bank = "wait" }
    answer{ bank = "wade", island = "rest" }
    answer{ bank = "fly" }
    answer{ bank = { wade = 0.5, wait = 0.5 }, island = { raft = 0.1, rest = 0.9 } }
  ]], "reachability")
  t.contains(output, "in state island your strategy plays swim and gets 0.8, where 1 is possible")
  t.contains(output, "in state bank your strategy plays wait and gets 0, where 0.9 is possible")
  t.contains(output, "in state island your strategy plays rest and gets 0,")
  t.contains(output, "has no action 'fly'")
  t.contains(output, "Right.")
  t.contains(tutor(new_home(), 'answer(function() return "run" end)\n', "steady_state"), "in state 2 your strategy")
  t.contains(tutor(new_home(), 'answer "G (mail -> F[0..9] desk)"\n', "ltl"), "Not yet")
end)

t.test("progress is kept, and can be reset", function()
  local home = new_home()
  t.contains(tutor(home, "hint()\nhint()\nhint()\nanswer(0.24)\n"), "no further hint")
  t.contains(tutor(home, "solution()\nanswer(0.25)\nskip()\n"), "Markov chains, 2 of 3")
  t.contains(tutor(home, "labs()\n"), "Reachability, 1 of 3")
  assert(tutor(home, "", "--list"):find("chains +1 of 3"))
  t.equal(t.read(home.XDG_STATE_HOME .. "/alea/tutor.yaml"), "format: alea tutor progress\nversion: 1\n"
    .. "labs: {chains: {fair_coin: skipped, long_run: shown, two_days: solved}}\n")
  tutor(home, "", "--reset", "1")
  t.contains(tutor(home, ""), "Markov chains, 1 of 3")
  t.contains(select(2, t.run({ "tutor", "nothing" }, "", home)), "there is no lab 'nothing'")
end)

local LAB = t.file("lab.lua", [[return {
  title = "Homework",
  { name = "size", given = "m = library.gambler()", ask = "How many states?", value = function(g) return g.m.size end },
  { name = "best", ask = "Get rich.", optimal = function(m) return solve_reach(m, "rich") end },
}]])

local function grades(submissions, ...)
  local words = { "grade", LAB, "--jobs", "2", "--memory", t.is_sanitized and "none" or "500", ... }
  for i, source in ipairs(submissions) do words[#words + 1] = t.file(("student%d.lua"):format(i), source) end
  local output, errors, status = t.run(words)
  t.equal(status, 0, errors)
  local rows = {}
  for line in output:gmatch("[^\n]+") do rows[#rows + 1] = line:gsub("^[^,]*student", "") end
  return rows
end

t.test("each submission costs only its own row", function()
  local rows = grades{
    'print("noise") answer("size", 11) answer("best", solve_reach(m, "rich").strategy)',
    'answer("size", 12) answer("best", function() return 1 end)', 'answer("size", 11) error("oops")', "answer(", "",
  }
  t.equal(rows[1], "file,score,out_of,size,best,status,notes")
  t.equal(rows[2], "1.lua,2,2,1,1,ok,")
  t.contains(rows[3], '2.lua,0,2,0,0,ok,"size: 12 is too high; best: in state 5 your strategy plays 1')
  t.equal(rows[4], "3.lua,1,2,1,,error,student3.lua:1: oops")
  t.contains(rows[5], "4.lua,0,2,,,error,")
  t.equal(rows[6], "5.lua,0,2,,,ok,")
  t.contains(grades({ "while true do pcall(function() while true do end end) end" }, "--timeout", "0.3")[2],
    ",timeout,")
  if t.is_sanitized then return end
  t.contains(grades{ 'local all = {} for i = 1, 1e9 do all[i] = ("x"):rep(1e7) .. i end' }[2], ",memory,")
end)

t.test("a submission has no way to files, or to its judge", function()
  local victim = t.file("victim.props", "P=? [ F true ]")
  local rows = grades{
    'assert(not (io or os or require or load or dofile or debug or package or save or alea.load_model))'
      .. 'answer("size", 11)',
    ("check(m, %q)"):format(victim),
    ('solve_steady(m, { maximize = "rounds" }):save_lp(%q)'):format(victim),
    'math.abs = function() return 0 end assert(not getmetatable("")) answer("size", 5)',
  }
  t.equal(rows[2], "1.lua,1,2,1,,ok,")
  t.contains(rows[3], "cannot use files")
  t.contains(rows[4], "cannot use files")
  t.contains(rows[5], "5 is too low")
  t.equal(t.read(victim), "P=? [ F true ]")
end)

t.test("a faulty lab is named before anything runs", function()
  t.contains(select(2, t.run{ "grade", t.file("empty.lua", "return {}"), "x.lua" }),
    "a lab returns a table with a title")
  t.contains(select(2, t.run{ "tutor", t.file("odd.lua", 'return { title = "", { name = "a", ask = "?" } }') }),
    "exercise 1 needs one of value, optimal and check")
  t.equal(select(3, t.run{ "grade", LAB }), 2)
end)

t.test("a submission is read as editors save it", function()
  local encodings = dofile("tests/support/inputs/encodings.lua")
  for form, source in pairs(encodings.saved_forms('#!/usr/bin/alea\n-- Zoé\nanswer("size", 11)')) do
    t.contains(t.run{ "grade", LAB, "--memory", "none", t.file("Zoé, " .. form .. ".LUA", source) },
      form .. '.LUA",1,2,1,,ok,\n')
  end
  t.equal(grades{ '-- Zo\xe9\nerror("\xe9", 0)' }[2], "1.lua,0,2,,,error,é")
end)

t.test("what a lab or a property prints does not reach the grades", function()
  t.equal(grades{ [[check(m, 'filter(print, Pmax=? [ F "rich" ])') answer("size", 11)]] }[2], "1.lua,1,2,1,,ok,")
  local lab = t.file("loud.lua", [[return { title = "", { name = "a", ask = "?", given = "print(1) io.write(2)",
    value = function() print(3) return 4 end } }]])
  local submission = t.file("quiet.lua", 'answer("a", 4)')
  t.equal(t.run{ "grade", lab, "--memory", "none", submission },
    ("file,score,out_of,a,status,notes\n%s,1,1,1,ok,\n"):format(submission))
end)
