-- Estimates the optimal bias of a long-run average. As the discount d tends to 1, the discounted value is the gain over
-- 1 - d, plus the bias, plus terms that vanish with 1 - d (Puterman 1994, section 8.2). Two discounts near 1 cancel the
-- first of those terms.
local import = ...
local core = import "core"

local GAP, PRECISION = "1/1000000", 1e-12

---@param m Model
---@param query table that asked for the average
---@param changes table
---@return userdata # the core's result of the query with those changes
local function solve_with(m, query, changes)
  return core.solve(m, setmetatable(changes, { __index = query }))
end

---@param m Model
---@param query table
---@return number[] # by state
return function(m, query)
  local gap, bias = core.rational(GAP), {}
  local gains = solve_with(m, query, { precision = PRECISION, method = "auto", exact = false })
  for factor, weight in ipairs { 2, -1 } do
    local values = solve_with(m, query,
      { objective = "discounted", discount = 1 - factor * gap, precision = PRECISION, method = "auto", exact = false })
    for s = 1, m.size do
      local own = core.result_value(values, s).value - core.result_value(gains, s).value / (factor * gap):tonumber()
      bias[s] = (bias[s] or 0) + weight * own
    end
  end
  return bias
end
