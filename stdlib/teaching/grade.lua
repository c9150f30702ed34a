-- The subcommand `alea grade`. Each submission runs in a child process, with limits on time and memory and without
-- access to files. The child prints a line for each answer as it is given, so the answers before a crash or a time-out
-- still count.
local import = ...
local core = import "core"
local arguments = import "util.arguments"
local data_table = import "util.data_table"
local flags = import "util.flags"
local labs = import "teaching.labs"
local subprocess = import "util.subprocess"
local text = import "util.text"

local USAGE = [[
Usage: alea grade LAB FILE... [OPTION]...

Runs each submission in a process of its own, and writes a CSV with a row for each. LAB is a file,
  or one of the tutor's.
A submission is Lua that calls answer("name", value) for the exercises, whose given names it can use.

  --timeout SECONDS  for each submission (default 10)
  --memory MB        for each submission (default 1000), or none
  --jobs N           how many run at once (default 1)
  --output FILE      in place of standard output
]]

local FLAGS = {
  ["--timeout"] = flags.number(arguments.seconds), ["--jobs"] = flags.number(arguments.integer_from(1)),
  ["--memory"] = function(word)
    return word == "none" and 0 or arguments.integer_from(100)(tonumber(word)), "100 or more, or none"
  end,
  ["--output"] = arguments.anything, ["--inside"] = true,
}
local MOST_OUTPUT, DEFAULT_SECONDS, INSTRUCTIONS_A_HOOK = 1e7, 10, 100000

local BASICS = "assert error ipairs next pairs pcall rawequal rawget rawlen rawset select tonumber tostring type "
  .. "xpcall _VERSION"
local LIBRARIES = "coroutine math string table utf8"
local WITHHELD = "help load_automaton load_certificate load_model load_strategy play save save_model show"
local FILE_ACCESS = "read_text write_text write_together answer_write spawn"
  .. " list_folder make_folder lock_file temporary_folder real_path"

-- A submission gets copies of the libraries and sees only its own metatables, so it cannot change how it is graded.
---@return table
local function sandbox()
  local globals, own = arguments.copy(import "alea"), setmetatable({}, { __mode = "k" })
  for name in WITHHELD:gmatch("%S+") do
    globals[name] = nil
  end
  globals.library = arguments.copy(globals.library)
  globals.alea = arguments.copy(globals)
  for name in BASICS:gmatch("%S+") do
    globals[name] = _ENV[name]
  end
  for name in LIBRARIES:gmatch("%S+") do
    globals[name] = arguments.copy(_ENV[name])
  end
  function globals.print() end
  function globals.setmetatable(object, metatable)
    own[metatable or own] = true
    return setmetatable(object, metatable)
  end
  function globals.getmetatable(object)
    local metatable = getmetatable(object)
    return (type(metatable) == "string" or own[metatable]) and metatable or nil
  end
  globals._G = globals
  return globals
end

---@param lab Lab
---@param globals table of a submission
---@return table<string, true> # gets the forbidden names that are called
local function watch_calls(lab, globals)
  local called = {}
  for _, exercise in ipairs(lab) do
    for _, name in ipairs(exercise.forbid) do
      local public = globals[name] and import("alea")[name]
      globals[name] = public and function(...)
        called[name] = true
        return public(...)
      end
      globals.alea[name] = globals[name]
    end
  end
  return called
end

-- The hook keeps raising its error in all code but Alea's, so an answer that catches it gains nothing.
---@param seconds number
---@param lab Lab
---@param number integer
---@param value any
---@return boolean is_right
---@return string? why
local function check_within(seconds, lab, number, value)
  local deadline, is_late = core.seconds() + seconds, false

  local function hook()
    is_late = is_late or core.seconds() > deadline
    if not is_late then return end
    debug.sethook(hook, "", 1)
    if not debug.getinfo(2, "S").source:find("^=%[alea%]") then error("it does not end", 0) end
  end

  debug.sethook(hook, "", INSTRUCTIONS_A_HOOK)
  local ok, is_right, why = pcall(labs.check_answer, lab, number, value)
  debug.sethook()
  if is_late then return false, ("the answer did not end within %.3g seconds"):format(seconds) end
  if not ok then error(is_right, 0) end
  return is_right, why
end

