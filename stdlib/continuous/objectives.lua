-- The solve_ functions on a grid (Tkachev, Mereacre, Katoen and Abate 2017, sections 3 and 4). Reachability, safety and
-- safe or co-safe formulas become a deterministic automaton, whose product with the grid is solved by dynamic
-- programming. Persistence and Büchi objectives are bounded by the reachability of absorbing sets.
local import = ...
local core = import "core"
local absorbing_sets = import "continuous.absorbing_sets"
local arguments = import "util.arguments"
local automata = import "automata.automaton"
local events = import "continuous.product"
local grid_strategy = import "continuous.strategy"
local grids = import "continuous.discretize"
local results = import "continuous.result"
local text = import "util.text"
local fail, anything = arguments.fail, arguments.anything

local variants = {}

-- Without a horizon, the sweeps are limited to about this many moves in all.
local DEFAULT_WORK, LEAST_LIMIT, MOST_LIMIT = 2e9, 500, 100000

local COMMON_OPTIONS = {
  opt = arguments.direction, precision = arguments.NUMERIC_OPTIONS.precision, timeout = arguments.seconds,
  limit = arguments.integer_from(1),
}
local HORIZON_OPTIONS = { horizon = arguments.integer_from(0) }
local EXCESSIVE_OPTIONS = {
  excessive = arguments.callable, policy = arguments.callable,
  epsilon = arguments.number_between(0, 1, "a number between 0 and 1"),
}

---@param caller string
---@param made Grid|Process
---@param given any
---@param ... table<string, Reader>
---@return GridInside
---@return table
local function read_question(caller, made, given, ...)
  local grid = grids.insides[made]
    or fail("%s: a process is solved on a grid, as in discretize(p, { cells = 100 })", caller)
  local options = arguments.options(caller, given, COMMON_OPTIONS, ...)
  if (options.policy or options.epsilon) and not options.excessive then
    fail("%s: policy and epsilon go with the option excessive", caller)
  end
  if options.excessive and options.horizon then fail("%s: a horizon needs no excessive function", caller) end
  options.maximise, options.start = options.opt ~= "min", core.seconds()
  return grid, options
end

---@param caller string
---@param product Product
---@param options table
---@param wants_to_stay boolean
---@return Truncation?
local function truncation_of(caller, product, options, wants_to_stay)
  if options.policy and not wants_to_stay then
    fail("%s: with this opt the function must be excessive under every action, so give no policy", caller)
  end
  return options.excessive and absorbing_sets.truncation(caller, product, options)
end

