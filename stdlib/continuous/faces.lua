-- A grid with faces has one more cell at each end of each axis, which is that end alone. The second-order bounds read
-- their labels from it. So the mass that `clamp` moves to the edge of the box gets the labels of the edge. And where
-- the noise has a density, the other cells leave out a sliver at each end, so a set that ends on a line cuts no cell.
local import = ...
local core = import "core"
local grids = import "continuous.discretize"
local noise = import "continuous.noise"

local faces = {}

local SLIVER, MOST_LOST = 0x1p-46, 1e-8

---@param grid GridInside
---@param d integer
---@return number # a bound on the density of the next coordinate; math.huge if a step can end on a line of the grid
function faces.peak(grid, d)
  local laws = grid.process.noise
  if type(laws) ~= "table" then return math.huge end
  return noise.peak(laws[d]) / (grids.is_scaled(grid.process, d) and core.grid_least_scale(grid.handle, d) or 1)
end

-- The density is a mixture of ones that rise and then fall, so its values on the lines sum to at most
-- 1 / width + 2 * peak.
---@param grid GridInside
---@return GridInside # with `lost`, a bound on the probability that a step ends in a sliver
function faces.of(grid)
  local own = { inner = grid, process = grid.process, modes = grid.modes, counts = {}, cells = 1, lost = 0.0 }
  local shape = { modes = grid.modes, actions = 1, disturbances = 1, has_faces = true }
  for d, side in ipairs(grid.process.space) do
    local margin = SLIVER * (math.abs(side[1]) + math.abs(side[2]))
    local lost = 4 * margin * (grid.counts[d] / (side[2] - side[1]) + 2 * faces.peak(grid, d))
    own.counts[d], own.cells = grid.counts[d] + 2, own.cells * (grid.counts[d] + 2)
    shape[d] = { low = side[1], high = side[2], cells = own.counts[d], margin = lost <= MOST_LOST and margin or 0 }
    own.lost = own.lost + (lost <= MOST_LOST and lost or 0)
  end
  own.handle = core.grid_new(shape)
  return own
end

---@param grid GridInside
---@param bytes string one for each state
---@return string # the same for the grid with faces, each of which is like its cell
function faces.extended(grid, bytes)
  local step = 1
  for d = #grid.counts, 1, -1 do
    local lines, length = {}, step * grid.counts[d]
    for first = 1, #bytes, length do
      local line = bytes:sub(first, first + length - 1)
      lines[#lines + 1] = line:sub(1, step) .. line .. line:sub(-step)
    end
    bytes, step = table.concat(lines), length + 2 * step
  end
  return bytes
end

return faces
