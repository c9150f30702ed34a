-- The command line, apart from its subcommands.
local import = ...
local core = import "core"
local compile = import "util.load_script"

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

local FLAGS = { "-e", "-i", "--threads", "--help", "--version" }

---@param format string
---@param ... any
---@return integer # the exit status
local function wrong_call(format, ...)
  io.stderr:write("alea: ", format:format(...), "\nTry 'alea --help'.\n")
  return 2
end

---@param value string?
---@return string? # what is wrong with it
local function set_threads(value)
  local count = (value or ""):find("^%d+$") and math.tointeger(tonumber(value))
  if not count or count < 1 or count > 1024 then return "--threads needs a number from 1 to 1024" end
  core.set_threads(count)
end

---@param words string[] from 0, which is the program
---@return { code: string[], interactive: boolean?, script: integer?, verbatim: boolean? }? call
---@return integer? status if there is nothing to run
local function read_flags(words)
  local call, i = { code = {} }, 1
  while words[i] and words[i]:find("^%-.") and not call.verbatim do
    local word = words[i]
    local flag, attached = word:match("^(%-%-%w+)=(.*)")
    if not flag then flag, attached = word:match("^(%-e)(.+)") end
    flag = flag or word
    if flag == "-h" or flag == "--help" or flag == "-v" or flag == "--version" then
      io.write(flag:find("^%-+h") and USAGE or "alea " .. core.version .. "\n")
      return nil, 0
    elseif flag == "-e" or flag == "--threads" then
      i = attached and i or i + 1
      local value = attached or words[i]
      local problem = flag == "--threads" and set_threads(value) or not value and "-e needs some Lua code"
      if problem then return nil, wrong_call("%s", problem) end
      if flag == "-e" then call.code[#call.code + 1] = value end
    elseif flag == "-i" then
      call.interactive = true
    elseif flag == "--" then
      call.verbatim = true
    else
      return nil, wrong_call("unknown option '%s'%s", word, core.hint(word, FLAGS))
    end
    i = i + 1
  end
  call.script = words[i] and i
  return call
end

---@param path string?
---@param ... string
local function run_script(path, ...)
  if path and (path:lower():find("%.prism$") or path:lower():find("%.[np]m$")) then
    error(("%s is a PRISM model, not a script; try alea check %s -p PROPERTY"):format(path, path), 0)
  end
  compile(core.read_text(path), path and "@" .. path or "=stdin")(...)
end

---@param words string[]
---@param on_terminal boolean
---@return integer status
---@return boolean? # whether to start the prompt
return function(words, on_terminal)
  local call, status = read_flags(words)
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
    compile(code, "=(command line)")()
  end
  local is_idle = not script and #call.code == 0
  if script == "demo" and not call.verbatim then
    local flag = words[call.script + 1]
    if flag == "-h" or flag == "--help" then return io.write(USAGE) and 0 end
    compile(core.resources()["examples/demo.lua"], "@demo.lua")()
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
