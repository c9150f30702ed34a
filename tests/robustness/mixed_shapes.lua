-- Every printing and drawing call on models of mixed shape: it works, or it fails in the user's terms.
local t = ...

local HUGE = math.maxinteger
-- The states of a model each, from its start to its goal.
local SHAPES = {
  ["a grid with a sink"] = { { x = 1, y = 1 }, { x = 2, y = 1 }, { x = 2, y = 2 }, "done" },
  ["a named start"] = { "start", { x = 1, y = 1 }, { x = 2, y = 1 }, 7 },
  ["plain states"] = { 1, "two", true, false, -2.5, math.huge },
  ["Booleans"] = { false, true },
  ["different fields"] = { { a = 1 }, { x = 1, y = 2 }, { x = 2, z = 3 }, { y = 1, z = 1, w = 0 }, { state = 1 }, 1 },
  ["fields of several types"] = { { x = 1, y = "a" }, { x = true, y = 0.5 }, { x = -1.5, y = 2 },
    { x = false, y = false }, { x = 3, y = 2 } },
  ["huge fields"] = { { x = -1e308, y = HUGE }, { x = 1e308, y = math.mininteger }, { x = math.huge, y = HUGE - 1 },
    { x = 5e-324, y = -math.huge } },
  ["infinite fields"] = { { x = math.huge, y = 1 }, { x = -math.huge, y = 1 } },
  ["positional records"] = { { 1, 1 }, { 2, 1 }, { "a", 1 }, { 1, 2, 3 }, { 2, x = 1 }, { 4 } },
  ["one record"] = { { x = 0, y = 0 } },
  ["one name"] = { "" },
  ["one number"] = { 1e300 },
}
local ACTIONS = { "go", 2, false, 0.5, true, -1 }

