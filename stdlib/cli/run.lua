-- The subcommand `alea run`. Each point of an experiment runs in a child process, which writes its record by an atomic
-- rename. Everything else is made from the records, so an interrupted run can go on, and shards can be merged.
local import = ...
local core = import "core"
local arguments = import "util.arguments"
local directories = import "util.directories"
local experiments = import "experiment.definition"
local flags = import "util.flags"
local reports = import "experiment.output"
local subprocess = import "util.subprocess"
local text = import "util.text"
local fail = arguments.fail

local USAGE = [[
Usage: alea run EXPERIMENT.yaml [OPTION]...
       alea run EXPERIMENT.yaml --merge [FOLDER]...

Runs the points of an experiment that are not finished, and writes its table, plots and manifest.

  --jobs N         run N points at once
  --threads N      each with at most N threads (default 1 with several jobs)
  --output FOLDER  in place of the experiment's own, by default EXPERIMENT.out
  --retry          also run the points that failed
  --check          run everything anew, change nothing, and say whether the stored results reproduce
  --shard I/N      run every N-th point from the I-th on, and write no table
  --merge          write the table from the shards' points, those in other output folders too
  --slurm N        print a Slurm job array of N shards, in at most 1,000 tasks
]]

-- Slurm's default MaxArraySize of 1001 allows no higher index.
local MOST_TASKS = 1000

---@type Reader
local function shard(word)
  local index, count = word:match("^(%d+)/(%d+)$")
  index, count = math.tointeger(tonumber(index)), math.tointeger(tonumber(count))
  return index and count and index >= 1 and index <= count and { index, count } or nil, "I/N, with I from 1 to N"
end

---@type Reader
local function folder(word)
  return word ~= "" and word or nil, "a folder"
end

local count_flag = flags.number(arguments.integer_from(1))
local FLAGS = {
  ["--jobs"] = count_flag, ["--threads"] = count_flag, ["--output"] = folder, ["--retry"] = true,
  ["--check"] = true, ["--shard"] = shard, ["--merge"] = true, ["--slurm"] = count_flag, ["--point"] = count_flag,
}

---@param outcome table of a child that wrote no record
---@param spec table
---@return string
local function failure_of(outcome, spec)
  return outcome.is_late and ("timeout: no answer within %g seconds"):format(spec.timeout)
    or outcome.signal and "the process ended by a signal: " .. outcome.signal
    or outcome.errors:match("^alea: ([^\n]+)") or ("the process ended with status %d"):format(outcome.status)
end

