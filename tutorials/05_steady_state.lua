return {
  title = "The long run and the steady state",
  {
    name = "maintain",
    text = [[
      A machine wears out from level 0 to 4, and earns less as it does. It can be repaired before it breaks. What
      counts is the average profit of a step in the long run: solve_mean_payoff(machine, "profit").]],
    given = "machine = library.machine_repair()",
    ask = 'Give a strategy, "run" or "repair" for each level from 0 to 3, with the best average profit.',
    model = "machine",
    optimal = function(m) return solve_mean_payoff(m, "profit") end,
    hints = { "The best strategy repairs from some level on. Try each with induce(machine, rule)." },
    solution = 'answer(function(level) return level < 2 and "run" or "repair" end)',
  },
  {
    name = "shares",
    text = [[
      solve_steady takes constraints on the share of time in sets of states, and optimises among the strategies that
      meet them: solve_steady(m, { steady = { { set, low, high } }, maximize = reward }).]],
    given = [[
      life = mdp{
        init = "work",
        states = { work = { toil = "work", pause = "rest" }, rest = { stay = "rest", back = "work" } },
        rewards = { pay = { work = { toil = 2, pause = 1 } } },
      }]],
    ask = 'What is the best average pay if at least a quarter of the time is spent at "rest"?',
    value = function(given) return solve_steady(given.life, { steady = { { "rest", 0.25, 1 } }, maximize = "pay" }) end,
    hints = { "Each change of place costs pay, so change ever more rarely." },
    solution = 'answer(solve_steady(life, { steady = { { "rest", 0.25, 1 } }, maximize = "pay" }))',
  },
  {
    name = "mixture",
    text = "Without memory, a strategy sets the shares by drawing its actions at random.",
    ask = 'Give a strategy without memory that spends exactly a quarter of its time at "rest".',
    check = function(rule, given)
      local share = check(induce(given.life, rule), 'S=? [ "rest" ]').value
      return math.abs(share - 0.25) < 1e-4, ("it spends %.4g of its time there"):format(share)
    end,
    hints = { "In the long run as many steps lead from work to rest as back.", "3/4 * P(pause) = 1/4 * P(back)." },
    solution = 'answer{ work = { toil = "2/3", pause = "1/3" }, rest = "back" }',
  },
}
