-- support_graph, knowledge_graph and is_sharp_acyclic (Oualhadj 2012, chapters 6 and 7). The graphs of belief supports
-- are built in src/partial/knowledge_graph.c. This file names their states and actions, and prints and draws them.
local import = ...
local core = import "core"
local arguments = import "util.arguments"
local kinds = import "util.kinds"
local observations = import "model.observations"
local pautomata = import "partial.probabilistic_automata"
local states = import "model.states"
local text = import "util.text"
local fail = arguments.fail

local public = {}
local support_graphs = { public = public }

local LIMITS = { limit = arguments.integer_from(1), timeout = arguments.seconds }
local GRAPH_OPTIONS = { subsets = arguments.boolean, all = arguments.boolean }

---@param m Model
---@param numbers integer[]
---@return string
local function support_text(m, numbers)
  local names = {}
  for i, number in ipairs(numbers) do
    names[i] = core.state_text(m, number)
  end
  return "{" .. table.concat(names, ", ") .. "}"
end

---@param m Model
---@param numbers integer[] a support
---@param action integer
---@return any # nil if all its states are absorbing
local function action_in(m, numbers, action)
  for _, number in ipairs(numbers) do
    local name = core.action_names(m, number)[action]
    if name ~= nil then return name end
  end
end

---@param move { action: any, sharp: boolean }
---@return string
local function move_text(move)
  return text.action(move.action) .. (move.sharp and "♯" or "")
end

---@class SupportMove
---@field support State[]
---@field action any
---@field sharp boolean the action is iterated

---@param m Model
---@param moves table[] as the core has them
---@param show fun(count: integer, row_at: fun(i: integer): string[]): string
---@return SupportMove[]
function support_graphs.move_list(m, moves, show)
  -- There may be millions, so an entry is made when it is asked for.
  return setmetatable({}, {
    __index = function(_, i)
      local move = moves[i]
      return move and { support = states.list(m, move.states), action = action_in(m, move.states, move.action),
        sharp = move.is_sharp }
    end,
    __len = function() return #moves end,
    __pairs = ipairs,
    __tostring = function(list)
      return show(#moves, function(i)
        return { text.shorten(support_text(m, moves[i].states), 80), move_text(list[i]) }
      end)
    end,
  })
end

local Graph = { __index = {}, __metatable = "alea.graph" }
local insides, inside_of = arguments.insides("graph")

