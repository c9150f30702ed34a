return {
  title = "Partial information and value 1",
  {
    name = "word",
    text = [[
      A probabilistic automaton is an MDP in which you see nothing: you pick a word in advance, and win if the run
      ends in an accepting state. acceptance(lock, "a^3 b") is the probability of a word.]],
    given = [[
      lock = pautomaton{
        init = "shut", accepting = { "open" },
        states = {
          shut = { a = { shut = 0.75, loose = 0.25 }, b = "jammed" },
          loose = { a = "loose", b = "open" },
          open = { a = "jammed", b = "jammed" }, jammed = {},
        },
      }]],
    ask = "Give a word that is accepted with a probability of at least 0.99.",
    check = function(word, given)
      local accepted = acceptance(given.lock, word)
      return accepted.lower >= 0.99, ("it is accepted with probability %.6g"):format(accepted.value)
    end,
    hints = { "Each a loosens a quarter of what is still shut." },
    solution = 'answer("a^17 b")',
  },
  {
    name = "limit",
    text = [[
      No word opens the lock for sure, but words come as near as you like: the value is 1. That question is
      undecidable in general, so value_one(a) says "yes", "no" or "unknown", and why. Try it on the lock, and on the
      automaton below.]],
    given = "balanced = library.threshold_automaton(0.5)",
    ask = 'Does `balanced` have value 1? Answer "yes" or "no".',
    value = function(given) return value_one(given.balanced) end,
    hints = { "Look at best_word(balanced, 10)." },
    solution = "answer(value_one(balanced))",
  },
  {
    name = "tiger",
    text = [[
      In a POMDP you see an observation of the state. A tiger is behind the left or the right door. On the left it
      may growl while you listen, and on the right it never does. belief(doors):update("listen", "quiet") is what
      you know after a step.]],
    given = [[
      doors = pomdp{
        init = { left = 0.5, right = 0.5 },
        states = {
          left = { listen = { left = 0.5, growl = 0.5 }, open_left = "eaten", open_right = "free" },
          growl = { listen = "growl", open_left = "eaten", open_right = "free" },
          right = { listen = "right", open_left = "free", open_right = "eaten" },
          free = {}, eaten = {},
        },
        observations = { left = "quiet", right = "quiet", growl = "noise", free = "over", eaten = "over" },
      }]],
    ask = "What is the highest probability of being free within 4 steps?",
    value = function(given) return solve_reach(given.doors, "free", { horizon = 4 }) end,
    hints = { "Listen three times. You lose only if the tiger is on the left and kept quiet." },
    solution = 'answer(solve_reach(doors, "free", { horizon = 4 }))',
  },
}
