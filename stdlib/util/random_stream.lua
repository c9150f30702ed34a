-- Streams of random numbers that depend on their seed alone, and leave math.random as it is (SplitMix64).
local random_stream = {}

---@param seed integer
---@return fun(): integer # of 63 bits
local function bits(seed)
  return function()
    seed = seed + 0x9e3779b97f4a7c15
    local z = (seed ~ seed >> 30) * 0xbf58476d1ce4e5b9
    z = (z ~ z >> 27) * 0x94d049bb133111eb
    return (z ~ z >> 31) >> 1
  end
end

---@param seed integer
---@return fun(count: integer): integer # from 1 to the count
function random_stream.integers(seed)
  local draw = bits(seed)
  return function(count) return draw() % count + 1 end
end

---@param seed integer
---@return fun(): number # from 0 to below 1
function random_stream.units(seed)
  local draw = bits(seed)
  return function() return (draw() >> 10) * 0x1p-53 end
end

return random_stream
