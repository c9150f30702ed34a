-- A gambler with 20 wants 100 and wins a bet with probability 0.4. Three methods agree that boldness pays.
local GOAL = 100
local m = mdp {
  init = 20,
  next = function(capital)
    local stakes = {}
    for stake = 1, math.min(capital, GOAL - capital) do
      stakes[stake] = { { 0.4, capital + stake }, { 0.6, capital - stake } }
    end
    return stakes
  end,
  labels = { rich = { GOAL } },
}

for _, method in ipairs { "value_iteration", "policy_iteration", "linear_programming" } do
  local r = solve_reach(m, "rich", { method = method })
  print(("%-18s  %.6f  (%d sweeps, %d policies, %d pivots)"):format(method, r.value, r.stats.sweeps, r.stats.policies,
    r.stats.pivots))
end

local timid = strategy(m, function() return 1 end)
print("Staking 1 each time:", solve_reach(induce(m, timid), "rich").value)
print("Playing the optimum:", estimate(m, solve_reach(m, "rich").strategy, "rich", { seed = 1 }))
