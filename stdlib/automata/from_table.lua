-- Builds an omega-automaton from a Lua table. The states and the acceptance condition are written as HOA text for the
-- core's reader, and the edges are then added one by one. The marks of a state go on all the edges that leave it.
local import = ...
local core = import "core"
local arguments = import "util.arguments"
local fail, describe = arguments.fail, arguments.describe

local FIELDS = {
  init = arguments.anything,
  states = arguments.table,
  accepting = arguments.anything,
  marks = arguments.table,
  acceptance = function(value)
    if type(value) == "string" and not value:find("[^%w%s()&|]") then return value end
    return nil, "a condition such as 'Fin(0) & Inf(1)'"
  end,
}

---@param value any
---@return any[]
local function as_list(value)
  if type(value) ~= "table" then return { value } end
  return arguments.has_list(value) and value
    or fail("automaton: expected a state, a mark or a list of them, not %s", arguments.is_object(value)
      and describe(value) or "a table with other keys")
end

---@param where string
---@param marks any
---@param count integer
---@return integer # as bits
local function mark_bits(where, marks, count)
  local bits = 0
  for _, mark in ipairs(as_list(marks)) do
    if math.type(mark) ~= "integer" or mark < 0 or mark >= count then
      fail("automaton: %s: the acceptance condition has no mark %s", where, describe(mark))
    end
    bits = bits | 1 << mark
  end
  return bits
end

---@param spec table
---@param names any[]
---@param number_of fun(name: any, where: string): integer
---@return userdata automaton without edges
---@return integer mark_count
local function start_automaton(spec, names, number_of)
  local condition, count = spec.acceptance or "Inf(0)", 0
  for mark in condition:gmatch("%d+") do
    count = math.max(count, math.min(tonumber(mark), 99) + 1)
  end
  local lines = { ("HOA: v1 Acceptance: %d\n%s\nStates: %d"):format(count, (condition:gsub("%s", " ")), #names) }
  for _, name in ipairs(as_list(spec.init)) do
    lines[#lines + 1] = "Start: " .. number_of(name, "init")
  end
  lines[#lines + 1] = "--BODY--"
  for i, name in ipairs(names) do
    lines[#lines + 1] = ('State: %d "%s"'):format(i - 1, (tostring(name):gsub('["\\]', "\\%0")))
  end
  local ok, handle = arguments.attempt(core.parse_hoa, "acceptance", table.concat(lines, "\n") .. "\n--END--")
  if not ok then fail("automaton: acceptance: %s", handle:match("acceptance:%d+:%d+: (.*)") or handle) end
  return handle, count
end

---@param where string
---@param entries any
---@return { guard: string, targets: any[], marks: any }[]
local function edges_in(where, entries)
  if not arguments.is_table(entries) then
    fail("automaton: %s: expected a table of edges, not %s", where, describe(entries))
  end
  local edges = {}
  for i, key in ipairs(arguments.sorted_keys(entries)) do
    local entry = entries[key]
    if type(key) == "string" then entry = { key, entry } end
    if type(entry) ~= "table" or type(entry[1]) ~= "string" or entry[2] == nil then
      fail("automaton: %s: an edge is [guard] = successor, or { guard, successor, marks = ... }", where)
    end
    edges[i] = { guard = entry[1], targets = as_list(entry[2]), marks = entry.marks or entry[3] }
  end
  return edges
end

---@param given table
---@return userdata
return function(given)
  local spec = arguments.options("automaton", given, FIELDS)
  if spec.init == nil or not spec.states then fail("automaton: give init and states") end
  if (spec.accepting == nil) == (spec.acceptance == nil) then
    fail("automaton: give either accepting, the states of a Büchi automaton, or acceptance, a condition on marks")
  end
  local names, numbers = arguments.sorted_keys(spec.states), {}
  for i, name in ipairs(names) do
    numbers[name] = i - 1
  end

  ---@param name any
  ---@param where string
  ---@return integer
  local function number_of(name, where)
    return numbers[name]
      or fail("automaton: %s: there is no state %s%s", where, describe(name), core.hint(tostring(name), names))
  end

  local handle, mark_count = start_automaton(spec, names, number_of)
  local state_marks = {}
  for _, name in ipairs(as_list(spec.accepting)) do
    state_marks[number_of(name, "accepting")] = 1
  end
  for name, marks in pairs(spec.marks or {}) do
    local number = number_of(name, "marks")
    state_marks[number] = (state_marks[number] or 0) | mark_bits("marks", marks, mark_count)
  end
  for i, name in ipairs(names) do
    local where = "state " .. tostring(name)
    for _, edge in ipairs(edges_in(where, spec.states[name])) do
      local guard = core.parse_formula(edge.guard)
      local marks = (state_marks[i - 1] or 0) | mark_bits(where, edge.marks, mark_count)
      for _, target in ipairs(edge.targets) do
        core.add_edge(handle, i - 1, guard, number_of(target, where), marks)
      end
    end
  end
  core.finish_automaton(handle)
  return handle
end
