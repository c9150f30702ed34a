-- Noise on one axis: laws that add, subtract and scale. Every operand is drawn independently.
local import = ...
local core = import "core"
local arguments = import "arguments"
local fail, describe = arguments.fail, arguments.describe

---@class Law

---@class LawInside
---@field shift number
---@field terms table[] standard laws with a scale, as the core reads them
---@field title string
---@field is_sum? boolean
---@field handle userdata

local public, methods = {}, {}
local laws = { public = public }
local Law = { __index = methods, __metatable = "alea.law" }
local insides, inside_of = arguments.insides("law")

-- Beyond this many deviations a normal law has less probability than a double can hold.
local FARTHEST = 37

-- Untruncated normal terms merge into one, which the grid integrates exactly.
---@param shift number
---@param terms table[]
---@param title string
---@param is_sum? boolean
---@return Law
local function new(shift, terms, title, is_sum)
  local kept, variance = {}, 0.0
  for _, term in ipairs(terms) do
    local is_plain = term.kind == "normal" and term.low == -math.huge and term.high == math.huge
    if is_plain then variance = variance + term.scale ^ 2 elseif term.scale ~= 0 then kept[#kept + 1] = term end
    if not arguments.real(shift + term.scale ^ 2) then fail("the law %s is too wide for a double", title) end
  end
  if variance > 0 then
    kept[#kept + 1] = { kind = "normal", scale = math.sqrt(variance), low = -math.huge, high = math.huge }
  end
  local law = setmetatable({}, Law)
  insides[law] = { shift = shift, terms = kept, title = title, is_sum = is_sum, handle = core.law_new(shift, kept) }
  return law
end

---@param caller string
---@param value any
---@param what string
---@return number
local function real(caller, value, what)
  return arguments.real(value) or fail("%s: %s must be a finite number, not %s", caller, what, describe(value))
end

---@param mean number
---@param deviation number the standard deviation, not the variance
---@return Law
function public.normal(mean, deviation)
  mean, deviation = real("normal", mean, "the mean"), real("normal", deviation, "the standard deviation")
  if deviation < 0 then fail("normal: the standard deviation %g is negative", deviation) end
  return new(mean, { { kind = "normal", scale = deviation, low = -math.huge, high = math.huge } },
    ("normal(%g, %g)"):format(mean, deviation))
end

---@param mean number before the truncation
---@param deviation number likewise
---@param low number may be -math.huge
---@param high number may be math.huge
---@return Law
function public.truncated_normal(mean, deviation, low, high)
  local caller = "truncated_normal"
  mean, deviation = real(caller, mean, "the mean"), real(caller, deviation, "the standard deviation")
  low = low == -math.huge and low or real(caller, low, "the lower end")
  high = high == math.huge and high or real(caller, high, "the upper end")
  if deviation <= 0 then fail("%s: the standard deviation must be positive, not %g", caller, deviation) end
  local term = { kind = "normal", scale = deviation, low = (low - mean) / deviation, high = (high - mean) / deviation }
  if term.low >= term.high then fail("%s: the lower end %g must be below the upper end %g", caller, low, high) end
  if term.low > FARTHEST or term.high < -FARTHEST then
    fail("%s: the range is more than %d standard deviations from the mean", caller, FARTHEST)
  end
  return new(mean, { term }, ("%s(%g, %g, %g, %g)"):format(caller, mean, deviation, low, high))
end

---@param low number
---@param high number
---@return Law
function public.uniform(low, high)
  low, high = real("uniform", low, "the lower end"), real("uniform", high, "the upper end")
  if low > high then fail("uniform: the lower end %g is above the upper end %g", low, high) end
  return new((low + high) / 2, { { kind = "uniform", scale = high - low, low = -0.5, high = 0.5 } },
    ("uniform(%g, %g)"):format(low, high))
end

---@param rate number the inverse of the mean
---@return Law
function public.exponential(rate)
  rate = real("exponential", rate, "the rate")
  if rate <= 0 then fail("exponential: the rate must be positive, not %g", rate) end
  return new(0.0, { { kind = "exponential", scale = 1 / rate, low = 0, high = math.huge } },
    ("exponential(%g)"):format(rate))
end

---@param outcomes table value -> probability, or a list of { probability, value }
---@return Law
function public.finite(outcomes)
  if type(outcomes) ~= "table" or getmetatable(outcomes) then
    fail("finite: expected values with their probabilities, as in { [-1] = 0.5, [1] = 0.5 }")
  end
  local chances, total = {}, 0.0
  for _, key in ipairs(arguments.sorted_keys(outcomes)) do
    local pair = type(outcomes[key]) == "table" and not getmetatable(outcomes[key]) and outcomes[key]
      or { outcomes[key], key }
    local chance, value = real("finite", pair[1], "a probability"), real("finite", pair[2], "a value")
    if chance < 0 then fail("finite: the probability of %g is negative", value) end
    if chance > 0 then chances[value], total = chance + (chances[value] or 0), total + chance end
  end
  if math.abs(total - 1) > 1e-5 then fail("finite: the probabilities sum to %.10g, not 1", total) end
  local values, parts = arguments.sorted_keys(chances), {}
  table.sort(values)
  local term = { kind = "finite", scale = 1.0, low = values[1], high = values[#values] }
  for i, value in ipairs(values) do
    term[2 * i - 1], term[2 * i], parts[i] = value, chances[value] / total, ("[%g] = %g"):format(value, chances[value])
  end
  local title = ("finite{ %s }"):format(table.concat(parts, ", "))
  return #values == 1 and new(values[1], {}, title) or new(0.0, { term }, title)
end

---@param value any
---@return LawInside? # of a law or a number
function laws.read(value)
  local constant = not insides[value] and arguments.real(value)
  return insides[constant and new(constant, {}, ("%g"):format(constant)) or value]
end

---@param value any
---@return LawInside
local function operand(value)
  return laws.read(value) or fail("a law goes with laws and finite numbers, not with %s", describe(value))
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

---@param a Law|number
---@param b Law|number
---@return Law
function Law.__add(a, b)
  a, b = operand(a), operand(b)
  return new(a.shift + b.shift, scaled(b, 1, scaled(a, 1, {})), a.title .. " + " .. b.title, true)
end

---@param a Law|number
---@param b Law|number
---@return Law
function Law.__sub(a, b)
  a, b = operand(a), operand(b)
  return new(a.shift - b.shift, scaled(b, -1, scaled(a, 1, {})), a.title .. " - " .. bracketed(b), true)
end

---@param a Law|number
---@param b Law|number
---@return Law
function Law.__mul(a, b)
  if insides[a] then a, b = b, a end
  if insides[a] then fail("two laws cannot be multiplied; give such noise as a sampler") end
  local factor, law = operand(a).shift, insides[b]
  return new(law.shift * factor, scaled(law, factor, {}), ("%g * %s"):format(factor, bracketed(law)))
end

---@param a Law
---@param b number
---@return Law
function Law.__div(a, b)
  if insides[b] or operand(b).shift == 0 then fail("a law can be divided only by a number other than 0") end
  return a * (1 / operand(b).shift)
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
  return core.law_draw(inside_of(self).handle, math.random(0))
end

return laws
