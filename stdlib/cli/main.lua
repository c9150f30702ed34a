-- The command line of `alea`, which lua/cli/main.c calls. It reads the program's own flags, and then runs a subcommand,
-- a script or the code of -e. It returns the exit status, and whether the prompt is to start.
local import = ...
local core = import "core"
local flags = import "util.flags"
local load_script = import "util.load_script"

local USAGE = [[
Usage: alea [OPTION]... [SCRIPT [ARGUMENT]...]
       alea check MODEL [PROPERTIES] [OPTION]...
       alea run EXPERIMENT.yaml [OPTION]...
       alea tutor [LAB]
       alea grade LAB FILE... [OPTION]...
       alea demo

Without a script, alea starts a prompt, or runs standard input if that is not a terminal.

  -e CODE        run this Lua code; may be repeated
  -i             start the prompt after the script
  -              read the script from standard input
  --threads N    use at most N threads
  -h, --help     print this text; check, run, tutor and grade have their own
  -v, --version  print the version

Exit status: 0 on success, 1 on an error in the input, 2 on a wrong call.
]]

local SUBCOMMANDS = { check = "cli.check", run = "cli.run", tutor = "teaching.tutor", grade = "teaching.grade" }

---@type FlagSyntax
local SYNTAX = {
  stops_at_operand = true, quotes_whole_word = true, suggestions = { "-e", "-i", "--threads", "--help", "--version" },
}

local WRONG_THREADS = "--threads needs a number from 1 to 1024"

---@param format string
---@param ... any
---@return integer # the exit status
local function wrong_call(format, ...)
  io.stderr:write("alea: ", format:format(...), "\nTry 'alea --help'.\n")
  return 2
end

---@param value string
---@return string? # what is wrong with it
local function set_threads(value)
  local count = value:find("^%d+$") and math.tointeger(tonumber(value))
  if not count or count < 1 or count > 1024 then return WRONG_THREADS end
  core.set_threads(count)
end

---@param words string[] from 0, which is the program
---@return { code: string[], interactive: boolean?, script: integer?, verbatim: boolean? }? call
---@return integer? status if there is nothing to run
local function read_call(words)
  local code, final = {}, { is_final = true }
  local given, problem = flags.read(words, {
    ["-e"] = { take = function(value) code[#code + 1] = value end, missing = "-e needs some Lua code",
      is_joined = true },
    ["--threads"] = { take = set_threads, missing = WRONG_THREADS },
    ["-i"] = true, ["--help"] = final, ["--version"] = final, ["-v"] = final,
  }, SYNTAX)
  if not given then return nil, wrong_call("%s", problem) end
  if given.help or given.version or given.v then
    io.write(given.help and USAGE or "alea " .. core.version .. "\n")
    return nil, 0
  end
  return { code = code, interactive = given.i, verbatim = given.verbatim, script = given[1] and #words - #given + 1 }
end

---@param path string?
---@param ... string
local function run_script(path, ...)
  if path and (path:lower():find("%.prism$") or path:lower():find("%.[np]m$")) then
    error(("%s is a PRISM model, not a script; try alea check %s -p PROPERTY"):format(path, path), 0)
  end
  load_script(core.read_text(path), path and "@" .. path or "=stdin")(...)
end

---@param words string[]
---@param on_terminal boolean
---@return integer status
---@return boolean? # whether to start the prompt
return function(words, on_terminal)
  local call, status = read_call(words)
  if not call then return status end
  local script = words[call.script or -1]
  if SUBCOMMANDS[script] and not call.verbatim then
    if #call.code > 0 or call.interactive then return wrong_call("-e and -i do not go with %s", script) end
    import "model.methods"
    local _ <close> = core.use_c_locale()
    return import(SUBCOMMANDS[script])(table.move(words, call.script + 1, #words, 1, {}), wrong_call, set_threads)
  end
  _G.arg = table.move(words, 0, #words, -(call.script or 0), {})
  for _, code in ipairs(call.code) do
    load_script(code, "=(command line)")()
  end
  local is_idle = not script and #call.code == 0
  if script == "demo" and not call.verbatim then
    local flag = words[call.script + 1]
    if flag == "-h" or flag == "--help" then return io.write(USAGE) and 0 end
    load_script(core.resources()["examples/demo.lua"], "@demo.lua")()
  elseif script then
    run_script((script ~= "-" or call.verbatim) and script or nil, table.unpack(words, call.script + 1))
  elseif is_idle and not call.interactive and not on_terminal then
    run_script(nil)
  end
  if is_idle and on_terminal then
    io.write("Alea ", core.version, " (", _VERSION,
      ").\nhelp() lists the functions, Ctrl-C stops a computation, Ctrl-D leaves.\n")
  end
  return 0, call.interactive or is_idle and on_terminal
end
