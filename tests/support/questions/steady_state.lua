-- Random steady-state specifications, and their exact answers. A question has `model`, `event`, `subgoals`, `spec` and
-- `constraints`, each { name, gain, low, high }, or { name, per_class, low }, or { name, unichain }.
local chains = dofile("tests/support/chains.lua")
local flows = dofile("tests/support/oracles/long_run.lua")
local models = dofile("tests/support/generators/multi_reward_models.lua")
local monitors = dofile("tests/support/oracles/monitors.lua")
local map, filter = chains.map, flows.filter
local ZERO, ONE = rational(0), rational(1)
local questions = {}

local function restrict(program, region, constraint)
  if constraint.unichain then return region end
  if constraint.per_class then
    for z, zone in ipairs(program.zones) do
      local surplus = flows.form(zone, program.variables[z], { accepting = ONE, time = -constraint.low })
      if zone.accepted then region = region and region:at_least(surplus, ZERO) end
    end
    return region
  end
  local form = program.form(constraint.weights or { [constraint.gain] = ONE })
  if constraint.low then region = region:at_least(form, constraint.low) end
  if constraint.high then region = region and region:at_most(form, constraint.high) end
  return region
end

local function narrowed(options, constraint)
  local left = {}
  for _, option in ipairs(options) do
    local region = restrict(option.program, option.region:copy(), constraint)
    left[#left + 1] = region and { program = option.program, region = region } or nil
  end
  return left
end

-- What meets the constraints, as a list of { program, region }: one for each zone if there may be only one class.
function questions.solutions(q, constraints)
  local unichain = #filter(constraints, function(constraint) return constraint.unichain end) > 0
  q.programs[unichain] = q.programs[unichain] or unichain
    and map(#q.zones, function(z) return flows.program(q.graph, { q.zones[z] }) end)
    or { flows.program(q.graph, q.zones) }
  local options = {}
  for _, program in ipairs(q.programs[unichain]) do
    options[#options + 1] = program.region and { program = program, region = program.region } or nil
  end
  for _, constraint in ipairs(constraints) do options = narrowed(options, constraint) end
  return options
end

-- `extreme` is "max" or "min".
function questions.optimum(solutions, extreme, weights)
  local best
  for _, option in ipairs(solutions) do
    local value = option.region[extreme .. "imum"](option.region, option.program.form(weights))
    best = math[extreme](best or value, value)
  end
  return best
end

-- Whether a finite memory meets the constraints, which must not include one per class or a unichain. Each class then
-- keeps up a flow of its own, so an accepted zone may only use parts of the support that see enough marks.
function questions.finite_memory_suffices(q, constraints)
  local option = questions.solutions(q, constraints)[1]
  local program, region, settled = option.program, option.region:copy(), false
  while region and not settled do
    local useless = {}
    for z, zone in ipairs(program.zones) do
      local variables = program.variables[z]
      local used, good = region:support(variables), {}
      for _, part in ipairs(flows.components(#q.graph, filter(zone, function(_, i) return used[variables[i]] end))) do
        for _, move in ipairs(part) do good[move] = monitors.accepts(q.event, part.marks) == zone.accepted end
      end
      for i, move in ipairs(zone) do useless[variables[i]] = used[variables[i]] and not good[move] and ONE or nil end
    end
    settled, region = not next(useless), region:equal(useless, ZERO)
  end
  return region ~= nil
end

-- Mostly a bound that can just be met, just not, or with room, given the constraints so far.
local function draw_bound(random, q, gain, side, is_share)
  local near = questions.optimum(q.solutions, side == "low" and "max" or "min", { [gain] = ONE })
  local style = near and random:pick(q.styles) or "round"
  local bound = near
  if style == "round" then
    bound = is_share and rational(random:int(0, 4), 4) or rational(random:int(-3, 3), 2)
  elseif style == "beyond" then
    bound = near + rational(random:pick{ "1e-3", "1e-9", "1e-20" }) * (side == "low" and 1 or -1)
  elseif style == "inside" then
    local far = questions.optimum(q.solutions, side == "low" and "min" or "max", { [gain] = ONE })
    bound = near + (far - near) * rational(random:pick{ "1/2", "1/2", "1/3", "9/10", "1/100", "1e-9" })
  end
  return is_share and math.max(ZERO, math.min(ONE, bound)) or bound
end

local function impose(q, constraint)
  table.insert(q.constraints, constraint)
  q.solutions = constraint.unichain and questions.solutions(q, q.constraints) or narrowed(q.solutions, constraint)
  return constraint
end

local function draw_share(random, q, label, equal)
  local side = random:pick{ "low", "high" }
  local constraint = { name = "share of " .. label, gain = label, low = ZERO, high = ONE }
  local bound = draw_bound(random, q, label, side, true)
  local width = rational(equal and 0 or random:pick{ 0, "1/10", 1, 1 })
  constraint.low = side == "low" and bound or math.max(ZERO, bound - width)
  constraint.high = side == "high" and bound or math.min(ONE, bound + width)
  q.spec.steady = q.spec.steady or {}
  table.insert(q.spec.steady, { label, constraint.low, constraint.high })
  impose(q, constraint)
end

local function draw_average(random, q, reward)
  local first = random:pick{ "low", "high" }
  local bound = draw_bound(random, q, reward, first, false)
  for _, side in ipairs(random:chance(0.2) and { "low", "high" } or { first }) do
    local field = side == "low" and "at_least" or "at_most"
    q.spec[field] = q.spec[field] or {}
    q.spec[field][reward] = bound
    impose(q, { name = "average of " .. reward, asked = field:gsub("_", " "), gain = reward, [side] = bound })
  end
end

local function draw_event_constraints(random, q, optimised)
  local spec = q.spec
  if random:chance(0.6) then spec.probability = draw_bound(random, q, "probability", "low", true) end
  local least = spec.probability or optimised and ZERO or ONE
  impose(q, { name = "probability of", asked = "at least", gain = "probability", low = least })
  if q.event.counts_steps and random:chance(0.4) then
    spec.frequency = draw_bound(random, q, "accepting", "low", true)
    impose(q, { name = "accepting steps", gain = "accepting", low = spec.frequency })
  end
  if q.event.counts_steps and random:chance(0.4) then
    spec.component_frequency = draw_bound(random, q, "accepting", "low", true)
    impose(q, { name = "accepting steps in each component", per_class = true, low = spec.component_frequency })
  end
end

-- A question without constraints. Shape: event and subgoal, the chances of having them; buchi.
function questions.blank(random, model, shape)
  local q = { model = model, spec = {}, constraints = {}, subgoals = {}, programs = {} }
  if random:chance(shape.event) then
    local own = shape.buchi or random:chance(0.3)
    q.event = own and monitors.automaton(random, model, shape.buchi) or monitors.formula(random, model)
    q.spec.ltl = q.event.text
  end
  if random:chance(shape.subgoal or 0) then q.subgoals[1] = monitors.subgoal(random, model) end
  q.graph = flows.product(model, q.event, q.subgoals)
  q.zones = flows.zones(q.graph, q.event)
  q.solutions = questions.solutions(q, {})
  return q
end

-- Shape: most (shares and averages), equalities, unichain, styles, optimised (whether the probability is).
function questions.constrain(random, q, shape)
  q.styles = shape.styles or { "tight", "tight", "tight", "inside", "inside", "inside", "inside", "beyond", "round" }
  if shape.unichain then q.spec.unichain = impose(q, { name = "recurrent classes", unichain = true }).unichain end
  if q.event then draw_event_constraints(random, q, shape.optimised) end
  for k, subgoal in ipairs(q.subgoals) do
    local least = draw_bound(random, q, "subgoal" .. k, "low", true)
    q.spec.subgoals = { { subgoal.text, least } }
    impose(q, { name = "frequency of", gain = "subgoal" .. k, low = least })
  end
  for k = 1, shape.equalities or random:int(0, shape.most) do
    if shape.equalities or random:chance(0.6) then
      draw_share(random, q, models.LABELS[k], shape.equalities)
    else
      draw_average(random, q, models.REWARDS[k])
    end
  end
end

return questions
