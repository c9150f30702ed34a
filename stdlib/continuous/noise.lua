-- Noise distributions on one axis, which the manual calls laws. They add, subtract and scale, and every operand is
-- drawn independently, so a law is a shift plus a sum of scaled standard distributions. It also keeps bounds on its
-- rounding errors, since cancellation can make those larger than a cell of a grid.
local import = ...
local core = import "core"
local arguments = import "util.arguments"
local fail, describe = arguments.fail, arguments.describe

---@class Law

---@class LawInside
---@field shift number
---@field shift_error number a bound on its rounding error
---@field terms table[] standard laws with a scale, as the core reads them
---@field error number a bound on how far rounding has moved a value of their sum
---@field ends { [1]: Rational?, [2]: Rational? } its least and its greatest value, unless they are infinite
---@field title string
---@field is_sum? boolean
---@field handle userdata

local public, methods = {}, {}
local noise = { public = public }
local Law = { __index = methods, __metatable = "alea.law" }
local insides, inside_of = arguments.insides("law")

-- Beyond this many deviations a normal law has less probability than a double can hold.
local FARTHEST = 37
local LEAST_NORMAL, LEAST_SUBNORMAL = 0x1p-1022, 0x1p-1074

---@param sides number[]
---@return number # the root of the sum of their squares, which may themselves lie beyond the doubles
function noise.hypot(sides)
  local longest, squares = 0.0, 0.0
  for _, side in ipairs(sides) do
    longest = math.max(longest, math.abs(side))
  end
  -- Dividing by a power of 2 is exact.
  local unit = longest > 0x1p400 and 0x1p600 or longest < 0x1p-400 and 0x1p-600 or 1
  for _, side in ipairs(sides) do
    squares = squares + (side / unit) ^ 2
  end
  return math.sqrt(squares) * unit
end

---@param a number
---@param b number
---@return number sum
---@return number # its rounding error, by Knuth's TwoSum
local function two_sum(a, b)
  local sum = a + b
  return sum, math.abs((a - (sum - (sum - a))) + (b - (sum - a)))
end

