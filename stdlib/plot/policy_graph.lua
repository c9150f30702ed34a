-- The pictures of a strategy for a POMDP: its policy graph in Graphviz's DOT language, and for two states its value
-- over the line of beliefs. A node is what the strategy does next, and an observation leads to the next node.
local import = ...
local core = import "core"
local alpha_vectors = import "solve.alpha_vectors"
local arguments = import "util.arguments"
local axes = import "util.axes"
local observations = import "model.observations"
local strategies = import "strategy.strategy"
local text = import "util.text"

local policy_graph = {}

local MOST_NODES, BELIEF_POINTS, VISIBLE_GAP = 200, 256, 0.01

---@class DrawnNode
---@field label string
---@field moves table[]

---@param strategy Strategy
---@return fun(memory: integer): integer[] # the numbers of the observations that it has a move for
local function rows_of(strategy)
  local m, handle = strategies.model(strategy), strategies.handle(strategy)
  local all, by_memory = {}, {}
  for i in ipairs(observations.of(m).names) do
    all[i] = i
  end
  if not core.strategy_facts(handle).sees_observations then return function() return all end end
  for _, entry in ipairs((core.table_entries(handle, math.maxinteger))) do
    by_memory[entry.memory] = by_memory[entry.memory] or {}
    table.insert(by_memory[entry.memory], entry.state - 1)
  end
  return function(memory) return by_memory[memory] or {} end
end

---@param moves table[]
---@return string label
---@return string key
local function describe_moves(moves)
  local labels, keys = {}, {}
  for i, move in ipairs(moves) do
    labels[i] = text.action(move.action) .. (#moves > 1 and (" (%.3g)"):format(move.probability) or "")
    keys[i] = ("%q %d %a"):format(text.action(move.action), move.memory, move.probability)
  end
  return table.concat(labels, "\n"), table.concat(keys, " ")
end

---@param caller string
---@param strategy Strategy
---@param title string?
---@param limit integer?
---@return string
function policy_graph.dot(caller, strategy, title, limit)
  local m, most = strategies.controlled(strategy), limit or MOST_NODES
  if strategy.memory > most + 1 then
    arguments.fail("%s: a policy graph with %s is too large to draw; raise limit, or ask for less precision", caller,
      text.count(strategy.memory, "memory state"))
  end
  local seen, rows, nodes, numbers = observations.of(m), rows_of(strategy), {}, {}
  local lines = { "digraph {", '  fontname="sans-serif"; labelloc=t;',
    '  node [shape=box, style="rounded,filled", fillcolor="#f2f2f2", fontname="sans-serif", fontsize=11];',
    '  edge [fontname="sans-serif", fontsize=10];', "  start [shape=point];",
    title and ("  label=%s;"):format(text.dot_quoted(title)) or nil }

  ---@param from string
  ---@param memory integer
  ---@param shown integer[] observations
  ---@param prefix string? for the labels; nil leaves them out
  local function add_edges(from, memory, shown, prefix)
    local targets, names = {}, {}
    for _, observation in ipairs(shown) do
      local moves = strategies.moves(strategy, seen.states[observation], memory)
      local label, key = describe_moves(moves)
      if not numbers[key] then
        nodes[#nodes + 1], numbers[key] = moves, #nodes + 1
        lines[#lines + 1] = ("  %d [label=%s];"):format(#nodes, text.dot_quoted(label))
      end
      targets[#targets + 1] = not names[numbers[key]] and numbers[key] or nil
      names[numbers[key]] = names[numbers[key]] or {}
      table.insert(names[numbers[key]], tostring(seen.names[observation]))
    end
    for _, to in ipairs(targets) do
      local label = #names[to] == #seen.names and #seen.names > 1 and "any" or table.concat(names[to], ", ")
      lines[#lines + 1] = ("  %s -> %d [label=%s];"):format(from, to,
        text.dot_quoted(prefix and prefix .. text.shorten(label, 60) or ""))
    end
  end

  local is_first, first = {}, {}
  for _, start in ipairs((core.initial(m))) do
    for _, emission in ipairs(core.emissions(m, start[2])) do
      is_first[emission[2]] = true
    end
  end
  for i, name in ipairs(seen.names) do
    first[#first + 1] = is_first[name] and i or nil
  end
  add_edges("start", 0, first, #first > 1 and "" or nil)
  for number, moves in ipairs(nodes) do
    for _, move in ipairs(moves) do
      add_edges(tostring(number), move.memory, rows(move.memory), #moves > 1 and text.action(move.action) .. ": " or "")
    end
  end
  return table.concat(lines, "\n") .. "\n}\n"
end

-- The value of the vectors has a curve for each action, so the picture shows the policy too. The other bound is drawn
-- only if it can be told apart.
---@param solved Solved
---@return table? # a plot, if the controller's choices matter in just two states, which can look alike
function policy_graph.belief_line(solved)
  local set = alpha_vectors.of(solved)
  local hidden = set and core.hidden_states(set.handle)
  if not set or #hidden ~= 2 or select(2, core.state_marks(set.model, hidden[1]))
    ~= select(2, core.state_marks(set.model, hidden[2])) then
    return nil
  end
  local maximise, series, range, gap = core.result_facts(set.part).maximise, {}, {}, 0
  local bound = { name = maximise and "upper bound" or "lower bound", style = "lines", points = {} }
  for i = 0, BELIEF_POINTS do
    local p, shares = i / BELIEF_POINTS, {}
    shares[1] = p > 0 and { p, hidden[1] } or nil
    shares[#shares + 1] = p < 1 and { 1 - p, hidden[2] } or nil
    local at, last = alpha_vectors.at_shares(set, shares), series[#series]
    if at.upper - at.lower < math.huge then
      if not last or last.name ~= text.action(at.action) then
        series[#series + 1] = { name = text.action(at.action), style = "lines",
          points = { last and last.points[#last.points] } }
      end
      table.insert(series[#series].points, { p, at.value })
      table.insert(bound.points, { p, maximise and at.upper or at.lower })
      axes.widen(range, at.value)
      gap = math.max(gap, at.upper - at.lower)
    end
  end
  series[#series + 1] = range[1] and gap > VISIBLE_GAP * (range[2] - range[1]) and bound or nil
  return { title = solved.title, x = "probability of " .. core.state_text(set.model, hidden[1]), y = "value",
    series = series }
end

return policy_graph
