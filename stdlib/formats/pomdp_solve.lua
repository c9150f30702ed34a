-- Writes the alpha vectors and the policy graph of a discounted POMDP in the formats of pomdp-solve, .alpha and .pg.
-- States, actions and observations are numbered from 0, in the order of the .pomdp file if the model came from one.
local import = ...
local core = import "core"
local arguments = import "util.arguments"
local observations = import "model.observations"

local pomdp_solve = {}

---@param set VectorSet
---@return { states: any[]?, actions: any[], observations: any[] }
---@return table<any, integer> # the numbers of the actions
local function order_of(set)
  local m, numbers = set.model, {}
  if not core.result_facts(set.part).discount or set.count > 0 and not select(2, core.alpha_node(set.handle, 1)) then
    arguments.fail("save: .alpha and .pg files are for a discounted reward that is not exact")
  end
  local order = observations.file_orders[m] or { actions = core.alphabet(m), observations = m.observations }
  for i, action in ipairs(order.actions) do
    numbers[action] = i - 1
  end
  return order, numbers
end

-- The format has the greatest product win, so costs are negated. A state that a vector does not speak of gets what any
-- controller is sure of.
---@param set VectorSet
---@return string
function pomdp_solve.alpha(set)
  local order, actions = order_of(set)
  local sign, columns, vectors = core.result_facts(set.part).maximise and 1 or -1, {}, {}
  for column = 1, set.model.size do
    columns[column] = order.states and core.state_number(set.model, order.states[column]) or column
  end
  arguments.require_memory("save", "the text of so many vectors", 48.0 * set.count * #columns)
  for i = 1, set.count do
    local entries, words, spelled = core.alpha_entries(set.handle, i, true), {}, {}
    for column, number in ipairs(columns) do
      spelled[entries[number]] = spelled[entries[number]] or ("%.17g"):format(sign * entries[number] + 0.0)
      words[column] = spelled[entries[number]]
    end
    vectors[i] = ("%d\n%s\n\n"):format(actions[core.alpha_node(set.handle, i)] or 0, table.concat(words, " "))
  end
  return table.concat(vectors)
end

-- After an observation that cannot follow, or after which nothing is at stake, a node leads to itself.
---@param set VectorSet
---@return string
function pomdp_solve.pg(set)
  local order, actions = order_of(set)
  local lines = {}
  for i = 1, set.count do
    local words, action, following = {}, core.alpha_node(set.handle, i)
    for column, seen in ipairs(order.observations) do
      words[column] = (following[seen] or i) - 1
    end
    lines[i] = ("%d %d  %s\n"):format(i - 1, actions[action] or 0, table.concat(words, " "))
  end
  return table.concat(lines)
end

return pomdp_solve
