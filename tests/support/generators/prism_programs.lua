-- Random PRISM programs. Every expression has a `text` and a `value(state)`, so that no parser is needed to run one.
local programs = {}
local ONE = rational(1)

local function expression(value, format, ...)
  return { value = value, text = format:format(...) }
end

local function constant(value, text)
  return expression(function() return value end, "%s", text or value)
end

local function binary(operator, a, b)
  return expression(function(s) return operator[2](a.value(s), b.value(s)) end, operator[1], a.text, b.text)
end

local ARITHMETIC = {
  { "(%s + %s)", function(x, y) return x + y end }, { "(%s - %s)", function(x, y) return x - y end },
  { "%s * %s", function(x, y) return x * y end }, { "min(%s, %s)", math.min }, { "max(%s, %s)", math.max },
  { "floor((%s + %s) / 2)", function(x, y) return (x + y) // 2 end },
}
local COMPARISONS = {
  { "(%s = %s)", function(x, y) return x == y end }, { "(%s != %s)", function(x, y) return x ~= y end },
  { "(%s < %s)", function(x, y) return x < y end }, { "(%s >= %s)", function(x, y) return x >= y end },
}
local CONNECTIVES = {
  { "(%s & %s)", function(x, y) return x and y end }, { "(%s | %s)", function(x, y) return x or y end },
  { "(%s => %s)", function(x, y) return not x or y end }, { "(%s <=> %s)", function(x, y) return x == y end },
  { "(!%s | %s)", function(x, y) return not x or y end },
}

local boolean

local function integer(random, variables, depth)
  if depth > 0 and random:chance(0.6) then
    local a, b = integer(random, variables, depth - 1), integer(random, variables, depth - 1)
    if random:chance(0.8) then return binary(random:pick(ARITHMETIC), a, b) end
    local test = boolean(random, variables, 0)
    return expression(function(s) return (test.value(s) and a or b).value(s) end, "(%s ? %s : %s)", test.text, a.text,
      b.text)
  end
  local variable = random:pick(variables)
  if variable.low and random:chance(0.7) then
    return expression(function(s) return s[variable.name] end, "%s", variable.name)
  end
  return random:chance(0.2) and constant(2, "K") or constant(random:int(0, 3))
end

function boolean(random, variables, depth)
  if depth > 0 and random:chance(0.6) then
    local connective = random:pick(CONNECTIVES)
    return binary(connective, boolean(random, variables, depth - 1), boolean(random, variables, depth - 1))
  end
  local variable = random:pick(variables)
  if not variable.low then return expression(function(s) return s[variable.name] end, "%s", variable.name) end
  return binary(random:pick(COMPARISONS), integer(random, variables, depth), integer(random, variables, 0))
end

local function declare(random, name)
  if random:chance(0.25) then
    local init = random:chance(0.5)
    return { name = name, init = init, text = ("%s : bool%s;"):format(name, init and " init true" or "") }
  end
  local low = random:int(-1, 1)
  local high = low + random:int(1, 2)
  local init = random:int(low, high)
  local text = ("%s : [%d..%d]%s;"):format(name, low, high, init > low and " init " .. init or "")
  return { name = name, low = low, high = high, init = init, text = text }
end

local function assignment(random, variables, variable)
  if not variable.low then return boolean(random, variables, 1) end
  local e, low, high = integer(random, variables, 2), variable.low, variable.high
  if random:chance(0.5) then
    return expression(function(s) return math.max(low, math.min(high, e.value(s))) end, "max(%d, min(%d, %s))", low,
      high, e.text)
  end
  return expression(function(s) return low + (e.value(s) + 3000) % (high - low + 1) end, "%d + mod(%s + 3000, %d)", low,
    e.text, high - low + 1)
end

-- A state-dependent probability can be 0 or 1, which must leave no edge behind.
local function probabilities(random, variables)
  local e = integer(random, variables, 1)
  local p = expression(function(s) return rational(math.max(0, math.min(3, e.value(s))), 3) end,
    "max(0, min(3, %s)) / 3", e.text)
  return random:pick{
    { constant(ONE) }, { p, expression(function(s) return ONE - p.value(s) end, "1 - %s", p.text) },
    { constant(rational(1, 10), "0.1"), constant(rational(1, 5), "0.2"), constant(rational(7, 10), "0.7") },
  }
end

local function command(random, variables, own, global)
  local action = random:pick{ "", "", "a", "b" }
  local writable, branches, texts = { table.unpack(own) }, {}, {}
  if action == "" then writable[#writable + 1] = global end
  for i, p in ipairs(probabilities(random, variables)) do
    local updates, parts = {}, {}
    for _, variable in ipairs(writable) do
      if random:chance(0.7) then
        updates[variable.name] = assignment(random, variables, variable)
        parts[#parts + 1] = ("(%s' = %s)"):format(variable.name, updates[variable.name].text)
      end
    end
    branches[i] = { p = p, updates = updates }
    texts[i] = ("%s : %s"):format(p.text, #parts > 0 and table.concat(parts, " & ") or "true")
  end
  local guard = random:chance(0.2) and constant(true) or boolean(random, variables, 1)
  local text = ("[%s] %s -> %s;"):format(action, guard.text, table.concat(texts, " + "))
  return { action = action, guard = guard, branches = branches, text = text }
end

function programs.draw(random)
  local program = { kind = random:pick{ "dtmc", "mdp" }, variables = {}, modules = {}, rewards = {} }
  local variables, lines = program.variables, { program.kind, "const int K = 2;" }
  local function add(text) lines[#lines + 1] = text end
  local global = random:chance(0.4) and declare(random, "g") or nil
  if global then add("global " .. global.text) end
  variables[1] = global
  for i = 1, random:int(1, 3) do
    local own = { declare(random, "x" .. i), i == 1 and random:chance(0.5) and declare(random, "y") or nil }
    table.move(own, 1, #own, #variables + 1, variables)
    program.modules[i] = { name = "m" .. i, own = own }
  end
  for _, module in ipairs(program.modules) do
    add("module " .. module.name)
    for _, variable in ipairs(module.own) do add(variable.text) end
    for i = 1, random:int(1, 4) do
      module[i] = command(random, variables, module.own, global)
      add(module[i].text)
    end
    add("endmodule")
  end
  add('rewards "r"')
  for i = 1, random:int(1, 4) do
    local owner, e = random:pick(program.modules), integer(random, variables, 1)
    local item = { action = random:chance(0.6) and random:pick(owner).action, guard = boolean(random, variables, 1) }
    function item.value(s) return rational(math.max(0, e.value(s)), 2) end
    add(("%s%s : max(0, %s) / 2;"):format(item.action and "[" .. item.action .. "] " or "", item.guard.text, e.text))
    program.rewards[i] = item
  end
  add("endrewards")
  program.goal = boolean(random, variables, 2)
  add(('formula done = %s;\nlabel "goal" = done;'):format(program.goal.text))
  program.text = table.concat(lines, "\n")
  return program
end

return programs
