-- Boolean formulas over averages against exact linear programs, one for each truth assignment and end component.
local t = ...
local bridge = dofile("tests/support/plain_to_alea.lua")
local cases = dofile("tests/support/seeded_cases.lua")
local chains = dofile("tests/support/chains.lua")
local flows = dofile("tests/support/oracles/long_run.lua")
local judge = dofile("tests/support/assertions/results.lua")
local models = dofile("tests/support/generators/multi_reward_models.lua")
local oracle = dofile("tests/support/oracles/mdp.lua")
local map, filter, expect = chains.map, flows.filter, judge.expect
local ZERO, ONE = rational(0), rational(1)

-- A condition says that sign * average exceeds, or with `weak` reaches, sign * threshold: `always` from some time on,
-- or else again and again.
local function condition(atom, holds)
  local above = (atom.relation:sub(1, 1) == ">") == holds
  return { reward = atom.reward, threshold = atom.threshold, sign = above and ONE or -ONE,
    weak = (#atom.relation == 2) == holds, always = (atom.limit == "liminf") == above }
end

-- The flows of a component that meet the conditions or lie on their boundary, if one of them does meet them.
local function meeting(component, conditions)
  local region = component.region:copy()
  local margin = region:variable()
  region:at_most({ [margin] = ONE }, ONE)
  for _, c in ipairs(conditions) do
    local form = flows.form(component, component.variables, { [c.reward] = c.sign })
    form[margin] = not c.weak and -ONE or nil
    region = region and region:at_least(form, c.sign * c.threshold)
  end
  return region and region:maximum{ [margin] = ONE } > ZERO and region
end

local function components_of(size, moves)
  local components = flows.components(size, moves)
  for _, component in ipairs(components) do
    component.region, component.variables = flows.circulation(size, component)
  end
  return components
end

-- A strategy can swing between flows that all meet the lasting conditions, one for each of the others.
local function achievable(component, conditions)
  local lasting = filter(conditions, function(c) return c.always end)
  if not meeting(component, lasting) then return false end
  for _, c in ipairs(conditions) do
    if not c.always and not meeting(component, { c, table.unpack(lasting) }) then return false end
  end
  return true
end

-- With finite memory the averages converge, to those of a flow whose support is connected.
local function achievable_finitely(size, component, conditions)
  local region = meeting(component, conditions)
  if not region then return false end
  local used = region:support(component.variables)
  local support = filter(component, function(_, i) return used[component.variables[i]] end)
  if #support == #component then return true end
  return #filter(components_of(size, support), function(part)
    return achievable_finitely(size, part, conditions)
  end) > 0
end

local function draw_threshold(random, components, reward)
  local component = random:pick(components)
  local form = flows.form(component, component.variables, { [reward] = ONE })
  local low, high = component.region:minimum(form), component.region:maximum(form)
  local nudge = random:chance(0.1) and rational(random:pick{ "1e-9", "-1e-9", "1e-20", "-1e-20" }) or ZERO
  return random:pick{ low, high, (low + high) / 2, (low + high) / 2, (low + 3 * high) / 4, ZERO } + nudge
end

-- The text of a formula, and a function that tells whether it has the value `wanted`, given the same of the atoms.
local function draw_formula(random, atoms, first, last)
  local text, has
  if first == last then
    local atom = atoms[first]
    text = atom.is_parity and "parity" or ("%s(%s) %s %s"):format(atom.limit, atom.reward, atom.relation,
      atom.threshold)
    has = function(wanted, atom_has) return atom_has(first, wanted) end
  else
    local middle, both = random:int(first, last - 1), random:chance(0.7)
    local left_text, left = draw_formula(random, atoms, first, middle)
    local right_text, right = draw_formula(random, atoms, middle + 1, last)
    text = ("(%s %s %s)"):format(left_text, both and "&" or "|", right_text)
    has = function(wanted, atom_has)
      if both == wanted then return left(wanted, atom_has) and right(wanted, atom_has) end
      return left(wanted, atom_has) or right(wanted, atom_has)
    end
  end
  if random:chance(0.8) then return text, has end
  return "!(" .. text .. ")", function(wanted, atom_has) return has(not wanted, atom_has) end
end

local function draw_question(random)
  local model = models.draw_lively(random, 2, 5)
  local q = { model = model, components = components_of(#model, flows.moves(model)), wanted = random:chance(0.65) }
  local rewards = random:pick{ { "x" }, { "x", "y" }, { "x", "y", "z" } }
  q.atoms = map(random:int(1, 4), function()
    local reward = random:pick(rewards)
    return { reward = reward, limit = random:pick{ "liminf", "limsup" }, relation = random:pick{ ">", ">=", "<", "<=" },
      threshold = draw_threshold(random, q.components, reward) }
  end)
  q.text, q.has = draw_formula(random, q.atoms, 1, #q.atoms)
  -- The minimiser gets the negation, so that it too mostly faces conjunctions.
  if not q.wanted and random:chance(0.7) then
    local has = q.has
    q.text, q.has = "!(" .. q.text .. ")", function(wanted, atom_has) return has(not wanted, atom_has) end
  end
  return q
end

-- The formula's optimal probabilities, where wins(component, conditions) tells what a strategy can bring about.
local function optimum(q, wins)
  local won = {}
  for bits = 0, (1 << #q.atoms) - 1 do
    local function holds(k) return bits >> k - 1 & 1 == 1 end
    local conditions = map(#q.atoms, function(k) return condition(q.atoms[k], holds(k)) end)
    for _, component in ipairs(q.has(q.wanted, function(k, value) return holds(k) == value end) and q.components
      or {}) do
      for _, move in ipairs(not won[component[1].from] and wins(component, conditions) and component or {}) do
        won[move.from] = true
      end
    end
  end
  local values = oracle.reach(q.model, "max", won)
  return q.wanted and values or oracle.complement(values)
end

local function check_replay(q, played, built, result, want, options)
  local induced = models.induced(played, built, result.strategy)
  local starts = map(#induced, function(s) return { { ONE, s } } end)
  for s, classes in ipairs(flows.classes(induced, { "x", "y", "z" }, starts)) do
    local own, state = ZERO, induced.origin[s]
    for _, class in ipairs(classes) do
      local holds = q.has(true, function(k, value)
        local c = condition(q.atoms[k], value)
        local margin = c.sign * (class.averages[c.reward] - c.threshold)
        return margin > ZERO or c.weak and margin == ZERO
      end)
      own = own + (holds and class.probability or ZERO)
    end
    judge.within(result:at(bridge.name(state)), own, "the strategy in s" .. state)
    expect(not options.exact or own == want[state], "the strategy is not optimal in s%d", state)
  end
end

-- Whether one run nearly has the wanted value, going by its least and greatest averages after a start-up.
local function run_nearly_wins(q, built, strategy, from, steps, seed)
  local run, gains, ranges = simulate(built, strategy, { from = from, steps = steps, seed = seed }), {}, {}
  for _, atom in ipairs(q.atoms) do ranges[atom.reward] = { sum = 0, liminf = math.huge, limsup = -math.huge } end
  for reward, range in pairs(ranges) do
    for s, choices in ipairs(q.model) do
      gains[bridge.name(s)] = {}
      for _, choice in ipairs(choices) do
        gains[bridge.name(s)][choice.action or 1] = choice.gains[reward]:tonumber()
      end
    end
    for step = 1, steps do
      range.sum = range.sum + gains[run.states[step]][run.actions[step] or 1]
      if step >= steps // 1000 + 500 then
        range.liminf, range.limsup = math.min(range.liminf, range.sum / step), math.max(range.limsup, range.sum / step)
      end
    end
  end
  return q.has(q.wanted, function(k, value)
    local atom = q.atoms[k]
    return condition(atom, value).sign * (ranges[atom.reward][atom.limit] - atom.threshold) > -0.25
  end)
end

-- Three sets of shares have had their turns by round 6!, which ends after some 520,000 steps.
local function check_clock(random, q, built, strategy, want)
  for _, component in ipairs(q.components) do
    local s = component[1].from
    local function wins(steps) return run_nearly_wins(q, built, strategy, bridge.name(s), steps,
      random:int(1, 1000)) end
    expect(want[s] ~= (q.wanted and ONE or ZERO) or wins(15000) or wins(520000) or wins(520000),
      "the runs from s%d miss the formula", s)
  end
end

-- Every end component lies in one whose priorities are at most its own highest.
local function optimum_with_parity(q)
  local won, priority = {}, q.model.priority
  for top = 0, 3 do
    local moves = filter(flows.moves(q.model), function(move) return priority[move.from] <= top end)
    for _, component in ipairs(components_of(#q.model, moves)) do
      local has_top = #filter(component, function(move) return priority[move.from] == top end) > 0
      for bits = 0, has_top and (1 << #q.atoms) - 1 or -1 do
        local conditions = {}
        local function holds(k) return q.atoms[k].is_parity and top % 2 == 0 or not q.atoms[k].is_parity
          and bits >> k - 1 & 1 == 1 end
        for k, atom in ipairs(q.atoms) do
          conditions[#conditions + 1] = not atom.is_parity and condition(atom, holds(k)) or nil
        end
        if not won[component[1].from] and q.has(q.wanted, function(k, value) return holds(k) == value end)
          and achievable(component, conditions) then
          won[component[1].from] = true
        end
      end
    end
  end
  local values = oracle.reach(q.model, "max", won)
  return q.wanted and values or oracle.complement(values)
end

cases(t, "formulas with parity", 250, function(random)
  local q = draw_question(random)
  q.model.priority = map(#q.model, function() return random:int(0, 3) end)
  for _ = 1, random:int(1, 2) do table.insert(q.atoms, random:int(1, #q.atoms + 1), { is_parity = true }) end
  while #q.atoms > 4 do table.remove(q.atoms, random:int(1, #q.atoms)) end
  q.text, q.has = draw_formula(random, q.atoms, 1, #q.atoms)
  local options = { opt = q.wanted and "max" or "min", exact = random:chance(0.4) }
  function random.describe()
    return ("m = %s\nr = solve_avg(m, %q, %s)"):format(models.source(q.model), q.text, bridge.show(options))
  end
  local built, want = models.build(q.model), optimum_with_parity(q)
  local result = solve_avg(built, q.text, options)
  judge.result(q.model, result, want, options)
  if result.strategy.memory == math.huge then return end
  judge.result(q.model, solve_avg(induce(built, result.strategy), q.text, options), want, options)
end)

local function check_formula(random, layout)
  local q = draw_question(random)
  local played = layout and models.inflate(random, q.model, layout) or q.model
  local options = { opt = q.wanted and "max" or "min", exact = random:chance(0.4), timeout = 20 }
  function random.describe()
    return ("m = %s\nr = solve_avg(m, %q, %s)"):format(models.source(played), q.text, bridge.show(options))
  end
  local values, built = optimum(q, achievable), models.build(played)
  local want = map(#played, function(s) return values[layout and played.origin[s] or s] end)
  local result = solve_avg(built, q.text, options)
  judge.result(played, result, want, options)
  if result.strategy.memory < math.huge then
    t.equal(result.strategy.memory, 1, "the memory")
    return check_replay(q, played, built, result, want, options)
  end
  -- The search for a strategy without memory is complete only on small models.
  if layout then return end
  local finite = optimum(q, function(component, conditions) return achievable_finitely(#q.model, component,
    conditions) end)
  expect(chains.any(finite, function(s) return finite[s] ~= values[s] end), "the memory is unbounded without need")
  check_clock(random, q, built, result.strategy, want)
end

cases(t, "formulas over averages", 200, function(random) check_formula(random) end)
cases(t, "formulas over averages in large components", 15, function(random) check_formula(random, "ring") end)
