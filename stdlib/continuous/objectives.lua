-- The probabilities of events of a process (Tkachev, Mereacre, Katoen and Abate 2017, sections 3 and 4). An event
-- becomes a deterministic automaton, whose product with the grid is solved by dynamic programming. The first order
-- gives the estimates and what the supports of the noise settle, and the second order the tight bounds. Persistence is
-- bounded by the reachability of absorbing sets.
local import = ...
local core = import "core"
local absorbing_sets = import "continuous.absorbing_sets"
local arguments = import "util.arguments"
local automata = import "automata.automaton"
local events = import "continuous.product"
local grids = import "continuous.discretize"
local refinement = import "continuous.refinement"
local results = import "continuous.result"
local second_order = import "continuous.second_order"
local text = import "util.text"
local fail, anything = arguments.fail, arguments.anything

local variants = {}

local HORIZON_OPTIONS = { horizon = arguments.integer_from(0) }
local EXCESSIVE_OPTIONS = {
  excessive = arguments.callable, policy = arguments.callable,
  epsilon = arguments.number_between(0, 1, "a number between 0 and 1"),
}

---@param caller string
---@param model Grid|Process
---@param given any
---@param ... table<string, Reader>
---@return ProcessInside
---@return table
local function read_question(caller, model, given, ...)
  local process, options = refinement.read_question(caller, model, given, ...)
  if (options.policy or options.epsilon) and not options.excessive then
    fail("%s: policy and epsilon go with the option excessive", caller)
  end
  if options.excessive and options.horizon then fail("%s: a horizon needs no excessive function", caller) end
  return process, options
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
  if solved.is_midpoint then
    local second = solved.second
    steps[#steps + 1] = ("Value iteration and the evaluation of its strategy take %s."):format(text.count(second.steps,
      "step"))
    solved.warning = second.warning
    return
  end
  steps[#steps + 1] = ("After %s, the estimate leaves at most %.2g undecided."):format(text.count(facts.steps, "step"),
    math.max(facts.undecided, 0))
  if facts.has_settled then return end
  solved.warning = ("the estimate has not settled: %s leave up to %.2g undecided; the option limit allows more"):format(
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

---@param product Product
---@param options table
---@param truncated? string
---@param only_supports? boolean it takes no steps
---@return userdata solution
---@return table facts
local function solve_first_order(product, options, truncated, only_supports)
  local grid = product.grid
  grids.fill(grid)
  product.why = product.why or grid.why
  local is_confined = absorbing_sets.is_confined(grid)
  if not options.horizon or is_confined then absorbing_sets.place_supports(grid, options) end
  return core.grid_product_solve(product.handle, {
    horizon = options.horizon and (only_supports and 0 or options.horizon),
    limit = only_supports and 0 or options.limit, fixes_supports = is_confined and grid.has_supports,
    precision = options.is_refining and options.precision / 100 or options.precision,
    timeout = options.timeout, deadline = options.deadline,
  }, truncated)
end

-- Where the bounds are to be tight, their midpoint is the best estimate, and the first order gives only the supports.
---@param solved GridSolved gets the solutions
---@param options table
---@param truncated? string
local function run_solvers(solved, options, truncated)
  local product = solved.product
  local has_second = product.faces and product.count > 0 and (product.grid.process.noise_scale or not product.why)
  solved.is_midpoint = has_second and (options.is_refining or product.grid.process.noise_scale ~= nil)
  if not solved.is_midpoint or not options.horizon or absorbing_sets.is_confined(product.grid) then
    solved.solution, solved.facts = solve_first_order(product, options, truncated, solved.is_midpoint)
  end
  if has_second and not solved.is_midpoint then
    solved.second, solved.why_first = refinement.attempt(second_order.solve, product, options, solved.solution)
  elseif has_second then
    solved.second = second_order.solve(product, options, solved.solution)
  end
  if not solved.is_midpoint or solved.second then return end
  if product.grid.process.noise_scale then fail(second_order.TOO_WIDE) end
  solved.is_midpoint, solved.solution, solved.facts = false, solve_first_order(product, options, truncated)
end

---@param made Grid
---@param product Product
---@param options table
---@param more GridExtras
---@return Result
local function solve(made, product, options, more)
  local grid, truncation, truncated = product.grid, more.truncation, {}
  options.limit = options.limit or events.default_limit(product)
  for state = 1, truncation and not more.loss and grid.fields.size or 0 do
    truncated[state] = string.pack("=d", truncation.most[state] and 1 - truncation.most[state] - 2 ^ -52 or -1)
  end
  local solved = {
    made = made, product = product, horizon = options.horizon, loss = more.loss,
    checked = more.checked or {}, assumed = truncation and truncation.assumed or {}, steps = more.steps or {},
    title = results.title(grid, options, "probability of " .. (more.title or product.event.title)),
  }
  run_solvers(solved, options, truncated[1] and table.concat(truncated))
  table.insert(solved.steps, 1, results.method_text(solved))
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
  solved.absorbing, solved.truncation = more.absorbing, truncation and truncation.policy and truncation or nil
  return results.new(solved, options)
end

---@param made Grid
---@param event GridEvent
---@param options table
---@return Product
local function product_on(made, event, options)
  local grid = grids.insides[made]
  return events.product(grid, event, options.maximise, second_order.faces(grid))
end

---@param caller string
---@param model Grid|Process
---@param event GridEvent
---@param options table
---@param wants_to_stay? boolean
---@return Result
local function solve_event(caller, model, event, options, wants_to_stay)
  return refinement.solve(model, event.atoms, options, function(made, own)
    local product = product_on(made, event, own)
    return solve(made, product, own, { truncation = truncation_of(caller, product, own, wants_to_stay) })
  end)
end

---@param model Grid|Process
---@param set any
---@param given? table
---@return Result
function variants.solve_reach(model, set, given)
  local caller = "solve_reach"
  local process, options = read_question(caller, model, given, HORIZON_OPTIONS, EXCESSIVE_OPTIONS, { avoid = anything })
  local avoid = options.avoid ~= nil and events.set(caller, process, options.avoid) or nil
  return solve_event(caller, model, events.reaching(events.set(caller, process, set), avoid), options,
    not options.maximise)
end

---@param model Grid|Process
---@param set any
---@param given? table
---@return Result
function variants.solve_safety(model, set, given)
  local caller = "solve_safety"
  local process, options = read_question(caller, model, given, HORIZON_OPTIONS, EXCESSIVE_OPTIONS)
  return solve_event(caller, model, events.staying(events.set(caller, process, set)), options, options.maximise)
end

---@param model Grid|Process
---@param formula string|Formula|Automaton
---@param given? table
---@return Result
function variants.solve_ltl(model, formula, given)
  local process, options = read_question("solve_ltl", model, given, HORIZON_OPTIONS, automata.OPTIONS)
  return solve_event("solve_ltl", model, events.of_formula("solve_ltl", process, formula, options), options)
end

-- A run persists in a set once it is in a subset that absorbs it. It does not if it keeps out of the cells that may
-- absorb, since it then gets a bounded chance to leave again and again. So persistence lies between two reachabilities.
-- If the controller wants to leave and is free to stay, that says too little, and the Büchi automaton is solved
-- instead.
---@param caller string
---@param made Grid
---@param named PointSet
---@param options table
---@param is_buchi boolean the run is not to persist in the complement
---@return Result
local function solve_repeated(caller, made, named, options, is_buchi)
  local grid, wants_to_stay = grids.insides[made], options.maximise ~= is_buchi
  local title = (is_buchi and "visiting %s infinitely often" or "eventually staying in %s"):format(named.title)
  local inside = is_buchi and events.complement(named) or named
  local staying = events.product(grid, events.staying(inside), true)
  local truncation = truncation_of(caller, staying, options, wants_to_stay)
  local inner = absorbing_sets.find(staying, wants_to_stay and "can" or "must", options)
  local outer = absorbing_sets.find(staying, "may", options)
  if not wants_to_stay and not truncation and outer.count > inner.count and #grid.actions > 1 then
    local event = events.recurring(is_buchi and named or events.complement(named), is_buchi)
    return solve(made, product_on(made, event, options), options, { title = title })
  end
  local is_inner = absorbing_sets.membership(inner)
  local region = events.set(caller, grid.process, absorbing_sets.region(staying,
    function(state) return is_inner(state) or truncation ~= nil and truncation.most[state] ~= nil end,
    absorbing_sets.membership(outer)))
  local product = product_on(made, is_buchi and events.staying(events.complement(region)) or events.reaching(region),
    options)
  product.why = staying.why
  local found = outer.count == 0
    and ("'%s' has no absorbing subset, so no run stays in it for ever"):format(inside.title)
    or ("%s of '%s' absorb under %s strategy, and no absorbing subset lies outside %s"):format(
      text.count(inner.count, "cell"), inside.title, wants_to_stay and "some" or "every",
        text.count(outer.count, "cell"))
  return solve(made, product, options, {
    title = title, truncation = truncation, loss = truncation and truncation.epsilon or 0,
    absorbing = wants_to_stay and inner or nil,
    checked = { staying.why and "on the grid alone, " .. found or found },
    steps = { ("What remains is %s the absorbing cells."):format(is_buchi and "to keep out of" or "to reach") },
  })
end

for caller, is_buchi in pairs { solve_persistence = false, solve_buchi = true } do
  ---@param model Grid|Process
  ---@param set any
  ---@param given? table
  ---@return Result
  variants[caller] = function(model, set, given)
    local process, options = read_question(caller, model, given, EXCESSIVE_OPTIONS)
    local named = events.set(caller, process, set)
    return refinement.solve(model, named.atoms, options,
      function(made, own) return solve_repeated(caller, made, named, own, is_buchi) end)
  end
end

return { variants = variants }