-- Untruncated normal terms merge into one, which the grid integrates exactly.
---@param inside LawInside without its handle
---@return Law
local function new(inside)
  local kept, deviations, size = {}, {}, math.abs(inside.shift)
  for _, term in ipairs(inside.terms) do
    local is_plain = term.kind == "normal" and term.low == -math.huge and term.high == math.huge
    if term.scale ~= 0 then table.insert(is_plain and deviations or kept, is_plain and term.scale or term) end
  end
  if deviations[1] then
    kept[#kept + 1] = { kind = "normal", scale = noise.hypot(deviations), low = -math.huge, high = math.huge }
  end
  for _, term in ipairs(kept) do
    size = math.max(size, math.abs(term.scale))
    -- The grid allows for a relative error in each scale, but that of a subnormal one is absolute.
    if math.abs(term.scale) < LEAST_NORMAL then inside.error = inside.error + 2 * FARTHEST * LEAST_SUBNORMAL end
  end
  if not (arguments.real(size) and arguments.real(inside.error)) then
    fail("the law %s is too wide for a double", inside.title)
  end
  local law = setmetatable({}, Law)
  inside.terms, inside.handle = kept, core.noise_new(inside.shift, kept, inside.shift_error, inside.error)
  insides[law] = inside
  return law
end

---@param value any
---@return number? # unless it is no finite number
---@return number? # a bound on its distance from the fraction that the value stands for
local function rounded(value)
  local x = arguments.real(value)
  if not x then return nil end
  if x == 0 and type(value) ~= "number" and arguments.to_rational(value) ~= core.rational(0) then
    fail("a parameter of a law is too small for a double")
  end
  local is_exact = x == 0 or x == value and x % 1 == 0 and math.abs(x) <= 0x1p53
  return x, is_exact and 0.0 or 0x1p-53 * math.abs(x) + LEAST_SUBNORMAL
end

---@param caller string
---@param value any
---@param what string
---@return number
---@return number # a bound on its rounding error
local function real(caller, value, what)
  local x, rounding = rounded(value)
  if not x then fail("%s: %s must be a finite number, not %s", caller, what, describe(value)) end
  return x, rounding
end

---@param low any
---@param high any
---@return { [1]: Rational?, [2]: Rational? }
local function ends_of(low, high)
  return { arguments.to_rational(low), arguments.to_rational(high) }
end

---@param inside LawInside
---@param factor Rational
---@return { [1]: Rational?, [2]: Rational? }
local function scaled_ends(inside, factor)
  local low, high = inside.ends[1] and inside.ends[1] * factor, inside.ends[2] and inside.ends[2] * factor
  return factor > 0 and { low, high } or factor < 0 and { high, low } or { factor, factor }
end

---@param mean number
---@param deviation number the standard deviation, not the variance
---@return Law
function public.normal(mean, deviation)
  local shift, shift_error = real("normal", mean, "the mean")
  deviation = real("normal", deviation, "the standard deviation")
  if deviation < 0 then fail("normal: the standard deviation %g is negative", deviation) end
  return new { shift = shift, shift_error = shift_error, error = 0.0, ends = deviation == 0 and ends_of(mean, mean)
    or {},
    title = ("normal(%g, %g)"):format(shift, deviation),
    terms = { { kind = "normal", scale = deviation, low = -math.huge, high = math.huge } } }
end

---@param mean number before the truncation
---@param deviation number likewise
---@param low number may be -math.huge
---@param high number may be math.huge
---@return Law
function public.truncated_normal(mean, deviation, low, high)
  local caller = "truncated_normal"
  local shift, shift_error = real(caller, mean, "the mean")
  local low_error, high_error, moved, ends = nil, nil, 0.0, ends_of(low, high)
  deviation = real(caller, deviation, "the standard deviation")
  if low ~= -math.huge then low, low_error = real(caller, low, "the lower end") end
  if high ~= math.huge then high, high_error = real(caller, high, "the upper end") end
  if deviation <= 0 then fail("%s: the standard deviation must be positive, not %g", caller, deviation) end
  local term = { kind = "normal", scale = deviation, low = (low - shift) / deviation,
    high = (high - shift) / deviation }
  if low >= high then fail("%s: the lower end %g must be below the upper end %g", caller, low, high) end
  if term.low > FARTHEST or term.high < -FARTHEST then
    fail("%s: the range is more than %d standard deviations from the mean", caller, FARTHEST)
  end
  if term.low >= term.high then fail("%s: the range is too narrow for a double, in standard deviations", caller) end
  for side, rounding in pairs { low = low_error, high = high_error } do
    local distance = math.abs(term[side])
    if distance == math.huge then fail("%s: the range is too wide for a double, in standard deviations", caller) end
    local own = rounding + shift_error + (0x1p-51 * distance + LEAST_SUBNORMAL) * deviation
    -- An end that is so far out bounds only the support, where the grid allows for a relative error.
    if distance < 2 * FARTHEST or own > 1e-10 * distance * deviation then moved = math.max(moved, own) end
  end
  return new { shift = shift, shift_error = shift_error, terms = { term }, error = moved, ends = ends,
    title = ("%s(%g, %g, %g, %g)"):format(caller, shift, deviation, low, high) }
end

---@param low number
---@param high number
---@return Law
function public.uniform(low, high)
  local ends = ends_of(low, high)
  local low_error, high_error
  low, low_error = real("uniform", low, "the lower end")
  high, high_error = real("uniform", high, "the upper end")
  if low > high then fail("uniform: the lower end %g is above the upper end %g", low, high) end
  local shift, shift_error = two_sum(low / 2, high / 2)
  local moved = math.max(low_error, high_error)
  return new { shift = shift, shift_error = shift_error + moved + LEAST_SUBNORMAL, error = low < high and moved or 0.0,
    terms = { { kind = "uniform", scale = high - low, low = -0.5, high = 0.5 } }, ends = ends,
    title = ("uniform(%g, %g)"):format(low, high) }
end

---@param rate number the inverse of the mean
---@return Law
function public.exponential(rate)
  rate = real("exponential", rate, "the rate")
  if rate <= 0 then fail("exponential: the rate must be positive, not %g", rate) end
  return new { shift = 0.0, shift_error = 0.0, error = 0.0, title = ("exponential(%g)"):format(rate), ends = ends_of(0),
    terms = { { kind = "exponential", scale = 1 / rate, low = 0, high = math.huge } } }
end

---@param term table of the kind `finite`
---@return number # a bound on the error of rounding its scaled values a few times
local function atom_error(term)
  return 0x1p-51 * math.max(math.abs(term.low), math.abs(term.high)) * math.abs(term.scale) + LEAST_SUBNORMAL
end

---@param outcomes table value -> probability, or a list of { probability, value }
---@return Law
function public.finite(outcomes)
  if type(outcomes) ~= "table" or getmetatable(outcomes) then
    fail("finite: expected values with their probabilities, as in { [-1] = 0.5, [1] = 0.5 }")
  end
  local chances, total, ends = {}, 0.0, {}
  for _, key in ipairs(arguments.sorted_keys(outcomes)) do
    local pair = type(outcomes[key]) == "table" and not getmetatable(outcomes[key]) and outcomes[key]
      or { outcomes[key], key }
    local chance, value = real("finite", pair[1], "a probability"), real("finite", pair[2], "a value")
    if chance < 0 then fail("finite: the probability of %g is negative", value) end
    if chance > 0 then chances[value], total = chance + (chances[value] or 0), total + chance end
    local exact = chance > 0 and arguments.to_rational(pair[2])
    if exact then ends = { math.min(ends[1] or exact, exact), math.max(ends[2] or exact, exact) } end
  end
  if math.abs(total - 1) > 1e-5 then fail("finite: the probabilities sum to %.10g, not 1", total) end
  local values, parts = arguments.sorted_keys(chances), {}
  table.sort(values)
  local term = { kind = "finite", scale = 1.0, low = values[1], high = values[#values] }
  for i, value in ipairs(values) do
    term[2 * i - 1], term[2 * i], parts[i] = value, chances[value] / total, ("[%g] = %g"):format(value, chances[value])
  end
  local title = ("finite{ %s }"):format(table.concat(parts, ", "))
  if #values == 1 then
    return new { shift = values[1], shift_error = atom_error(term), terms = {}, error = 0.0, title = title,
      ends = ends }
  end
  return new { shift = 0.0, shift_error = 0.0, terms = { term }, error = atom_error(term), title = title, ends = ends }
end

---@param value any
---@return LawInside? # of a law or a number
function noise.read(value)
  if insides[value] then return insides[value] end
  local shift, shift_error = rounded(value)
  return shift
    and insides[new { shift = shift, shift_error = shift_error, terms = {}, error = 0.0, title = ("%g"):format(shift),
      ends = ends_of(value, value) }]
end

---@param law LawInside
---@return number # a bound on its density; math.huge if it has atoms
function noise.peak(law)
  local peak = math.huge
  for _, term in ipairs(law.terms) do
    local own = term.kind == "normal" and 2 + math.max(term.low, -term.high, 0) + 2 / (term.high - term.low) or 1
    if term.kind ~= "finite" then peak = math.min(peak, own / math.abs(term.scale)) end
  end
  return peak
end

---@param law LawInside
---@return number # about its standard deviation
function noise.deviation(law)
  local parts = {}
  for i, term in ipairs(law.terms) do
    parts[i] = term.scale * math.min((term.high - term.low) / 3, term.kind == "finite" and math.huge or 1)
  end
  return noise.hypot(parts)
end

---@param value any
---@return LawInside
local function operand(value)
  return noise.read(value) or fail("a law goes with laws and finite numbers, not with %s", describe(value))
end

---@param inside LawInside
---@param factor number
---@param terms table[] gets the scaled ones
---@return table[]
local function scaled(inside, factor, terms)
  for _, term in ipairs(inside.terms) do
    terms[#terms + 1] = table.move(term, 1, #term, 1,
      { kind = term.kind, scale = term.scale * factor, low = term.low, high = term.high })
  end
  return terms
end

---@param inside LawInside
---@return string
local function bracketed(inside)
  return inside.is_sum and "(" .. inside.title .. ")" or inside.title
end

---@param a LawInside
---@param b LawInside
---@param sign integer of b
---@param title string
---@return Law
local function sum_of(a, b, sign, title)
  local shift, rounding = two_sum(a.shift, sign * b.shift)
  local ends = scaled_ends(b, core.rational(sign))
  for i = 1, 2 do
    ends[i] = ends[i] and a.ends[i] and ends[i] + a.ends[i]
  end
  return new { ends = ends, shift = shift, shift_error = a.shift_error + b.shift_error + rounding,
    error = a.error + b.error,
    terms = scaled(b, sign, scaled(a, 1, {})), title = title, is_sum = true }
end

---@param a Law|number
---@param b Law|number
---@return Law
function Law.__add(a, b)
  a, b = operand(a), operand(b)
  return sum_of(a, b, 1, a.title .. " + " .. b.title)
end

---@param a Law|number
---@param b Law|number
---@return Law
function Law.__sub(a, b)
  a, b = operand(a), operand(b)
  return sum_of(a, b, -1, a.title .. " - " .. bracketed(b))
end

---@param a Law|number
---@param b Law|number
---@return Law
function Law.__mul(a, b)
  if insides[a] then a, b = b, a end
  if insides[a] then fail("two laws cannot be multiplied; give such noise as a sampler") end
  local factor, law = operand(a).shift, insides[b]
  local size, title = math.abs(factor), ("%g * %s"):format(factor, bracketed(law))
  local product = { shift = law.shift * factor, terms = scaled(law, factor, {}), title = title,
    shift_error = law.shift_error * size + (0x1p-51 * size + LEAST_SUBNORMAL) * math.abs(law.shift) + LEAST_SUBNORMAL,
    error = law.error * size + LEAST_SUBNORMAL, ends = scaled_ends(law, operand(a).ends[1]) }
  for _, term in ipairs(product.terms) do
    -- Noise that underflows would be lost, and with it its tails.
    if size ~= 0 and size ~= 1 and math.min(size, math.abs(term.scale)) < LEAST_NORMAL then
      fail("the law %s is too narrow for a double", title)
    end
    if term.kind == "finite" then product.error = product.error + atom_error(term) end
  end
  return new(product)
end

---@param a Law
---@param b number
---@return Law
function Law.__div(a, b)
  if insides[b] or operand(b).shift == 0 then fail("a law can be divided only by a number other than 0") end
  local law = a * (arguments.real(1 / operand(b).shift) or fail("the law %s / %s is too wide for a double", a, b))
  insides[law].ends = scaled_ends(insides[a], 1 / operand(b).ends[1])
  return law
end

---@param a Law
---@return Law
function Law.__unm(a)
  return a * -1
end

---@param law Law
---@return string
function Law.__tostring(law)
  return insides[law].title
end

---@return number # drawn with math.random
function methods:sample()
  return core.noise_draw(inside_of(self).handle, math.random(0))
end

return noise
