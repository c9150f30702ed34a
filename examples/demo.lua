-- A first look: build a model, solve it, read the strategy, check the answer.
local m = mdp {
  init = "start",
  states = {
    start = { safe = { goal = 0.5, start = 0.5 }, risky = { goal = "9/10", trap = "1/10" } },
    goal = {},
    trap = {},
  },
  labels = { goal = { "goal" } },
  rewards = { fuel = { start = { safe = 1, risky = 3 } } },
}
print(m)

print("\nWith all the time in the world, the safe road always arrives:")
print(solve_reach(m, "goal"))

print("\nWith three steps, the last one is worth the risk:")
local hurried = solve_reach(m, "goal", { horizon = 3, exact = true })
print(hurried)

print("\nWhat arriving costs, and how Alea knows:")
local fuel = solve_ssp(m, "goal", { reward = "fuel" })
print(fuel:explain())
print("Checked again without the solver:", fuel:verify())

print("\nRun alea without arguments for a prompt of your own.")