---@param lab Lab
---@param path string
---@param seconds number for the whole submission
local function run_inside(lab, path, seconds)
  local source, globals, numbers = core.read_text(path), sandbox(), {}
  for name, value in pairs(labs.given(lab, #lab)) do
    globals[name] = type(value) == "table" and not getmetatable(value) and arguments.copy(value) or value
  end
  for number, exercise in ipairs(lab) do
    numbers[exercise.name] = number
  end
  for name in FILE_ACCESS:gmatch("%S+") do
    core[assert(core[name] and name, name)] = function() arguments.fail("a submission cannot use files") end
  end
  local called, deadline = watch_calls(lab, globals), core.seconds() + seconds
  function globals.answer(name, value)
    if not numbers[name] then
      arguments.fail("answer: name the exercise first, one of %s", table.concat(arguments.sorted_keys(numbers), ", "))
    end
    local is_right, why = check_within((deadline - core.seconds()) / 2, lab, numbers[name], value)
    for _, forbidden in ipairs(lab[numbers[name]].forbid) do
      if called[forbidden] then is_right, why = false, forbidden .. " may not be used for this exercise" end
    end
    for forbidden in pairs(called) do
      called[forbidden] = nil
    end
    io.stdout:write(data_table.json_line({ "name", "is_right", "why" },
      { name = name, is_right = is_right, why = why and text.printable(text.shorten(why, 200)) }), "\n"):flush()
  end
  import "util.load_script"(source, "@" .. path:match("[^/]*$"), globals)()
end

---@param lab Lab
---@param path string
---@param outcome table of its process
---@return table
local function row_of(lab, path, outcome)
  local row, verdicts, notes = { file = path, score = 0, out_of = 0 }, {}, {}
  for line in outcome.output:gmatch("([^\n]+)\n") do
    local verdict = core.json_read(path, line)
    verdicts[verdict.name] = verdict
  end
  row.status = outcome.is_late and "timeout" or outcome.signal and "crash" or outcome.status == 0 and "ok"
    or outcome.errors:find("memory\n") and "memory" or "error"
  notes[1] = row.status == "error" and text.shorten(outcome.errors:gsub("^alea: ", ""):match("[^\n]*"), 200)
    or row.status == "crash" and outcome.signal or nil
  for _, exercise in ipairs(lab) do
    local verdict = verdicts[exercise.name]
    row[exercise.name] = verdict and (verdict.is_right and exercise.points or 0)
    row.score, row.out_of = row.score + (row[exercise.name] or 0), row.out_of + exercise.points
    notes[#notes + 1] = verdict and verdict.why and exercise.name .. ": " .. verdict.why
  end
  row.notes = table.concat(notes, "; ")
  return row
end

---@param words string[]
---@param wrong_call fun(format: string, ...: any): integer
---@return integer status
return function(words, wrong_call)
  local call, problem = flags.read(words, FLAGS)
  if call and call.help then return io.write(USAGE) and 0 end
  if not call or #call < 2 then return wrong_call("%s", problem or "grade needs a lab and the files to grade") end
  if call.output and arguments.extension(call.output) == "lua" then
    return wrong_call("--output names the CSV to write, not %s", call.output)
  end
  -- Standard output is for the grades alone, whatever the lab or a property's filter prints.
  io.output("/dev/null")
  function _ENV.print() end
  local lab, columns, rows = labs.find(call[1]), { "file", "score", "out_of", "status", "notes" }, {}
  if call.inside then return run_inside(lab, call[2], call.timeout or DEFAULT_SECONDS) or 0 end
  labs.given(lab, #lab)
  for i, exercise in ipairs(lab) do
    for _, column in ipairs(columns) do
      if column == exercise.name then
        arguments.fail("%s: '%s' is a column of the grades; rename that exercise", call[1], column)
      end
    end
    table.insert(columns, 3 + i, exercise.name)
  end
  subprocess.run_all(#call - 1, call.jobs or 1, function(i)
    return { "--threads", "1", "grade", "--inside", "--timeout", text.number(call.timeout or DEFAULT_SECONDS), "--",
      call[1], call[i + 1] },
      { seconds = call.timeout or DEFAULT_SECONDS, bytes = (call.memory or 1000) * 1e6, output_bytes = MOST_OUTPUT }
  end, function(i, outcome) rows[i] = row_of(lab, call[i + 1], outcome) end)
  local written = data_table.write(data_table.new(columns, rows), "csv")
  if call.output then core.write_text(call.output, written) else io.stdout:write(written) end
  return 0
end
