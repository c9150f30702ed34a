-- Random PRISM programs against a direct interpretation.
local t = ...
local cases = dofile("tests/support/seeded_cases.lua")
local chains = dofile("tests/support/chains.lua")
local interpreter = dofile("tests/support/oracles/prism_interpreter.lua")
local judge = dofile("tests/support/assertions/results.lua")
local oracle = dofile("tests/support/oracles/mdp.lua")
local programs = dofile("tests/support/generators/prism_programs.lua")
local map = chains.map

-- A text that depends neither on the order of choices and edges nor on how edges to one state are split.
local function canonical(choices)
  local texts = map(#choices, function(i)
    local sums, parts = {}, {}
    for _, edge in ipairs(choices[i].edges) do sums[edge[2]] = edge[1] + (sums[edge[2]] or 0) end
    for to, p in pairs(sums) do parts[#parts + 1] = to .. ":" .. p end
    table.sort(parts)
    return table.concat(parts, " ") .. " pays " .. choices[i].reward
  end)
  table.sort(texts)
  return table.concat(texts, "; ")
end

cases(t, "programs", 250, function(random)
  local program = programs.draw(random)
  function random.describe() return program.text end
  local model, states, numbers = interpreter.explore(program)
  local loaded = load_model(t.file("random.prism", program.text))
  local function number(state) return numbers[interpreter.key(program, state)] end
  local goal = map(#model, function(s) return program.goal.value(states[s]) end)
  local goals, deadlocks = loaded:states("goal"), loaded:states("deadlock")
  t.equal(loaded.size, #model, "the size")
  t.equal(number(loaded.init), 1, "the initial state")
  for s, state in ipairs(states) do
    local where = interpreter.key(program, state)
    local actions = program.kind == "mdp" and loaded:actions(state) or {}
    local choices = map(math.max(1, #actions), function(i)
      local edges = loaded:successors(state, actions[i])
      for _, edge in ipairs(edges) do edge[2] = number(edge[2]) end
      return { edges = edges, reward = loaded:reward("r", state, actions[i]) }
    end)
    t.equal(canonical(choices), canonical(model[s]), where)
    t.equal(goals:contains(state), goal[s], "the label in " .. where)
    t.equal(deadlocks:contains(state), model[s].deadlock or false, "deadlock in " .. where)
  end
  local opt, options = random:pick{ "max", "min" }, { exact = random:chance(0.5) }
  local function compare(format, want)
    local result = check(loaded, format:format(opt), options)
    for s, state in ipairs(states) do judge.bounds(result:at(state), want[s], options, nil, format:format(opt)) end
    judge.verified(result)
  end
  compare('P%s=? [ F<=3 "goal" ]', oracle.reach(model, opt, goal, nil, 3))
  compare("R%s=? [ C<=3 ]", oracle.sum(model, opt, 3))
  if program.kind == "dtmc" and #model <= 30 then
    compare("P%s=? [ F done ]", oracle.reach(model, opt, goal))
    compare("R%s=? [ F done ]", chains.cost(map(#model, function(s) return model[s][1] end), goal))
  end
end)