---@param graph KnowledgeGraph
---@return string # for Graphviz; ♯ edges are dashed
function Graph.__index.dot(graph)
  local inside, lines = inside_of(graph), { "digraph {", "  rankdir=LR; node [shape=box, style=rounded];" }
  for i, support in ipairs(inside.supports) do
    lines[#lines + 1] = ("  %d [label=%s%s];"):format(i, text.dot_quoted(support_text(inside.model, support.states)),
      support.accepts and ", peripheries=2" or "")
    if i <= inside.initial then lines[#lines + 1] = ("  start%d [shape=point]; start%d -> %d;"):format(i, i, i) end
  end
  local labels, order, edges = {}, {}, table.move(graph.edges, 1, #graph.edges, 1, {})
  for from, support in ipairs(inside.supports) do
    for _, move in ipairs(support.moves) do
      edges[#edges + 1] = move.may_win and { from = from, to = "goal", sharp = move.is_sharp,
        action = action_in(inside.model, support.states, move.action) } or nil
    end
  end
  lines[#lines + 1] = #edges > #graph.edges and "  goal [peripheries=2];" or nil
  for _, edge in ipairs(edges) do
    local key = ("  %d -> %s [%slabel=%%s];"):format(edge.from, edge.to, edge.sharp and "style=dashed, " or "")
    order[#order + 1] = not labels[key] and key or nil
    labels[key] = (labels[key] and labels[key] .. ", " or "") .. move_text(edge)
  end
  for _, key in ipairs(order) do
    lines[#lines + 1] = key:format(text.dot_quoted(labels[key]))
  end
  return table.concat(lines, "\n") .. "\n}\n"
end

---@param graph KnowledgeGraph
---@return string
function Graph.__tostring(graph)
  local inside = insides[graph]
  local m, supports = inside.model, inside.supports
  return ("%s: %s, %s\n"):format(inside.title, text.count(#supports, "support"), text.count(#graph.edges, "edge"))
    .. text.listing({ "support", "move", "leads to" }, #supports, function(i)
      local rows = {}
      for j = 1, math.min(#supports[i].moves, 2 * text.MOST_ROWS) do
        local move, outcomes = supports[i].moves[j], {}
        for k, outcome in ipairs(move) do
          outcomes[k] = support_text(m, supports[outcome].states)
        end
        rows[j] = {
          j == 1 and text.shorten(support_text(m, supports[i].states), 50) or "",
          move_text { action = action_in(m, supports[i].states, move.action), sharp = move.is_sharp },
          text.shorten((move.may_win and "the goal" .. (#move > 0 and " or " or "") or "")
            .. table.concat(outcomes, " or "), 70),
        }
      end
      return table.unpack(rows)
    end, "support", "see its fields supports and edges")
end

---@param caller string
---@param options table
---@param noun string
local function refuse_size(caller, options, noun)
  fail("%s: there are more %ss than %s; the option limit raises that", caller, noun,
    options.limit and text.grouped(options.limit) or "the default allows")
end

---@param m Model
---@param numbers integer[]
---@param action integer
---@param goal Bits
---@return boolean
local function may_reach(m, numbers, action, goal)
  for _, number in ipairs(numbers) do
    for _, step in ipairs(core.successors(m, number, math.min(action, select(2, core.action_names(m, number))))) do
      if core.set_has(goal, step[2]) then return true end
    end
  end
  return false
end

---@param caller string
---@param m Model
---@param goal Bits?
---@param options table
---@return KnowledgeGraph
local function graph_of(caller, m, goal, options)
  local supports, initial = core.knowledge_graph(m, goal, options)
  if not supports then refuse_size(caller, options, "support") end
  local graph = setmetatable({ supports = {}, edges = {} }, Graph)
  local accepting = kinds.of(m).reads_words and core.set_of_label(m, "accepting")
  for from, support in ipairs(supports) do
    graph.supports[from], support.accepts = states.list(m, support.states), accepting
    for _, number in ipairs(support.states) do
      support.accepts = support.accepts and core.set_has(accepting, number)
    end
    for _, move in ipairs(support.moves) do
      move.may_win = goal and may_reach(m, support.states, move.action, goal)
      for _, to in ipairs(move) do
        table.insert(graph.edges, { from = from, to = to, action = action_in(m, support.states, move.action),
          sharp = move.is_sharp })
      end
    end
  end
  insides[graph] = { model = m, supports = supports, initial = initial, title = caller:gsub("_", " ") }
  return graph
end

---@param m Model
---@param given? { subsets: boolean, all: boolean, limit: integer }
---@return KnowledgeGraph
function public.support_graph(m, given)
  arguments.model("support_graph", m, pautomata.KIND)
  return graph_of("support_graph", m, nil, arguments.options("support_graph", given, LIMITS, GRAPH_OPTIONS))
end

-- An automaton takes no set, so there any table but a list is the options.
---@param m Model
---@param value any what stands in the place of the set
---@param names string[]
---@return boolean
function support_graphs.is_options(m, value, names)
  return kinds.of(m).reads_words and type(value) == "table" and not getmetatable(value) and value[1] == nil
    or arguments.is_options(m, value, names)
end

---@param caller string
---@param m Model
---@param goal? StateSet
---@param given? table
---@return Model # whose observations are in its states
---@return Bits?
---@return table
local function goal_and_options(caller, m, goal, given)
  if given == nil and support_graphs.is_options(m, goal, { "subsets", "all", "limit", "timeout" }) then
    goal, given = nil, goal
  end
  if goal ~= nil and kinds.of(m).reads_words then fail("%s: an automaton takes no set of states", caller) end
  local unfolded, bits = observations.unfolded_with(m, states.optional_set(caller, m, goal))
  return unfolded, bits, arguments.options(caller, given, LIMITS, GRAPH_OPTIONS)
end

---@param m Model
---@param goal? StateSet whose states end the run, and so are in no support
---@param given? { subsets: boolean, all: boolean, limit: integer }
---@return KnowledgeGraph
function public.knowledge_graph(m, goal, given)
  arguments.model("knowledge_graph", m, kinds.HIDDEN)
  return graph_of("knowledge_graph", goal_and_options("knowledge_graph", m, goal, given))
end

---@param count integer
---@param row_at fun(i: integer): string[]
---@return string
local function cycle_text(count, row_at)
  local parts = {}
  for i = 1, count do
    parts[i] = ("%s -%s-> "):format(table.unpack(row_at(i)))
  end
  return table.concat(parts) .. row_at(1)[1]
end

---@param m Model
---@param goal? StateSet
---@param given? { all: boolean, limit: integer }
---@return boolean
---@return SupportMove[]? cycle
function public.is_sharp_acyclic(m, goal, given)
  arguments.model("is_sharp_acyclic", m, kinds.HIDDEN)
  local unfolded, bits, options = goal_and_options("is_sharp_acyclic", m, goal, given)
  options.subsets = options.subsets ~= false
  local cycle = core.sharp_cycle(unfolded, bits, options) or refuse_size("is_sharp_acyclic", options, "support")
  if #cycle == 0 then return true end
  return false, support_graphs.move_list(unfolded, cycle, cycle_text)
end

support_graphs.LIMITS, support_graphs.refuse_size, support_graphs.support_text = LIMITS, refuse_size, support_text

return support_graphs
