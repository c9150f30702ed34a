return {
  title = "Shortest paths, and why value iteration misleads",
  {
    name = "commute",
    text = [[
      Steps have costs. solve_ssp(m, set, { reward = name }) gives the least expected cost of reaching the set,
      among the strategies that do reach it.]],
    given = [[
      town = mdp{
        init = "home",
        states = {
          home = { walk = "work", bus = { work = 0.5, stop = 0.5 } },
          stop = { wait = { work = 0.25, stop = 0.75 }, walk = "work" },
          work = {},
        },
        rewards = { minutes = { home = { walk = 30, bus = 10 }, stop = { wait = 6, walk = 20 } } },
      }]],
    ask = "Give a strategy that gets to work in the least expected time.",
    model = "town",
    optimal = function(m) return solve_ssp(m, "work", { reward = "minutes" }) end,
    hints = { "Something with probability 1/4 takes 4 tries on average." },
    solution = 'answer{ home = "bus", stop = "walk" }',
  },
  {
    name = "free_loop",
    text = [[
      Value iteration starts with the cost 0 everywhere and repeats: a state's cost is that of its best action plus
      the cost of where that leads. After k rounds it has solve_total(m, "cost", { opt = "min", horizon = k }). Look
      at the model below; it has a loop that costs nothing.]],
    given = "loop = library.free_loop()",
    ask = 'Iteration settles at 1 for the start. What is the true least cost of reaching "goal"?',
    value = function(given) return solve_ssp(given.loop, "goal", { reward = "cost" }) end,
    hints = { "Iteration is happy to go round the free loop for ever, and never arrives." },
    solution = 'answer(solve_ssp(loop, "goal", { reward = "cost" }))',
  },
  {
    name = "early_stop",
    text = [[
      Many tools stop iterating when no value changes by more than 1e-6. That bounds the change, not the error. Try
      convergence(solve_reach(slow, "goal"), { steps = 1000000 }).]],
    given = [[
      slow = chain{
        init = "wait",
        states = { wait = { wait = "0.999999", goal = "0.0000007", out = "0.0000003" }, goal = {}, out = {} },
      }]],
    ask = "That rule stops after one round, at 0.0000007. What is the probability of reaching the goal?",
    value = function(given) return solve_reach(given.slow, "goal") end,
    hints = { "The run leaves at last. Given that, where does it go?" },
    solution = 'answer(solve_reach(slow, "goal"))',
  },
}
