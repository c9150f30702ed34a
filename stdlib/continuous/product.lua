-- Events of a process as deterministic automata over atomic propositions, and their product with a grid. Where the edge
-- of a label cuts a cell, the product lists every successor that some point of the cell may have. The bounds take the
-- worst of them, and the estimate takes that of the centre.
local import = ...
local core = import "core"
local arguments = import "util.arguments"
local automata = import "automata.automaton"
local buchi = import "continuous.buchi"
local grids = import "continuous.discretize"
local regions = import "continuous.regions"
local text = import "util.text"
local fail, describe = arguments.fail, arguments.describe

---@class GridEvent
---@field atoms Atom[]
---@field initial integer
---@field step fun(q: integer, letter: string): integer|boolean a Boolean settles it; a letter has a byte for each atom
---@field holds_if_undecided boolean whether it holds of a run that never settles it
---@field marked? table<integer, boolean> the opposite holds if the run is in these at the horizon, or again and again
---@field title string

---@class PointSet
---@field atoms Atom[]
---@field holds fun(letter: string): boolean
---@field title string

---@class Product
---@field grid GridInside
---@field event GridEvent
---@field handle userdata
---@field index_of table<integer, integer> numbers, from 1, the automaton's states that a run can be in
---@field count integer of those
---@field maximise boolean
---@field faces? GridInside the grid with faces, if the product has its labels too
---@field why? string that its results have no guarantee

local events = {}

-- Only leaving the space ends it.
---@type GridEvent
events.ENDLESS = { atoms = {}, initial = 0, holds_if_undecided = true, title = "staying",
  step = function() return 0 end }

local MOST_UNCERTAIN = 12

-- Without a horizon, the sweeps are limited to about this many moves in all.
local DEFAULT_WORK, LEAST_LIMIT, MOST_LIMIT = 2e9, 500, 100000

