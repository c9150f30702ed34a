return {
  title = "Beliefs and rewards",
  {
    name = "bayes",
    text = [[
      A tiger is behind the left or the right door, and a treasure behind the other. When you listen, you hear the
      tiger on its true side with probability 0.85. Type `tiger` to see the model. What you know is a belief, a
      distribution over the states: belief(tiger) is the first, and b:update(action, observation) gives the next.]],
    given = "tiger = library.tiger()",
    ask = "You listen twice, and both times you get hear_left. How likely is it that the tiger is on the left?",
    value = function(given)
      return belief(given.tiger):update("listen", "hear_left"):update("listen", "hear_left"):at("left").value
    end,
    hints = { 'A belief b gives the probability of a state as b:at("left").' },
    solution = 'answer(belief(tiger):update("listen", "hear_left"):update("listen", "hear_left"):at("left").value)',
  },
  {
    name = "horizon",
    text = [[
      Listening costs 1. Opening a door earns 10 for the treasure and costs 100 for the tiger, and then the game starts
      anew. solve_total(tiger, { horizon = 2 }) is the most that you can expect in two steps.]],
    given = "tiger = library.tiger()",
    ask = "What is the shortest horizon for which you can expect to gain something?",
    value = function(given)
      local horizon = 1
      while solve_total(given.tiger, { horizon = horizon }).value <= 0 do
        horizon = horizon + 1
      end
      return horizon
    end,
    hints = { "Try 1, 2, 3 and so on. After one hearing, opening a door still loses 6.5 on average." },
    solution = "answer(3)",
  },
  {
    name = "vectors",
    text = [[
      With a discount the game can go on for ever. Solve it with r = solve_discounted(tiger), and look at show(r) and
      r.alpha_vectors. Each vector is what one plan earns from each state, so its value is linear in the belief, and
      the value of the game is the greatest of these lines. r:at{ left = 0.7, right = 0.3 } reads it at one belief.]],
    given = "tiger = library.tiger()",
    ask = "You are 90% sure that the tiger is on the left. Which action is best?",
    value = function(given) return solve_discounted(given.tiger):at { left = 0.9, right = 0.1 }.action end,
    hints = { "What r:at returns has a field `action`." },
    solution = "answer(solve_discounted(tiger):at{ left = 0.9, right = 0.1 }.action)",
  },
  {
    name = "graph",
    text = [[
      The strategy needs no belief. It is a small automaton, which show(r.strategy) draws: it counts how far one side
      leads in the hearings, and opens the other door at a lead of 2. Now your hearing is worse.]],
    given = "deaf = library.tiger{ accuracy = 0.75 }",
    ask = "At what lead does the best strategy for `deaf` open a door?",
    value = function(given)
      local controller, lead = solve_discounted(given.deaf).strategy:controller(), 0
      local action = controller()
      while action == "listen" do
        action, lead = controller("hear_left"), lead + 1
      end
      return lead
    end,
    hints = { "Print or show solve_discounted(deaf).strategy, and follow hear_left from the start." },
    solution = "answer(3)",
  },
  {
    name = "information",
    text = [[
      underlying(tiger) is the MDP in which you see the tiger. The difference between its value and that of the POMDP
      is the most that you should pay for a window in the doors.]],
    given = "tiger = library.tiger()",
    ask = "How much is that?",
    value = function(given)
      return solve_discounted(underlying(given.tiger)).value - solve_discounted(given.tiger).value
    end,
    within = 0.01,
    hints = { "With the window you earn 10 at every step." },
    solution = "answer(solve_discounted(underlying(tiger)).value - solve_discounted(tiger).value)",
  },
}
