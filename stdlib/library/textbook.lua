-- The problems of `library` that courses use, each with the parameters of its source as the defaults.
local import = ...
local core = import "core"
local arguments = import "util.arguments"
local constructors = import("model.constructors").public
local gridworld = import("library.gridworld").gridworld
local parameters = import "library.parameters"
local states = import "model.states"
local probability, positive, natural = arguments.probability, arguments.integer_from(1), arguments.integer_from(0)
local amount, read = parameters.amount, parameters.read

local textbook = {}

-- Russell and Norvig 2010, figure 17.1.
---@param given? { step: number, slip: number }
---@return Model
function textbook.four_by_three(given)
  local options = read("four_by_three", given, { step = { amount, -0.04 }, slip = { probability, 0.2 } })
  return gridworld({ "...G", ".#.X", "S..." },
    { slip = options.slip, rewards = { step = options.step, G = 1, X = -1 } })
end

local LAKES = {
  [4] = { "SFFF", "FHFH", "FFFH", "HFFG" },
  [8] = { "SFFFFFFF", "FFFFFFFF", "FFFHFFFF", "FFFFFHFF", "FFFHFFFF", "FHHFFFHF", "FHFFHFHF", "FFFHFFFG" },
}

-- The maps of Gymnasium's FrozenLake. On the ice, each way sideways is as likely as the one that was meant.
---@param given? { size: 4|8, slip: number }
---@return Model
function textbook.frozen_lake(given)
  local options = read("frozen_lake", given,
    { size = { function(size) return LAKES[size], "4 or 8" end, 4 }, slip = { probability, "2/3" } })
  return gridworld(options.size, { slip = options.slip, traps = "H", rewards = { G = 1 } })
end

-- Sutton and Barto 2018, example 6.6. A fall costs 100 in all, and leads back to the start.
---@param given? { slip: number }
---@return Model
function textbook.cliff_walk(given)
  return gridworld({ "............", "............", "............", "SCCCCCCCCCCG" },
    { slip = read("cliff_walk", given, { slip = { probability, 0 } }).slip, cliffs = "C",
      rewards = { step = -1, C = -99 } })
end

---@param mean number
---@param last integer
---@return number[] # from 0; the last stands for itself and all that are greater
local function poisson(mean, last)
  local chances, term, rest = {}, math.exp(-mean), 0.0
  for count = 0, last + 20 + math.ceil(3 * mean) do
    chances[count], rest = count < last and term or nil, count < last and rest or rest + term
    term = term * mean / (count + 1)
  end
  chances[last] = rest
  return chances
end

---@param most integer cars
---@param requests number their mean
---@param returns number likewise
---@return number[][] chances from the cars in the morning to those in the evening
---@return number[] rented on average, by the cars in the morning
local function day_at(most, requests, returns)
  local chances, rented = {}, {}
  for cars = 0, most do
    chances[cars], rented[cars] = {}, 0.0
    local asked = poisson(requests, cars)
    for out = 0, cars do
      local back = poisson(returns, most - cars + out)
      rented[cars] = rented[cars] + out * asked[out]
      for count = 0, most - cars + out do
        local evening = cars - out + count
        chances[cars][evening] = (chances[cars][evening] or 0) + asked[out] * back[count]
      end
    end
  end
  return chances, rented
end

-- Sutton and Barto 2018, example 4.2. An action is the number of cars that go from the first place to the second.
---@param given? { cars: integer, moves: integer, price: number, move_cost: number }
---@return Model
function textbook.car_rental(given)
  local options = read("car_rental", given,
    { cars = { positive, 20 }, moves = { natural, 5 }, price = { amount, 10 }, move_cost = { amount, 2 } })
  local most, places = options.cars, {}
  parameters.require_transitions("car_rental", (most + 1.0) ^ 4, (2 * math.min(options.moves, most) + 1) / 4)
  local first, first_rented = day_at(most, 3, 3)
  local second, second_rented = day_at(most, 4, 2)
  for i = 0, (most + 1) * (most + 1) - 1 do
    places[i + 1] = { first = i // (most + 1), second = i % (most + 1) }
  end
  local m = constructors.mdp {
    init = places[1],
    next = function(s)
      local rows = {}
      for moved = -math.min(options.moves, s.second), math.min(options.moves, s.first) do
        local here, there, row = first[math.min(s.first - moved, most)], second[math.min(s.second + moved, most)], {}
        for i, place in ipairs(places) do
          row[i] = { here[place.first] * there[place.second], place }
        end
        rows[moved] = row
      end
      return rows
    end,
    rewards = { reward = function(s, moved)
      return options.price:tonumber() * (first_rented[math.min(s.first - moved, most)]
        + second_rented[math.min(s.second + moved, most)]) - options.move_cost:tonumber() * math.abs(moved)
    end },
  }
  states.discounts[m] = core.rational(0.9)
  return m
end

-- The example of the MDP Toolbox (Chadès et al. 2014). A state is the age of the forest.
---@param given? { ages: integer, fire: number, keep: number, cut: number }
---@return Model
function textbook.forest(given)
  local options = read("forest", given,
    { ages = { arguments.integer_from(2), 3 }, fire = { probability, 0.1 }, keep = { amount, 4 }, cut = { amount, 2 } })
  local rows, earned, oldest = {}, {}, options.ages
  parameters.require_transitions("forest", oldest, 3)
  for age = 1, oldest do
    rows[age] = { wait = { { options.fire, 1 }, { 1 - options.fire, math.min(age + 1, oldest) } }, cut = 1 }
    earned[age] = age == oldest and { wait = options.keep, cut = options.cut } or { cut = age > 1 and 1 or 0 }
  end
  return constructors.mdp { init = 1, states = rows, rewards = { reward = earned } }
end

-- Naor 1969, in steps of one event: a customer arrives, or else the server finishes if it has work.
---@param given? { capacity: integer, arrival: number, fee: number, waiting_cost: number }
---@return Model
function textbook.admission(given)
  local options = read("admission", given,
    { capacity = { positive, 20 }, arrival = { probability, 0.4 }, fee = { amount, 20 }, waiting_cost = { amount, 1 } })
  local rows, earned, arrival = {}, {}, options.arrival
  parameters.require_transitions("admission", options.capacity, 4)
  for waiting = 0, options.capacity do
    local served, has_room = { 1 - arrival, math.max(waiting - 1, 0) }, waiting < options.capacity
    rows[waiting] = { reject = { { arrival, waiting }, served }, admit = has_room
      and { { arrival, waiting + 1 }, served } or nil }
    earned[waiting] = { reject = -waiting * options.waiting_cost,
      admit = has_room and arrival * options.fee - waiting * options.waiting_cost or nil }
  end
  return constructors.mdp { init = 0, states = rows, rewards = { reward = earned } }
end

return textbook
