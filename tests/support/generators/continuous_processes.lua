-- Random processes with finite noise, and their exact dynamics. A process is drawn as source text, which is run once
-- with Alea's constructors and once with the plain ones below, and which a failure prints.
local processes = {}

function processes.number(x)
  if math.abs(x) == math.huge then return x > 0 and "math.huge" or "-math.huge" end
  return (x < 0 and "(%.17g)" or "%.17g"):format(x)
end
local number = processes.number

function processes.list(n, item)
  local items = {}
  for i = 1, n do items[i] = item(i) end
  return "{ " .. table.concat(items, ", ") .. " }"
end
local list = processes.list

function processes.show(x)
  local text = list(#x, function(i) return number(x[i]) end)
  return x.mode and ("%s, mode = %q }"):format(text:sub(1, -3), x.mode) or text
end

local function identity(x) return x end
local plain = { math = math, process = identity, finite = identity }

function plain.box(sides)
  return function(x)
    for i, side in ipairs(sides) do
      if x[i] < side[1] or x[i] > side[2] then return false end
    end
    return not sides.mode or sides.mode == x.mode
  end
end

-- In these templates, X is the coordinate of the axis, Y any coordinate, U the action, C a place in the space,
-- K a factor and L a comparison. The first group maps multiples of 1/8 to multiples of 1/8.
local LATTICE = {
  "X + U", "X + U", "X + U", "X", "-X + C + U", "C + U", "2 * X - C + U", "math.abs(X - C) + U", "X - Y + C",
  "math.min(X + U, C)", "math.max(X + U, C)", "(Y L C and X + U or C)", "(X L C and X + 0.5 or X - 0.5) + U",
  "X % 1 + U", "(X L C and X or X + U)", "Y + U", "(X == C and C or X + U)", "(X ~= Y and X + U or C)",
  "(math.max(X, C) == C and X + U or C)", "(U == 0.5 and C or X % 0.5 == 0 and X + U or Y)",
}
local LINEAR = { "K * X + U", "K * X + K * Y + U", "0.5 * X + U", "0.25 * (X - C) + C + U", "K * X * U + C" }
local GENERAL = {
  "X + 1000 * U", "1e18 * (X - C)", "X * Y + U", "X ^ 2 + U - 1", "(X - C) ^ 3 + U", "2 ^ X - 1 + U", "X % 0.75 + U",
  "(K * X) % -1.5 + C", "X % (1 + math.abs(Y)) + U", "math.sin(3 * X) + U", "2 * math.cos(K * X + Y) + U",
  "math.tan(X) + U", "math.atan(4 * X) + U", "math.exp(-X * X) + U", "math.log(0.25 + math.abs(X)) + U",
  "math.sqrt(math.abs(X - C)) + U", "1 / (0.5 + X * X) + U", "X / (math.abs(Y) + 0.25)", "math.abs(X) ^ 0.5 - U",
  "(math.abs(X) + 0.5) ^ -2 + U", "(math.abs(X) + 0.5) ^ math.sin(Y)", "math.max(X, Y, C) - math.min(U, Y)",
  "math.rad(40 * X) + math.deg(U) / 64", "(X L Y and K * X or C - X) + U", "(X * X L 1 and -X or X / 2) + U",
  "(X L C and (Y L C and C or X + U) or K * Y)", "math.log(1 + X * X, 2) + U", "(X - 0.3) ^ -1 + U",
  "1 / (X - 0.3) + U", "(math.sin(5 * X) L 0.25 and X + U or X - U)", "-(X - C) ^ 2 + C", "(X - C) ^ 0 * U + X",
}
local PREDICATES = {
  "X L C", "X L C", "C L X", "X + Y L C", "math.abs(X - C) L 0.5", "X L C and Y L C", "X L C or Y L C",
  "X * X + Y * Y L 1", "X % 1 L 0.5", "not (X L C)", "math.min(X, Y) L C", "math.cos(2 * X) L 0.25",
  "X == C", "X ~= C and Y L C", "math.sqrt(X - C) L 1", "not (math.log(X - C) L 0)",
}
local CELLS = { { 1, 2, 3, 7, 8, 16, 28, 61, 256 }, { 1, 2, 3, 7, 8, 16, 24 }, { 1, 2, 3, 7, 8 }, { 1, 2, 3, 4 } }
local WEIGHTS = { { 1 }, { 0.5, 0.5 }, { 0.25, 0.75 }, { 0.875, 0.125 }, { 0.25, 0.5, 0.25 } }

-- Options: `axes`; `lattice`, for finitely many reachable points; `opaque`, for a drift that cannot be traced.
function processes.draw(random, options)
  local n, space = options.axes, {}
  for i = 1, n do
    local low = random:pick{ -2, -1, -1, 0, -1.5, -0.75 }
    space[i] = { low, low + random:pick{ 2, 3, 4, 4, 3.5 } }
  end
  local function place(i)
    local low, high = space[i][1], space[i][2]
    if not options.lattice and random:chance(0.15) then return low + (high - low) * random:int(0, 999) / 997 end
    return low + random:int(0, (high - low) * 4) / 4
  end
  local modes, form = random:chance(0.3), random:pick{ "list", "list", "controls", "allowed", "split", "function" }
  local u = form == "controls" and "u[1]" or "u"
  local function fill(template, i)
    return (template:gsub("%u", function(letter)
      if letter == "X" or letter == "Y" then return ("x[%d]"):format(letter == "X" and i or random:int(1, n)) end
      if letter == "K" then return number(random:pick{ 0.5, -0.5, 0.75, 1, -1, 1.25, 2, -3, 0.125 }) end
      return letter == "U" and u or letter == "C" and number(place(i)) or random:pick{ "<", "<=", ">", ">=" }
    end))
  end
  local function predicate() return fill(random:pick(PREDICATES), random:int(1, n)) end
  local function set(large)
    if random:chance(0.35) then
      return ("function(x) return %s%s end"):format(predicate(), modes and random:pick{ "", ' or x.mode == "n"' } or "")
    end
    local sides = list(n, function(i)
      local a, b = place(i), place(i)
      local open = (large and 0.4 or 0.1) + 0.1 * (n - 1)
      local low, high = math.min(a, b), math.max(a, b)
      if large then low, high = low - 0.5, high + 0.5 end
      return ("{ %s, %s }"):format(number(random:chance(open) and -math.huge or low),
        number(random:chance(open) and math.huge or high))
    end)
    return "box" .. (modes and random:chance(0.3) and sides:sub(1, -3) .. ', mode = "m" }' or sides)
  end
  local lines = {}
  local function add(format, ...) lines[#lines + 1] = "  " .. format:format(...) .. ",\n" end
  add("space = %s, clamp = %s", list(n, function(i) return processes.show(space[i]) end), random:chance(0.5))
  local first, second = random:pick{ -1, -0.5, -0.25, 0 }, random:pick{ 0.25, 0.5, 1 }
  if form == "controls" then
    add("controls = { { %s, %s, steps = %d } }", first, second, random:int(2, 3))
  elseif form == "function" then
    add("actions = function(x) return (%s) and { %s, %s } or { %s } end", predicate(), first, second,
      random:pick{ first, second, 0.125 })
  else
    add("actions = { %s%s }", first, (form ~= "list" or random:chance(0.7)) and ", " .. second or "")
    if form == "allowed" then add("allowed = function(x, u) return u > 0 or (%s) end", predicate()) end
    if form == "split" then add("allowed = function(x, u) return (u > 0) == (%s) end", predicate()) end
  end
  local slope = 0
  add("drift = function(x, u) return %s end", list(n, function(i)
    if options.opaque then
      local k = random:pick{ 0.5, -0.5, 1, -1.5, 2 }
      slope = math.max(slope, math.abs(k))
      return fill(("%s * math.%s + U"):format(number(k), random:pick{ "fmod(X, 64)", "atan(X, 1)" }), i)
    end
    local function term()
      return fill(random:pick(options.lattice and LATTICE or random:pick{ LATTICE, LINEAR, GENERAL, GENERAL }), i)
    end
    return modes and random:chance(0.6) and ('x.mode == "m" and %s or %s'):format(term(), term()) or term()
  end))
  if options.opaque then add("lipschitz = %s", slope) end
  add("noise = %s", list(n, function()
    if random:chance(0.15 * n) then return "0" end
    local weights, value = random:pick(WEIGHTS), random:int(-4, 0) / 4
    return "finite" .. list(#weights, function(k)
      value = value + (k > 1 and random:int(1, 4) / 4 or 0)
      return ("[%s] = %s"):format(value, weights[k])
    end)
  end))
  if modes then
    add('modes = { "m", "n" }')
    local switch = random:pick{
      "", "return { m = 0.25, n = 0.75 }", fill('return U > 0 and "m" or { m = 0.5, n = 0.5 }', 1),
      ('return (%s) and { m = 0.875, n = 0.125 } or x.mode == "m" and "n" or "m"'):format(predicate()),
      fill("local p = math.min(1, math.abs(X) / 2) return { m = p, n = 1 - p }", 1),
      fill("local p = (X + 2) / 8 return { m = p, n = 1 - p }", 1),
    }
    if switch ~= "" then add("switch = function(x, u) %s end", switch) end
  end
  add("labels = {\n    a = %s,\n    b = %s,\n    s = %s,\n  }", set(), set(), set(true))
  local source = "process{\n" .. table.concat(lines) .. "}"
  local model = assert(load("return " .. source, "=model", "t", plain))()
  model.source, model.cells = source, {}
  for i = 1, n do model.cells[i] = random:pick(CELLS[n]) end
  random.describe = function()
    return ("p = %s\ng = discretize(p, { cells = %s })\n%s"):format(source, processes.show(model.cells),
      random.asked or "")
  end
  model.process = assert(load("return " .. source))()
  return model, discretize(model.process, { cells = model.cells })
end

-- Runs a call on the grid `g`, and keeps its text for the report.
function processes.ask(random, g, format, ...)
  local call = format:format(...)
  random.asked = "r = " .. call
  return assert(load("local g = ... return " .. call))(g)
end

-- Mostly on an edge of the space, of a cell or of a label, or just beside it.
function processes.point(random, model, lattice)
  local x = { mode = model.modes and random:pick(model.modes) }
  for i, side in ipairs(model.space) do
    local width, kind = side[2] - side[1], lattice and 1 or random:int(1, 5)
    local parts = ({ width * 8, width * 4, model.cells[i], 1024, 1 })[kind]
    x[i] = side[1] + width * random:int(0, parts) / parts
    if not lattice and random:chance(0.15) then x[i] = x[i] + random:pick{ -1, 1 } * 2 ^ -30 end
    x[i] = math.min(math.max(x[i], side[1]), side[2])
  end
  return x
end

function processes.actions(model, x)
  local offered = {}
  if model.controls then
    local c = model.controls[1]
    for k = 1, c.steps do offered[k] = { c[1] + (c[2] - c[1]) * (k - 1) / (c.steps - 1) } end
    return offered
  end
  for _, u in ipairs(type(model.actions) == "function" and model.actions(x) or model.actions) do
    if not model.allowed or model.allowed(x, u) then offered[#offered + 1] = u end
  end
  return offered
end

-- The position of `u` among the actions of the point. It is an error if the point does not offer it.
function processes.offered(model, x, u)
  for k, own in ipairs(processes.actions(model, x)) do
    if own == u or type(u) == "table" and own[1] == u[1] then return k end
  end
  error(("the strategy plays %s at %s, which does not offer it"):format(u, processes.show(x)), 0)
end

-- The next points, each with its probability `p`. Those that leave the space are left out.
function processes.successors(model, x, u)
  local points, centre = {}, model.drift(x, u)
  local modes = model.switch and model.switch(x, u) or x.mode
  if type(modes) == "table" then
    for _, mode in ipairs(model.modes) do
      if (modes[mode] or 0) > 0 then points[#points + 1] = { mode = mode, p = modes[mode] } end
    end
  else
    points[1] = { mode = modes, p = 1 }
  end
  for i, side in ipairs(model.space) do
    local longer = {}
    for shift, p in pairs(model.noise[i] == 0 and { [0] = 1 } or model.noise[i]) do
      local y = centre[i] + shift
      if model.clamp then y = math.min(math.max(y, side[1]), side[2]) end
      for _, point in ipairs(side[1] <= y and y <= side[2] and points or {}) do
        local copy = table.move(point, 1, i - 1, 1, { mode = point.mode, p = point.p * p })
        copy[i] = y + 0.0
        longer[#longer + 1] = copy
      end
    end
    points = longer
  end
  return points
end

-- The exact MDP on the points that `starts` can reach, which are numbered from 1; state 0 is outside the space.
-- With `choose`, a point has only the action that it returns. Also returns the points, and the numbers of the starts.
function processes.finite(model, starts, choose)
  local points, numbers, states, labels = {}, {}, { [0] = {} }, {}
  local function state(x)
    local key = processes.show(x)
    if not numbers[key] then
      points[#points + 1] = table.move(x, 1, #x, 1, { mode = x.mode })
      numbers[key] = #points
    end
    return numbers[key]
  end
  local firsts = {}
  for k, x in ipairs(starts) do firsts[k] = state(x) end
  for s, x in ipairs(points) do
    states[s] = {}
    for k, u in ipairs(choose and { choose(x) } or processes.actions(model, x)) do
      local row, rest = {}, 1
      for _, y in ipairs(processes.successors(model, x, u)) do
        local target = state(y)
        row[target], rest = (row[target] or 0) + y.p, rest - y.p
      end
      row[0] = rest > 0 and rest or nil
      states[s][k] = row
    end
  end
  for name, holds in pairs(model.labels) do
    labels[name] = function(s) return s > 0 and holds(points[s]) end
  end
  return mdp{ init = 1, states = states, labels = labels }, points, firsts
end

return processes
