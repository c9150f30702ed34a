-- What Alea writes is the same under a locale with a decimal comma.
local t = ...

local folder = t.file("locales", ""):match("(.*)/")
local SCRIPT = [[
if arg[2] then assert(os.setlocale(arg[2]) and ("%.1f"):format(0.5) == "0,5") end
local function at(name) return arg[1] .. name end
local m = mdp{ init = 0.5, states = { [0.5] = { B = { [1.5] = 0.25, [0.5] = 0.75 }, a = 0.5 }, [1.5] = {} },
  labels = { B = { 1.5 }, a = { 0.5 } }, rewards = { r = 0.125 } }
local r = solve_discounted(m, "r", { discount = 0.3 })
for _, extension in ipairs { "csv", "json", "jsonl", "dot" } do save(r, at("r." .. extension)) end
for _, extension in ipairs { "yaml", "prism", "drn", "tra" } do
  save_model(m, at("m." .. extension))
  assert(load_model(at("m." .. extension)).size == 2)
end
save(r.strategy, at("s.yaml"))
save(sweep({ 0.5, 1.5 }, function(x) return x / 4 end), at("sweep.csv"))
solve_steady(m, { steady = { { "a", 0.25, 1 } }, maximize = "r" }):save_lp(at("steady.lp"))
assert(not arg[2] or ("%.1f"):format(0.5) == "0,5", "the script has lost its locale")
]]

t.test("files have decimal points whatever os.setlocale says", function()
  assert(os.execute(("localedef -i de_DE -f ISO-8859-1 %s/de_DE"):format(t.quote(folder))))
  local script = t.file("write.lua", SCRIPT)
  -- Under LOCPATH, glibc's newlocale leaks its copy of that path.
  local leaks = "print_suppressions=0:suppressions=" .. t.file("leaks", "leak:__argz_add_sep\n")
  local environment = { LOCPATH = folder, LSAN_OPTIONS = leaks }
  for prefix, locale in pairs { plain = false, comma = "de_DE" } do
    t.equal(select(2, t.run({ script, folder .. "/" .. prefix, locale or nil }, nil, environment)), "")
  end
  for name in ("r.csv r.json r.jsonl r.dot m.yaml m.prism m.drn m.tra m.names m.srew s.yaml sweep.csv steady.lp")
    :gmatch("%S+") do
    t.equal(t.read(folder .. "/comma" .. name), t.read(folder .. "/plain" .. name), name)
  end
end)
