-- Laws of noise with a density, each with its source and its distribution function in closed form.
local number = dofile("tests/support/generators/continuous_processes.lua").number

local function density(z)
  return math.exp(-z * z / 2) / math.sqrt(2 * math.pi)
end

-- Mills' ratio P(Z > z) / density(z) for z >= 0, by a series or a continued fraction.
local function mills(z)
  if z < 2 then
    local term, sum = z, z
    for k = 1, 40 do
      term = term * z * z / (2 * k + 1)
      sum = sum + term
    end
    return 0.5 / density(z) - sum
  end
  local fraction = z
  for k = 150, 1, -1 do fraction = z + k / fraction end
  return 1 / fraction
end

local function phi(z)
  local tail = math.abs(z) > 40 and 0 or mills(math.abs(z)) * density(z)
  return z < 0 and tail or 1 - tail
end

local function clip(x, low, high)
  return math.min(math.max(x, low), high)
end

local function decay(z)
  return math.exp(-math.max(z, 0))
end

-- Each family returns the source and the distribution function of a law of about unit width.
local FAMILIES = {
  function() return "normal(0, 1)", phi end,
  function() return "normal(0.5, 0.6) - normal(0.5, 0.8)", phi end,
  function() return "uniform(-1, 2)", function(z) return clip((z + 1) / 3, 0, 1) end end,
  function() return "exponential(2)", function(z) return 1 - decay(2 * z) end end,
  function(random)
    local low = random:pick{ -3, -1, 0, 0.5 }
    local high = low + random:pick{ 0.125, 1, 4 }
    return ("truncated_normal(1, 2, %s, %s)"):format(low, high), function(z)
      local function below(y) return phi((y - 1) / 2) end
      return (below(clip(z, low, high)) - below(low)) / (below(high) - below(low))
    end
  end,
  function(random)
    local low, width, sign = random:pick{ 4, 8, 20, 36 }, random:pick{ 0.0625, 1, 10 }, random:pick{ 1, -1 }
    local function tail(z) return mills(low + z) * math.exp(-z * (2 * low + z) / 2) end
    local source = ("truncated_normal(%d, 1, %s, %s)"):format(-sign * low, math.min(0, sign * width),
      math.max(0, sign * width))
    return source, function(z)
      local share = (tail(0) - tail(clip(sign * z, 0, width))) / (tail(0) - tail(width))
      return sign > 0 and share or 1 - share
    end
  end,
  function(random)
    local w = random:pick{ 1, 0.25, 3 }
    local function ramp(z) return math.max(z, 0) ^ 2 / 2 end
    return ("uniform(-1, 0) + uniform(0, %s)"):format(w), function(z)
      z = clip(z + 1, 0, 1 + w)
      return (ramp(z) - ramp(z - 1) - ramp(z - w)) / w
    end
  end,
  function(random)
    local b = random:pick{ 1, 3, 0.5 }
    return ("exponential(1) - exponential(%s)"):format(b), function(z)
      return z < 0 and decay(-b * z) / (1 + b) or 1 - decay(z) * b / (1 + b)
    end
  end,
  function() return "exponential(1) + exponential(2)", function(z) return (1 - decay(z)) ^ 2 end end,
  function()
    return "normal(0, 0.25) + finite{ [-1] = 0.25, [0.5] = 0.75 }",
      function(z) return 0.25 * phi(4 * (z + 1)) + 0.75 * phi(4 * (z - 0.5)) end
  end,
  function()
    local function integral(z) return z * phi(z) + density(z) end
    return "normal(0, 1) + uniform(-1, 1)", function(z)
      z = clip(z, -12, 12)
      return (integral(z + 1) - integral(z - 1)) / 2
    end
  end,
  function()
    local function integral(z) return math.max(z, 0) - 1 + decay(z) end
    return "uniform(-1, 0) + exponential(1)", function(z)
      z = clip(z, -1, 40)
      return integral(z + 1) - integral(z)
    end
  end,
}

local function draw_law(random, scales)
  local source, cdf = random:pick(FAMILIES)(random)
  local scale, shift = random:pick(scales) * random:pick{ 1, -1 }, random:pick{ 0, 0, 0.25, -0.3 }
  -- Sums that span many cells are slow to discretize, and have a test of their own.
  if source:find("%) [+-] [eu]") then scale = source:find("^exp") and clip(scale, -0.25, 0.25) or clip(scale, -2, 2) end
  return {
    source = ("%s * (%s) + %s"):format(number(scale), source, number(shift)),
    cdf = function(y)
      if math.abs(y) == math.huge then return y > 0 and 1 or 0 end
      return scale > 0 and cdf((y - shift) / scale) or 1 - cdf((y - shift) / scale)
    end,
  }
end

return { draw = draw_law, phi = phi, decay = decay, clip = clip }
