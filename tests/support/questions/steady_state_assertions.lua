-- What the manual promises of the strategies and conflicts of steady-state questions.
local bridge = dofile("tests/support/plain_to_alea.lua")
local chains = dofile("tests/support/chains.lua")
local flows = dofile("tests/support/oracles/long_run.lua")
local models = dofile("tests/support/generators/multi_reward_models.lua")
local monitors = dofile("tests/support/oracles/monitors.lua")
local questions = dofile("tests/support/questions/steady_state.lua")
local expect = dofile("tests/support/assertions/results.lua").expect
local map, filter = chains.map, flows.filter
local ZERO, ONE = rational(0), rational(1)
local judge = {}

-- How far doubles may be off: those of a large chain's replay, and those reported without `exact`.
local ROUNDING = 1e-11

local function float(value)
  return type(value) == "number" and value or value:tonumber()
end

local function constraint_of(q, entry)
  return filter(q.constraints, function(constraint)
    local whole = constraint.name:find(" of$") == nil
    return (whole and entry.name or entry.name:sub(1, #constraint.name)) == constraint.name
      and not judge.is_objective(entry) and entry.asked:find(constraint.asked or "", 1, true) == 1
  end)[1] or error("nobody asked for " .. tostring(entry), 0)
end

function judge.is_objective(entry)
  return entry.asked == "max" or entry.asked == "min"
end

function judge.reported(entry, want, options, slack)
  local name = entry.name or "the value"
  local holds = entry.lower - slack <= want and want <= entry.upper + slack
  expect(holds, "%s: [%.17g, %.17g] misses %.17g", name, entry.lower, entry.upper, float(want))
  expect(entry.lower <= entry.value and entry.value <= entry.upper, "%s is outside its bounds", name)
  local allowed = (options.precision or 1e-6) * math.max(models.LARGEST_REWARD, math.abs(entry.value))
  expect(entry.upper - entry.lower <= allowed, "%s: [%.17g, %.17g] is wide", name, entry.lower, entry.upper)
  if options.exact then
    local same = entry.exact == want or slack > 0 and entry.exact and math.abs(float(entry.exact - want)) <= slack
    expect(same, "%s: exact is %s, want %s", name, entry.exact, want)
  end
end

local function gain_names(q, objectives)
  local names, seen = {}, { probability = true }
  local function need(name)
    if not seen[name] then seen[name], names[#names + 1] = true, name end
  end
  for _, constraint in ipairs(q.constraints) do need(constraint.gain or constraint.per_class and "accepting" or "x") end
  for _, objective in ipairs(objectives) do
    for name in pairs(objective.weights) do need(name) end
  end
  table.sort(names)
  return names
end

local function weighted(averages, weights)
  local sum = 0
  for name, weight in pairs(weights) do
    sum = sum + (type(averages[name]) == "number" and float(weight) or weight) * averages[name]
  end
  return sum
end

-- The expected averages of a finite strategy, its number of classes, and the least share of accepting steps in one.
local function replay(q, strategy, names)
  local induced = models.induced(q.played, q.built, strategy)
  for _, monitor in ipairs{ q.event or q.subgoals[1], q.subgoals[1] } do
    expect(not (induced.blurred and monitor.text:find('%f[%w]a%f[%W]')), "the induced chain hides the actions")
  end
  local graph, convert = flows.product(induced, q.event, q.subgoals), q.large and float or rational
  local classes = flows.classes(graph, names, { graph.init }, convert)[1]
  local averages, rarest = { probability = convert(ZERO) }, nil
  for _, class in ipairs(classes) do
    for name, value in pairs(class.averages) do averages[name] = (averages[name] or 0) + class.probability * value end
    if monitors.accepts(q.event, class.marks) then
      averages.probability = averages.probability + class.probability
      rarest = class.averages.accepting and math.min(rarest or class.averages.accepting, class.averages.accepting)
    end
  end
  return averages, #classes, rarest
end

local function expect_between(value, low, high, slack, name)
  local function below(a, b) return slack == 0 and a <= b or slack > 0 and rational(a) <= rational(b) + slack end
  expect((not low or below(low, value)) and (not high or below(value, high)),
    "%s is %.17g, want %s to %s within %g", name, float(value), low, high, slack)
end

-- Checks the result's strategy against the constraints, the objectives { weights, extreme, optimum }, and its own
-- report. Returns the objectives' values under it.
function judge.strategy(q, result, objectives, options)
  local finite, rounding = result.strategy.memory < math.huge, q.large and ROUNDING or 0
  expect(finite or not options.delta, "the memory is unbounded despite delta")
  local inexact = q.large and not options.exact and (options.precision or 1e-6) * models.LARGEST_REWARD or 0
  local averages, classes, rarest
  if finite then averages, classes, rarest = replay(q, result.strategy, gain_names(q, objectives)) end
  local listed, values = {}, {}
  for _, entry in ipairs(result.achieved) do
    local objective = judge.is_objective(entry) and objectives[#values + 1]
    local asked = objective or constraint_of(q, entry)
    local weights = asked.weights or asked.gain and { [asked.gain] = ONE }
    local own = finite and (weights and weighted(averages, weights) or asked.per_class and rarest)
    if own then judge.reported(entry, own, options, rounding) end
    local value, missable = own or not finite and (entry.exact or entry.value), 0
    for name, weight in pairs(weights or { accepting = ONE }) do
      missable = missable + (name == "probability" and 0 or math.abs(float(weight)))
    end
    local slack = missable * (options.delta or 0) + inexact + (type(value) == "number" and ROUNDING or 0)
    if objective then
      values[#values + 1] = value
      local optimum, most = objective.optimum, objective.extreme == "max"
      if type(optimum) == "number" then slack = slack + ROUNDING end
      expect_between(value, most and optimum or nil, not most and optimum or nil, slack, entry.name)
    elseif value and not asked.unichain then
      expect_between(value, asked.low, asked.high, slack, entry.name)
    end
    listed[asked] = true
  end
  expect(#values == #objectives, "an objective is not reported")
  for _, constraint in ipairs(q.constraints) do
    local idle = constraint.unichain or constraint.gain == "probability" and constraint.low == ZERO
    expect(listed[constraint] or idle, "%s is not reported", constraint.name)
  end
  if finite and q.event then
    expect(math.abs(result.probability - float(averages.probability)) <= 1e-6, "r.probability is wrong")
  end
  expect(not (finite and q.spec.unichain) or classes == 1, "there are %s recurrent classes", classes)
  return values
end

-- The averages over the second half of one run, with "probability" 1 if the marks there satisfy the event.
local function sample(q, strategy, names, steps, seed)
  local run, counts, marks = simulate(q.built, strategy, { steps = steps, seed = seed }), {}, 0
  local watched, at = q.watched, nil
  for _, edge in ipairs(watched.init) do
    if watched.origin[edge[2]] == bridge.index(run.states[1]) then at = edge[2] end
  end
  for step = 1, steps do
    local choice = watched[at][run.actions[step] or 1]
    if step > steps // 2 then counts[choice], marks = (counts[choice] or 0) + 2 / steps, marks | choice.marks end
    at = choice.leads_to[run.states[step + 1]]
  end
  local averages = { probability = monitors.accepts(q.event, marks) and 1 or 0 }
  for choice, share in pairs(counts) do
    for _, name in ipairs(names) do averages[name] = (averages[name] or 0) + share * float(choice.gains[name]) end
  end
  return averages
end

-- The product, with its choices by action and their successors by the model's names.
local function navigable(q)
  local graph = flows.product(q.played, q.event, q.subgoals)
  for s, choices in ipairs(graph) do
    for i, choice in ipairs(choices) do
      choices[q.played[graph.origin[s]][i].action or 1], choice.leads_to = choice, {}
      for _, edge in ipairs(choice.edges) do choice.leads_to[bridge.name(graph.origin[edge[2]])] = edge[2] end
    end
  end
  return graph
end

-- The manual gives no rate of convergence, so a miss is tried again with more and longer runs.
function judge.simulation(random, q, result, objectives)
  local names, miss = gain_names(q, objectives), nil
  q.watched = navigable(q)
  for _, effort in ipairs{ { 2, 2000 }, { 20, 2000 }, { 4, 40000 }, { 300, 4000 }, { 300, 40000 } } do
    local count, steps = table.unpack(effort)
    local runs = map(count, function() return sample(q, result.strategy, names, steps, random:int(1, 1 << 30)) end)
    miss = nil
    for _, entry in ipairs(result.achieved) do
      local asked = judge.is_objective(entry) and objectives[1] or constraint_of(q, entry)
      local weights, mean, scale = asked.weights or asked.gain and { [asked.gain] = ONE }, 0, 0
      for _, averages in ipairs(weights and runs or {}) do mean = mean + weighted(averages, weights) / #runs end
      for name, weight in pairs(weights or {}) do
        scale = scale + math.abs(float(weight)) * (name:find("^[w-z]$") and models.LARGEST_REWARD or 1)
      end
      if weights and math.abs(mean - entry.value) > 0.05 * scale then miss = ("%s, but %g"):format(entry, mean) end
    end
    if not miss then return end
  end
  error("the runs do not approach the limit: " .. miss, 0)
end

local function check_nearest(q, entry, constraint, others, options)
  if constraint.per_class then
    local function possible(least)
      return #questions.solutions(q, { { per_class = true, low = rational(least) }, table.unpack(others) }) > 0
    end
    expect(possible(entry.lower) and not possible(entry.upper + 1e-12), "%s is not the nearest", entry)
    return
  end
  local nearest, distance = {}, nil
  for _, option in ipairs(questions.solutions(q, others)) do
    local weights = { [constraint.gain] = ONE }
    local highest = questions.optimum({ option }, "max", weights)
    local short = constraint.low and highest < constraint.low
    local value = short and highest or questions.optimum({ option }, "min", weights)
    local gap = short and constraint.low - value or value - constraint.high
    if not distance or gap < distance then nearest, distance = {}, gap end
    if gap == distance then nearest[#nearest + 1] = value end
  end
  -- Different components may come equally near from both sides.
  table.sort(nearest, function(a, b) return math.abs(float(a) - entry.value) < math.abs(float(b) - entry.value) end)
  judge.reported(entry, nearest[1], options, 0)
end

function judge.conflict(q, conflict, options)
  local members = map(#conflict, function(i) return constraint_of(q, conflict[i]) end)
  expect(#questions.solutions(q, members) == 0, "the conflict can be met")
  for i, constraint in ipairs(members) do
    local others = filter(members, function(_, k) return k ~= i end)
    expect(#questions.solutions(q, others) > 0, "the conflict does not need %s", constraint.name)
    if not constraint.unichain then check_nearest(q, conflict[i], constraint, others, options) end
  end
end

return judge
