-- Runs child processes: Graphviz, gnuplot, a viewer, and further copies of Alea. Each is started from a list of
-- arguments, without a shell, so no name or path needs quoting.
local import = ...
local core = import "core"
local arguments = import "util.arguments"

local subprocess = {}

-- Each child holds three open files.
local MOST_JOBS = 256

-- Graphviz may need hours to lay out a graph with many edges.
local FILTER_SECONDS = 20

local PACKAGES = { dot = "graphviz", gnuplot = "gnuplot-nox", ["xdg-open"] = "xdg-utils" }

---@param caller string
---@param words string[]
---@param options table of core.spawn
---@return userdata
local function start(caller, words, options)
  local child, problem = core.spawn(words, options)
  return child or arguments.fail(
    "%s: cannot start %s (%s); on Debian or Ubuntu, install it with: sudo apt-get install %s",
    caller, words[1], problem, PACKAGES[words[1]])
end

---@param caller string
---@param words string[]
---@param input string
---@return string # its output
function subprocess.filter(caller, words, input)
  local child <close> = start(caller, words, { input = input, seconds = words[1] == "dot" and FILTER_SECONDS or nil })
  core.await { child }
  local outcome = core.outcome(child)
  if outcome.is_late then
    arguments.fail("%s: %s did not finish in %d seconds; draw fewer states, or save the source as .dot", caller,
      words[1],
      FILTER_SECONDS)
  end
  if outcome.status ~= 0 then
    arguments.fail("%s: %s failed: %s", caller, words[1], outcome.signal or outcome.errors:match("^%s*(.-)%s*$"))
  end
  return outcome.output
end

-- The file stays, since the viewer may read it at any later time.
---@param caller string
---@param content string
---@param extension string
function subprocess.open(caller, content, extension)
  local path = core.temporary_folder() .. "/picture" .. extension
  core.write_text(path, content)
  start(caller, { "xdg-open", path }, { is_detached = true })
end

---@return string
function subprocess.own_path()
  return core.real_path("/proc/self/exe") or arguments.fail("cannot find this program's own file")
end

-- Runs this program `count` times. No child outlives this process.
---@param count integer
---@param jobs integer at once
---@param call_of fun(i: integer): string[], table its arguments, and the options of core.spawn
---@param finish fun(i: integer, outcome: table)
function subprocess.run_all(count, jobs, call_of, finish)
  local running, numbers, started = {}, {}, 0
  while started < count or running[1] do
    if started < count and #running < math.min(jobs, MOST_JOBS) then
      started = started + 1
      local words, options = call_of(started)
      local child, problem = core.spawn({ subprocess.own_path(), table.unpack(words) }, options)
      running[#running + 1], numbers[#running + 1] = child or arguments.fail("cannot start a process: %s", problem),
        started
    else
      local place = core.await(running)
      finish(table.remove(numbers, place), core.outcome(table.remove(running, place)))
    end
  end
end

return subprocess
