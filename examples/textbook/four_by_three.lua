-- alea examples/textbook/four_by_three.lua [PICTURE]
-- Russell and Norvig, figures 17.2 and 17.3: the utilities of the 4 × 3 world, and the best way through it.
local r = solve_total(library.four_by_three())
show(r)
if arg[1] then save(r, arg[1]) end
