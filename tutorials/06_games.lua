return {
  title = "Games",
  {
    name = "escape",
    text = [[
      In a game, some states belong to an opponent with the opposite aim. The value is what you can guarantee,
      whatever the opponent does. play(prison) lets you make the moves of both.]],
    given = [[
      prison = game{
        init = "cell", opponent = { "gate", "wall" },
        states = {
          cell = { walk = "gate", climb = { wall = 0.8, caught = 0.2 }, dig = { free = 0.45, caught = 0.55 } },
          gate = { doze = "free", check = { free = 0.3, caught = 0.7 } },
          wall = { light = { free = 0.6, caught = 0.4 }, dogs = { free = 0.5, cell = 0.25, caught = 0.25 } },
          free = {}, caught = {},
        },
      }]],
    ask = "Give a strategy that guarantees the highest probability of getting free.",
    model = "prison",
    optimal = function(m) return solve_reach(m, "free") end,
    hints = { "Do not count on the guard's dozing.", "At the wall the opponent picks the lower of two values." },
    solution = 'answer{ cell = "climb" }',
  },
  {
    name = "guard",
    text = "A result on a game has both sides' strategies: r.strategy is yours and r.counter the opponent's.",
    ask = "Which action is best for the opponent at the wall? Give its name in quotes.",
    value = function(given) return solve_reach(given.prison, "free").counter:action("wall") end,
    hints = { 'Try solve_reach(prison, "free"):why("wall").' },
    solution = 'answer(solve_reach(prison, "free").counter:action("wall"))',
  },
  {
    name = "toll",
    text = [[
      solve_parity_avg asks for two things at once: the highest priority that recurs is even, and the average reward
      is positive. The opponent below would lose for sure by paying or by stalling for ever.]],
    given = [[
      road = game{
        init = "toll", opponent = { "toll" },
        states = {
          toll = { pay = "farm", gamble = { farm = 0.3, ruin = 0.7 }, stall = "toll" },
          farm = { work = "farm", pray = "church" }, church = { back = "farm" }, ruin = {},
        },
        priority = { toll = 0, farm = 1, church = 2, ruin = 1 },
        rewards = { r = { toll = 1, farm = { work = 1 }, church = -5 } },
      }]],
    ask = "With what probability do you win?",
    value = function(given) return solve_parity_avg(given.road, "r") end,
    hints = { "At the farm you win: pray ever more rarely, but never stop." },
    solution = 'answer(solve_parity_avg(road, "r"))',
  },
}
