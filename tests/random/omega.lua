-- solve_ltl and solve_events on random models, against brute force and against each other.
local t = ...
local automata = dofile("tests/support/generators/omega_automata.lua")
local bridge = dofile("tests/support/plain_to_alea.lua")
local cases = dofile("tests/support/seeded_cases.lua")
local formulas = dofile("tests/support/generators/ltl.lua")
local generate = dofile("tests/support/generators/models.lua")
local judge = dofile("tests/support/assertions/results.lua")
local oracle = dofile("tests/support/oracles/omega.lua")
local map, expect = dofile("tests/support/chains.lua").map, judge.expect
local ZERO, ONE = rational(0), rational(1)
local OPTS = { "max", "min" }

local function draw_model(random, size)
  local model = generate.model(random, {
    size = size, forward = random:chance(0.6), sinks = 0.2, fan = random:int(1, 2),
    kind = random:chance(0.1) and "chain" or "mdp",
  })
  model.labels = { p = random:subset(size, 0.5), q = random:subset(size, 0.5) }
  -- Two starts make values other than 0 and 1 common.
  if size > 2 and random:chance(0.3) then model.init = { { rational(1, 3), 1 }, { rational(2, 3), size } } end
  return model
end

-- A model, its atoms, and with `restrict` the fair and hidden parts, in plain form and as Alea's options.
local function draw_case(random, size, restrict)
  local model = draw_model(random, size)
  local case = { model = model, m = bridge.build(model), atoms = { "p", "q" }, plain = {}, options = {}, notes = {} }
  local action = random:pick(random:pick(model)).action
  if action and random:chance(0.3) then case.atoms[2], case.reads_actions = action, true end
  for _, name in ipairs{ "fair", "hidden" } do
    if restrict == name or restrict and random:chance(0.2) then
      case.plain[name] = random:subset(size, name == "fair" and random:pick{ 0.5, 1 } or 0.25)
      case.options[name] = bridge.names(case.plain[name])
    end
  end
  if case.plain.hidden and random:chance(0.5) then
    case.plain.hidden_action = random:pick(random:pick(model)).action
    case.options.hidden_actions = { case.plain.hidden_action }
  end
  function random.describe()
    return ("%s\n%s\n%s"):format(bridge.source(model), bridge.show(case.options), table.concat(case.notes, "\n"))
  end
  return case
end

