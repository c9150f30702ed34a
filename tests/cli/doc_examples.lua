-- Runs the examples, and those of the manual.
local t = ...

local function files(pattern)
  local listing, paths = assert(io.popen("ls " .. pattern)), {}
  for path in listing:lines() do
    paths[#paths + 1] = path
  end
  listing:close()
  return paths
end

for _, path in ipairs(files("README.md docs/*.md")) do
  if t.read(path):find("```lua") then t.test(path, function() t.quietly(t.example(t.read(path), path)) end) end
end

local SHOWS = {
  ["examples/demo.lua"] = "39/40 exactly",
  ["examples/gambler.lua"] = "linear_programming  0.108659",
  ["examples/large_games.lua"] = "won almost surely in   1034, with positive probability in   1050",
  ["examples/power_network.lua"] = "staying in band within 100 steps, from (0.25, 0.25): 0.97",
  ["examples/thermostat.lua"] = "from (20) in mode off: 0.9115",
  ["examples/three_tanks.lua"] = "from (1.5, 1.5, 1.5): 0.9",
  ["examples/prime_cycles.lua"] = "Among 211 supports, a ♯-path leads",
  ["examples/random_automata.lua"] = "100 automata of 5 states: ",
  ["examples/regular_events.lua"] = "max probability of a protocol error: 149/5000",
  ["examples/slippery_grid.lua"] = "max average of crop: 0.619496",
  ["examples/textbook/admission.lua"] = "max long-run average of reward: 6.19248",
  ["examples/textbook/car_rental.lua"] = "strategy 4 is worth 421.4 without cars",
  ["examples/textbook/cliff_walk.lua"] = "the greedy strategy has the value -13,",
  ["examples/textbook/forest.lua"] = "33.484  1",
  ["examples/textbook/four_by_three.lua"] = "S 0.705 ↑  0.655 ←  0.611 ←  0.388 ←",
  ["examples/textbook/frozen_lake.lua"] = "14/17",
  ["examples/textbook/gambler.lua"] = "0.16, 0.40, 0.64",
  ["examples/stiff.lua"] = "The answer is 0.7 in",
}

-- These take long under the sanitizers, and the tests of their features cover the same code there.
local LONG = { ["examples/power_network.lua"] = true, ["examples/three_tanks.lua"] = true,
  ["examples/textbook/car_rental.lua"] = true }

for _, path in ipairs(files("examples/*.lua examples/textbook/*.lua")) do
  local test = t.is_sanitized and LONG[path] and function() end or t.test
  test(path, function()
    local output, errors, status = t.run { path }
    t.equal(status, 0, errors)
    t.contains(output, assert(SHOWS[path], "no expected output"))
  end)
end

local PRINTS = {
  ["check examples/retry.prism examples/retry.props --const TRIES=3"] = '"cheapest": ',
  ["check examples/retry.prism -p 'Pmax=? [ F \"delivered\" ]' --const TRIES=3 --json"] = '"value": 0.99',
}

t.test("the manual's commands and its YAML", function()
  for _, path in ipairs(files("README.md docs/*.md")) do
    for words in t.read(path):gmatch("\nbuild/alea ([^\n]*)") do
      local child <close> = assert(io.popen(t.quote(t.alea) .. " " .. words))
      t.contains(child:read("a"), assert(PRINTS[words], words))
    end
  end
  local m = load_model(t.file("manual.yaml", t.read("docs/files.md"):match("```yaml\n(.-)```")))
  t.equal(solve_ssp(m, "won", { reward = "fuel", exact = true }).exact, rational(2))
  t.contains(t.run { "demo" }, SHOWS["examples/demo.lua"])
  local lab = t.file("manual.lua", t.read("docs/teaching.md"):match("```lua\n(.-)```"))
  t.contains(t.run({ "tutor", lab }, dofile(lab)[1].solution, { XDG_STATE_HOME = lab .. ".d" }), "Right.")
end)
