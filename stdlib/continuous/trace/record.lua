-- Evaluates a Lua function on all cells of a grid in interval arithmetic, by symbolic execution. The function is called
-- on symbolic values for the coordinates, whose metamethods record what is done to them, once for each path through its
-- comparisons. The core runs the recorded tape on each cell, and asks for the branches that it lacks. A function that
-- cannot be recorded is refused with a reason, and a few plain calls are compared with the tape.
local import = ...
local core = import "core"
local arguments = import "util.arguments"
local debug_hook = import "continuous.trace.debug_hook"
local unwatched = debug_hook.unwatched

local tracing = {}

local MOST_COMPARISONS, MOST_PATHS, MOST_STEPS, CHECKED_CELLS, LARGEST_TABLE = 200, 2000, 100000, 6, 1000

-- As in src/continuous/interval_arithmetic.h.
local CONSTANT, ADD, SUBTRACT, MULTIPLY, DIVIDE, POWER, MODULO = 0, 1, 2, 3, 4, 5, 6
local FUNCTIONS = { abs = 7, sqrt = 8, exp = 9, log = 10, sin = 11, cos = 12, atan = 13, floor = 14 }

---@class Trace
---@field registers integer
---@field replay boolean[] the outcomes of the comparisons still to be replayed, the next one last
---@field code number[] since the last of those
---@field ending? string
---@field operands? integer[]
---@field has_integers? boolean a value has been rounded to a whole number
---@field edges? number[][] gets the axis and the place where a comparison of one coordinate changes its answer

---@class Symbolic
---@field trace Trace
---@field register integer
---@field lines number[][] axis, slope and offset, if the value is one of these lines wherever it is taken

local Symbolic = {}

---@type Trace?
local current

