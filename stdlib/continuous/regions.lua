-- Sets of points as atomic propositions: boxes, predicates, modes, and regions made of cells. For each cell, a set says
-- whether it holds at the centre, at every point and perhaps at some point, as a sum of AT_CENTRE, SURELY and MAYBE.
-- The last two are an inner and an outer approximation of the set, on which the bounds rest.
local import = ...
local core = import "core"
local arguments = import "util.arguments"
local grids = import "continuous.discretize"
local faces = import "continuous.faces"
local processes = import "continuous.process"
local text = import "util.text"
local rational = core.rational

---@class Atom
---@field at fun(x: Point): integer
---@field cells fun(grid: GridInside): string, string? a byte for each state, and why it cannot be trusted
---@field edges? number[][] the axis and the place of those that are known to be parallel to the grid

---@class Region

local AT_CENTRE, SURELY, MAYBE, THROUGHOUT = 1, 2, 4, 7
local regions = { AT_CENTRE = AT_CENTRE, SURELY = SURELY, MAYBE = MAYBE, THROUGHOUT = THROUGHOUT }
local Region = { __index = {}, __metatable = "alea.region" }
local insides, inside_of = arguments.insides("region")

-- The ends are placed in fractions, so that one which lies on a line of the grid splits no cell.
---@param grid GridInside
---@param d integer
---@param side number[]
---@return integer[] # by cell of the axis
local function along_axis(grid, d, side)
  local inner = grid.inner or grid
  local space, count, ends, holds = grid.process.space[d], inner.counts[d], {}, {}
  for i = 1, 2 do
    local place = math.abs(side[i]) < math.huge
      and (rational(side[i]) - space[1]) * count * 2 / (rational(space[2]) - space[1])
    -- In half cells: whole where the end is, and between two whole numbers otherwise.
    ends[i] = not place and side[i] or (place // 1):tonumber() + (place // 1 == place and 0 or 0.5)
  end
  local touches, has_edges = faces.peak(inner, d) == math.huge, grid.process.clamp and not grid.inner
  for cell = 1, count do
    local low, high = 2 * cell - 2, 2 * cell
    local meets = ends[1] < high and low < ends[2] and (ends[1] < ends[2] or touches or side[1] < side[2])
      or ends[2] == low and (touches or cell == 1 and has_edges)
      or ends[1] == high and (touches or cell == count and has_edges)
    holds[cell] = ends[1] <= low and high <= ends[2] and THROUGHOUT
      or (meets and MAYBE or 0) + (meets and ends[1] <= low + 1 and low + 1 <= ends[2] and AT_CENTRE or 0)
  end
  for i = 1, grid.inner and 2 or 0 do
    table.insert(holds, i == 1 and 1 or count + 2, side[1] <= space[i] and space[i] <= side[2] and THROUGHOUT or 0)
  end
  return holds
end

---@param grid GridInside
---@param sides number[][]
---@return string # for one mode
local function box_cells(grid, sides)
  local masked = {}
  for mask = 0, THROUGHOUT do
    masked[mask] = string.char(mask)
  end
  for d = #sides, 1, -1 do
    local holds, wider = along_axis(grid, d, sides[d]), {}
    for _, mask in ipairs { 0, MAYBE, MAYBE + AT_CENTRE, THROUGHOUT } do
      local parts = {}
      for cell = 1, (d > 1 or mask == THROUGHOUT) and #holds or 0 do
        parts[cell] = masked[mask & holds[cell]]
      end
      wider[mask] = table.concat(parts)
    end
    masked = wider
  end
  return masked[THROUGHOUT]
end

---@param holds fun(x: Point): any
---@param in_mode fun(grid: GridInside, mode: integer): string, string?
---@param edges? number[][]
---@return Atom
local function atom_of(holds, in_mode, edges)
  return {
    edges = edges,
    at = function(x) return holds(x) and THROUGHOUT or 0 end,
    cells = function(grid)
      local parts, why = {}, nil
      for mode = 1, grid.modes do
        local part, own = in_mode(grid, mode)
        parts[mode], why = part, why or own
      end
      return table.concat(parts), why
    end,
  }
end

---@param wanted any
---@return Atom
function regions.of_mode(wanted)
  return atom_of(function(x) return x.mode == wanted end, function(grid, mode)
    return string.char(grid.process.modes[mode] == wanted and THROUGHOUT or 0):rep(grid.cells)
  end)
end

---@param caller string
---@param process ProcessInside
---@param set any
---@param name string
---@return Atom? # unless it is no box, predicate or region
function regions.atom(caller, process, set, name)
  local sides, region = processes.boxes[set], insides[set]
  if region then
    return {
      at = region.at,
      cells = function(grid)
        if (grid.inner or grid) ~= region.grid then arguments.fail("%s: the region is of another grid", caller) end
        return grid.inner and faces.extended(region.grid, region.holds) or region.holds, region.why
      end,
    }
  end
  if not processes.is_set(caller, process, set) then return nil end
  local edges = {}
  for d, side in ipairs(sides or {}) do
    edges[2 * d - 1], edges[2 * d] = { d, side[1] }, { d, side[2] }
  end
  if sides then
    return atom_of(function(x) return set:contains(x) end, function(grid, mode)
      return (sides.mode == nil or sides.mode == process.modes[mode]) and box_cells(grid, sides)
        or ("\0"):rep(grid.cells)
    end, edges)
  end

  ---@param x Point
  ---@return any
  local function holds(x) return set(x, x.mode) end

  return atom_of(holds, function(grid, mode) return grids.where(grid, name, { set }, holds, mode, edges) end, edges)
end

---@param grid GridInside
---@param holds string by state
---@param at fun(x: Point): integer
---@param size integer in cells
---@param why? string that `holds` speaks only of the centres
---@return Region
function regions.new(grid, holds, at, size, why)
  local region = setmetatable({ size = size }, Region)
  insides[region] = { grid = grid, holds = holds, at = at, why = why }
  return region
end

---@param region Region
---@param x Point
---@return boolean
function Region.__index.contains(region, x)
  local inside = inside_of(region)
  return inside.at(processes.point("contains", inside.grid.process, x)) & AT_CENTRE > 0
end

---@param region Region
---@return string
function Region.__tostring(region)
  return "a region of " .. text.count(region.size, "cell")
end

return regions
