-- Large numbers that are close together stay apart in plots and tables.
local t = ...

local FIRSTS = { 1000001, 20261220, -20261222, 1e15 + 1, (1 << 53) + 1, math.maxinteger - 2 }

local function saved(x, extension)
  local path = t.file("saved." .. extension, "")
  save(x, path)
  return t.read(path)
end

-- The places of an axis's ticks in a script, by their labels.
local function ticks_of(script, axis)
  local places = {}
  for label, place in script:match("set " .. axis .. "tics (%b())"):gmatch('"(.-)" ([^,)]+)') do
    places[label] = tonumber(place)
  end
  return places
end

local function walk(first, state_of)
  return mdp { init = state_of(first), next = function(s)
    local n = type(s) == "table" and s.x or s
    return n == first + 2 and {} or { on = { { 1, state_of(n + 1) } } }
  end }
end

t.test("a curve has each point at its own tick", function()
  for _, first in ipairs(FIRSTS) do
    local rows = sweep({ first, first + 1, first + 2 }, function(n) return n end)
    local numbered = value_map(solve_ssp(walk(first, function(n) return n end), { first + 2 }))
    t.contains(tostring(numbered):gsub(" +", " "), ("\n %d %d state"):format(first, first + 2))
    t.equal(select(2, tostring(numbered):gsub("%*", "")), 4, "the marks, with the legend's")
    for _, x in ipairs { rows, numbered } do
      local script, image, i = saved(x, "gp"), saved(x, "svg"), 0
      for place in script:match("<< END\n(.-)END"):gmatch("(%S+) %S+\n") do
        local label = ("%d"):format(first + i)
        t.equal(tonumber(place), ticks_of(script, "x")[label], label)
        t.contains(image, ">" .. label .. "<")
        i = i + 1
      end
      t.equal(i, 3)
    end
    t.contains(rows, ("\n  %d  "):format(first + 1))
    assert(ticks_of(saved(rows, "gp"), "y")[("%d"):format(first + 1)])
  end
end)

t.test("a map has each cell around its own ticks", function()
  for _, first in ipairs(FIRSTS) do
    local m = walk(first, function(n) return { x = n, y = n } end)
    local map = value_map(solve_ssp(m, function(s) return s.x == first + 2 end))
    t.contains(map, ("%d |@@"):format(first))
    t.contains(map, ("%d %d  x"):format(first, first + 2))
    local script, image, i = saved(map, "gp"), saved(map, "svg"), 2
    for x, y, left, right, top, bottom in script:match("<< END\n(.-)END"):gmatch(("(%S+) "):rep(6) .. "%S+\n") do
      local label = ("%d"):format(first + i)
      t.equal(tonumber(x), ticks_of(script, "x")[label], label)
      t.equal(tonumber(y), ticks_of(script, "y")[label], label)
      assert(left - x < 0 and right - x > 0 and top - y > 0 and bottom - y < 0, label)
      t.equal(select(2, image:gsub(">" .. label:gsub("%-", "%%-") .. "<", "")), 2, "the count of " .. label)
      i = i - 1
    end
    t.equal(i, -1)
  end
end)

t.test("fractions, and the ends of the doubles, stay apart too", function()
  for _, labels in ipairs { { "1.00000001", "1.00000002" }, { "1000000.25", "1000000.75" }, { "1e-320", "3e-320" },
    { "-1e+308", "1e+308" }, { "1e+20", "1.000000000001e+20" } } do
    local rows = sweep({ tonumber(labels[1]), tonumber(labels[2]) }, function(x) return x end)
    local shown = {}
    for label in saved(rows, "svg"):gmatch(">([-%d][-+%de.]*)<") do
      shown[#shown + 1] = not shown[tonumber(label)] and label or nil
      shown[tonumber(label)] = true
    end
    assert(#shown >= 2, labels[1])
    local first, second = tostring(rows):match("\n +(%S+).-\n +(%S+)")
    t.equal(tonumber(first), tonumber(labels[1]))
    t.equal(tonumber(second), tonumber(labels[2]))
  end
end)

t.test("a process far from the origin prints and plots its coordinates", function()
  local p = process { space = { { 1000001, 1000003 } }, drift = function(x) return x end, noise = { normal(0, 1) } }
  t.contains(p, "[1000001, 1000003]")
  local r = solve_safety(discretize(p, { cells = 4 }), box { { 1000001, 1000003 } }, { horizon = 1 })
  t.contains(r, "(1000001.2)")
  assert(tostring(value_map(r)):find("1000001%.25 +1000002%.75  x1"))
end)

t.test("an experiment has a curve for each large parameter", function()
  t.file("sum.lua", "return { y = (...).x }")
  local experiment = t.file("large.yaml", [[
script: sum.lua
parameters: {x: [20261220, 20261221], n: [100000000000001.5, 100000000000002.5]}
plots: [{x: x, y: y, file: large.svg}]
]])
  t.run { "run", experiment }
  local image = t.read(experiment:gsub("yaml$", "out/large.svg"))
  for _, label in ipairs { "n = 100000000000001.5", "n = 100000000000002.5", "20261220", "20261221" } do
    t.contains(image, ">" .. label .. "<")
  end
end)
