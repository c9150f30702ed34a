-- alea examples/random_automata.lua [STATES [COUNT [METHOD]]]
-- How often value_one decides on random automata with two letters. A letter leads to one state or, as often, to two.
-- The last state accepts, the first does not, and each other one does with probability 1/4.
local size, count = math.tointeger(tonumber(arg and arg[1])) or 5, math.tointeger(tonumber(arg and arg[2])) or 100

---@return table
local function random_automaton()
  local spec = { init = 1, states = {}, accepting = { size } }
  for s = 1, size do
    spec.states[s] = {}
    for _, letter in ipairs { "a", "b" } do
      local first, second = math.random(size), math.random(size)
      spec.states[s][letter] = math.random() < 0.5 and first or { { 0.5, first }, { 0.5, second } }
    end
    spec.accepting[#spec.accepting + 1] = s > 1 and s < size and math.random() < 0.25 and s or nil
  end
  return pautomaton(spec)
end

math.randomseed(1)
local tally, slowest, total = { yes = 0, no = 0, unknown = 0 }, 0, 0
for _ = 1, count do
  local r = value_one(random_automaton(), { method = arg and arg[3] })
  tally[r.answer] = tally[r.answer] + 1
  slowest, total = math.max(slowest, r.stats.seconds), total + r.stats.seconds
end
print(("%d automata of %d states: %d yes, %d no, %d unknown; %.3f seconds on average, %.2f at most"):format(count, size,
  tally.yes, tally.no, tally.unknown, total / count, slowest))
