-- Reads and writes parity games in PGSolver's format. The core has the parser. The format has no probabilities, so a
-- model can be written only if each of its choices has one successor.
local import = ...
local core = import "core"
local arguments = import "util.arguments"
local kinds = import "util.kinds"
local fail = arguments.fail

local pgsolver = {}

-- Names may repeat, so the states are the vertices' numbers; the names are kept for writing.
local names_of = setmetatable({}, { __mode = "k" })

---@param path string
---@param source string
---@return Model
function pgsolver.read(path, source)
  local m, names = core.read_pgsolver(path, source)
  names_of[m] = names
  return m
end

---@param m Model
---@return integer[] # by state, its vertex
---@return table<integer, string> names
local function vertices_of(m)
  local ids, names, is_numbered = {}, {}, true
  for number = 1, m.size do
    ids[number] = core.state_at(m, number)
    is_numbered = is_numbered and math.type(ids[number]) == "integer" and ids[number] >= 0 and ids[number] < 1 << 31
  end
  if is_numbered then return ids, names_of[m] or {} end
  for number = 1, m.size do
    ids[number], names[number] = number - 1, core.state_text(m, number):gsub('"', "'"):gsub("%c", " ")
  end
  return ids, names
end

---@param m Model
---@param number integer
---@param ids integer[]
---@return string
local function successors_text(m, number, ids)
  local targets, names, count = {}, core.action_names(m, number)
  for choice = 1, count do
    local outcomes = core.successors(m, number, choice)
    if #outcomes > 1 then
      fail("save_model: the PGSolver format has no chance, but in state %s the %s has several outcomes",
        core.state_text(m, number), names[choice] == nil and "step" or "action " .. tostring(names[choice]))
    end
    targets[choice] = ids[outcomes[1][2]]
  end
  return table.concat(targets, ",")
end

---@param m Model
---@return string
function pgsolver.write(m)
  arguments.model("save_model in the PGSolver format", m, kinds.OBSERVED)
  if not core.state_marks(m, 1) then
    fail("save_model: the PGSolver format needs priorities, and the model has none")
  end
  local initial = core.initial(m)
  if #initial > 1 then fail("save_model: the PGSolver format has one initial vertex, and the model has several") end
  local ids, names = vertices_of(m)
  local start, highest = ids[initial[1][2]], 0
  local lines = { "", start ~= 0 and ("start %d;"):format(start) or nil }
  for number, id in ipairs(ids) do
    local priority, _, is_opponent = core.state_marks(m, number)
    lines[#lines + 1] = ("%d %d %d %s%s;"):format(id, priority, is_opponent and 1 or 0, successors_text(m, number, ids),
      names[number] and (' "%s"'):format(names[number]) or "")
    highest = math.max(highest, id)
  end
  lines[1] = ("parity %d;"):format(highest)
  return table.concat(lines, "\n") .. "\n"
end

return pgsolver