---@param operation integer
---@param left number
---@param right integer
---@return Symbolic
local function emit(operation, left, right)
  if current.ending then error(current) end
  if current.registers > MOST_STEPS then error("it takes too many steps", 0) end
  table.move({ operation, left, right }, 1, 3, #current.code + 1, current.code)
  current.registers = current.registers + 1
  return setmetatable({ trace = current, register = current.registers - 1, lines = {} }, Symbolic)
end

---@param value any
---@return integer
local function register_of(value)
  if type(value) == "number" then return emit(CONSTANT, value, 0).register end
  if getmetatable(value) == Symbolic and value.trace == current then return value.register end
  error(getmetatable(value) == Symbolic and "it keeps values between calls" or "it computes with a " .. type(value), 0)
end

local LINEAR = {
  [ADD] = function(a, b) return a + b end, [SUBTRACT] = function(a, b) return a - b end,
  [MULTIPLY] = function(a, b) return a * b end, [DIVIDE] = function(a, b) return a / b end,
}

-- The lines serve only to align a grid with the sets, so they need not be exact.
---@param operation integer
---@param a Symbolic|number
---@param b Symbolic|number
---@return Symbolic
local function combined(operation, a, b)
  local result, f = emit(operation, register_of(a), register_of(b)), LINEAR[operation]
  local own = type(b) == "number" and a or type(a) == "number" and operation ~= DIVIDE and b
  for i, line in ipairs(f and own and own.lines or {}) do
    local function at(x) return own == a and f(line[2] * x + line[3], b) or f(a, line[2] * x + line[3]) end
    result.lines[i] = { line[1], at(1) - at(0), at(0) }
  end
  return result
end

for name, operation in pairs { add = ADD, sub = SUBTRACT, mul = MULTIPLY, div = DIVIDE, pow = POWER, mod = MODULO } do
  Symbolic["__" .. name] = unwatched(function(a, b) return combined(operation, a, b) end)
end

---@param a Symbolic
---@return Symbolic
function Symbolic.__unm(a) return 0 - a end

for name, what in pairs { concat = "..", len = "#", band = "&", bor = "|", bxor = "~", bnot = "~",
  shl = "<<", shr = ">>", index = "an index", newindex = "an index" } do
  Symbolic["__" .. name] = function() error(("it uses %s on a coordinate"):format(what), 0) end
end

---@return string
function Symbolic.__tostring() return "(any point of a cell)" end

-- A comparison that is not replayed ends the block, and the call.
for name, ending in pairs { __lt = "<", __le = "<=" } do
  Symbolic[name] = unwatched(function(a, b)
    local operands = { register_of(a), register_of(b) }
    if #current.replay > 0 then
      current.code = {}
      return table.remove(current.replay)
    end
    if not current.ending then current.ending, current.operands = ending, operands end
    local own, level = type(b) == "number" and a or b, type(b) == "number" and b or a
    for _, line in ipairs(current.edges and type(level) == "number" and own.lines or {}) do
      table.insert(current.edges, { line[1], (level - line[3]) / line[2] })
    end
    error(current)
  end)
end

-- Lua's functions, for symbolic values too. min and max branch, so that their result can be a plain number.
local lifted = {}
for name, operation in pairs(FUNCTIONS) do
  local plain = math[name]
  lifted[plain] = function(x, second)
    if getmetatable(x) ~= Symbolic or second and name == "atan" then return plain(x, second) end
    local result = emit(operation, register_of(x), register_of(x))
    current.has_integers = current.has_integers or name == "floor"
    local line = name == "abs" and #x.lines == 1 and x.lines[1]
    if line then result.lines = { line, { line[1], -line[2], -line[3] } } end
    return name == "log" and second and result / lifted[plain](second) or result
  end
end
local sin, cos, floor = lifted[math.sin], lifted[math.cos], lifted[math.floor]
Symbolic.__idiv = unwatched(function(a, b) return floor(a / b) end)
for plain, other in pairs {
  [math.tan] = function(x) return sin(x) / cos(x) end,
  [math.ceil] = function(x) return -floor(-x) end,
  [math.rad] = function(x) return x * (math.pi / 180) end,
  [math.deg] = function(x) return x * (180 / math.pi) end,
} do
  lifted[plain] = function(x) return (getmetatable(x) == Symbolic and other or plain)(x) end
end
lifted[math.max] = function(best, ...)
  for _, other in ipairs { ... } do
    if best < other then best = other end
  end
  return best
end
lifted[math.min] = function(best, ...)
  for _, other in ipairs { ... } do
    if other < best then best = other end
  end
  return best
end
for plain, answer in pairs { [type] = "number", [math.type] = "float" } do
  lifted[plain] = function(x)
    if getmetatable(x) ~= Symbolic then return plain(x) end
    return answer == "float" and current.has_integers and error("it calls math.type after rounding", 0) or answer
  end
end
lifted[getmetatable] = function(x) return getmetatable(getmetatable(x) == Symbolic and 0.0 or x) end
lifted[tonumber] = function(x, base) return getmetatable(x) == Symbolic and not base and x or tonumber(x, base) end
lifted[math.random] = function() error(debug_hook.RANDOM, 0) end
for plain, own in pairs(lifted) do
  lifted[plain] = unwatched(own)
end

-- Finds those functions in `math`, in the globals, and in what the user's functions have taken from there.
-- Alea's own globals stay as they are.
---@param sources function[]
---@return table[] # for core.call_swapped
local function swaps_for(sources)
  local swaps, seen, pending = {}, { [_ENV] = true }, { math, core.globals, table.unpack(sources) }

  ---@param holder table|function
  ---@param key any
  ---@param value any
  local function meet(holder, key, value)
    if lifted[value] then swaps[#swaps + 1] = { holder, key, lifted[value] } end
    local is_users = type(value) == "function" and not debug.getinfo(value, "S").source:find("^=%[")
    if is_users or type(value) == "table" and (type(holder) == "function" or holder == core.globals) then
      pending[#pending + 1] = value
    end
  end

  while #pending > 0 do
    local holder, count = table.remove(pending), 0
    for i = 1, not seen[holder] and type(holder) == "function" and debug.getinfo(holder, "u").nups or 0 do
      meet(holder, i, (select(2, debug.getupvalue(holder, i))))
    end
    for key, value in next, not seen[holder] and type(holder) == "table" and holder or {} do
      count = count + 1
      if count > LARGEST_TABLE then break end
      meet(holder, key, value)
    end
    seen[holder] = true
  end
  return swaps
end

---@class CellFunction what is to be evaluated
---@field name string for messages
---@field sources function[] the user's
---@field u any the action, for messages
---@field outputs integer
---@field call fun(x: Point): number[] raises an error if the user's function returns nonsense
---@field mode any
---@field needed? string by cell: not 0 where the value is needed
---@field edges? number[][] as in a Trace
---@field is_checked? boolean plain calls have been compared with its tape, on a coarser grid

---@param tape userdata
---@param dimension integer
---@param cell_function CellFunction
---@param swaps table[]
local function record_branch(tape, dimension, cell_function, swaps)
  local outer, trace, x = current, { registers = dimension, replay = core.tape_missing_branch(tape), code = {} }, {}
  if #trace.replay >= MOST_COMPARISONS then error("it makes too many comparisons", 0) end
  for d = 1, dimension do
    x[d] = setmetatable({ trace = trace, register = d - 1, lines = { { d, 1.0, 0.0 } } }, Symbolic)
  end
  trace.edges = cell_function.edges
  x.mode, current = cell_function.mode, trace

  local function evaluate()
    local values, operands = cell_function.call(x), {}
    for i = 1, cell_function.outputs do
      operands[i] = register_of(values[i])
    end
    if not trace.ending then trace.ending, trace.operands = "outputs", operands end
  end

  local ok, problem = core.call_swapped(swaps, function() debug_hook.run(evaluate, Symbolic) end)
  current = outer
  -- The error that ends a block has done its work, even if the function catches it.
  local is_ended = problem == trace or problem == debug_hook.CAUGHT and trace.ending and trace.ending ~= "outputs"
  if not ok and not is_ended then error(problem, 0) end
  if #trace.replay > 0 then error("it is not repeatable", 0) end
  core.tape_add(tape, trace.code, trace.ending, trace.operands)
end

-- A function may depend on more than its arguments, so some plain calls are compared with the tape.
---@param cell_table userdata
---@param grid GridInside
---@param cell_function CellFunction
local function cross_check(cell_table, grid, cell_function)
  for i = 1, CHECKED_CELLS + 2 do
    local cell = i == 1 and 1 or i == 2 and grid.cells or i * 2654435761 % grid.cells + 1
    local x = core.grid_centre(grid.handle, cell)
    for d = 1, i <= 2 and #x or 0 do
      x[d] = grid.process.space[d][i]
    end
    x.mode = cell_function.mode
    local ok, values = false, nil
    if not cell_function.needed or cell_function.needed:byte(cell) > 0 then
      ok, values = arguments.attempt(cell_function.call, x)
    end
    for output = 1, ok and cell_function.outputs or 0 do
      local at, least, most = core.cell_table_get(cell_table, cell, output)
      if i > 2 then least, most = at - 1e-9 * (1 + math.abs(at)), at + 1e-9 * (1 + math.abs(at)) end
      if values[output] < least or values[output] > most then error("it is not repeatable", 0) end
    end
  end
end

---@param dimension integer
---@param cell_function CellFunction
---@return userdata? # the tape up to its first comparison, unless that cannot be recorded
function tracing.first_block(dimension, cell_function)
  local tape = core.tape_new(dimension, cell_function.outputs)
  local ok, problem = arguments.attempt(record_branch, tape, dimension, cell_function, swaps_for(cell_function.sources))
  if not ok and tostring(problem):find("interrupted!?$") then error(problem, 0) end
  return ok and tape or nil
end

---@param cell_table userdata gets the values
---@param grid GridInside
---@param cell_function CellFunction
---@return string? # why it cannot be evaluated on intervals
---@return userdata? tape if it can
function tracing.fill(cell_table, grid, cell_function)
  local dimension = #grid.counts
  local tape = core.tape_new(dimension, cell_function.outputs)
  local ok, problem = arguments.attempt(function()
    local swaps, cell = swaps_for(cell_function.sources), 1
    for _ = 1, MOST_PATHS do
      cell = core.cell_table_run(cell_table, grid.handle, tape, cell, cell_function.needed)
      if not cell then return cross_check(cell_table, grid, cell_function) end
      record_branch(tape, dimension, cell_function, swaps)
    end
    error("it has too many branches", 0)
  end)
  if ok then return nil, tape end
  if tostring(problem):find("interrupted!?$") then error(problem, 0) end
  if problem == debug_hook.RANDOM then
    core.fail(("%s draws random numbers; chance belongs in noise, in the probabilities of switch, or in a sampler")
      :format(cell_function.name))
  end
  local refused = tostring(problem):match("bad argument #%d+ to '([%w_]+)'")
  return ("%s cannot be evaluated on intervals (%s)"):format(cell_function.name,
    refused and "it calls " .. refused or tostring(problem))
end

---@param value any
---@return boolean
function tracing.is_number(value)
  return type(value) == "number" or getmetatable(value) == Symbolic
end

return tracing
