-- discretize. The drift is enclosed on each cell by interval arithmetic, or
-- else by the user's Lipschitz constant, and the bounds of every result rest on those enclosures. Where neither is
-- possible, or the process is sampled, the grid gives estimates only, and its field `why` says so.
local import = ...
local core = import "core"
local arguments = import "util.arguments"
local dynamics = import "continuous.dynamics"
local noise = import "continuous.noise"
local processes = import "continuous.process"
local strategies = import "strategy.strategy"
local text = import "util.text"
local tracing = import "continuous.trace.record"
local fail, describe = arguments.fail, arguments.describe

---@class Grid

---@class GridInside
---@field handle userdata
---@field process ProcessInside
---@field counts integer[] of cells, by axis
---@field cells integer in one mode
---@field modes integer at least 1
---@field actions any[] empty if the process has none
---@field why? string that its results have no guarantee
---@field why_wide? string why its bounds are wide
---@field method string how the drift is bounded
---@field is_assumed? boolean the bounds rest on the user's Lipschitz constant
---@field fields table the public ones
---@field disturbances integer at least 1; the core has a move for each of them in each action
---@field needed (string|false)[] by mode and action: where it is allowed, unless that is everywhere
---@field drifts userdata[] by mode and move, once it is filled: the tape, or where there is none the cell table
---@field has_supports? boolean the core has placed the ends of the noise exactly
---@field is_filled boolean the core has the drift's intervals
---@field inner? GridInside on a grid with faces, the one that it adds them to

local public, methods = {}, {}
local grids = { public = public }
local Grid = { __metatable = "alea.grid" }
local insides, inside_of = arguments.insides("grid")
grids.insides = insides

local DEFAULT_SAMPLES, MOST_OFFERED = 200, 1000
local MOST_CELLS, MOST_SAMPLES = (1 << 31) - 1, 1 << 30
-- Between these, sums of coordinates do not overflow, and parts of a cell are no subnormal numbers.
local NARROWEST_CELL, FARTHEST_END = 1e-305, 1e305