local function draw_formula(random, case, size)
  case.notes[#case.notes + 1] = formulas.text(formulas.draw(random, case.atoms, random:int(1, size)))
  return case.notes[#case.notes]
end

local function draw_automaton(random, case, options)
  local a = automata.draw(random, case.atoms, options)
  case.notes[#case.notes + 1] = automata.hoa(a)
  return a, automaton(automata.hoa(a))
end

local function with(options, more)
  for name, value in pairs(options) do more[name] = value end
  return more
end

local function same(got, want, what)
  expect(got == want, "%s is %s, want %s", what, got, want)
end

-- Solves exactly and in doubles, checks both against `want` if it is given, and returns the exact result.
local function solved(solver, case, goal, options, want, what)
  local exact = solver(case.m, goal, with(options, { exact = true }))
  want = want or exact.exact
  same(exact.exact, want, what)
  judge.verified(exact)
  local float = solver(case.m, goal, options)
  if solver == solve_ltl then judge.bounds(float, want, {}, nil, what) else judge.within(float, want, what) end
  expect(float.upper - float.lower <= 1e-4, "%s: the bounds are wide", what)
  judge.verified(float)
  return exact
end

-- The probability of an event under a strategy. An induced chain keeps the labels but not the actions.
local function played(case, result, language)
  if case.reads_actions or case.plain.hidden then return nil end
  return solve_ltl(induce(case.m, result.strategy), language, { exact = true }).exact
end

-- All the forms of one language have one optimum, `want` if it is given, and their strategies attain it.
local function agreed(case, forms, opt, want)
  for i, form in ipairs(forms) do
    local what = ("%s of form %d"):format(opt, i)
    local result = solved(solve_ltl, case, form, with(case.options, { opt = opt }), want, what)
    want = result.exact
    same(played(case, result, forms[1]) or want, want, what .. " under its strategy")
  end
  return want
end

local function formula_forms(random, restrict)
  local case = draw_case(random, random:int(2, 7), restrict)
  local text = draw_formula(random, case, 5)
  local forms = { text, automaton(text), ltl(text):determinize(), automaton(automaton(text):hoa()) }
  local max, min = agreed(case, forms, "max"), agreed(case, forms, "min")
  expect(min <= max, "min %s is above max %s", min, max)
  -- A run that is read finitely often satisfies neither a formula nor its negation.
  if case.plain.hidden then return end
  agreed(case, { "!" .. text }, "min", ONE - max)
  agreed(case, { "!" .. text }, "max", ONE - min)
end

local function nondeterministic_forms(random, restrict)
  local case = draw_case(random, random:int(2, 6), restrict)
  local _, a = draw_automaton(random, case, { size = random:int(1, 3), marks = random:int(1, 2) })
  for _, opt in ipairs(OPTS) do agreed(case, { a:determinize(), a, a:limit_determinize() }, opt) end
end

local function deterministic(random, restrict)
  local case = draw_case(random, random:int(2, 6), restrict)
  local plain, a = draw_automaton(random, case,
    { size = random:int(1, 3), marks = random:int(1, 3), deterministic = true })
  expect(a.deterministic, "the automaton is not seen to be deterministic")
  for _, opt in ipairs(OPTS) do
    local want = oracle.optimum(case.model, { plain }, function(holds) return holds[1] and 1 or 0 end,
      with(case.plain, { opt = opt }))
    agreed(case, { a, a:limit_determinize() }, opt, want)
  end
end

-- Options with weights or a monotone reward, and the reward of a set of events that they mean.
local function draw_reward(random, case, count)
  local options = with(case.options, { opt = random:pick(OPTS) })
  local weights = map(count, function() return rational(random:int(-4, 5), random:pick{ 1, 1, 3 }) end)
  local worth = map(1 << count, function() return random:int(-3, 9) end)
  case.notes[#case.notes + 1] = ("%s %s %s"):format(options.opt, bridge.show(weights), bridge.show(worth))
  local function best_subset(holds)
    local bits, best = 0, worth[1]
    for e = 1, count do bits = bits | (holds[e] and 1 << e - 1 or 0) end
    for subset = 1, bits do best = math.max(best, worth[(subset & bits) + 1]) end
    return best
  end
  if random:chance(0.4) then return with(options, { reward = best_subset }), best_subset end
  return with(options, { weights = weights }), function(holds)
    local sum = ZERO
    for e in pairs(holds) do sum = sum + weights[e] end
    return sum
  end
end

local function check_events(case, events, options, want)
  local result, sum = solved(solve_events, case, events, options, want, "the reward"), ZERO
  for e, event in ipairs(events) do
    local probability = result.events[e].exact
    same(probability, played(case, result, event) or probability, "the probability of event " .. e)
    expect(math.abs(result.probabilities[e] - probability:tonumber()) < 1e-12, "probabilities[%d] is off", e)
    sum = sum + probability * (options.weights and options.weights[e] or 0)
  end
  if options.weights then same(sum, result.exact, "the weighted sum of the probabilities") end
  return result.exact
end

local function deterministic_events(random, restrict)
  local count = random:int(1, 3)
  local case, plain, events = draw_case(random, random:int(2, count == 3 and 4 or 5), restrict), {}, {}
  for e = 1, count do
    plain[e], events[e] = draw_automaton(random, case,
      { size = count == 3 and e > 1 and 1 or 2, marks = random:int(1, count == 3 and 1 or 2), deterministic = true })
  end
  local options, reward = draw_reward(random, case, count)
  local want = oracle.optimum(case.model, plain, reward, with(case.plain, { opt = options.opt }))
  check_events(case, events, options, want)
  check_events(case, map(count, function(e) return events[e]:limit_determinize() end), options, want)
end

local function mixed_events(random, restrict)
  local case = draw_case(random, random:int(2, 6), restrict)
  local events = map(random:int(2, 3), function()
    if random:chance(0.7) then return ltl(draw_formula(random, case, 3)) end
    return select(2, draw_automaton(random, case, { size = 2, marks = 1 }))
  end)
  local options = draw_reward(random, case, #events)
  local want = check_events(case, map(#events, function(e) return events[e]:determinize() end), options)
  check_events(case, events, options, want)
end

for _, restrict in ipairs{ false, "fair", "hidden" } do
  for name, body in pairs{
    formulas = formula_forms, ["nondeterministic automata"] = nondeterministic_forms,
    ["deterministic automata"] = deterministic, ["deterministic events"] = deterministic_events,
    ["mixed events"] = mixed_events,
  } do
    cases(t, restrict and name .. ", " .. restrict or name, restrict and 60 or 100,
      function(random) body(random, restrict) end)
  end
end

-- Each atom has one polarity, so one continuation is the worst for the formula and one is the best.
-- A prefix confirms the formula if the worst satisfies it, and does not refute it if the best does.
cases(t, "horizon", 300, function(random)
  local case, safety, leaves, padding = draw_case(random, random:int(2, 6)), random:chance(0.5), {}, {}
  for i, atom in ipairs(case.atoms) do
    local positive = random:chance(0.6)
    leaves[i], padding[atom] = positive and atom or { "!", atom }, positive == safety
  end
  local operators = safety and { "X", "&", "|", "G", "W", "R", "F[]" } or { "X", "&", "|", "F", "U", "M", "G[]" }
  local f, horizon = formulas.draw(random, leaves, random:int(0, 4), operators), random:int(0, 3)
  local text = formulas.text(f)
  if safety and not text:find("[GWR]") then f = { "G", f } end
  case.notes = { formulas.text(f), "horizon " .. horizon }
  for _, opt in ipairs(OPTS) do
    solved(solve_ltl, case, formulas.text(f), { opt = opt, horizon = horizon },
      oracle.padded(case.model, f, horizon + 1, padding, opt), opt)
  end
end)
