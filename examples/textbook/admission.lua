-- alea examples/textbook/admission.lua [PICTURE]
-- Naor 1969: it is best to admit a customer only while the queue is below a threshold.
local r = solve_mean_payoff(library.admission())
print(r)
print(r:why(5))
local gains = sweep({ 0, 12, steps = 13 }, function(threshold)
  return solve_mean_payoff(induce(library.admission(), function(n) return n < threshold and "admit" or "reject" end))
end, { name = "threshold" })
if arg[1] then save(gains, arg[1]) end
