-- Translations of formulas and automata against direct evaluation on lasso words.
local t = ...
local automata = dofile("tests/support/generators/omega_automata.lua")
local bridge = dofile("tests/support/plain_to_alea.lua")
local cases = dofile("tests/support/seeded_cases.lua")
local formulas = dofile("tests/support/generators/ltl.lua")
local oracle = dofile("tests/support/oracles/omega.lua")
local expect = dofile("tests/support/assertions/results.lua").expect

local ATOMS, LEAVES = { "p", "q", "r" }, { "p", "q", "r", "p", "q", "r", "p", "q", "p", "q", "true", "false" }

local function draw_formula(random, size)
  local f = formulas.draw(random, LEAVES, random:int(1, size))
  function random.describe() return formulas.text(f) end
  return formulas.text(f), function(word) return formulas.holds(f, word) end
end

local function draw_automaton(random)
  local a = automata.draw(random, { "p", "q" }, { size = random:int(1, 3), marks = random:int(1, 3) })
  function random.describe() return automata.hoa(a) end
  return automata.hoa(a), function(word) return oracle.accepts(a, word) end
end

local function same_language(random, holds, forms)
  expect(forms.parity.deterministic, "determinize gave a nondeterministic automaton")
  for _, name in ipairs{ "plain", "parity", "limit" } do forms[name .. " reread"] = automaton(forms[name]:hoa()) end
  expect(forms["parity reread"].deterministic, "the parity automaton is nondeterministic when read back")
  for _ = 1, 12 do
    local word = formulas.word(random, ATOMS)
    local want = holds(word)
    for name, form in pairs(forms) do
      if form:accepts(formulas.split(word)) ~= want then
        error(("%s: want %s on %s"):format(name, want, bridge.show(word)), 0)
      end
    end
  end
end

cases(t, "formulas", 400, function(random)
  local text, holds = draw_formula(random, 6)
  local f, a = ltl(text), automaton(text)
  same_language(random, holds, {
    formula = f, printed = ltl(tostring(f)), plain = a, parity = f:determinize(), limit = a:limit_determinize(),
    ["parity of the automaton"] = a:determinize(),
  })
end)

cases(t, "automata", 300, function(random)
  local text, holds = draw_automaton(random)
  local a = automaton(text)
  local parity = a:determinize()
  same_language(random, holds, {
    plain = a, parity = parity, limit = a:limit_determinize(), ["limit of parity"] = parity:limit_determinize(),
  })
end)

-- The letters that are read, or nil if there are finitely many.
local function visible_part(word, hidden)
  local visible = {}
  for i, letter in ipairs(word) do
    if i == word.loop then visible.loop = #visible + 1 end
    if not hidden[i] then visible[#visible + 1] = letter end
  end
  return visible[visible.loop] and visible
end

local function on_lassos(random, text, holds)
  for _ = 1, 4 do
    local word = formulas.word(random, ATOMS)
    local hidden = random:subset(#word, random:pick{ 0, 0.4 })
    local visible, opt, names = visible_part(word, hidden), random:pick{ "max", "min" }, bridge.names(hidden)
    local m = bridge.build(formulas.chain(word, ATOMS))
    local result = solve_ltl(m, text, { opt = opt, hidden = names[1] and names })
    local want = visible and holds(visible) and 1 or 0
    expect(result.lower == want and result.upper == want, "%s is %s, want %d on %s with %s hidden", opt, result.value,
      want, bridge.show(word), bridge.show(names))
  end
end

cases(t, "formulas on lasso chains", 300, function(random) on_lassos(random, draw_formula(random, 7)) end)
cases(t, "automata on lasso chains", 200, function(random) on_lassos(random, draw_automaton(random)) end)
