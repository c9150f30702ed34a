local function same_events(formula, wanted)
  local words = { { {}, { {} } }, { {}, { "mail" } }, { {}, { "desk" } }, { { "desk" }, { "mail" } },
    { { "mail", "desk" }, { {} } }, { { "mail", "desk", "mail" }, { {} } }, { {}, { "mail", {}, {}, "desk" } },
    { { {}, "mail" }, { {} } }, { { "desk" }, { {} } }, { { "mail", {}, {}, {}, "desk" }, { {} } } }
  for _, word in ipairs(words) do
    local holds = ltl(wanted):accepts(word[1], word[2])
    if ltl(formula):accepts(word[1], word[2]) ~= holds then
      local parts = {}
      for i, letters in ipairs(word) do
        parts[i] = ""
        for _, letter in ipairs(letters) do
          parts[i] = parts[i] .. (type(letter) == "string" and letter or "hall") .. " "
        end
      end
      return false, ("it should %s the run %s(%s) for ever"):format(holds and "accept" or "reject",
        parts[1], parts[2]:sub(1, -2))
    end
  end
  local anywhere = { hall = "hall", mail = "mail", desk = "desk" }
  local free = mdp{ init = { hall = 0.5, mail = 0.25, desk = 0.25 },
    states = { hall = anywhere, mail = anywhere, desk = anywhere },
    labels = { hall = { "hall" }, mail = { "mail" }, desk = { "desk" } } }
  return solve_ltl(free, ("(%s) xor (%s)"):format(formula, wanted)).upper == 0, "it is wrong on some longer run"
end

return {
  title = "LTL and products",
  {
    name = "formula",
    text = [[
      LTL speaks of whole runs: X a (next), F a (some time), G a (always), a U b (a until b), with !, &, | and ->.
      Its atoms are labels, states or actions. solve_ltl(robot, "F desk") is a probability.]],
    given = [[
      robot = mdp{
        init = "hall",
        states = {
          hall = { west = "mail", east = "desk", stairs = { desk = 0.9, broken = 0.1 } },
          mail = { back = "hall" }, desk = { back = "hall" }, broken = {},
        },
      }]],
    ask = 'Write as a formula, in quotes: whenever the robot is at "mail", it is at "desk" some time later.',
    check = function(formula) return same_events(formula, "G (mail -> F desk)") end,
    hints = { '"Whenever" is G with an implication inside.' },
    solution = 'answer("G (mail -> F desk)")',
  },
  {
    name = "patrol",
    text = [[
      GF a says that a holds again and again. A strategy that always does the same in the hall cannot visit both
      rooms. One may draw its action at random, as in { hall = { a = 0.5, b = 0.5 } }, or have a memory.]],
    ask = "Give a strategy under which GF mail & GF desk holds with probability 1.",
    model = "robot",
    optimal = function(m) return solve_ltl(m, "GF mail & GF desk") end,
    hints = { "A small risk that is taken for ever is a certainty.",
      'Look at solve_ltl(robot, "GF mail & GF desk").strategy.' },
    solution = "answer{ hall = { west = 0.5, east = 0.5 } }",
  },
  {
    name = "product",
    text = [[
      The solver turns the formula into an automaton, and runs that beside the model. This product is an ordinary
      MDP, and the formula's probability is that of reaching its accepting end components. Print automaton("F mail &
      F broken") and the product.]],
    given = 'both = product(robot, "F mail & F broken")',
    ask = 'With what probability can the product reach "accepting" within 4 steps?',
    value = function(given) return solve_reach(given.both, "accepting", { horizon = 4 }) end,
    hints = { "The automaton reads a state when the run leaves it, so it is one step behind." },
    solution = 'answer(solve_reach(both, "accepting", { horizon = 4 }))',
  },
}
