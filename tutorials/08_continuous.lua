return {
  title = "Continuous control",
  {
    name = "estimate",
    text = [[
      A process has real coordinates: the next state is the drift plus noise. This pole tips further with each step,
      and a push works against that. The solvers take it like a finite model, and choose a grid for it.]],
    given = [[
      pole = process{
        space = { { -2, 2 } }, controls = { { -0.4, 0.4, steps = 5 } },
        drift = function(x, u) return { 1.3 * x[1] + u[1] } end,
        noise = { normal(0, 0.3) },
        labels = { upright = box{ { -1, 1 } } },
      }]],
    ask = 'To two decimals, what is the highest probability of staying "upright" for 20 steps from 0?',
    value = function(given)
      return solve_safety(given.pole, "upright", { horizon = 20, precision = 1e-4 })
    end,
    within = 0.01,
    hints = { "solve_safety takes the process, the label and { horizon = 20 }. Try show(r) too." },
    solution = 'answer(solve_safety(pole, "upright", { horizon = 20 }))',
  },
  {
    name = "guarantee",
    text = [[
      r.value is only an estimate. r.lower and r.upper hold for the process itself, and close in as the cells
      shrink. To choose those yourself, solve discretize(pole, { cells = 20 }) in place of the process.]],
    ask = "Give a number of cells, at most 20000, for which those bounds are less than 0.01 apart.",
    check = function(cells, given)
      if type(cells) ~= "number" or cells > 20000 then return false, "give a whole number up to 20000" end
      local r = solve_safety(discretize(given.pole, { cells = cells }), "upright", { horizon = 20 })
      return r.upper - r.lower < 0.01, ("they are %.3g apart"):format(r.upper - r.lower)
    end,
    hints = { "Twice the cells give about a quarter of the gap." },
    solution = "answer(120)",
  },
  {
    name = "controller",
    text = [[
      A controller is a function from a point such as { 0.3 } to a control such as { -0.2 }. This runs one on the
      true dynamics: estimate(pole, f, ltl("G upright"), { horizon = 20 }).]],
    ask = "Give a controller that pushes by at most 0.4, and keeps the pole upright for 20 steps in 80% of the runs.",
    check = function(controller, given)
      local function bounded(x)
        local u = controller(x)
        if type(u) ~= "table" or type(u[1]) ~= "number" or math.abs(u[1]) > 0.4 + 1e-9 then
          error(("at %.3g the control is not a list with one number from -0.4 to 0.4"):format(x[1]), 0)
        end
        return u
      end
      if type(controller) ~= "function" then return false, "give a function" end
      local kept = estimate(given.pole, bounded, ltl("G upright"), { horizon = 20, runs = 2000, seed = 1 }).value
      return kept >= 0.8, ("it does in %.0f%% of them"):format(100 * kept)
    end,
    hints = { "Push so that the drift comes to 0, as far as the limit allows." },
    solution = "answer(function(x) return { math.max(-0.4, math.min(0.4, -1.3 * x[1])) } end)",
  },
}
