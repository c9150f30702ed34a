-- Computes the ranges, ticks and labels of a plot's axes. Numbers that are large or close together stay apart, in their
-- places and in their labels: integers are subtracted before they are rounded, and a narrow range gets more digits.
local import = ...
local core = import "core"
local arguments = import "util.arguments"
local text = import "util.text"
local rational = core.rational

---@class Range the least and the greatest of some finite numbers; empty if there are none
---@field [1] number?
---@field [2] number?
---@field is_whole? boolean all of them are whole

local axes = {}

local LEAST_DIGITS, DOUBLE_DIGITS, MOST_INTERVALS = 4, 15, 5

---@param value any
---@return number? # unless it is no finite number; an integer stays one, since a double may not hold it
function axes.coordinate(value)
  return math.type(value) == "integer" and value or (arguments.real(value))
end

---@param range Range
---@param value number
function axes.widen(range, value)
  range.is_whole = range.is_whole ~= false and value % 1 == 0
  range[1], range[2] = math.min(range[1] or value, value), math.max(range[2] or value, value)
end

---@param a number
---@param b number
---@return number # a - b; integers above 2^53 are not rounded first
local function difference(a, b)
  local whole_a, whole_b = math.tointeger(a), math.tointeger(b)
  return whole_a and whole_b and (a < 0) == (b < 0) and whole_a - whole_b + 0.0 or a + 0.0 - b
end

---@param range Range
---@param value number
---@return number # 0 at the lower end, and 1 at the upper
function axes.share(range, value)
  local span = difference(range[2], range[1])
  if span == math.huge then return (value / 2 - range[1] / 2) / (range[2] / 2 - range[1] / 2) end
  return span == 0 and 0.5 or difference(value, range[1]) / span
end

---@param range Range
---@return number # the greatest absolute value
---@return number # how many times the length of the range that is; 1 for a single number
function axes.size(range)
  local size, span = math.max(math.abs(range[1] + 0.0), math.abs(range[2] + 0.0)), difference(range[2], range[1])
  return size, span > 0 and size / span or 1
end

---@param x number
---@param digits integer
---@return string # with at least so many digits; the integer part is whole as far as a double knows it
function axes.number(x, digits)
  local size = math.abs(x + 0.0)
  if math.type(x) == "integer" or size >= 1 and size <= 0x1p53 and x % 1 == 0 then return ("%d"):format(x) end
  if size >= 10 ^ (digits - 1) and size < 0x1p53 then digits = math.floor(math.log(size, 10)) + 3 end
  return digits >= DOUBLE_DIGITS and text.number(x) or ("%." .. digits .. "g"):format(x)
end

---@param value any
---@return string # as tostring gives it, unless its 14 digits would stand for another number
function axes.exact_text(value)
  local shown = tostring(value)
  return math.type(value) == "float" and value - value == 0 and tonumber(shown) ~= value and text.number(value) or shown
end

---@param range Range
---@param value number
---@return string # which places the value within a thousandth of the range
function axes.label(range, value)
  local digits = LEAST_DIGITS + math.max(math.floor(math.log(select(2, axes.size(range)), 10)), 0)
  return axes.number(value, digits)
end

-- The multiples of a step of 1, 2 or 5 times a power of 10. Fractions keep their labels short.
---@param range Range
---@return number[]
function axes.ticks(range)
  local low, high, ticks = rational(range[1]), rational(range[2]), {}
  if low >= high then return { range[1] } end
  local length = math.min(difference(range[2], range[1]), 1e308)
  local unit, step = rational(10) ^ (math.floor(math.log(length, 10)) - 1), nil
  for _, factor in ipairs { 100, 50, 20, 10, 5, 2 } do
    local other = unit * factor
    if other * MOST_INTERVALS >= high - low and not (range.is_whole and other < 1) then step = other end
  end
  local tick = -(-low // step) * step
  while tick <= high do
    local value = tick // 1 == tick and math.tointeger(tonumber(tostring(tick))) or tick:tonumber()
    if value ~= ticks[#ticks] then ticks[#ticks + 1] = value end
    tick = tick + step
  end
  return ticks[2] and ticks or { range[1], range[2] }
end

return axes