---@param experiment Experiment
---@param output string
---@param call table
---@return integer # how many it ran
local function run_points(experiment, output, call)
  local first, stride = table.unpack(call.shard or { 1, 1 })
  local points, open, done = core.real_path(directories.make(output .. "/points")), {}, 0
  local _ <close> = core.lock_file(("%s/.lock-%d-%d"):format(points, first, stride))
    or fail("another alea run is at work on %s", output)
  for number = first, experiment.count, stride do
    local record = reports.read_record(points, experiments.key(experiment, number))
    open[#open + 1] = (not record or call.retry and record.row.error) and number or nil
  end
  local threads = call.threads or (call.jobs or 1) > 1 and 1
  subprocess.run_all(#open, call.jobs or 1, function(i)
    local record = ("%s/%s.json"):format(points, experiments.key(experiment, open[i]))
    local words = { "run", "--point", open[i], "--output", record, "--", experiment.path:match("[^/]*$") }
    os.remove(record)
    return threads and { "--threads", threads, table.unpack(words) } or words,
      { folder = experiment.folder, seconds = experiment.spec.timeout, bytes = (experiment.spec.memory or 0) * 1e6 }
  end, function(i, outcome)
    local key = experiments.key(experiment, open[i])
    if outcome.status == 130 or outcome.signal == "Interrupt" then error("interrupted", 0) end
    if not reports.read_record(points, key) then
      reports.write_record(("%s/%s.json"):format(points, key), { error = failure_of(outcome, experiment.spec) },
        outcome.seconds)
    end
    done = done + 1
    if core.is_terminal(2) then
      io.stderr:write(("\r%d of %d points\27[K%s"):format(done, #open, done < #open and "\r" or "\r\27[K"))
    end
  end)
  return #open
end

---@param word string
---@return string
local function for_the_shell(word)
  return "'" .. word:gsub("'", "'\\''") .. "'"
end

local SEVERAL_SHARDS = [[
# Each task takes every %dth shard, and goes on if one of them fails.
shard=$SLURM_ARRAY_TASK_ID status=0
while [ "$shard" -le %d ]; do
  %s || status=$?
  shard=$((shard + %d))
done
exit "$status"]]

---@param experiment Experiment
---@param output string
---@param count integer
---@return string
local function slurm_script(experiment, output, count)
  local is_shared = count > MOST_TASKS
  local command = ('%s run --shard "$%s/%d" --threads "${SLURM_CPUS_PER_TASK:-1}" --output %s -- %s'):format(
    for_the_shell(subprocess.own_path()), is_shared and "shard" or "SLURM_ARRAY_TASK_ID", count,
    for_the_shell(core.real_path(directories.make(output))),
    for_the_shell(core.real_path(experiment.folder) .. "/" .. experiment.path:match("[^/]*$")))
  -- The shards beyond the number of points are empty.
  local body = is_shared and SEVERAL_SHARDS:format(MOST_TASKS, math.min(count, experiment.count), command, MOST_TASKS)
  return ([[
#!/bin/sh
#SBATCH --job-name=alea
#SBATCH --array=1-%d
# Submit this with sbatch. Once the array has ended, alea run with --merge writes the table.
%s
]]):format(math.min(count, MOST_TASKS), body or "exec " .. command)
end

---@param experiment Experiment
---@param output string
---@param call table
---@return integer status
local function check(experiment, output, call)
  local stored, scratch = reports.read_stored(output), core.temporary_folder()
  local _ <close> = setmetatable({}, { __close = function() directories.remove(scratch) end })
  run_points(experiment, scratch, call)
  local notes, differences = reports.compare(experiment, stored, reports.gather(experiment, { scratch }))
  for _, line in ipairs(table.move(differences, 1, #differences, #notes + 1, notes)) do
    io.write(line, "\n")
  end
  io.write(differences[1] and "The results do not reproduce.\n"
    or ("All %s reproduce.\n"):format(text.count(experiment.count, "point")))
  return differences[1] and 1 or 0
end

---@param words string[]
---@param wrong_call fun(format: string, ...: any): integer
---@param set_threads fun(value: string): string?
---@return integer status
return function(words, wrong_call, set_threads)
  local call, problem = flags.read(words, FLAGS)
  if call and call.help then return io.write(USAGE) and 0 end
  if not call or not call[1] or call[2] and not call.merge then
    return wrong_call("%s", problem or "run takes one experiment")
  end
  if (call.check and 1 or 0) + (call.shard and 1 or 0) + (call.merge and 1 or 0) + (call.slurm and 1 or 0) > 1 then
    return wrong_call("--check, --shard, --merge and --slurm do not go together")
  end
  problem = call.threads and set_threads(tostring(call.threads))
  if problem then return wrong_call("%s", problem) end
  local experiment, start = experiments.read(call[1], call.point), core.seconds()
  if call.point then
    return reports.write_record(call.output, experiments.measure(experiment, call.point), core.seconds() - start) or 0
  end
  local output = call.output or experiment.spec.output and experiments.beside(experiment, experiment.spec.output)
    or call[1]:gsub("%.%w+$", "") .. ".out"
  if call.slurm then return io.write(slurm_script(experiment, output, call.slurm)) and 0 end
  if call.check then return check(experiment, output, call) end
  reports.require_own(experiment, output)
  local ran = not call.merge and run_points(experiment, output, call)
  if call.shard then
    return io.write(("Ran %s of shard %d/%d.\n"):format(text.count(ran, "point"), table.unpack(call.shard))) and 0
  end
  local report = reports.gather(experiment, { output, table.unpack(call, 2) })
  reports.write(experiment, report, output)
  io.write(tostring(report.table), "\n", ("%s%s%s; see %s\n"):format(text.count(experiment.count, "point"),
    ran and ran < experiment.count and (", %s of them finished before"):format(text.grouped(experiment.count - ran))
      or "",
    report.failed > 0 and (", %s failed"):format(text.grouped(report.failed)) or "", output))
  return report.failed > 0 and 1 or 0
end
