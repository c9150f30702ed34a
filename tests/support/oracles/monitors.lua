-- Deterministic monitors over two atoms. step(q, first, second) gives the next state, or nil to reject, and the marks
-- as bits. All start in state 1 unless they have `init`.
local automata = dofile("tests/support/generators/omega_automata.lua")
local monitors = { STUCK = 8 }

local function bits(first, second)
  return (first and 1 or 0) | (second and 2 or 0)
end

local function recurs(seen) return seen & 1 == 1 end
local function ceases(seen) return seen & 1 == 0 end
local function watch(_, a, b) return 1, bits(a, b) end
local function watch_lapses(_, a, b) return 1, bits(not a, b) end

local EVENTS = {
  { "GF A", function(_, a) return 1, bits(a) end, recurs, counts_steps = true },
  { "FG A", function(_, a) return 1, bits(not a) end, ceases },
  { "GF A & GF B", watch, function(seen) return seen == 3 end },
  { "GF A -> GF B", watch, function(seen) return seen ~= 1 end },
  { "FG A & GF B", watch_lapses, function(seen) return seen == 2 end },
  { "FG A | FG !B", watch_lapses, function(seen) return seen ~= 3 end },
  { "G A", function(_, a) return a and 1 or nil, 0 end, ceases },
  { "F A", function(q, a) return a and 2 or q, bits(q == 2) end, recurs },
  { "A U B", function(q, a, b) return (q == 2 or b) and 2 or a and 1 or nil, bits(q == 2) end, recurs },
  { "G (A -> F B)", function(q, a, b) return (q == 2 or a) and not b and 2 or 1, bits(q == 1) end, recurs },
  { "GF (A & X B)", function(q, a, b) return a and 2 or 1, bits(q == 2 and b) end, recurs },
  { "FG (A -> X B)", function(q, a, b) return a and 2 or 1, bits(q == 2 and not b) end, ceases },
}

-- A subgoal's monitor marks the step that completes it, and starts afresh.
local function restart(done, otherwise)
  return done and 1 or otherwise, bits(done)
end

local SUBGOALS = {
  { "A & B", function(_, a, b) return restart(a and b, 1) end },
  { "A U B", function(_, _, b) return restart(b, 1) end },
  { "A & X B", function(q, a, b) return restart(q == 2 and b, a and 2 or 1) end },
  { "A & F B", function(q, a, b) return restart((q == 2 or a) and b, a and 2 or q) end },
  { "A & X F B", function(q, a, b) return restart(q == 2 and b, a and 2 or q) end },
}

local function draw_atoms(random, model)
  local atoms = { random:pick{ "p", "q" }, random:pick{ "r", "u" } }
  if model.has_actions and random:chance(0.35) then atoms[random:int(1, 2)] = "a" end
  return atoms
end

local function instance(random, model, template)
  local atoms = draw_atoms(random, model)
  local text = template[1]:gsub("[AB]", { A = atoms[1], B = atoms[2] })
  return { text = text, atoms = atoms, step = template[2], satisfied = template[3],
    counts_steps = template.counts_steps }
end

function monitors.subgoal(random, model)
  return instance(random, model, random:pick(SUBGOALS))
end

function monitors.formula(random, model)
  return instance(random, model, random:pick(EVENTS))
end

function monitors.automaton(random, model, buchi)
  local shape = { size = random:int(1, 3), marks = buchi and 1 or 2, deterministic = true }
  local a = automata.draw(random, draw_atoms(random, model), shape)
  if buchi then a.condition, a.satisfied = "Inf(0)", recurs end
  local function step(q, first, second)
    local edge = a[q][bits(first, second)][1]
    if edge then return edge[1], edge[2] | a.state_marks[q] end
  end
  return { text = automata.hoa(a), atoms = a.atoms, init = a.init[1], step = step, satisfied = a.satisfied,
    counts_steps = buchi, is_automaton = true }
end

-- One step on a plain choice. State 0 is that of having rejected.
function monitors.read(monitor, q, choice)
  local function holds(atom) return choice.action == atom or choice.gains[atom] == rational(1) end
  if q == 0 then return 0, monitors.STUCK end
  local after, marks = monitor.step(q, holds(monitor.atoms[1]), holds(monitor.atoms[2]))
  return after or 0, after and marks or monitors.STUCK
end

function monitors.accepts(event, marks)
  return event ~= nil and marks & monitors.STUCK == 0 and event.satisfied(marks)
end

return monitors
