-- The script that every release must pass, and that it leaves out no public name.
local t = ...
local FIXTURE = "tests/fixtures/public_names.lua"
local code = t.read(FIXTURE):gsub("%-%-[^\n]*", "")

t.test("the fixture passes", function()
  local output, errors, status = t.run { FIXTURE }
  t.equal(status, 0, errors)
  t.equal(output, "all public names work\n")
end)

t.test("it uses every public name", function()
  for name, public in pairs(alea) do
    assert(code:find("%f[%w_]" .. name .. (type(public) == "function" and '%s*[({",]' or "%f[^%w_]")), name)
  end
  for name in pairs(library) do
    assert(code:find("library%." .. name .. "%s*[({]"), name)
  end
end)

t.test("it uses every option and field that the reference lists", function()
  for kind, listed in t.read("docs/reference.md"):gmatch("\n(%a+s): (.-)\n\n") do
    for name in ((kind == "Options" or kind == "Fields") and listed or ""):gmatch("`([%l_]+)`") do
      assert(code:find("%f[%w_]" .. name .. "%s*[=,]"), name)
    end
  end
end)
