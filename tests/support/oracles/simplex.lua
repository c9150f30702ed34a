-- Exact linear programming over non-negative variables. An affine form maps variable numbers to coefficients, and 0 to
-- its constant. A region keeps each basic variable as a form in the others, and is never empty.
local Region = {}
Region.__index = Region
local ZERO, ONE = rational(0), rational(1)
local simplex = {}

function simplex.add(form, factor, other)
  for variable, coefficient in pairs(other) do
    local sum = form[variable] and form[variable] + factor * coefficient or factor * coefficient
    form[variable] = sum ~= ZERO and sum or nil
  end
  return form
end
local add = simplex.add

function simplex.region()
  return setmetatable({ rows = {}, count = 0 }, Region)
end

function Region:variable()
  self.count = self.count + 1
  return self.count
end

function Region:copy()
  local rows = {}
  for basic, row in pairs(self.rows) do
    rows[basic] = {}
    for variable, coefficient in pairs(row) do rows[basic][variable] = coefficient end
  end
  return setmetatable({ rows = rows, count = self.count }, Region)
end

function Region:reduced(form)
  local result = {}
  for variable, coefficient in pairs(form) do add(result, coefficient, self.rows[variable] or { [variable] = ONE }) end
  return result
end

local function substitute(form, variable, by)
  local factor = form[variable]
  form[variable] = nil
  if factor then add(form, factor, by) end
end

function Region:pivot(entering, leaving)
  local row = self.rows[leaving]
  local factor = -ONE / row[entering]
  row[entering], row[leaving], self.rows[leaving] = nil, -ONE, nil
  local solved = add({}, factor, row)
  for _, other in pairs(self.rows) do substitute(other, entering, solved) end
  self.rows[entering] = solved
  return solved
end

-- Moves to a vertex where the form is greatest, by Bland's rule, and returns its value there.
function Region:maximum(form)
  local gain = self:reduced(form)
  while true do
    local entering, leaving, room = math.huge, nil, nil
    for variable, coefficient in pairs(gain) do
      if variable > 0 and variable < entering and coefficient > ZERO then entering = variable end
    end
    if entering == math.huge then return gain[0] or ZERO end
    for basic, row in pairs(self.rows) do
      local ratio = row[entering] and row[entering] < ZERO and -(row[0] or ZERO) / row[entering]
      if ratio and (not room or ratio < room or ratio == room and basic < leaving) then leaving, room = basic, ratio end
    end
    substitute(gain, entering, self:pivot(entering, assert(leaving, "the program is unbounded")))
  end
end

function Region:minimum(form)
  return -self:maximum(add({}, -ONE, form))
end

-- Each of these cuts the region down and returns it. If nothing is left, it spoils the region and returns nil.
function Region:equal(form, bound)
  local miss, row = self:variable(), add(self:reduced(form), -bound, { [0] = ONE })
  self.rows[miss] = row[0] and row[0] < ZERO and add({}, -ONE, row) or row
  if row[0] and self:minimum{ [miss] = ONE } > ZERO then return nil end
  local entering
  for variable in pairs(self.rows[miss] or {}) do entering = math.max(entering or 0, variable) end
  if entering then self:pivot(entering, miss) end
  self.rows[miss] = nil
  for _, other in pairs(self.rows) do other[miss] = nil end
  return self
end

function Region:at_least(form, bound)
  return self:equal(add({ [self:variable()] = -ONE }, ONE, form), bound)
end

function Region:at_most(form, bound)
  return self:equal(add({ [self:variable()] = ONE }, ONE, form), bound)
end

-- Those of the variables, which must be bounded, that are positive somewhere in the region.
function Region:support(variables)
  local unseen, seen = {}, {}
  for _, variable in ipairs(variables) do unseen[variable] = ONE end
  while self:maximum(unseen) > ZERO do
    for variable in pairs(unseen) do
      if self.rows[variable] and self.rows[variable][0] then seen[variable], unseen[variable] = true, nil end
    end
  end
  return seen
end

return simplex
