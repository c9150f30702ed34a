-- The subcommand `alea tutor`: the ordinary prompt, with a few more functions that lead through the labs. The progress
-- is written to a file after each exercise, so a later session goes on from there.
local import = ...
local core = import "core"
local arguments = import "util.arguments"
local directories = import "util.directories"
local flags = import "util.flags"
local labs = import "teaching.labs"
local text = import "util.text"
local yaml = import "util.yaml"

local USAGE = [[
Usage: alea tutor [LAB] [OPTION]...

Starts the prompt in a lab: its number, its name, or an instructor's file. Without one, it goes on where you stopped.

  --list   print the labs and your progress
  --reset  forget the progress of this lab, or of all
]]

local WELCOME = [[This is Alea's prompt, and everything works here. answer(x) checks x. hint() helps, solution() tells,
skip() moves on, task() repeats, and labs() lists. Ctrl-D leaves, and your progress is kept.]]
local FORMAT, VERSION = "alea tutor progress", 1

---@return string
local function progress_path()
  return directories.state() .. "/tutor.yaml"
end

---@return table<string, table<string, string>> # by lab and exercise: solved, shown or skipped
local function read_progress()
  local path = progress_path()
  local progress = core.real_path(path) and yaml.read(path, core.read_text(path), FORMAT, VERSION).labs or {}
  for _, marks in pairs(type(progress) == "table" and progress or { false }) do
    if type(marks) ~= "table" then arguments.fail("%s is damaged; mend it, or start over with --reset", path) end
  end
  return progress
end

---@param progress table
local function write_progress(progress)
  core.write_text(progress_path(), ("format: %s\nversion: %d\n%s\n"):format(FORMAT, VERSION,
    yaml.pair("labs", progress)))
end

-- The file is read anew, since another tutor may have written it.
---@param lab Lab
---@param exercise Exercise
---@param mark string
local function record(lab, exercise, mark)
  local progress = read_progress()
  local marks = progress[lab.key or lab.name] or {}
  if marks[exercise.name] == "solved" then return end
  progress[lab.key or lab.name], marks[exercise.name] = marks, mark
  write_progress(progress)
end

---@param lab Lab
---@return integer? # the first exercise that is not done
---@return integer # how many are solved
local function progress_in(lab)
  local marks, open, solved = read_progress()[lab.key or lab.name] or {}, nil, 0
  for i, exercise in ipairs(lab) do
    solved = solved + (marks[exercise.name] == "solved" and 1 or 0)
    open = open or not marks[exercise.name] and i or nil
  end
  return open, solved
end

local function list()
  local rows = { { "", "lab", "solved", "" } }
  for i, lab in ipairs(labs.built_in()) do
    rows[i + 1] = { tostring(i), lab.name, ("%d of %d"):format(select(2, progress_in(lab)), #lab), lab.title }
  end
  io.write(text.columns(rows), "\n")
end

---@param block string
---@param indent string
---@return string
local function indented(block, indent)
  local margin = block:match("^\n*( *)")
  return (("\n" .. block):gsub("\n" .. margin, "\n"):match("^%s*(.-)%s*$"):gsub("[^\n]+", indent .. "%0"))
end

---@param block string
---@param indent string
---@return string
local function paragraphs(block, indent)
  local parts = {}
  for paragraph in (block .. "\n\n"):gmatch("(%S.-)\n%s*\n") do
    parts[#parts + 1] = text.wrapped(paragraph, indent, indent)
  end
  return table.concat(parts, "\n\n")
end

local commands, here = {}, {}

function commands.task()
  local lab, number = here.lab, here.number
  local exercise = lab[number]
  for name, value in pairs(labs.given(lab, number)) do
    if not rawequal(here.handed[name], value) or here.is_repeat then
      core.globals[name], here.handed[name] = value, value
    end
  end
  here.is_repeat = true
  io.write(("\n%s, %d of %d\n\n"):format(lab.title, number, #lab))
  io.write(exercise.text and paragraphs(exercise.text, "") .. "\n\n" or "")
  io.write(exercise.given and indented(exercise.given, "    ") .. "\n\n" or "", paragraphs(exercise.ask, "> "), "\n")
end

---@param lab Lab
---@param number integer
local function enter(lab, number)
  here = { lab = lab, number = number, hints = 0, handed = here.lab == lab and here.handed or {} }
  commands.task()
end

---@return Lab? # the first that is not done
local function next_lab()
  for _, lab in ipairs(labs.built_in()) do
    if progress_in(lab) then return lab end
  end
end

local function move_on()
  local lab = here.lab
  if here.number < #lab then return enter(lab, here.number + 1) end
  local following = not lab.key and next_lab()
  io.write(("\nThat ends the lab, with %d of %d solved.%s\n"):format(select(2, progress_in(lab)), #lab,
    following and (' lab "%s" starts the next one.'):format(following.name) or ""))
end

---@param ... any the answer, perhaps after the exercise's name as in a submission
function commands.answer(...)
  local exercise, count = here.lab[here.number], select("#", ...)
  local answer = ...
  if count == 2 and answer == exercise.name then answer = select(2, ...) end
  local is_right, why = labs.check_answer(here.lab, here.number, answer)
  if not is_right then return io.write(text.wrapped("Not yet: " .. why .. ".", "", ""), "\n") and nil end
  io.write("Right.\n")
  record(here.lab, exercise, here.is_shown and "shown" or "solved")
  move_on()
end

function commands.hint()
  local hints = here.lab[here.number].hints
  here.hints = here.hints + 1
  io.write(hints[here.hints] and paragraphs(hints[here.hints], "") or "There is no further hint; solution() tells.",
    "\n")
end

function commands.solution()
  local solution = here.lab[here.number].solution
  here.is_shown = solution ~= nil
  io.write(solution and indented(solution, "    ") or "This exercise comes without a solution.", "\n")
end

function commands.skip()
  record(here.lab, here.lab[here.number], "skipped")
  move_on()
end

function commands.labs()
  list()
  io.write("lab(2) starts one, and lab(2, 3) at its third exercise.\n")
end

---@param wanted string|integer
---@param number? integer
function commands.lab(wanted, number)
  local lab = labs.find(wanted or "")
  if number ~= nil and not lab[number] or type(number) == "string" then
    arguments.fail("lab: its exercises are numbered from 1 to %d", #lab)
  end
  enter(lab, number or progress_in(lab) or 1)
end

---@param words string[]
---@param wrong_call fun(format: string, ...: any): integer
---@return integer status
---@return boolean? # whether to start the prompt
return function(words, wrong_call)
  local call, problem = flags.read(words, { ["--list"] = true, ["--reset"] = true })
  if not call or call[2] then return wrong_call("%s", problem or "the tutor takes one lab") end
  if call.help then return io.write(USAGE) and 0 end
  local lab = call[1] and labs.find(call[1])
  if call.reset then
    local progress = lab and read_progress() or {}
    progress[lab and (lab.key or lab.name) or ""] = nil
    write_progress(progress)
  end
  if call.list then list() end
  if call.list or call.reset then return 0 end
  for name, command in pairs(commands) do
    core.globals[name] = function(...) command(...) end
  end
  io.write(paragraphs(WELCOME, ""), "\n")
  lab = lab or next_lab() or labs.find(1)
  enter(lab, progress_in(lab) or 1)
  return 0, true
end