---@param grid GridInside
---@param state integer
---@return Point
function grids.centre(grid, state)
  local x = core.grid_centre(grid.handle, (state - 1) % grid.cells + 1)
  x.mode = grid.process.modes[(state - 1) // grid.cells + 1]
  return x
end

---@param grid GridInside
---@param x Point in the space
---@return integer
function grids.state(grid, x)
  return core.grid_cell(grid.handle, x) + grid.cells * ((grid.process.mode_numbers[x.mode] or 1) - 1)
end

---@param grid GridInside
---@param cell_function CellFunction
---@param mode integer
---@param radius number of the intervals, if it has to be called at each centre
---@return userdata cell_table
---@return string? # why it had to be
---@return userdata? tape otherwise
function grids.tabulate(grid, cell_function, mode, radius)
  local cell_table = core.cell_table_new(grid.handle, cell_function.outputs)
  cell_function.mode = grid.process.modes[mode]
  local why, tape = tracing.fill(cell_table, grid, cell_function)
  local x
  local ok, problem = pcall(function()
    for cell = 1, why and grid.cells or 0 do
      local holds = cell_function.needed and cell_function.needed:byte(cell) or 1
      x = grids.centre(grid, (mode - 1) * grid.cells + cell)
      if holds & 1 == 1 then
        core.cell_table_set(cell_table, cell, cell_function.call(processes.copy(x)), radius)
      elseif holds > 0 then
        core.cell_table_set(cell_table, cell, {}, math.huge)
      end
    end
  end)
  if not ok then
    local is_placed = type(problem) ~= "string" or problem:find(" at x = ", 1, true)
    error(is_placed and problem or ("%s (in %s, %s)"):format(problem, cell_function.name,
      processes.place_text(x, cell_function.u)),
      0)
  end
  return cell_table, why, tape
end

---@param grid GridInside
---@param name string
---@param sources function[]
---@param holds fun(x: Point): any
---@param mode integer
---@param edges? number[][] gets those that its comparisons show
---@return string # by cell: 1 if it holds at the centre, plus 2 if everywhere, plus 4 if anywhere
---@return string? # why only the centres were asked
function grids.where(grid, name, sources, holds, mode, edges)
  local cell_function = { name = name, sources = sources, outputs = 1, edges = edges,
    call = function(x) return { holds(x) and 1 or 0 } end }
  local cell_table, why = grids.tabulate(grid, cell_function, mode, 0)
  return core.cell_table_holds(cell_table), why
end

---@param grid GridInside
---@param shape table what the core takes
---@return any[] # all that the function `actions` offers at the centres
local function collect_actions(grid, shape)
  local actions, seen = {}, {}
  grid.handle = core.grid_new(shape)
  for state = 1, grid.cells * grid.modes do
    for _, u in ipairs(dynamics.offered(grid.process, grids.centre(grid, state))) do
      local key = dynamics.action_key(u)
      if not seen[key] then seen[key], actions[#actions + 1] = true, processes.copy(u) end
    end
    if #actions > MOST_OFFERED then
      fail("discretize: more than %s are offered; let the drift scale a few of them", text.count(MOST_OFFERED,
        "action"))
    end
  end
  grid.offered = seen
  return actions
end

---@param grid GridInside
---@param mode integer
---@param u any
---@return string? # by cell, unless it is allowed everywhere
local function where_allowed(grid, mode, u)
  local process = grid.process
  if not process.allowed and not grid.offered then return nil end
  local holds, why = grids.where(grid, "the choice of actions", { process.allowed or process.actions, grid.offered
    and process.actions }, function(x)
    for _, other in ipairs(grid.offered and dynamics.offered(process, x) or {}) do
      if not grid.offered[dynamics.action_key(other)] then error("it offers an action that no centre does", 0) end
    end
    return dynamics.allows(process, x, u)
  end, mode)
  grid.why = grid.why or why
  return holds
end

-- A constant that is too small would make the bounds wrong, and neighbouring centres often show it.
---@param grid GridInside
---@param cell_table userdata
---@param cell_function CellFunction
---@param u any
local function check_lipschitz(grid, cell_table, cell_function, u)
  local stride = grid.cells
  for d, count in ipairs(grid.counts) do
    local side = grid.process.space[d]
    local width = (side[2] - side[1]) / count
    stride = stride // count
    for cell = 1, grid.cells - stride, math.max(1, grid.cells // 5000) | 1 do
      local are_known = not cell_function.needed
        or cell_function.needed:byte(cell) & cell_function.needed:byte(cell + stride) & 1 == 1
      for output = 1, are_known and (cell - 1) // stride % count < count - 1 and cell_function.outputs or 0 do
        local slope = math.abs(core.cell_table_get(cell_table, cell + stride, output) - core.cell_table_get(cell_table,
          cell,
          output)) / width
        if slope > grid.process.lipschitz * (1 + 1e-6) + 1e-9 then
          fail("discretize: lipschitz is %g, but the drift has the slope %.4g %s", grid.process.lipschitz, slope,
            processes.place_text(core.grid_centre(grid.handle, cell), u))
        end
      end
    end
  end
end

---@param grid GridInside
---@return integer
function grids.move_count(grid)
  return math.max(#grid.actions, 1) * grid.disturbances
end

---@param grid GridInside
---@param mode integer
---@param move integer
---@return any action
---@return any disturbance
---@return string? # by cell, unless it is allowed everywhere
function grids.move(grid, mode, move)
  local action, disturbances = (move - 1) // grid.disturbances + 1, grid.process.disturbances or {}
  return grid.actions[action], disturbances[(move - 1) % grid.disturbances + 1],
    grid.needed[(mode - 1) * math.max(#grid.actions, 1) + action] or nil
end

---@param grid GridInside
---@param mode integer
---@param move integer
---@return CellFunction # the means, and then the factors of noise_scale
---@return number # the radius of its values on a cell, by the Lipschitz constant
function grids.drift(grid, mode, move)
  local process, radii, count = grid.process, {}, #grid.counts
  local u, disturbance, needed = grids.move(grid, mode, move)
  for d, side in ipairs(process.space) do
    -- The centre is itself rounded.
    radii[d] = (side[2] - side[1]) / grid.counts[d] / 2 + 0x1p-49 * (math.abs(side[1]) + math.abs(side[2]))
  end
  local cell_function = { name = process.noise_scale and "the drift or noise_scale" or "the drift", u = u,
    sources = { process.drift, process.noise_scale }, outputs = process.noise_scale and 2 * count or count,
    needed = needed, mode = process.modes[mode] }
  function cell_function.call(x)
    if not process.noise_scale then return (dynamics.move(process, x, u, disturbance)) end
    local scales = table.move(dynamics.scales(process, x, u), 1, count, count + 1, {})
    return table.move(dynamics.move(process, x, u, disturbance), 1, count, 1, scales)
  end
  return cell_function, (process.lipschitz or 0) * noise.hypot(radii)
end

---@param grid GridInside
---@param mode integer
---@param move integer
local function fill_drift(grid, mode, move)
  local process, cell_function, radius = grid.process, grids.drift(grid, mode, move)
  local u, needed = cell_function.u, cell_function.needed
  local cell_table, why, tape = grids.tabulate(grid, cell_function, mode, radius)
  grid.drifts[(mode - 1) * grids.move_count(grid) + move] = tape or cell_table
  if why and process.lipschitz then
    check_lipschitz(grid, cell_table, cell_function, u)
    grid.is_assumed, grid.method = true, ("the Lipschitz constant %g"):format(process.lipschitz)
  elseif why then
    grid.why = grid.why or why .. ", and the process has no constant `lipschitz`"
  end
  local faulty = core.grid_drift(grid.handle, mode, move, cell_table)
  if faulty then
    local x = grids.centre(grid, (mode - 1) * grid.cells + faulty)
    cell_function.call(x)
    fail("the drift is no finite number %s", processes.place_text(x, u))
  end
  if not process.switch then return end
  cell_function = { name = "switch", sources = { process.switch }, u = u, outputs = grid.modes, needed = needed }
  function cell_function.call(x) return dynamics.switching(process, x, u) end
  cell_table, why = grids.tabulate(grid, cell_function, mode, math.huge)
  grid.why_wide = grid.why_wide or why and why .. ", so in the bounds any mode may follow"
  faulty = core.grid_switch(grid.handle, mode, move, cell_table)
  if faulty then
    fail("the probabilities of switch are no distribution %s",
      processes.place_text(grids.centre(grid, (mode - 1) * grid.cells + faulty), u))
  end
end

---@param grid GridInside
---@param mode integer
---@param move integer
local function fill_samples(grid, mode, move)
  local process, u, disturbance, needed = grid.process, grids.move(grid, mode, move)
  for cell = 1, grid.cells do
    local state = (mode - 1) * grid.cells + cell
    local x = grids.centre(grid, state)
    local samples = (not needed or needed:byte(cell) > 0) and grid.fields.samples or 0
    local mean = samples > 0 and process.drift and dynamics.move(process, x, u, disturbance) or nil
    for sample = 1, samples do
      local after = dynamics.step(process, x, u, disturbance, mean)
      core.grid_arrive(grid.handle, state, move, sample, after, process.mode_numbers[after.mode] or 1)
    end
  end
end

-- The second-order bounds can do without this, so a solver that chooses its own grids may put it off.
---@param grid GridInside
function grids.fill(grid)
  for mode = 1, grid.is_filled and 0 or grid.modes do
    for move = 1, grids.move_count(grid) do
      (grid.fields.samples and fill_samples or fill_drift)(grid, mode, move)
    end
  end
  grid.is_filled, grid.fields.why = true, grid.why
end

---@param grid GridInside
---@param mode integer
local function allow_actions(grid, mode)
  local has_action = {}
  for action = 1, math.max(#grid.actions, 1) do
    local holds = where_allowed(grid, mode, grid.actions[action])
    if holds and grid.fields.samples then
      holds = holds:gsub(".", function(byte) return byte:byte() & 1 == 1 and "\7" or "\0" end)
    end
    for i = 1, holds and grid.disturbances or 0 do
      core.grid_allow(grid.handle, mode, (action - 1) * grid.disturbances + i, holds)
    end
    grid.needed[#grid.needed + 1], has_action = holds or false, holds and has_action
    for cell in (holds or ""):gmatch("()[\5\7]") do
      has_action[cell] = true
    end
  end
  for cell = 1, has_action and grid.cells or 0 do
    if not has_action[cell] then
      fail("discretize: no action is allowed %s",
        processes.place_text(grids.centre(grid, (mode - 1) * grid.cells + cell)))
    end
  end
end

---@param process ProcessInside
---@param cells any
---@return integer[]
local function read_counts(process, cells)
  local counts = {}
  for d = 1, #process.space do
    local given = cells
    if type(cells) == "table" then given = #cells == #process.space and cells[d] end
    counts[d] = arguments.integer_from(1)(given)
      or fail("discretize: give the number of cells, for all axes or for each of the %d, as in { cells = 100 }",
        #process.space)
    if counts[d] > MOST_CELLS then fail("discretize: an axis has at most %s", text.count(MOST_CELLS, "cell")) end
  end
  return counts
end

---@param grid GridInside
---@param d integer
local function check_axis(grid, d)
  local side = grid.process.space[d]
  local size, width = math.max(math.abs(side[1]), math.abs(side[2])), (side[2] - side[1]) / grid.counts[d]
  if size > FARTHEST_END then fail("discretize: axis %d is too wide for a double; use a larger unit", d) end
  if width < NARROWEST_CELL then
    fail("discretize: the cells of axis %d are too narrow for a double; use a smaller unit", d)
  end
  local advice = ("the cells of axis %d are too narrow for doubles so far from 0; move the origin into the space")
    :format(d)
  if width < 0x1p-53 * size then fail("discretize: %s", advice) end
  if width < 0x1p-44 * size then grid.why_wide = advice end
end

---@param process ProcessInside
---@param d integer
---@return boolean # whether noise_scale has something to multiply there
function grids.is_scaled(process, d)
  return process.noise_scale ~= nil and (process.noise[d].shift ~= 0 or #process.noise[d].terms > 0)
end

---@param wrapped Process
---@param given { cells: integer|integer[], samples: integer?, seed: integer? }
---@param may_put_off? boolean the call of grids.fill
---@return Grid
function grids.new(wrapped, given, may_put_off)
  local process = processes.insides[wrapped] or fail("discretize: expected a process, not %s", describe(wrapped))
  local is_statistical, start = processes.is_statistical(process), core.seconds()
  local options = arguments.options("discretize", given, { cells = arguments.anything },
    is_statistical and { samples = arguments.integer_from(1), seed = arguments.seed } or {})
  local fields = { kind = "grid", process = wrapped, statistical = is_statistical, labels = wrapped.labels }
  local grid = { process = process, counts = read_counts(process, options.cells), cells = 1, fields = fields,
    modes = math.max(#process.modes, 1), actions = process.actions, method = "interval evaluation", needed = {},
      drifts = {},
    disturbances = process.disturbances and #process.disturbances or 1 }
  if is_statistical then
    fields.samples, fields.seed = options.samples or DEFAULT_SAMPLES, strategies.seed(options.seed)
    if fields.samples > MOST_SAMPLES then
      fail("discretize: a cell takes at most %s", text.count(MOST_SAMPLES, "sample"))
    end
    grid.why = ("the process is sampled, %s for each cell and action, so the values are statistical"):format(
      text.count(fields.samples, "time"))
  end
  local shape = { modes = grid.modes, actions = 1, disturbances = 1, samples = fields.samples, clamp = process.clamp,
    switches = process.switch and not is_statistical }
  for d, side in ipairs(process.space) do
    check_axis(grid, d)
    shape[d] = { low = side[1], high = side[2], cells = grid.counts[d], is_scaled = grids.is_scaled(process, d) }
    shape[d].noise, grid.cells = not is_statistical and process.noise[d].handle or nil, grid.cells * grid.counts[d]
  end
  if type(grid.actions) == "function" then grid.actions = collect_actions(grid, shape) end
  shape.actions, shape.disturbances = grids.move_count(grid), grid.disturbances
  if shape.actions > processes.MOST_ACTIONS then
    fail("discretize: there are more than %s of an action and a disturbance",
      text.count(processes.MOST_ACTIONS, "pair"))
  end
  grid.handle, fields.bytes = core.grid_new(shape)
  local _ <close> = is_statistical and dynamics.seeded(fields.seed)
  for mode = 1, grid.modes do
    allow_actions(grid, mode)
  end
  if not may_put_off or is_statistical or process.switch or process.noise_scale then grids.fill(grid) end
  fields.size, fields.cells, fields.why = grid.cells * grid.modes, processes.copy(grid.counts), grid.why
  fields.seconds = core.seconds() - start
  local made = setmetatable({}, Grid)
  insides[made] = grid
  return made
end

---@param wrapped Process
---@param given table
---@return Grid
function public.discretize(wrapped, given)
  return grids.new(wrapped, given)
end

---@param made Grid
---@param key any
---@return any
function Grid.__index(made, key)
  if methods[key] then return methods[key] end
  return processes.copy(insides[made].fields[key])
end

---@param grid GridInside
---@return string
function grids.size_text(grid)
  return ("%s cells%s"):format(table.concat(grid.counts, " × "),
    grid.modes > 1 and " in " .. text.count(grid.modes, "mode") or "")
end

---@param made Grid
---@return string
function Grid.__tostring(made)
  local grid = insides[made]
  return ("grid of %s, about %s MB, for a %s\n%s"):format(grids.size_text(grid),
    text.grouped(math.ceil(grid.fields.bytes / 1e6)),
    grid.fields.process, grid.why and "no bounds: " .. grid.why or "bounds: by " .. grid.method)
end

---@param x Point
---@return integer # the number of its cell, which is its state in the MDP
function methods:cell(x)
  local grid = inside_of(self)
  return grids.state(grid, processes.point("cell", grid.process, x))
end

---@param cell integer
---@return Point
function methods:centre(cell)
  local grid, number = inside_of(self), arguments.integer_from(1)(cell)
  if not number or number > grid.fields.size then
    fail("centre: the cells are numbered from 1 to %d, not %s", grid.fields.size, describe(cell))
  end
  return grids.centre(grid, number)
end

return grids
