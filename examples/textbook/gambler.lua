-- alea examples/textbook/gambler.lua [PICTURE]
-- Sutton and Barto, figure 4.3. Many stakes are equally good, and the book shows the least.
local m = library.gambler { goal = 100, win = 0.4 }
local r = solve_reach(m, "rich", { precision = 1e-12 })
local least = strategy(m, function(capital)
  local stake = capital
  for _, row in ipairs(r:why(capital)) do
    if row.loss == 0 then stake = math.min(stake, row.action) end
  end
  return stake
end)
print(("from 25, 50 and 75: %.2f, %.2f, %.2f"):format(r.values[25], r.values[50], r.values[75]))
show(least)
if arg[1] then save(least, arg[1]) end
