-- Solves a process to a given width, on ever finer grids. The lines of each grid fall on the edges of the sets where
-- that takes few enough cells. The next grid is chosen from the last widths, which fall with the square of the cells'
-- width at best. Every result has bounds that hold, so the narrowest can be returned at any time.
local import = ...
local core = import "core"
local arguments = import "util.arguments"
local grids = import "continuous.discretize"
local noise = import "continuous.noise"
local processes = import "continuous.process"
local results = import "continuous.result"
local text = import "util.text"

local refinement = {}

local COMMON_OPTIONS = {
  opt = arguments.direction, precision = arguments.NUMERIC_OPTIONS.precision, timeout = arguments.seconds,
  limit = arguments.integer_from(1),
}
local DEFAULT_PRECISION = 0.01
local FIRST_CELLS, LONGEST_FIRST_AXIS, GREATEST_STRETCH, GREATEST_DENOMINATOR = 1600, 100, 4, 10000
local MOST_GROWTH, LEAST_FACTOR, SPARE_FACTOR = 16, 1.15, 1.08

-- Without a timeout, no grid is tried that takes more backups than this, which is about a minute.
local MOST_WORK = 4e9

-- After these errors, the bounds that were found before are still worth having.
local LIMITS = { "timeout: no answer", "would take", "too many; use fewer", "too narrow", "cells this narrow",
  "at most 2^30" }

