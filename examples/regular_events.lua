-- The four regular events of Courcoubetis and Yannakakis (1998), as automata and as formulas.
local A1 = automaton { -- x1 appears infinitely often
  init = "other",
  states = { other = { x1 = "seen", ["!x1"] = "other" }, seen = { x1 = "seen", ["!x1"] = "other" } },
  accepting = "seen",
}
local A2 = automaton { -- x1 is always followed by x2 at some later time
  init = "idle",
  states = { idle = { x1 = "owing", ["!x1"] = "idle" }, owing = { x2 = "idle", ["!x2"] = "owing" } },
  accepting = "idle",
}
local A3 = ltl "G F[0..3] x1" -- x1 appears at least once in every four steps

-- The shortcut may leave the run stuck on x1, which breaks A2. The long way is safe, but too slow for A3.
local m = mdp {
  init = "x1",
  states = {
    x1 = { go = "x2" },
    x2 = { long = "a", short = { x1 = 0.9, stuck = 0.1 } },
    a = { go = "b" }, b = { go = "c" }, c = { go = "x1" },
    stuck = {},
  },
  labels = { x1 = { "x1", "stuck" }, x2 = { "x2" } },
}
print(solve_events(m, { A1 = A1, A2 = A2, A3 = A3 }, { weights = { A1 = 1, A2 = 3, A3 = 2 }, exact = true }))

-- A4: the receiver does not put out r1 and r2 exactly once each, in that order.
local A4 = ltl "!(r U (r1 & X (r U (r2 & X G r))))"

-- The channel may delay a message, and a delayed one may be lost. The automaton does not see the pauses.
local protocol = mdp {
  init = "before",
  states = {
    before = { r = { before = 0.5, first = 0.5 } },
    first = { r1 = "between", pause = { delayed = 0.99, between = 0.01 } },
    delayed = { r1 = "between" },
    between = { r = { between = 0.5, second = 0.5 } },
    second = { r2 = "after", pause = { late = 0.98, after = 0.02 } },
    late = { r2 = "after" },
    after = { r = "after" },
  },
}
for _, opt in ipairs { "min", "max" } do
  local r = solve_ltl(protocol, A4, { opt = opt, hidden_actions = { "pause" }, exact = true })
  print(("%s probability of a protocol error: %s"):format(opt, r.exact))
end
