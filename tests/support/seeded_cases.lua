-- Seeded cases. ALEA_SCALE multiplies their number, and ALEA_SEED runs one seed alone.
local Random = {}
Random.__index = Random

-- SplitMix64, so that a seed means the same case everywhere.
function Random:int(low, high)
  self.state = self.state + 0x9e3779b97f4a7c15
  local z = self.state
  z = (z ~ z >> 30) * 0xbf58476d1ce4e5b9
  z = (z ~ z >> 27) * 0x94d049bb133111eb
  return low + ((z ~ z >> 31) >> 1) % (high - low + 1)
end

function Random:chance(p)
  return self:int(0, 999) < 1000 * p
end

function Random:pick(list)
  return list[self:int(1, #list)]
end

function Random:subset(n, p)
  local set = {}
  for s = 1, n do set[s] = self:chance(p) end
  return set
end

local scale = tonumber(os.getenv("ALEA_SCALE")) or 1
local only = tonumber(os.getenv("ALEA_SEED"))

-- Runs body(random) for `count` seeds as one test, which gives up at the fifth failure.
return function(t, name, count, body)
  t.test(name, function()
    local salt, failures = 0, {}
    for i = 1, #name do salt = salt * 131 + name:byte(i) end
    for seed = only or 1, only or math.ceil(count * scale) do
      local random = setmetatable({ state = salt + seed * 0x2545f4914f6cdd1d }, Random)
      local ok, problem = pcall(body, random)
      if not ok then
        local detail = random.describe and #failures == 0 and "\n" .. random.describe() or ""
        failures[#failures + 1] = ("ALEA_SEED=%d: %s%s"):format(seed, problem, detail)
        if #failures == 5 then break end
      end
    end
    t.cases = t.cases + (only and 1 or math.ceil(count * scale))
    if #failures > 0 then error(table.concat(failures, "\n"), 0) end
  end)
end
