-- alea examples/textbook/car_rental.lua [PICTURE]
-- Sutton and Barto, figure 4.2: policy iteration on Jack's car rental, from the strategy that moves no car.
local last
for step in policy_iteration(library.car_rental(), { discount = 0.9, strategy = function() return 0 end }) do
  print(("strategy %d is worth %.1f without cars"):format(step.number - 1, step.values[{ first = 0, second = 0 }]))
  last = step
end
show(last.strategy)
if arg[1] then save(last.strategy, arg[1]) end
