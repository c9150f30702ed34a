-- alea examples/textbook/forest.lua [PICTURE]
-- The MDP Toolbox's first example, from its arrays. Action 1 waits, and action 2 cuts the forest.
local forest = mdp {
  P = { { { 0.1, 0.9, 0 }, { 0.1, 0, 0.9 }, { 0.1, 0, 0.9 } }, { { 1, 0, 0 }, { 1, 0, 0 }, { 1, 0, 0 } } },
  R = { { 0, 0 }, { 0, 1 }, { 4, 2 } },
}
local r = solve_discounted(forest, { discount = 0.9 })
print(r)
if arg[1] then save(convergence(r, { states = { 1, 2, 3 }, steps = 60 }), arg[1]) end
