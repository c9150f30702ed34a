-- Random plain automata over two atoms. a[q][letter] lists the edges { to, marks }, with letters and marks as bits.
local automata = {}
local GUARDS = { [0] = "!0 & !1", "0 & !1", "!0 & 1", "0 & 1" }

-- The text of a condition, and a function of `seen`, the marks that recur.
local function draw_condition(random, count, size)
  if size > 0 then
    local left_size, both = random:int(0, size - 1), random:chance(0.5)
    local left_text, left = draw_condition(random, count, left_size)
    local right_text, right = draw_condition(random, count, size - 1 - left_size)
    return ("(%s %s %s)"):format(left_text, both and "&" or "|", right_text), function(seen)
      if both then return left(seen) and right(seen) end
      return left(seen) or right(seen)
    end
  end
  if random:chance(0.04) then
    local value = random:chance(0.7)
    return value and "t" or "f", function() return value end
  end
  local mark, recurs = random:int(0, count - 1), random:chance(0.55)
  return ("%s(%d)"):format(recurs and "Inf" or "Fin", mark), function(seen) return (seen >> mark & 1 == 1) == recurs end
end

local function draw_marks(random, count)
  local marks = 0
  for mark = 0, count - 1 do marks = marks | (random:chance(0.35) and 1 << mark or 0) end
  return marks
end

-- Options: size, marks (how many), deterministic.
function automata.draw(random, atoms, options)
  local n, style = options.size, random:pick{ "states", "edges", "edges", "both" }
  local a = { atoms = atoms, count = options.marks, init = { random:int(1, n) }, state_marks = {} }
  a.condition, a.satisfied = draw_condition(random, a.count, random:int(0, a.count))
  if not options.deterministic and n > 1 and random:chance(0.3) then a.init[2] = a.init[1] % n + 1 end
  local fans = options.deterministic and { 1 } or random:pick{ { 0, 1, 1, 1, 2, 2 }, { 1, 1, 1, 2 }, { 0, 1, 2, 3 } }
  for q = 1, n do
    a[q], a.state_marks[q] = {}, style ~= "edges" and draw_marks(random, a.count) or 0
    for letter = 0, 3 do
      a[q][letter] = {}
      for i = 1, random:chance(0.05) and 0 or random:pick(fans) do
        a[q][letter][i] = { random:int(1, n), style ~= "states" and draw_marks(random, a.count) or 0 }
      end
    end
  end
  return a
end

local function marks_text(marks)
  local list = {}
  for mark = 0, 7 do list[#list + 1] = marks >> mark & 1 == 1 and mark or nil end
  return marks == 0 and "" or " {" .. table.concat(list, " ") .. "}"
end

function automata.hoa(a)
  local lines = { ('HOA: v1 States: %d AP: 2 "%s" "%s"'):format(#a, a.atoms[1], a.atoms[2]) }
  for _, q in ipairs(a.init) do lines[#lines + 1] = "Start: " .. q - 1 end
  lines[#lines + 1] = ("Acceptance: %d %s --BODY--"):format(a.count, a.condition)
  for q, by_letter in ipairs(a) do
    local parts = { "State: " .. q - 1 .. marks_text(a.state_marks[q]) }
    for letter = 0, 3 do
      for _, edge in ipairs(by_letter[letter]) do
        parts[#parts + 1] = ("[%s] %d%s"):format(GUARDS[letter], edge[1] - 1, marks_text(edge[2]))
      end
    end
    lines[#lines + 1] = table.concat(parts, " ")
  end
  return table.concat(lines, "\n") .. "\n--END--\n"
end

-- The edges { to, marks } from state q on a set of atoms, with the marks of q added.
function automata.moves(a, q, set)
  local moves = {}
  for i, edge in ipairs(a[q][(set[a.atoms[1]] and 1 or 0) + (set[a.atoms[2]] and 2 or 0)]) do
    moves[i] = { edge[1], edge[2] | a.state_marks[q] }
  end
  return moves
end

return automata
