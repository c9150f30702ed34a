-- Computes the table of r:why: the value of each action in a state if optimal play follows it, also known as its
-- Q-value. By the Bellman equation, that is the action's reward plus the discounted mean of the successors' values.
-- Under a horizon, those are the values with one step less. Most actions have the same long-run average, so those
-- are compared by their reward less the gain, plus the mean bias of the successors.
local import = ...
local core = import "core"
local arguments = import "util.arguments"
local data_table = import "util.data_table"
local kinds = import "util.kinds"
local results = import "solve.result"
local states = import "model.states"
local strategies = import "strategy.strategy"
local fail, describe, natural = arguments.fail, arguments.describe, arguments.integer_from(0)

local BIAS_TIE = 1e-6
local ENDINGS = { target = "the target is reached", avoided = "it is to be avoided", outside = "it is outside the set" }

---@param solved Solved
---@param facts table of its main part
---@param number integer
---@param choice integer
---@param after userdata the result whose values follow the step
---@return number
local function value_of_choice(solved, facts, number, choice, after)
  local sum = 0.0
  for _, outcome in ipairs(core.successors(solved.model, number, choice)) do
    sum = sum + outcome[1]:tonumber() * core.result_value(after, outcome[2]).value
  end
  return (facts.is_sum and core.result_reward(solved.parts[solved.main], number, choice) or 0)
    + (facts.discount or 1) * sum
end

---@param solved Solved of an average
---@param number integer
---@param rows table[] by choice; those without loss get a bias, and the loss in that
---@param maximises boolean
local function compare_by_bias(solved, number, rows, maximises)
  local bias, best, size = results.bias(solved), nil, 0.0
  for choice, row in ipairs(rows) do
    if row.loss == 0 then
      row.bias = core.result_reward(solved.parts[solved.main], number, choice) - solved.value_at(number).value
      for _, outcome in ipairs(core.successors(solved.model, number, choice)) do
        row.bias = row.bias + outcome[1]:tonumber() * bias[outcome[2]]
      end
      best, size = (maximises and math.max or math.min)(best or row.bias, row.bias), math.max(size, math.abs(row.bias))
    end
  end
  for _, row in ipairs(rows) do
    if row.bias and math.abs(row.bias - best) > BIAS_TIE * size then row.loss = math.abs(row.bias - best) end
  end
end

---@param result Result
---@param solved Solved
---@param state State
---@param step? integer taken so far, under a horizon
---@return Table
return function(result, solved, state, step)
  local m, part, rows = solved.model, solved.parts[solved.main], {}
  local facts = part and core.result_facts(part)
  if not facts or not facts.is_plain or not solved.value_at then
    fail("why: the values of single actions need one objective on the states of a chain, MDP or game; "
      .. "for a formula, solve on product(m, formula)")
  end
  local number = states.number("why", m, state)
  local name = core.state_text(m, number)
  step = natural(step or 0) or fail("why: the step is a whole number from 0 on, not %s", describe(step))
  local settled = ENDINGS[core.result_ending(part, number)] or step >= (facts.horizon or math.huge)
    and "the horizon is over"
  if settled then
    return data_table.new({ "action", "value" }, {}, { title = ("in %s no action matters: %s"):format(name, settled) })
  end
  local after = facts.horizon and results.within(solved, facts.horizon - step - 1) or part
  local is_counter = kinds.of(m).has_players and not core.strategy_controls(strategies.handle(result.strategy), number)
  local probabilities, names, count = {}, core.action_names(m, number)
  for _, move in ipairs(strategies.moves(is_counter and result.counter or result.strategy, number, step)) do
    probabilities[move.choice] = move.probability
  end
  for choice = 1, count do
    rows[choice] = { action = names[choice] or "-", chosen = probabilities[choice] ~= nil, order = choice,
      value = value_of_choice(solved, facts, number, choice, after) }
  end
  local maximises, best, has_tie = facts.maximise ~= is_counter, nil, false
  for _, row in ipairs(rows) do
    best = row.chosen and row.value or best
  end
  for _, row in ipairs(rows) do
    local is_tie = row.value == best or math.abs(row.value - best) <= 2 * (solved.precision or 1e-6) * math.abs(best)
    row.loss, has_tie = is_tie and 0.0 or math.abs(row.value - best), has_tie or is_tie and not row.chosen
  end
  if solved.bias then compare_by_bias(solved, number, rows, maximises) end
  table.sort(rows, function(a, b)
    if a.chosen ~= b.chosen then return a.chosen end
    return a.loss < b.loss or a.loss == b.loss and a.order < b.order
  end)
  if solved.bias then
    return data_table.new({ "action", "value", "bias", "loss", "chosen" }, rows, {
      title = ("in %s, the best action %s first the long-run average, and then the bias"):format(name,
        maximises and "maximises" or "minimises"),
      note = rows[1].loss > 0
        and "The strategy has the best average, so it pays a loss in bias only finitely often." or nil,
    })
  end
  return data_table.new({ "action", "value", "loss", "chosen" }, rows, {
    title = ("in %s, %s %s the value of an action followed by optimal play"):format(name,
      is_counter and "the opponent" or "the strategy", maximises and "maximises" or "minimises"),
    note = has_tie and not facts.horizon and not facts.discount
      and "An action without loss does no harm once; taken every time, it may." or nil,
  })
end