---@param solved GridSolved
---@param options table
local function explain_unbounded(solved, options)
  local facts, steps = solved.facts, solved.steps
  if facts.exit_rounds > 0 then
    steps[#steps + 1] = ("No subset of the undecided states is absorbing: m(S) <= %d, so every run is decided."):format(
      facts.exit_rounds)
  else
    steps[#steps + 1] = ("From %s a strategy may leave the run undecided for ever, so the operator need not contract.")
      :format(text.count(facts.may_stay, "cell"))
    solved.why_wide = not options.excessive and "the undecided states may have an absorbing subset; "
      .. "a finer grid, a horizon or the option excessive may help" or nil
  end
  steps[#steps + 1] = ("The supports of the noise settle %s as won and %s as lost."):format(
    text.count(facts.surely_won, "cell"), text.grouped(facts.surely_lost))
  steps[#steps + 1] = ("After %s, the estimate leaves at most %.2g undecided."):format(text.count(facts.steps, "step"),
    math.max(facts.undecided, 0))
  if facts.has_settled then return end
  facts.warning = ("the estimate has not settled: %s leave up to %.2g undecided; the option limit allows more"):format(
    text.count(facts.steps, "step"), facts.undecided)
  solved.why_wide = solved.why_wide or "the runs take too long to be decided"
end

---@class GridExtras
---@field title? string
---@field truncation? Truncation
---@field absorbing? AbsorbingSet
---@field loss? number
---@field steps? string[]
---@field checked? string[]

---@param made Grid
---@param product Product
---@param options table
---@param more GridExtras
---@return Result
local function solve(made, product, options, more)
  local grid, truncation, truncated = product.grid, more.truncation, {}
  local work = math.max(product.count, 1) * grid.fields.size * math.max(#grid.actions, 1) * (grid.fields.samples or 1)
  options.limit = options.limit or math.floor(math.min(math.max(DEFAULT_WORK / work, LEAST_LIMIT), MOST_LIMIT))
  for state = 1, truncation and not more.loss and grid.fields.size or 0 do
    truncated[state] = string.pack("=d", truncation.most[state] and 1 - truncation.most[state] - 2 ^ -52 or -1)
  end
  local solution, facts = core.grid_product_solve(product.handle, options, truncated[1] and table.concat(truncated))
  local solved = {
    made = made, product = product, solution = solution, facts = facts, horizon = options.horizon, loss = more.loss,
    checked = more.checked or {}, assumed = truncation and truncation.assumed or {}, steps = more.steps or {},
    title = ("%sprobability of %s%s"):format(#grid.actions < 2 and "" or options.maximise and "max " or "min ",
      more.title or product.event.title, options.horizon and " within " .. text.count(options.horizon, "step") or ""),
  }
  table.insert(solved.steps, 1, product.why and ("There are no bounds: %s."):format(product.why)
    or ("The drift of each cell is bounded by %s. In the bounds, the worst point of each cell counts.")
      :format(grid.method))
  if product.count > 1 then
    table.insert(solved.steps, ("The formula's automaton has %s."):format(text.count(product.count, "undecided state")))
  end
  if truncation then
    table.move(truncation.checked, 1, #truncation.checked, #solved.checked + 1, solved.checked)
    table.insert(solved.steps,
      ("Where the excessive function is below %g, the run is endless but for that probability.")
      :format(truncation.epsilon))
  end
  if grid.is_assumed then table.insert(solved.assumed, "the drift has " .. grid.method) end
  if options.horizon then
    table.insert(solved.steps, ("Backward induction takes %s."):format(text.count(options.horizon, "step")))
  else
    explain_unbounded(solved, options)
  end
  local strategy = grid_strategy.new { product = product, solution = solution, horizon = options.horizon,
    absorbing = more.absorbing,
    truncation = truncation and truncation.policy and truncation or nil }
  return results.new(solved, strategy, { states = grid.fields.size, product_states = grid.fields.size * product.count,
    sweeps = facts.steps, seconds = core.seconds() - options.start })
end

---@param made Grid
---@param set any
---@param given? table
---@return Result
function variants.solve_reach(made, set, given)
  local caller = "solve_reach"
  local grid, options = read_question(caller, made, given, HORIZON_OPTIONS, EXCESSIVE_OPTIONS, { avoid = anything })
  local avoid = options.avoid ~= nil and events.set(caller, grid.process, options.avoid) or nil
  local product = events.product(grid, events.reaching(events.set(caller, grid.process, set), avoid), options.maximise)
  return solve(made, product, options, { truncation = truncation_of(caller, product, options, not options.maximise) })
end

---@param made Grid
---@param set any
---@param given? table
---@return Result
function variants.solve_safety(made, set, given)
  local caller = "solve_safety"
  local grid, options = read_question(caller, made, given, HORIZON_OPTIONS, EXCESSIVE_OPTIONS)
  local product = events.product(grid, events.staying(events.set(caller, grid.process, set)), options.maximise)
  return solve(made, product, options, { truncation = truncation_of(caller, product, options, options.maximise) })
end

---@param made Grid
---@param formula string|Formula
---@param given? table
---@return Result
function variants.solve_ltl(made, formula, given)
  local grid, options = read_question("solve_ltl", made, given, HORIZON_OPTIONS, automata.OPTIONS)
  local event = events.of_formula("solve_ltl", grid.process, formula, options)
  return solve(made, events.product(grid, event, options.maximise), options, {})
end

-- A run persists in a set once it is in a subset that absorbs it. It does not if it keeps out of the cells that may
-- absorb, since it then gets a bounded chance to leave again and again. So persistence lies between two reachabilities.
---@param caller string
---@param made Grid
---@param set any
---@param given? table
---@param is_buchi boolean the run is not to persist in the complement
---@return Result
local function solve_repeated(caller, made, set, given, is_buchi)
  local grid, options = read_question(caller, made, given, EXCESSIVE_OPTIONS)
  local named, wants_to_stay = events.set(caller, grid.process, set), options.maximise ~= is_buchi
  local inside = is_buchi and events.complement(named) or named
  local staying = events.product(grid, events.staying(inside), true)
  local truncation = truncation_of(caller, staying, options, wants_to_stay)
  local inner = absorbing_sets.find(staying, wants_to_stay and "can" or "must", options)
  local outer = absorbing_sets.find(staying, "may", options)
  local is_inner = absorbing_sets.membership(inner)
  local region = events.set(caller, grid.process, absorbing_sets.region(staying,
    function(state) return is_inner(state) or truncation ~= nil and truncation.most[state] ~= nil end,
    absorbing_sets.membership(outer)))
  local product = events.product(grid, is_buchi and events.staying(events.complement(region))
    or events.reaching(region),
    options.maximise)
  product.why = staying.why
  local found = outer.count == 0
    and ("'%s' has no absorbing subset, so no run stays in it for ever"):format(inside.title)
    or ("%s of '%s' absorb under %s strategy, and no absorbing subset lies outside %s"):format(
      text.count(inner.count, "cell"), inside.title, wants_to_stay and "some" or "every",
        text.count(outer.count, "cell"))
  return solve(made, product, options, {
    title = (is_buchi and "visiting %s infinitely often" or "eventually staying in %s"):format(named.title),
    truncation = truncation, loss = truncation and truncation.epsilon or 0, absorbing = wants_to_stay and inner or nil,
    checked = { staying.why and "on the grid alone, " .. found or found },
    steps = { ("What remains is %s the absorbing cells."):format(is_buchi and "to keep out of" or "to reach") },
  })
end

---@param made Grid
---@param set any
---@param given? table
---@return Result
function variants.solve_persistence(made, set, given)
  return solve_repeated("solve_persistence", made, set, given, false)
end

---@param made Grid
---@param set any
---@param given? table
---@return Result
function variants.solve_buchi(made, set, given)
  return solve_repeated("solve_buchi", made, set, given, true)
end

return { variants = variants }
