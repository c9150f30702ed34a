return {
  title = "Markov chains",
  {
    name = "two_days",
    text = [[
      A Markov chain moves from state to state, and where it goes depends only on where it is. Each state has a
      distribution over its successors. Type `weather` to see the chain below.]],
    given = [[
      weather = chain{
        init = "sun",
        states = { sun = { sun = 0.8, rain = 0.2 }, rain = { sun = 0.6, rain = 0.4 } },
      }]],
    ask = "Today is sunny. What is the probability of rain the day after tomorrow? Give it as in answer(0.5).",
    value = function(given) return check(given.weather, 'P=? [ X X "rain" ]') end,
    hints = { "There are two ways: sun, sun, rain and sun, rain, rain.", "Multiply along each, and add." },
    solution = "answer(0.8 * 0.2 + 0.2 * 0.4)",
  },
  {
    name = "long_run",
    text = "In the long run the chain forgets its start. stationary(c) gives each state's share of the steps.",
    ask = "On what share of all days does it rain?",
    value = function(given) return stationary(given.weather):at("rain") end,
    hints = { "The flow from sun to rain must equal the flow back.", 'Try stationary(weather):at("rain").' },
    solution = 'answer(stationary(weather):at("rain"))',
  },
  {
    name = "fair_coin",
    text = [[
      A state that is written as {} is absorbing: the chain stays there. solve_reach(c, "heads") is the probability
      of ever getting to the state heads.]],
    ask = [[
      Your coin shows heads with probability 0.7. Build a chain that only tosses this coin, and still ends in the
      states "heads" and "tails" with 1/2 each. Give it as in answer(chain{ ... }).]],
    check = function(c)
      if getmetatable(c) ~= "alea.model" or c.kind ~= "chain" then return false, "the answer is a chain{ ... }" end
      for _, state in ipairs(c:states()) do
        for _, outcome in ipairs(c:successors(state)) do
          if not ({ ["7/10"] = true, ["3/10"] = true, ["1"] = true })[tostring(outcome[1])] then
            return false, ("state %s has the probability %s, which is no toss of your coin"):format(state, outcome[1])
          end
        end
      end
      if #c:states("init") > 1 then return false, "start in one state" end
      local heads, tails = solve_reach(c, "heads").value, solve_reach(c, "tails").value
      return math.abs(heads - 0.5) + math.abs(tails - 0.5) < 1e-5 and solve_reach(c, "heads | tails").lower == 1,
        ("it ends in heads with %.4g and in tails with %.4g"):format(heads, tails)
    end,
    hints = { "Toss twice. Which two outcomes are equally likely?", "If both tosses agree, start over." },
    solution = [[
      answer(chain{ init = "start", states = {
        start = { h = 0.7, t = 0.3 }, h = { start = 0.7, heads = 0.3 }, t = { tails = 0.7, start = 0.3 },
        heads = {}, tails = {},
      } })]],
  },
}