-- Each axis gets about as many cells for each standard deviation of its noise.
---@param process ProcessInside
---@return number[] # the cells of the first grid
local function first_counts(process)
  local stretches, sum, known, counts = {}, 0, 0, {}
  for d, side in ipairs(process.space) do
    local deviation = type(process.noise) == "table" and not process.noise_scale and noise.deviation(process.noise[d])
    stretches[d] = deviation and deviation > 0 and math.log(side[2] - side[1]) - math.log(deviation)
    if stretches[d] then sum, known = sum + stretches[d], known + 1 end
  end
  for d = 1, #process.space do
    local stretch = stretches[d] and math.exp(stretches[d] - sum / known) or 1
    counts[d] = math.min(FIRST_CELLS ^ (1 / #process.space), LONGEST_FIRST_AXIS)
      * math.min(math.max(stretch, 1 / GREATEST_STRETCH), GREATEST_STRETCH)
  end
  return counts
end

---@param process ProcessInside
---@param atoms Atom[]
---@return number[][] # by axis: the edges inside the space, as shares of its length
local function edges_of(process, atoms)
  local shares = {}
  for d = 1, #process.space do
    shares[d] = {}
  end
  for _, atom in ipairs(atoms) do
    for _, edge in ipairs(atom.edges or {}) do
      local side = process.space[edge[1]]
      local share = (edge[2] - side[1]) / (side[2] - side[1])
      if 0 < share and share < 1 then table.insert(shares[edge[1]], share) end
    end
  end
  return shares
end

---@param wanted number of cells
---@param shares number[]
---@return integer # about as many, with lines on as many of the edges as that allows
local function aligned(wanted, shares)
  local multiple = 1
  for _, share in ipairs(shares) do
    for count = multiple, math.min(1.25 * wanted, multiple * GREATEST_DENOMINATOR) // 1, multiple do
      if math.abs(share * count - math.floor(share * count + 0.5)) < 1e-12 * count then
        multiple = count
        break
      end
    end
  end
  return multiple * math.max(math.floor(wanted / multiple + 0.75), 1)
end

---@class RefinementRound
---@field result Result
---@field width number
---@field scale number its cells on an axis, as a multiple of the first grid's
---@field seconds number

---@param last RefinementRound
---@param before RefinementRound?
---@param options table
---@param dimension integer
---@return number # by which to multiply the cells of each axis
local function next_factor(last, before, options, dimension)
  local order, most, stats = 2, MOST_GROWTH ^ (1 / (dimension + 1)), last.result.stats
  if before and before.width < 0.3 * math.max(math.abs(last.result.value), 1) then
    order = math.min(math.max(math.log(before.width / last.width, last.scale / before.scale), 1), 2)
  end
  local factor = math.max((last.width / options.precision) ^ (1 / order) * SPARE_FACTOR, LEAST_FACTOR)
  -- The last grid takes most of the time, so the one before it is kept well below.
  if factor > most then factor = math.min(math.max(factor / most, 1.5), most) end
  local grid = results.inside(last.result).product.grid
  local work = math.max(stats.product_states, 1) * math.max(stats.sweeps, 1)
    * (grids.move_count(grid) + math.max(table.unpack(grid.counts)) / 50)
  local room = options.deadline and (options.deadline - core.seconds()) / last.seconds or MOST_WORK / work
  return math.min(factor, math.max(room, 0) ^ (1 / (dimension + 0.8)))
end

---@param f function
---@param ... any
---@return any # what it returns
---@return string? # why not, if it ran out of time or room
function refinement.attempt(f, ...)
  local ok, outcome = pcall(f, ...)
  if ok then return outcome end
  for i, part in ipairs(type(outcome) == "string" and LIMITS or {}) do
    if outcome:find(part, 1, true) then return nil, i == 1 and "the time is up" or "tighter ones do not fit" end
  end
  error(outcome, 0)
end

---@param wrapped Process
---@param atoms Atom[] a predicate's edges are known after the first grid
---@param options table with the precision, and perhaps a deadline
---@param solve fun(made: Grid, options: table): Result
---@return Result
local function refine(wrapped, atoms, options, solve)
  local process = processes.insides[wrapped]
  local first, edges = first_counts(process), edges_of(process, atoms)

  ---@param scale number
  ---@param is_first? boolean there must be some bounds, so it ignores the deadline
  ---@return RefinementRound
  local function run(scale, is_first)
    local counts, cells, start, own = {}, 1, core.seconds(), {}
    for d, count in ipairs(first) do
      counts[d] = aligned(count * scale, edges[d])
      cells = cells * counts[d] / count
    end
    for key, value in pairs(options) do
      own[key] = value
    end
    own.deadline, own.is_refining, own.is_checked = not is_first and options.deadline or nil, true, not is_first
    local result = solve(grids.new(wrapped, { cells = counts }, not is_first), own)
    return { result = result, width = result.upper - result.lower, scale = cells ^ (1 / #counts),
      seconds = core.seconds() - start }
  end

  local last, before, stalls, count = run(1, true), nil, 0, 1
  local best, reason = last, nil
  edges = edges_of(process, atoms)
  while best.width > options.precision and not results.inside(best.result).product.why do
    local factor = next_factor(last, before, options, #first)
    if stalls >= (last.width > 0.9 and 3 or 2) then
      reason = "finer grids do not narrow them"
    elseif factor < LEAST_FACTOR then
      reason = options.deadline and "the time is up" or "a finer grid takes long; the option timeout allows it"
    end
    if reason then break end
    collectgarbage()
    local round
    round, reason = refinement.attempt(run, last.scale * factor)
    if reason then break end
    stalls, count = round.width < 0.9 * best.width and 0 or stalls + 1, count + 1
    best, last, before = round.width <= best.width and round or best, round, { width = last.width, scale = last.scale }
  end
  local solved = results.inside(best.result)
  table.insert(solved.steps, 1, ("Of %s, this one has the narrowest bounds."):format(text.count(count, "grid")))
  if reason then
    solved.warning = ("the bounds are %.2g apart, and not %g: %s"):format(best.width, options.precision, reason)
  end
  return best.result
end

---@param caller string
---@param model Process|Grid
---@param given any
---@param ... table<string, Reader> the options beside those of every objective
---@return ProcessInside
---@return table
function refinement.read_question(caller, model, given, ...)
  local options = arguments.options(caller, given, COMMON_OPTIONS, ...)
  options.maximise, options.start = options.opt ~= "min", core.seconds()
  options.deadline = options.timeout and options.start + options.timeout
  return processes.insides[model] or grids.insides[model].process, options
end

---@param model Process|Grid
---@param atoms Atom[]
---@param options table
---@param solve fun(made: Grid, options: table): Result
---@return Result # on that grid, or on the grids that it chooses for the process
function refinement.solve(model, atoms, options, solve)
  if grids.insides[model] then return solve(model, options) end
  options.precision = options.precision or DEFAULT_PRECISION
  return refine(model, atoms, options, solve)
end

return refinement
