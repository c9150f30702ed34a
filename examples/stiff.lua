-- The chain of Haddad and Monmege. From the middle, a run must win n coin tosses in a row to reach an end, and it picks
-- the left side with probability 0.7. So the answer is 0.7, but iterates move by 2^-n a sweep and look converged at 0.
local n = tonumber(arg[1]) or 300
local m = chain {
  init = 0,
  next = function(x)
    if math.abs(x) == n then return {} end
    if x == 0 then return { { 0.7, -1 }, { 0.3, 1 } } end
    return { { 0.5, x < 0 and x - 1 or x + 1 }, { 0.5, 0 } }
  end,
  labels = { left = { -n }, ends = { -n, n } },
}
print(solve_reach(m, "left"):explain())
print(("A run takes %.4g steps on average."):format(solve_ssp(m, "ends").value))
