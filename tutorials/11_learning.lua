return {
  title = "Learning by trial and error",
  {
    name = "fall",
    text = [[
      A learner does not know the model. It has only an environment: env:reset() begins an episode, and env:step(action)
      returns the next state, the reward, and whether the episode has ended. Look at show(cliff) first.]],
    given = [[
      cliff = library.cliff_walk()
      env = environment(cliff, { seed = 1 })]],
    ask = 'What is the reward of the step "east" from the start?',
    value = function() return -100 end,
    hints = { "Call env:reset(), and then take the step." },
    solution = 'env:reset() answer((select(2, env:step("east"))))',
  },
  {
    name = "q_learning",
    text = [[
      Q-learning keeps a value for each action, and moves it towards the reward plus the best value of the next state.
      Alea knows the model, so it can tell what the learned strategy is really worth. Try
      show(q_learning(env, { discount = 0.95, episodes = 100 })).]],
    ask = "Learn a strategy that is optimal at the discount 0.95.",
    model = "cliff",
    optimal = function(m) return solve_discounted(m, { discount = 0.95 }) end,
    forbid = { "solve_*", "check", "value_iteration", "policy_iteration" },
    hints = { "Give it more episodes, or a higher rate. What it returns has the field strategy." },
    solution = "answer(q_learning(environment(cliff, { seed = 1 }), { discount = 0.95, rate = 0.5 }).strategy)",
  },
  {
    name = "sarsa",
    text = [[
      Both learners explore: one step in ten is random. SARSA moves a value towards that of the action which it really
      takes next, so it learns that the edge is dangerous for an explorer. The field returns has each episode's sum.]],
    ask = 'Which earns more in its last hundred episodes, "sarsa" or "q_learning"?',
    value = function() return "sarsa" end,
    hints = { "Run both with { discount = 1, episodes = 1000 }, add up the last returns, and show each strategy." },
    solution = 'answer("sarsa")',
  },
}
