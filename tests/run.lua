-- alea tests/run.lua FILE...: runs Lua tests. Each file is a chunk that receives the helpers below.
local t = { alea = os.getenv("ALEA") or "build/alea", cases = 0 }
-- AddressSanitizer reserves terabytes of addresses, so it bears no limit on those.
t.is_sanitized = t.alea:find("sanitize") ~= nil
local passed, failed, current = 0, 0, nil

function t.quote(word)
  return "'" .. word:gsub("'", "'\\''") .. "'"
end

local pipe = assert(io.popen("mktemp -d"))
local folder = pipe:read("l")
pipe:close()

function t.test(name, body)
  local ok, problem = xpcall(body, debug.traceback)
  if ok then passed = passed + 1 else failed = failed + 1 end
  if not ok then print(("FAIL %s: %s\n%s\n"):format(current, name, problem)) end
end

function t.equal(got, want, what)
  if got ~= want then error(("%s is %s, want %s"):format(what or "the value", got, want), 2) end
end

function t.contains(text, part)
  if not tostring(text):find(part, 1, true) then error(("expected %q in:\n%s"):format(part, text), 2) end
end

-- Calls f, which must raise an error that contains `part`.
function t.fails(part, f, ...)
  local ok, problem = pcall(f, ...)
  if ok then error(("expected an error with %q"):format(part), 2) end
  if not tostring(problem):find(part, 1, true) then
    error(("expected %q in the error:\n%s"):format(part, problem), 2)
  end
end

-- The bounds hold `want`, a number in any form, and are as tight as the default precision asks.
function t.encloses(got, want)
  local infinite = want == math.huge or want == -math.huge
  local exact = infinite and want or rational(want)
  local width = got.lower == got.upper and 0 or got.upper - got.lower
  local holds = got.lower <= exact and exact <= got.upper and got.lower <= got.value and got.value <= got.upper
  if not holds or width > (infinite and 0 or 1e-6 * math.abs(exact:tonumber())) then
    error(("[%.17g, %.17g] is not a tight enclosure of %s"):format(got.lower, got.upper, want), 2)
  end
end

function t.verified(result)
  local holds, reason = result:verify()
  if not holds then error("verify: " .. reason, 2) end
  return result
end

-- Writes a temporary file and returns its path.
function t.file(name, content)
  local path = folder .. "/" .. name
  local file = assert(io.open(path, "wb"))
  file:write(content)
  file:close()
  return path
end

function t.read(path)
  local file = assert(io.open(path, "rb"))
  local content = file:read("a")
  file:close()
  return content
end

-- What glpsol reports on a linear program. It replaces its output file, so that must not be a device.
function t.glpsol(path)
  local report, log = t.file("report", ""), t.file("log", "")
  assert(os.execute(("glpsol --lp %s -o %s >%s"):format(t.quote(path), t.quote(report), t.quote(log))))
  return t.read(report)
end

-- The Lua blocks of a text as one function. A line `expression --> text` must print as that text.
function t.example(markdown, name, globals)
  local code = {}
  for block in markdown:gmatch("```lua\n(.-)```") do
    code[#code + 1] = block:gsub("([^\n]-)%s*%-%-> ([^\n]*)", function(expression, shown)
      return ("expect(tostring(%s), %q, %q);"):format(expression, shown, expression)
    end)
  end
  globals = setmetatable(globals or {}, { __index = _G })
  globals.expect = t.equal
  return assert(load(table.concat(code), "=" .. name, "t", globals))
end

-- Calls f while what it writes goes to a file.
function t.quietly(f, ...)
  io.output(folder .. "/written")
  local _ <close> = setmetatable({}, { __close = function() io.close() io.output(io.stdout) end })
  return f(...)
end

-- Runs a line of the shell, and returns all that it prints and its exit status.
function t.shell(line)
  local child = assert(io.popen(("{ %s; } 2>&1"):format(line)))
  return child:read("a"), select(3, child:close())
end

-- Runs alea with these arguments, and returns its output, its errors and its exit status.
function t.run(words, input, environment)
  local quoted = { t.quote(t.alea) }
  for name, value in pairs(environment or {}) do
    table.insert(quoted, 1, name .. "=" .. t.quote(value))
  end
  for _, word in ipairs(words) do
    quoted[#quoted + 1] = t.quote(word)
  end
  local errors = t.file("stderr", "")
  local redirections = (" <%s 2>%s"):format(t.quote(t.file("stdin", input or "")), t.quote(errors))
  local child = assert(io.popen(table.concat(quoted, " ") .. redirections))
  local output = child:read("a")
  local _, _, status = child:close()
  return output, t.read(errors), status
end

for _, path in ipairs(arg) do
  current = path
  local ok, problem = pcall(function() assert(loadfile(path))(t) end)
  if not ok then t.test("loading", function() error(problem, 0) end) end
end
os.execute("rm -rf " .. t.quote(folder))
print(("%s: %d passed, %d failed%s"):format(table.concat(arg, " "), passed, failed,
  t.cases > 0 and (", %d random cases"):format(t.cases) or ""))
os.exit(failed == 0 and passed > 0, true)
