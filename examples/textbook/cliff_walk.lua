-- alea examples/textbook/cliff_walk.lua [PICTURE]
-- Sutton and Barto, example 6.6: Q-learning finds the path along the edge, and SARSA keeps away from it.
local cliff = library.cliff_walk()
for _, learn in ipairs { q_learning, sarsa } do
  local learned = learn(environment(cliff, { seed = 1 }), { discount = 1, episodes = 500 })
  print(learned)
  show(learned.strategy)
  if arg[1] then save(learned.strategy, arg[1]) end
end
