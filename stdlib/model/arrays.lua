-- MDPs as arrays, in the layout of pymdptoolbox: P[a][s][t] is a probability, and the reward is R[s], R[s][a] or
-- R[a][s][t]. States and actions count from 1.
local import = ...
local core = import "core"
local arguments = import "util.arguments"
local kinds = import "util.kinds"
local fail, describe = arguments.fail, arguments.describe

local arrays = {}

---@param value any
---@param name string
---@param sizes integer[] of each level
---@param nouns string[] what each level counts
---@param level? integer
local function check_shape(value, name, sizes, nouns, level)
  level = level or 1
  if not arguments.is_table(value) or #value ~= sizes[level] or value[0] ~= nil then
    fail("mdp: %s must be a list with an entry for each of the %d %s, counted from 1; it is %s", name, sizes[level],
      nouns[level], arguments.is_table(value) and value[0] == nil and "one of " .. #value or describe(value))
  end
  for i = 1, level < #sizes and #value or 0 do
    check_shape(value[i], ("%s[%d]"):format(name, i), sizes, nouns, level + 1)
  end
end

---@param R any
---@param size integer
---@param actions integer
---@return function
local function reward_of(R, size, actions)
  if not arguments.is_table(R) or not arguments.is_table(R[1]) then
    check_shape(R, "R", { size }, { "states" })
    return function(s) return R[s] end
  end
  if not arguments.is_table(R[1][1]) then
    check_shape(R, "R", { size, actions }, { "states", "actions" })
    return function(s, a) return R[s][a] end
  end
  check_shape(R, "R", { actions, size, size }, { "actions", "states", "states" })
  return function(s, a, t) return R[a][s][t] end
end

---@param given table with P, and perhaps R and the other fields of a constructor
---@return table # the same with states and rewards in their place
function arrays.specification(given)
  local spec, P = arguments.copy(given), given.P
  if spec.states ~= nil or spec.next ~= nil then
    fail("mdp: P takes the place of states and next; of m:arrays(), pass P and R")
  end
  if not (arguments.has_list(P) and arguments.has_list(P[1]) and #P[1] > 0) then
    fail("mdp: P is a list with a matrix for each action, as in P[a][s][t]; named actions go in states")
  end
  local size = #P[1]
  check_shape(P, "P", { #P, size, size }, { "actions", "states", "states" })
  spec.P, spec.R, spec.states, spec.init = nil, nil, {}, given.init or 1
  for s = 1, size do
    spec.states[s] = {}
    for a, matrix in ipairs(P) do
      local row = {}
      for t, probability in ipairs(matrix[s]) do
        row[#row + 1] = probability ~= 0 and { probability, t } or nil
      end
      spec.states[s][a] = row[1] and row or fail("mdp: the row P[%d][%d] sums to 0, not 1", a, s)
    end
  end
  if given.R == nil then return spec end
  spec.rewards = arguments.is_table(given.rewards) and arguments.copy(given.rewards) or given.rewards or {}
  if arguments.is_table(spec.rewards) then spec.rewards.reward = reward_of(given.R, size, #P) end
  return spec
end

-- Where a state lacks an action, that does what the state's first one does, which changes no optimum.
---@param m Model
---@param reward? string by default the only one
---@return { P: number[][][], R: number[][]?, states: State[], actions: any[] }
function arrays.of_model(m, reward)
  arguments.model("m:arrays, with a colon", m, kinds.ONE_PLAYER)
  local size, actions, names = m.size, core.alphabet(m), m.rewards
  if reward == nil and #names > 1 then fail("arrays: name one of the rewards %s", table.concat(names, ", ")) end
  reward, actions[1] = reward or names[1], actions[1] == nil and "-" or actions[1]
  arguments.require_memory("arrays", "matrices of that size", 16.0 * #actions * size * size)
  local made = { P = {}, R = reward and {}, states = {}, actions = actions }
  for s = 1, size do
    local choices, own, count = {}, core.action_names(m, s)
    for choice = 1, count > 1 and count or 0 do
      if own[choice] == nil or choices[own[choice]] then
        fail("arrays: the choices of state %s need distinct actions", core.state_text(m, s))
      end
      choices[own[choice]] = choice
    end
    made.states[s] = core.state_at(m, s)
    if reward then made.R[s] = {} end
    for a, action in ipairs(actions) do
      local row = {}
      for t = 1, size do
        row[t] = 0.0
      end
      for _, outcome in ipairs(core.successors(m, s, choices[action] or 1)) do
        row[outcome[2]] = outcome[1]:tonumber()
      end
      made.P[a] = made.P[a] or {}
      made.P[a][s] = row
      if reward then made.R[s][a] = core.reward_at(m, tostring(reward), s, choices[action] or 1):tonumber() end
    end
  end
  return made
end

return arrays
