return {
  title = "Reachability",
  {
    name = "cross",
    text = [[
      In a Markov decision process each state offers actions, and each action is a distribution. A strategy picks an
      action in each state. To write one, give a table such as { bank = "swim", island = "swim" }.]],
    given = [[
      river = mdp{
        init = "bank",
        states = {
          bank = { swim = { home = 0.6, lost = 0.4 }, wade = { island = 0.9, lost = 0.1 }, wait = "bank" },
          island = { swim = { home = 0.8, lost = 0.2 }, raft = { home = 0.3, island = 0.7 }, rest = "island" },
          home = {}, lost = {},
        },
      }]],
    ask = "Give a strategy that gets home with the highest probability.",
    model = "river",
    optimal = function(m) return solve_reach(m, "home") end,
    hints = { "Start with the island: what happens if you take the raft again and again?",
      "Waiting loses nothing at each step, and yet it never gets home." },
    solution = 'answer{ bank = "wade", island = "raft" }',
  },
  {
    name = "hurry",
    text = [[
      r = solve_reach(river, "home") finds that strategy, and r:why("bank") shows what each action is worth. With the
      option { horizon = n } only the first n steps count, and the best action depends on the time that is left.]],
    ask = "What is the highest probability of being home within 3 steps?",
    value = function(given) return solve_reach(given.river, "home", { horizon = 3 }) end,
    hints = { "On the island with one step left, swim. With two left, try the raft first." },
    solution = 'answer(solve_reach(river, "home", { horizon = 3 }))',
  },
  {
    name = "bold",
    text = [[
      A gambler needs 10 coins. A stake is won with probability 0.4. The states are the capital and the actions the
      stake, and a strategy may also be a function of the state.]],
    given = "casino = library.gambler{ goal = 10, start = 3 }",
    ask = "Starting with 3 coins, give a strategy that becomes \"rich\" with the highest probability.",
    model = "casino",
    optimal = function(m) return solve_reach(m, "rich") end,
    hints = { "Each round favours the house, so play few of them.",
      "Never stake more than you have, or than you need." },
    solution = "answer(function(capital) return math.min(capital, 10 - capital) end)",
  },
}