---@param caller string
---@param process ProcessInside
---@param name string
---@return Atom
local function named_atom(caller, process, name)
  if process.labels[name] then return regions.atom(caller, process, process.labels[name], "the label " .. name) end
  if process.mode_numbers[name] then return regions.of_mode(name) end
  local known = arguments.sorted_keys(process.labels)
  local hint = core.hint(name, known)
  return fail("%s: unknown label '%s'%s", caller, name, hint ~= "" and hint
    or #known > 0 and "; the labels are " .. table.concat(known, ", ") or "; the process has none")
end

---@param step fun(q: integer, letter: string): integer|boolean
---@return fun(q: integer, letter: string): integer|boolean
local function memoised(step)
  local known = {}
  return function(q, letter)
    known[q] = known[q] or {}
    if known[q][letter] == nil then known[q][letter] = step(q, letter) end
    return known[q][letter]
  end
end

---@param caller string
---@param process ProcessInside
---@param formula string|Formula
---@param options table
---@return GridEvent
function events.of_formula(caller, process, formula, options)
  local inside, atoms = automata.read(caller, formula), {}
  for i, name in ipairs(inside.atoms) do
    atoms[i] = named_atom(caller, process, name)
  end
  local event = { holds_if_undecided = inside.has_greatest }
  if inside.is_formula and not (inside.has_least and inside.has_greatest) then
    local monitor, initial = core.monitor_new(inside.handle, options)
    event.initial, event.step = initial, function(q, letter) return core.monitor_step(monitor, q, letter) end
  else
    event = buchi.event(caller, inside.handle, #atoms, options)
  end
  event.atoms, event.title, event.step = atoms, text.shorten(inside.title, 200), memoised(event.step)
  return event
end

---@param caller string
---@param process ProcessInside
---@param set any a label or mode, an expression of them, a box, a predicate or a region
---@return PointSet
function events.set(caller, process, set)
  local is_name = type(set) == "string" and (process.labels[set] or process.mode_numbers[set])
  local atom = is_name and named_atom(caller, process, set) or regions.atom(caller, process, set, "the predicate")
  if atom then
    return { atoms = { atom }, holds = function(letter) return letter == "\1" end,
      title = type(set) == "function" and "the set" or tostring(set) }
  end
  if type(set) ~= "string" then fail("%s: expected a label, a box or a predicate, not %s", caller, describe(set)) end
  -- Names are quoted, since F, G and X are no operators here.
  local quoted = set:gsub('"?[%a_][%w_]*"?', function(name)
    return name ~= "true" and name ~= "false" and not name:find('"') and '"' .. name .. '"' or nil
  end)
  if not arguments.attempt(automata.public.ltl, quoted) and arguments.attempt(automata.public.ltl, set) then
    fail("%s: '%s' is a formula, not a set; see solve_ltl, and give estimate ltl(...)", caller, set)
  end
  local event = events.of_formula(caller, process, quoted, {})
  return {
    atoms = event.atoms, title = set,
    holds = function(letter)
      local outcome = event.step(event.initial, letter)
      if type(outcome) ~= "boolean" then fail("%s: '%s' is a formula, not a set; see solve_ltl", caller, set) end
      return outcome
    end,
  }
end

---@param set PointSet
---@return PointSet
function events.complement(set)
  return { atoms = set.atoms, holds = function(letter) return not set.holds(letter) end, title = "not " .. set.title }
end

---@param goal PointSet
---@param avoid? PointSet
---@return GridEvent
function events.reaching(goal, avoid)
  local count = #goal.atoms
  local atoms = table.move(avoid and avoid.atoms or {}, 1, avoid and #avoid.atoms or 0, count + 1,
    table.move(goal.atoms, 1, count, 1, {}))
  return {
    atoms = atoms, initial = 0, holds_if_undecided = false,
    title = "reaching " .. goal.title .. (avoid and " avoiding " .. avoid.title or ""),
    step = memoised(function(_, letter)
      return goal.holds(letter:sub(1, count)) or not (avoid and avoid.holds(letter:sub(count + 1))) and 0
    end),
  }
end

---@param set PointSet
---@return GridEvent
function events.staying(set)
  return {
    atoms = set.atoms, initial = 0, holds_if_undecided = true, title = "staying in " .. set.title,
    step = function(_, letter) return set.holds(letter) and 0 end,
  }
end

---@param set PointSet
---@param holds boolean
---@return GridEvent # that of visiting the set infinitely often, or unless it `holds` the opposite
function events.recurring(set, holds)
  return {
    atoms = set.atoms, initial = 0, holds_if_undecided = not holds, marked = { true }, title = set.title,
    step = function(_, letter) return set.holds(letter) and 1 or 0 end,
  }
end

---@param atoms Atom[]
---@param x Point
---@return string # a byte for each atom, which says where it holds
function events.holding_at(atoms, x)
  local holds = {}
  for i, atom in ipairs(atoms) do
    holds[i] = atom.at(x)
  end
  return string.char(table.unpack(holds))
end

local CENTRE_BITS = { ["\0"] = "\0", ["\4"] = "\0", ["\5"] = "\1", ["\7"] = "\1" }

---@param event GridEvent
---@param q integer
---@param x Point
---@return integer|boolean
function events.after_point(event, q, x)
  local letter = ""
  for _, atom in ipairs(event.atoms) do
    letter = letter .. (atom.at(x) & regions.AT_CENTRE > 0 and "\1" or "\0")
  end
  return event.step(q, letter)
end

---@param event GridEvent
---@param q integer
---@param holds string
---@return (integer|boolean)[] # where the centre leads, and then where else a point may
function events.outcomes(event, q, holds)
  local letters, outcomes, seen = { (holds:gsub(".", CENTRE_BITS)) }, {}, {}
  for at in holds:gmatch("()[\4\5]") do
    if #letters >= 1 << MOST_UNCERTAIN then fail("more than %d labels have their edge in one cell", MOST_UNCERTAIN) end
    for i = 1, #letters do
      local letter = letters[i]
      letters[#letters + 1] = letter:sub(1, at - 1) .. string.char(1 - letter:byte(at)) .. letter:sub(at + 1)
    end
  end
  for _, letter in ipairs(letters) do
    local outcome = event.step(q, letter)
    if not seen[outcome] then seen[outcome], outcomes[#outcomes + 1] = true, outcome end
  end
  return outcomes
end

---@param grid GridInside
---@param event GridEvent
---@param maximise boolean
---@param faces? GridInside
---@return Product
function events.product(grid, event, maximise, faces)
  local product, cells = { grid = grid, event = event, maximise = maximise, index_of = {}, why = grid.why }, {}
  local on_faces, marks = faces and {}, {}
  for i, atom in ipairs(event.atoms) do
    local holds, why = atom.cells(grid)
    cells[i], product.why = holds, product.why or why
    if faces then on_faces[i], why = atom.cells(faces) end
    product.why = product.why or why
  end
  local handle, classes = core.grid_product_new(grid.handle, cells, on_faces)
  local order, rows = { [0] = event.initial }, {}
  for index = 0, math.huge do
    if not order[index] then break end
    for _, holds in ipairs(classes) do
      local row = events.outcomes(event, order[index], holds)
      for i, q in ipairs(row) do
        if type(q) ~= "boolean" and not product.index_of[q] then
          order[#order + 1], product.index_of[q] = q, #order + 1
        end
        row[i] = type(q) ~= "boolean" and product.index_of[q] + 1 or q == maximise and 0 or 1
      end
      rows[#rows + 1] = index > 0 and row or nil
    end
  end
  for index = 1, event.marked and #order or 0 do
    marks[index] = event.marked[order[index]] and "\1" or "\0"
  end
  core.grid_product_close(handle, rows, event.holds_if_undecided == maximise, not maximise,
    event.marked and table.concat(marks))
  product.handle, product.count, product.cells, product.faces = handle, #order, cells, faces
  return product
end

---@param product Product
---@param q integer
---@param state integer
---@return integer # as the core numbers it
function events.position(product, q, state)
  return (product.index_of[q] - 1) * product.grid.fields.size + state
end

---@param product Product
---@param state integer
---@return string # where each atom holds in that cell
function events.holding_in(product, state)
  local holds = {}
  for i, cells in ipairs(product.cells) do
    holds[i] = cells:sub(state, state)
  end
  return table.concat(holds)
end

---@param product Product
---@return integer
function events.default_limit(product)
  local grid = product.grid
  local work = math.max(product.count, 1) * grid.fields.size * grids.move_count(grid) * (grid.fields.samples or 1)
  return math.floor(math.min(math.max(DEFAULT_WORK / work, LEAST_LIMIT), MOST_LIMIT))
end

return events
