-- Every solver gives way to its time-out and to Ctrl-C. Each call would otherwise go on for minutes, so none is timed.
local t = ...
local slow = dofile("tests/support/inputs/slow_calls.lua")

local function bounds_in(message)
  local lower, upper = message:match("the bounds reached are %[(.*), (.*)%]")
  local infinite = { inf = math.huge, ["-inf"] = -math.huge }
  return infinite[lower] or tonumber(lower), infinite[upper] or tonumber(upper)
end

local function timed_out(call, timeout)
  local ok, message = pcall(call, { timeout = timeout })
  assert(not ok and message:find("timeout: no answer within"), message)
  return message
end

for name, prepare in pairs(slow) do
  t.test("the time-out of " .. name, function()
    local call, value = prepare(8000)
    for _, timeout in ipairs{ 1e-6, 0.03 } do
      local lower, upper = bounds_in(timed_out(call, timeout))
      local misses = value and lower and (lower > value or value > upper)
      assert(not misses, ("[%s, %s] misses %s"):format(lower, upper, value))
    end
  end)
end

t.test("Ctrl-C ends each of them, and the prompt goes on", function()
  local lines = { 'slow = dofile("tests/support/inputs/slow_calls.lua")' }
  for name in pairs(slow) do
    lines[#lines + 1] = ("call = slow.%s(8000)"):format(name)
    lines[#lines + 1] = 'signaller = io.popen("sleep 0.05; kill -INT $PPID") call{}'
  end
  local output, errors, status = t.run({ "-i" }, table.concat(lines, "\n") .. "\nprint(6 * 7)\n")
  t.equal(status, 0, errors)
  t.contains(output, "42")
  t.equal(errors, ("interrupted\n"):rep(#lines // 2))
end)

-- How far a solver gets depends on the machine, so the time-out grows until it has got somewhere.
local function narrow_bounds(call, width)
  for doublings = 0, 9 do
    local lower, upper = bounds_in(timed_out(call, 0.05 * 2 ^ doublings))
    if upper - lower < width then return lower, upper end
  end
  error("the bounds stay wide")
end

t.test("the bounds reached say something", function()
  -- Half of the runs end at once, one way or the other; the others enter a walk that iteration cannot finish.
  local m = mdp{ init = "start", labels = { top = { 8000 } }, rewards = { up = { [8000] = 1 } }, next = function(s)
    if s == "start" then return { go = { [0] = 0.2, [8000] = 0.3, [4000] = 0.5 } } end
    return s % 8000 == 0 and {} or { step = { [s - 1] = 0.5, [s + 1] = 0.5 } }
  end }
  for _, call in ipairs{
    function(options) return solve_reach(m, "top", { method = "vi", timeout = options.timeout }) end,
    function(options) return solve_ltl(m, "FG top", { method = "vi", timeout = options.timeout }) end,
    function(options) return check(m, 'Pmin>0.5 [ F "top" ]', { method = "vi", timeout = options.timeout }) end,
  } do
    local lower, upper = narrow_bounds(call, 0.51)
    assert(lower > 0.29 and lower <= 0.55 and upper >= 0.55)
  end
  local lower = narrow_bounds(function(options)
    return solve_reach(m, "top", { horizon = 1 << 40, timeout = options.timeout })
  end, 0.71)
  assert(lower > 0.29 and lower <= 0.55)
  local steady, most = slow.steady(500), math.huge
  for doublings = 0, 9 do
    most = most == math.huge and select(2, bounds_in(timed_out(steady, 0.05 * 2 ^ doublings))) or most
  end
  assert(0 < most and most <= 4, most)
  local call = slow.discounted(8000)
  local low, high = narrow_bounds(call, 1e-4)
  assert(0 < low and low < high)
end)
