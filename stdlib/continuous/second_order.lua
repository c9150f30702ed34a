-- Asks the core for the second-order bounds (src/continuous/second_order.h). It gives the core the drift and the reward
-- as affine forms: once for a function that is affine, and otherwise for each cell.
local import = ...
local core = import "core"
local faces = import "continuous.faces"
local grids = import "continuous.discretize"
local processes = import "continuous.process"
local tracing = import "continuous.trace.record"

local second_order = {
  MOST_COORDINATES = 8, TOO_WIDE = "the noise reaches so many cells that it would take too much memory",
}

-- A cell has two corners on each axis, so beyond this the first order gets further in the same time.
local MOST_AXES = 4

-- The noise that is left out of each step costs this share of the precision, over a whole run.
local TAIL_SHARE, THINNEST_TAIL, ASSUMED_DURATION = 1e-3, 1e-10, 1000

---@param grid GridInside
---@return boolean # whether the core can compute them at all
function second_order.is_possible(grid)
  local count = #grid.counts
  for d = 1, #grid.counts do
    count = count + (grids.is_scaled(grid.process, d) and 1 or 0)
  end
  return not processes.is_statistical(grid.process) and count <= second_order.MOST_COORDINATES
end

-- Without a density anywhere, a probability jumps all over the space, and no bound can be of second order.
---@param grid GridInside
---@return GridInside? # the grid with faces, if they are worth computing for a probability
function second_order.faces(grid)
  local is_smooth = false
  for d = 1, #grid.counts do
    is_smooth = is_smooth or faces.peak(grid, d) < math.huge
  end
  local is_worth = grid.process.noise_scale or is_smooth and #grid.counts <= MOST_AXES and not grid.why
    and not grid.is_assumed
  return is_worth and second_order.is_possible(grid) and faces.of(grid) or nil
end

---@param forms userdata
---@param number integer
---@param grid GridInside
---@param mode integer
---@param cell_function CellFunction
---@return string? # why it had to be called at each centre
local function trace_forms(forms, number, grid, mode, cell_function)
  local start = cell_function.is_checked and tracing.first_block(#grid.counts, cell_function)
  if start and core.forms_of_box(forms, number, start) then return nil end
  local cell_table, why, tape = grids.tabulate(grid, cell_function, mode, 0)
  if tape and core.forms_of_box(forms, number, tape) then return nil end
  core.forms_of_cells(forms, number, tape or cell_table, cell_function.needed)
  return why
end

-- A grid that is filled keeps the drift as it was then, so it is not called again.
---@param forms userdata
---@param grid GridInside
local function set_drifts(forms, grid)
  local moves = grids.move_count(grid)
  for number = 1, grid.modes * moves do
    local drift = grids.drift(grid, (number - 1) // moves + 1, (number - 1) % moves + 1)
    local start = not grid.is_filled and tracing.first_block(#grid.counts, drift)
    if not (start and core.forms_of_box(forms, number, start)) then
      grids.fill(grid)
      local own = grid.drifts[number]
      local is_affine = not grid.why and not grid.is_assumed and core.forms_of_box(forms, number, own)
      if not is_affine then core.forms_of_cells(forms, number, own, drift.needed) end
    end
  end
end

---@class SecondOrder
---@field handle userdata
---@field steps integer
---@field has_settled boolean
---@field warning string?
---@field is_better boolean its strategy is to be used

---@param product Product with faces
---@param options { horizon: integer?, limit: integer?, precision: number?, discount: number?, duration: number? }
---@param first? userdata the solution of the first order
---@param reward? fun(mode: integer, move: integer): CellFunction
---@return SecondOrder? # unless the means lie too far apart
function second_order.solve(product, options, first, reward)
  local grid, laws, why = product.grid, {}, nil
  local moves, precision = grids.move_count(grid), options.precision or 1e-6
  local drifts <close> = core.forms_new(grid.handle, grid.modes * moves)
  local rewards <close> = reward and core.forms_new(grid.handle, grid.modes * moves // grid.disturbances)
  set_drifts(drifts, grid)
  for number = 1, reward and grid.modes * moves // grid.disturbances or 0 do
    local mode, move = (number * grid.disturbances - 1) // moves + 1, (number * grid.disturbances - 1) % moves + 1
    why = trace_forms(rewards, number, grid, mode, reward(mode, move)) or why
  end
  for d, law in ipairs(grid.process.noise) do
    laws[d] = law.handle
  end
  local steps = math.max(options.horizon or options.duration or ASSUMED_DURATION, 1)
  local handle, facts = core.second_order_new(product.handle, {
    drifts = drifts, rewards = rewards, noise = laws, lost = product.faces.lost, discount = options.discount or 1,
    tail = reward and THINNEST_TAIL or math.max(TAIL_SHARE * precision / steps, THINNEST_TAIL),
    horizon = options.horizon, limit = options.limit, duration = options.duration, precision = precision,
    timeout = options.timeout, deadline = options.deadline,
  }, first)
  product.why = product.why or grid.why or why
  if not handle then return facts end
  facts.handle = handle
  facts.warning = not facts.has_settled and "the bounds have not settled; the option limit allows more steps" or nil
  return facts
end

return second_order
