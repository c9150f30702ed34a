-- The check on the order of the folders passes on a tree that keeps it, and names each kind of fault.
local t = ...

local function faults_with(path, line)
  local root = t.file("tree", "") .. ".d"
  assert(os.execute(("rm -rf R && mkdir -p R/src/base R/lua/bind R/tests/support/oracles R/stdlib/util R/stdlib/cli"
    .. " R/%s && touch R/stdlib/cli/main.lua"):format(path:match("(.*)/")):gsub("R",
      function() return t.quote(root) end)))
  t.file("tree.d/" .. path, line .. "\n")
  local child = assert(io.popen(".ci/layers " .. t.quote(root) .. " 2>&1"))
  local output = child:read("a")
  t.equal(child:close() == true, output == "", "success")
  return output
end

t.test("a folder may use those before it", function()
  t.equal(faults_with("src/solve/a.c", '#include "numeric/b.h"'), "")
end)

t.test("any other use is named", function()
  t.equal(faults_with("src/base/a.c", '#include "model/b.h"'), "src/base/a.c:1: base may not use model\n")
  t.contains(faults_with("src/verify/a.c", '#include "solve/b.h"'), "verify may not use solve")
  t.contains(faults_with("src/base/a.c", "#include <lua.h>"), "only lua/ may see Lua")
  t.contains(faults_with("src/misc/a.c", ""), "src/misc has no place")
  t.contains(faults_with("lua/bind/a.c", '#include "cli/b.h"'), "bind may not use cli")
  t.contains(faults_with("stdlib/util/a.lua", 'import "cli.main"'), "util may not use cli")
  t.contains(faults_with("tests/support/oracles/a.lua", 'dofile "tests/support/' .. 'questions/b.lua"'), "may not use")
  t.contains(faults_with("tests/support/a.lua", 'dofile "tests' .. '/api/b.lua"'), "not for others to use")
end)
