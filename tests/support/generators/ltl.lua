-- Random LTL formulas and lasso words. A formula is an atom or { operator, left, right, first =, last = }.
-- A word lists its letters, which are sets of atoms, and returns to position `loop` after the last.
local formulas = {}

formulas.ALL = { "!", "X", "F", "G", "F", "G", "GF", "FG", "F[]", "G[]", "U", "U", "W", "R", "M", "&", "&", "|", "|",
  "->", "<->", "xor" }
local UNARY = { ["!"] = true, X = true, F = true, G = true, ["F[]"] = true, ["G[]"] = true }

function formulas.draw(random, leaves, size, operators)
  if size == 0 then return random:pick(leaves) end
  local operator = random:pick(operators or formulas.ALL)
  local function part(n) return formulas.draw(random, leaves, n, operators) end
  if operator == "GF" or operator == "FG" then return { operator:sub(1, 1), { operator:sub(2), part(size - 1) } } end
  if UNARY[operator] then
    local first = random:int(0, 1)
    return { operator, part(size - 1), first = first, last = first + random:int(0, 2) }
  end
  local left = random:int(0, size - 1)
  return { operator, part(left), part(size - 1 - left) }
end

function formulas.text(f)
  if type(f) == "string" then return f end
  if f[3] then return ("(%s %s %s)"):format(formulas.text(f[2]), f[1], formulas.text(f[3])) end
  local operator = f[1]:gsub("%[%]", function() return ("[%d..%d]"):format(f.first, f.last) end)
  return ("(%s %s)"):format(operator, formulas.text(f[2]))
end

function formulas.after(word, i)
  return i < #word and i + 1 or word.loop
end

-- The truth at a position, from the truth of the operands there and of the formula at the next position.
local function unfold_until(a, b, later) return b or a and later end
local function unfold_release(a, b, later) return b and (a or later) end
local STEP = {
  ["!"] = function(a) return not a end,
  ["&"] = function(a, b) return a and b end,
  ["|"] = function(a, b) return a or b end,
  ["->"] = function(a, b) return not a or b end,
  ["<->"] = function(a, b) return a == b end,
  xor = function(a, b) return a ~= b end,
  F = function(a, _, later) return a or later end,
  G = function(a, _, later) return a and later end,
  U = unfold_until, W = unfold_until, R = unfold_release, M = unfold_release,
}
local GREATEST = { G = true, W = true, R = true }

local function in_window(f, word, a, from)
  local first, last, every = f.first, f.last, f[1] == "G[]"
  if f[1] == "X" then first, last = 1, 1 end
  for step = 0, last do
    if step >= first and a[from] ~= every then return not every end
    from = formulas.after(word, from)
  end
  return every
end

local function truth(f, word)
  local values = {}
  if type(f) == "string" then
    for i, letter in ipairs(word) do values[i] = f == "true" or letter[f] == true end
    return values
  end
  local a, b, step = truth(f[2], word), f[3] and truth(f[3], word) or {}, STEP[f[1]]
  for i = 1, #word do
    if step then values[i] = GREATEST[f[1]] == true else values[i] = in_window(f, word, a, i) end
  end
  -- One backward pass settles the start of the cycle, and a second one the rest.
  for _ = 1, step and 2 or 0 do
    for i = #word, 1, -1 do values[i] = step(a[i], b[i], values[formulas.after(word, i)]) end
  end
  return values
end

function formulas.holds(f, word)
  return truth(f, word)[1]
end

function formulas.word(random, atoms)
  local word, density = { loop = random:int(1, 4) }, {}
  for i = 1, #atoms do density[i] = random:pick{ 0.15, 0.5, 0.5, 0.85 } end
  for position = 1, word.loop + random:int(0, 4) do
    word[position] = {}
    for i, atom in ipairs(atoms) do word[position][atom] = random:chance(density[i]) end
  end
  return word
end

-- The prefix and the cycle.
function formulas.split(word)
  return table.move(word, 1, word.loop - 1, 1, {}), table.move(word, word.loop, #word, 1, {})
end

-- The plain chain whose only run is the word.
function formulas.chain(word, atoms)
  local model = { kind = "chain", init = { { rational(1), 1 } }, labels = {} }
  for _, atom in ipairs(atoms) do model.labels[atom] = {} end
  for i, letter in ipairs(word) do
    model[i] = { { edges = { { rational(1), formulas.after(word, i) } }, reward = rational(0) } }
    for atom, set in pairs(model.labels) do set[i] = letter[atom] end
  end
  return model
end

return formulas
