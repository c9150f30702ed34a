-- alea examples/textbook/frozen_lake.lua [PICTURE]
-- Gymnasium's frozen lake: the best strategy on the ice, and how often it gets across.
local lake = library.frozen_lake()
local r = solve_discounted(lake, { discount = 0.99 })
show(r)
print("the best chance of reaching the goal:", solve_reach(lake, "goal", { exact = true }).exact)
if arg[1] then save(r, arg[1]) end
