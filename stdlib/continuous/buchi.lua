-- Reads a deterministic parity automaton as one that a grid can solve (Tkachev, Mereacre, Katoen and Abate 2017,
-- theorem 1). It is a Büchi automaton if every accepting cycle has a state that lies on no rejecting one; those states
-- are marked. Its complement may be one instead. A state from which all runs accept, or all reject, settles the event.
local import = ...
local core = import "core"
local arguments = import "util.arguments"
local fail = arguments.fail

local buchi = {}

local MOST_ATOMS, MOST_STATES = 12, 1000

---@class AutomatonGraph
---@field states integer[]
---@field next table<integer, table<integer|boolean, true>>
---@field priority table<integer, integer>

---@param caller string
---@param monitor userdata
---@param initial integer
---@param atoms integer
---@return AutomatonGraph
local function explore(caller, monitor, initial, atoms)
  local graph, letters = { states = { initial }, next = { [initial] = {} }, priority = {} }, { "" }
  if atoms > MOST_ATOMS then fail("%s: on a process, such an event may have at most %d labels", caller, MOST_ATOMS) end
  for _ = 1, atoms do
    for i = 1, #letters do
      letters[i], letters[#letters + 1] = letters[i] .. "\0", letters[i] .. "\1"
    end
  end
  for _, q in ipairs(graph.states) do
    if #graph.states > MOST_STATES then
      fail("%s: on a process, an automaton may have %d states", caller, MOST_STATES)
    end
    graph.priority[q] = core.monitor_priority(monitor, q)
    for _, letter in ipairs(letters) do
      local after = core.monitor_step(monitor, q, letter)
      graph.next[q][after] = true
      if type(after) ~= "boolean" and not graph.next[after] then
        graph.next[after], graph.states[#graph.states + 1] = {}, after
      end
    end
  end
  return graph
end

---@param graph AutomatonGraph
---@param may_pass fun(q: integer): boolean
---@return table<integer, table<integer|boolean, true>> # where one step or more through such states can lead
local function closure(graph, may_pass)
  local sees = {}
  for _, from in ipairs(graph.states) do
    local seen, queue = {}, { may_pass(from) and from or nil }
    for _, q in ipairs(queue) do
      for after in pairs(graph.next[q]) do
        if not seen[after] and type(after) ~= "boolean" and may_pass(after) then queue[#queue + 1] = after end
        seen[after] = true
      end
    end
    sees[from] = seen
  end
  return sees
end

---@param graph AutomatonGraph
---@param left_out table<integer, boolean>
---@return table<boolean, table<integer, true>> # the states on accepting cycles, and those on rejecting ones
local function on_cycles(graph, left_out)
  local found, by_priority = { [true] = {}, [false] = {} }, {}
  for _, top in ipairs(graph.states) do
    local most = graph.priority[top]
    by_priority[most] = by_priority[most]
      or closure(graph, function(q) return graph.priority[q] <= most and not left_out[q] end)
    for q in pairs(by_priority[most][top]) do
      if type(q) ~= "boolean" and by_priority[most][q][top] then found[most % 2 == 0][q] = true end
    end
  end
  return found
end

---@param set table<any, true>
---@param other table<any, true>
---@return boolean
local function meets(set, other)
  for key in pairs(set) do
    if other[key] then return true end
  end
  return false
end

-- At the horizon, a run counts like one that stays in its component.
---@param caller string
---@param cycles table<boolean, table<integer, true>> of the states that settle nothing
---@param sees table<integer, table<integer|boolean, true>>
---@return table<integer, boolean>
local function marks_at_horizon(caller, cycles, sees)
  local marked = {}
  if meets(cycles[true], cycles[false]) then
    fail("%s: no horizon can decide this event, since it depends on what happens infinitely often", caller)
  end
  for q, seen in pairs(sees) do
    marked[q] = cycles[true][q] or not meets(seen, cycles[false])
  end
  return marked
end

---@param caller string
---@param language userdata
---@param atoms integer
---@param options table
---@return GridEvent # without its atoms and its title
function buchi.event(caller, language, atoms, options)
  local monitor, initial = core.monitor_new(language, options, true)
  local graph = explore(caller, monitor, initial, atoms)
  local sees, cycles, settled = closure(graph, function() return true end), on_cycles(graph, {}), {}
  for q, seen in pairs(sees) do
    for _, holds in ipairs { true, false } do
      if not seen[not holds] and not meets(seen, cycles[not holds]) then settled[q] = holds end
    end
  end
  for q in pairs(settled) do
    cycles[true][q], cycles[false][q] = nil, nil
  end
  local event = { initial = initial, holds_if_undecided = next(cycles[true]) ~= nil }
  function event.step(q, letter)
    local after = core.monitor_step(monitor, q, letter)
    if settled[after] == nil then return after end
    return settled[after]
  end
  if not next(cycles[true]) or not next(cycles[false]) then return event end
  if options.horizon then
    event.holds_if_undecided, event.marked = false, marks_at_horizon(caller, cycles, sees)
    return event
  end
  for _, holds in ipairs { true, false } do
    local marked, left_out = {}, {}
    for _, q in ipairs(graph.states) do
      marked[q] = cycles[holds][q] and not cycles[not holds][q]
      left_out[q] = marked[q] or settled[q] ~= nil
    end
    event.holds_if_undecided, event.marked = not holds, marked
    if not next(on_cycles(graph, left_out)[holds]) then return event end
  end
  return fail("%s: on a process, the event or its negation must have a deterministic Büchi automaton", caller)
end

return buchi
