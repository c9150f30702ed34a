-- The models of `library`, which take parameters: the gambler, an inventory, a queue, machine repair and random models,
-- and with them those of the other files of this folder. Their probabilities are computed in fractions.
local import = ...
local core = import "core"
local arguments = import "util.arguments"
local constructors = import("model.constructors").public
local parameters = import "library.parameters"
local random_stream = import "util.random_stream"
local fail, rational = arguments.fail, core.rational
local probability, positive, natural = arguments.probability, arguments.integer_from(1), arguments.integer_from(0)
local amount, read, require_transitions = parameters.amount, parameters.read, parameters.require_transitions

local library = {}
for _, module in ipairs { import "library.gridworld", import "library.papers", import "library.pomdps",
  (import "library.textbook") } do
  for name, make in pairs(module) do
    library[name] = make
  end
end

---@param given? { goal: integer, start: integer, win: number }
---@return Model # whose states are the capital, and whose actions are the stake
function library.gambler(given)
  local options = read("gambler", given, { goal = { positive, 10 }, start = { natural }, win = { probability, 0.4 } })
  local goal, win, rows = options.goal, options.win, {}
  if (options.start or 0) > goal then fail("gambler: the start %d is above the goal %d", options.start, goal) end
  require_transitions("gambler", goal, goal / 2)
  for capital = 0, goal do
    rows[capital] = {}
    for stake = 1, math.min(capital, goal - capital) do
      rows[capital][stake] = { { win, capital + stake }, { 1 - win, capital - stake } }
    end
  end
  return constructors.mdp {
    init = options.start or goal // 2, states = rows, labels = { rich = { goal }, broke = { 0 } },
    rewards = { rounds = 1 },
  }
end

-- The ends of the tolerance are refused here, though arguments.is_nearly_one accepts them.
---@type Reader
local function demand_distribution(value)
  local distribution, total = {}, rational(0)
  for units, given in pairs(type(value) == "table" and value or {}) do
    if not natural(units) or not probability(given) then total = rational(-1) break end
    distribution[units], total = probability(given), total + given
  end
  return total > "0.99999" and total < "1.00001" and distribution or nil, "a table from units to their probabilities"
end

-- An order arrives at once, and demand that cannot be met is lost.
---@param given? table capacity, demand, price, unit_cost, order_cost and holding_cost
---@return Model # whose states are the stock, and whose actions are the order
function library.inventory(given)
  local options = read("inventory", given, {
    capacity = { positive, 5 }, demand = { demand_distribution, { [0] = 0.25, 0.5, 0.25 } }, price = { amount, 8 },
    unit_cost = { amount, 2 }, order_cost = { amount, 4 }, holding_cost = { amount, 1 },
  })
  require_transitions("inventory", options.capacity, options.capacity / 2, #arguments.sorted_keys(options.demand))
  local rows, profit = {}, {}
  for stock = 0, options.capacity do
    rows[stock], profit[stock] = {}, {}
    for order = 0, options.capacity - stock do
      local outcomes, held = {}, stock + order
      local gain = -options.holding_cost * held - options.unit_cost * order - (order > 0 and options.order_cost or 0)
      for _, units in ipairs(arguments.sorted_keys(options.demand)) do
        outcomes[#outcomes + 1] = { options.demand[units], math.max(held - units, 0) }
        gain = gain + options.demand[units] * options.price * math.min(held, units)
      end
      rows[stock][order], profit[stock][order] = outcomes, gain
    end
  end
  return constructors.mdp { init = 0, states = rows, labels = { empty = { 0 } }, rewards = { profit = profit } }
end

-- In each step a job may leave, and then one may arrive.
---@param given? { capacity: integer, arrival: number, slow: number, fast: number, fast_cost: number }
---@return Model # whose states are the number of jobs
function library.queue(given)
  local options = read("queue", given, {
    capacity = { positive, 10 }, arrival = { probability, 0.4 }, slow = { probability, 0.3 },
    fast = { probability, 0.7 }, fast_cost = { amount, 4 },
  })
  local rows, arrival, capacity = {}, options.arrival, options.capacity
  require_transitions("queue", capacity, 8)
  for jobs = 0, capacity do
    rows[jobs] = {}
    for _, speed in ipairs { "slow", "fast" } do
      local served, fewer = options[speed], math.max(jobs - 1, 0)
      rows[jobs][speed] = {
        { served * (1 - arrival), fewer }, { served * arrival, fewer + 1 },
        { (1 - served) * (1 - arrival), jobs }, { (1 - served) * arrival, math.min(jobs + 1, capacity) },
      }
    end
  end
  return constructors.mdp {
    init = 0, states = rows, labels = { empty = { 0 }, full = { capacity } },
    rewards = {
      jobs = function(jobs) return jobs end,
      cost = function(jobs, speed) return jobs + (speed == "fast" and options.fast_cost or 0) end,
    },
  }
end

-- Running earns less with each level of wear, and at the last level the machine is broken.
---@param given? { levels: integer, wear: number, income: number, repair_cost: number, replace_cost: number }
---@return Model # whose states are the wear
function library.machine_repair(given)
  local options = read("machine_repair", given, {
    levels = { positive, 4 }, wear = { probability, 0.3 }, income = { amount, 10 }, repair_cost = { amount, 5 },
    replace_cost = { amount, 30 },
  })
  local last = options.levels
  require_transitions("machine_repair", last, 3)
  local rows, profit = { [last] = { replace = 0 } }, { [last] = -options.replace_cost }
  for level = 0, last - 1 do
    rows[level] = { run = { { 1 - options.wear, level }, { options.wear, level + 1 } }, repair = 0 }
    profit[level] = { run = options.income * (last - level) / last, repair = -options.repair_cost }
  end
  return constructors.mdp { init = 0, states = rows, labels = { broken = { last } }, rewards = { profit = profit } }
end

---@param given? { kind: string, states: integer, actions: integer, successors: integer, seed: integer }
---@return Model # in which the last state is `goal` and the one before it `trap`, both absorbing
function library.random(given)
  local options = read("random", given, {
    kind = { arguments.one_of { "chain", "mdp", "game" }, "mdp" }, states = { arguments.integer_from(3), 10 },
    actions = { positive, 2 }, successors = { positive, 2 }, seed = { arguments.seed, 1 },
  })
  local size, draw = options.states, random_stream.integers(options.seed)
  require_transitions("random", size - 2, options.kind == "chain" and 1 or options.actions, options.successors)
  local spec = {
    init = 1, states = { [size - 1] = {}, [size] = {} }, labels = { goal = { size }, trap = { size - 1 } },
    rewards = { cost = {} }, priority = { [size - 1] = 1, [size] = 2 }, opponent = options.kind == "game" and {} or nil,
  }
  for s = 1, size - 2 do
    local row = {}
    for action = 1, options.kind == "chain" and 1 or options.actions do
      local outcomes, total = {}, 0
      for i = 1, options.successors do
        outcomes[i] = { draw(9), draw(size) }
        total = total + outcomes[i][1]
      end
      for _, outcome in ipairs(outcomes) do
        outcome[1] = rational(outcome[1], total)
      end
      row["a" .. action] = outcomes
    end
    spec.states[s], spec.rewards.cost[s], spec.priority[s] = options.kind == "chain" and row.a1 or row, draw(9),
      draw(4) - 1
    if spec.opponent and draw(2) == 1 then table.insert(spec.opponent, s) end
  end
  return constructors[options.kind](spec)
end

return library
