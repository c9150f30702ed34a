-- The ordinary MDP behind the estimates of a grid. Its states are the cells, and its rows are those of their centres.
local import = ...
local core = import "core"
local arguments = import "util.arguments"
local constructors = import "model.constructors"
local grids = import "continuous.discretize"
local processes = import "continuous.process"
local text = import "util.text"
local fail = arguments.fail

local variants = {}

local MOST_TRANSITIONS = 2000000

---@param grid GridInside
---@return any[]
local function action_names(grid)
  local names, seen = {}, {}
  for action = 1, math.max(#grid.actions, 1) do
    local u = grid.actions[action]
    local name = u == nil and "step" or (type(u) == "string" or math.type(u) == "integer") and u
      or processes.point_text(u)
    names[action] = seen[name] and ("%s #%d"):format(name, action) or name
    seen[name] = true
  end
  return names
end

---@param made Grid
---@param given? { limit: integer }
---@return Model # whose values are the grid's estimates at the centres
function variants.mdp(made, given)
  local grid = grids.insides[made] or fail("mdp: discretize the process first")
  local limit = arguments.options("mdp", given, { limit = arguments.integer_from(1) }).limit or MOST_TRANSITIONS
  local process, names, transitions = grid.process, action_names(grid), 0
  if process.noise_scale or process.disturbances then
    fail("mdp: a process with %s has no MDP behind its grid", process.noise_scale and "noise_scale" or "disturbances")
  end
  grids.fill(grid)
  local spec = { init = grids.state(grid, process.init), states = { [0] = not process.clamp and {} or nil },
    labels = {} }
  for name in pairs(process.labels) do
    spec.labels[name] = {}
  end
  for state = 1, grid.fields.size do
    local x, rows = grids.centre(grid, state), {}
    for action, name in ipairs(names) do
      rows[name] = core.grid_row(grid.handle, state, action)
      for _ in pairs(rows[name] or {}) do
        transitions = transitions + 1
      end
    end
    if transitions > limit then
      fail("mdp: the grid has more than %s; use fewer cells, or the option limit", text.count(limit, "transition"))
    end
    spec.states[state] = rows
    for name, set in pairs(process.labels) do
      local holds = processes.boxes[set] and set:contains(x) or not processes.boxes[set] and set(x, x.mode)
      if holds then table.insert(spec.labels[name], state) end
    end
  end
  spec.labels.outside = spec.labels.outside or { not process.clamp and 0 or nil }
  return constructors.public.mdp(spec)
end

return { variants = variants }