-- A state may stay, or try for the next one and fall back to the start.
local function model_of(kind, list)
  local function place(state)
    for i, other in ipairs(list) do
      local is_same = type(state) == "table" and type(other) == "table" and getmetatable(state).__eq(state, other)
      if is_same or rawequal(state, other) then return i end
    end
  end
  local spec = { init = list[1], labels = { goal = function(s) return place(s) == #list end },
    rewards = { cost = function(s) return place(s) % 2 end }, priority = function(s) return place(s) % 3 end }
  function spec.next(state)
    local i = place(state)
    local onwards = { { 0.75, list[math.min(i + 1, #list)] }, { 0.25, list[1] } }
    if kind == "pautomaton" then return { a = onwards, [1] = { { 1, state } } } end
    if i == #list then return {} end
    if kind == "pomdp" then return { [false] = onwards, [2] = { { 1, state } } } end
    return kind == "chain" and onwards or { [ACTIONS[i]] = onwards, wait = { { 1, state } } }
  end
  if kind == "game" then spec.opponent = function(s) return place(s) == 2 end end
  if kind == "pautomaton" then spec.accepting = "goal" end
  if kind == "pomdp" then
    spec.observations = function(s) return place(s) == #list and "end" or place(s) % 2 == 0 and 1.5 end
  end
  return _G[kind](spec)
end

local faults, worked = {}, {}
local INTERNAL = { "%[alea%]", "attempt to", "bad argument", "table: 0x", "invalid value", "invalid order", "gnuplot",
  "%f[%w]nil%f[%W]", "%f[%w]nan%f[%W]" }

-- The result of a call, or nil after an error in the user's terms.
local function try(what, f, ...)
  local ok, result = pcall(t.quietly, f, ...)
  local is_shown, shown = pcall(tostring, result)
  if ok and (result == nil or type(result) == "table" and not debug.getmetatable(result)) then shown = "" end
  if ok and shown:find("^table: ") then shown = "" end
  for _, pattern in ipairs(INTERNAL) do
    if not is_shown or shown:find(pattern) then
      faults[#faults + 1] = ("%s: %s"):format(what, shown)
      break
    end
  end
  worked[what] = worked[what] or ok
  return ok and result or nil
end

local folder = t.file("anchor", ""):match("^(.*)/")
-- On a desktop, each call of show would open a window.
local has_display = (os.getenv("DISPLAY") or "") .. (os.getenv("WAYLAND_DISPLAY") or "") ~= ""

local function sweep_object(what, x, formats)
  if not x then return end
  if not worked[what .. ": help"] then try(what .. ": help", help, x) end
  if not has_display then try(what .. ": show", show, x) end
  for format in formats:gmatch("%S+") do
    try(("%s: save as %s"):format(what, format), save, x, ("%s/saved.%s"):format(folder, format))
  end
end

local function sweep_strategy(m, s)
  if not s then return end
  sweep_object("strategy", s, "dot json yaml")
  try("strategy", tostring, s)
  sweep_object("table", try("table", s.table, s), "gp")
  try("arrows", s.arrows, s)
  try("arrows by position", s.arrows, s, { x = 2, y = 1 })
  try("diff", s.diff, s, function(state) return m:actions(state)[1] end)
  local tree = try("tree", s.tree, s)
  for _, state in ipairs(tree and m:states() or {}) do try("tree:action", tree.action, tree, state) end
  local stepper = try("stepper", s.stepper, s, { seed = 1 })
  if stepper then try("step", stepper, 6) end
  try("simulate", simulate, m, s, { steps = 6, seed = 1 })
  io.input(t.file("moves", ("1\n\n2\nwait\n"):rep(3)))
  try("play", play, m, s, { steps = 6, seed = 1 })
  io.input():close()
  io.input(io.stdin)
end

local function sweep_result(m, r)
  if not r then return end
  sweep_object("result", r, "dot gp csv jsonl")
  try("explain", r.explain, r)
  sweep_object("table", try("table of a result", r.table, r), "gp")
  for _, state in ipairs(m:states()) do try("why", r.why, r, state) end
  sweep_object("map", try("value_map", value_map, r), "gp")
  sweep_object("convergence", try("convergence", convergence, r, { steps = 2 }), "gp")
  sweep_strategy(m, r.strategy)
  sweep_strategy(m, r.counter)
end

local function sweep_model(m)
  if not m then return end
  sweep_object("model", m, "dot")
  try("model", tostring, m)
  sweep_result(m, try("solve_reach", solve_reach, m, "goal"))
  sweep_result(m, try("solve_ssp", solve_ssp, m, "goal", { reward = "cost", opt = "max", exact = true }))
end

local function sweep_partial(m)
  local goal = m.kind == "pomdp" and "goal" or nil
  local answer = try("value_one", value_one, m, goal)
  if answer then try("explain value_one", answer.explain, answer) end
  sweep_object("value_one", answer, "dot csv")
  sweep_object("graph", try("graph", goal and knowledge_graph or support_graph, m, goal), "dot")
  if goal then return try("belief", belief, m) end
  try("distribution_after", distribution_after, m, { "a", 1 })
  try("best_word", best_word, m, 3)
  try("markov_monoid", markov_monoid, m)
  sweep_model(try("product of automata", product, m, m))
end

local function sweep_observed(m)
  local timed = try("horizon", solve_reach, m, "goal", { horizon = 3 })
  sweep_result(m, timed)
  sweep_result(m, try("solve_total", solve_total, m, "cost"))
  sweep_result(m, try("solve_parity", solve_parity, m))
  sweep_result(m, try("check", check, m, 'P>=0.5 [ F "goal" ]'))
  local formula = try("solve_ltl", solve_ltl, m, "!goal U (goal & X goal)")
  sweep_result(m, formula)
  sweep_result(m, try("solve_mean_payoff", solve_mean_payoff, m, "cost"))
  if m.kind == "chain" then return try("stationary", stationary, m) end
  sweep_result(m, try("solve_parity_avg", solve_parity_avg, m, "cost"))
  if m.kind == "game" then return end
  sweep_result(m, try("solve_avg", solve_avg, m, "liminf(cost) > 0.1"))
  sweep_result(m, try("solve_events", solve_events, m, { "F goal", "G !goal" }, { weights = { 1, 2 } }))
  sweep_model(try("parallel", parallel, m, m))
  sweep_model(try("product", product, m, "F goal"))
  sweep_model(timed and try("induce", induce, m, timed.strategy))
  sweep_model(formula and try("induce", induce, m, formula.strategy))
  sweep_model(try("minimize", minimize, m))
  sweep_result(m, try("solve_steady", solve_steady, m, { steady = { { "goal", 0.5, 1 } }, maximize = "cost" }))
  sweep_object("front", try("pareto", pareto, m, { maximize = { "cost", "cost" } }), "gp csv")
end

for name, list in pairs(SHAPES) do
  t.test(name, function()
    faults = {}
    for _, kind in ipairs { "chain", "mdp", "game", "pomdp", "pautomaton" } do
      local m = model_of(kind, list)
      t.equal(m.size, #list)
      sweep_model(m)
      ;((kind == "pomdp" or kind == "pautomaton") and sweep_partial or sweep_observed)(m)
    end
    local swept = try("sweep", sweep, list, function(value) return { a = math.huge, b = value, 1 } end)
    sweep_object("sweep", swept, "gp csv json")
    local map = try("value_map", value_map, solve_reach(model_of("mdp", list), "goal", { horizon = 2 }))
    sweep_object("map", map, "svg")
    t.equal(table.concat(faults, "\n"), "", "the list of faults")
  end)
end

t.test("each call of the sweep works on some model", function()
  for _, what in ipairs { "arrows", "arrows by position", "tree", "diff", "step", "play", "why", "value_map",
    "convergence", "induce", "product", "pareto", "solve_steady", "belief", "graph", "map: save as svg", "sweep" } do
    assert(worked[what], what)
  end
end)

t.test("states beside the grid are listed beside it", function()
  local r = solve_ssp(model_of("mdp", SHAPES["a grid with a sink"]), "goal", { exact = true })
  t.equal(r.strategy:arrows(),
    "  *\n→ ↑\n* leads to a state beside the grid\n  beside the grid  action\n  done             ■")
  local map = value_map(r)
  t.equal(map.cells[2][1], 148 / 27)
  t.equal(map.cells[1][1], nil)
  t.contains(map, "\n  not drawn: done: 0")
  save(map, folder .. "/map.gp")
  t.contains(t.read(folder .. "/map.gp"), 'set x2label "not drawn: done: 0"')
  r = solve_reach(model_of("mdp", SHAPES["a named start"]), "goal")
  t.contains(r.strategy:arrows(), "→ *\n")
  t.contains(r.strategy:arrows(), "  start            go\n")
  map = value_map(solve_reach(model_of("mdp", { "start", 5, 3 }), "goal"))
  t.equal(map.series[1].points[1][1], 3)
  t.equal(map.beside[1].state, "start")
end)

t.test("a tree splits on fields that only some states have", function()
  local m = model_of("mdp", SHAPES["different fields"])
  local s = solve_ssp(m, "goal").strategy
  local tree = s:tree()
  t.equal(tree.accuracy, 1)
  t.equal(tree:action { x = 2, z = 3 }, false)
  t.equal(s:table()[3].action, false)
end)

t.test("a plot without a finite value is not drawn", function()
  local m = mdp { init = 1, states = { { a = 1 } }, labels = { goal = {} } }
  t.fails("there is no finite value to plot", save, value_map(solve_ssp(m, "goal")), folder .. "/empty.svg")
end)
