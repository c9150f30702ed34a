-- Reads and writes an experiment's output folder. Each finished point has a record there, and the tables, plots and
-- manifest are made from the records, in the order of the points. Times go in a file of their own, so that the results
-- of two runs can be compared byte by byte.
local import = ...
local core = import "core"
local arguments = import "util.arguments"
local axes = import "util.axes"
local data_table = import "util.data_table"
local directories = import "util.directories"
local experiments = import "experiment.definition"
local text = import "util.text"
local fail = arguments.fail

---@class Report
---@field table Table
---@field timings Table
---@field records table<string, table> by key
---@field failed integer

local reports = {}

local RECORD_VERSION, MANIFEST, MANIFEST_VERSION, MOST_DIFFERENCES = 1, "alea manifest", 1, 10
local SUFFIXES = { "", "_lower", "_upper", "_exact", "_answer" }

---@param path string
---@param row table
---@param seconds number
function reports.write_record(path, row, seconds)
  core.write_text(path, ('{"version": %d, "seconds": %.6f, "row": %s}\n'):format(RECORD_VERSION, seconds,
    data_table.json_line(arguments.sorted_keys(row), row)))
end

---@param folder string
---@param key string
---@return { row: table, seconds: number }? # unless it is missing or damaged
function reports.read_record(folder, key)
  local path = ("%s/%s.json"):format(folder, key)
  local ok, record = pcall(function() return core.real_path(path) and core.json_read(path, core.read_text(path)) end)
  return ok and record and record.version == RECORD_VERSION and type(record.row) == "table" and record or nil
end

---@param experiment Experiment
---@param present table<string, any> the measured columns
---@return string[] # the parameters, each measure with its bounds, and the error
local function columns_of(experiment, present)
  local columns = table.move(experiment.names, 1, #experiment.names, 1, {})
  present.error = nil
  for _, name in ipairs(arguments.sorted_keys(present)) do
    for _, suffix in ipairs(present[name] and SUFFIXES or {}) do
      columns[#columns + 1], present[name .. suffix] = present[name .. suffix] and name .. suffix, nil
    end
  end
  columns[#columns + 1] = "error"
  return columns
end

---@param experiment Experiment
---@param outputs string[] folders with its points
---@return Report
function reports.gather(experiment, outputs)
  local report, rows, timings, present, missing = { records = {}, failed = 0 }, {}, {}, {}, {}
  for number = 1, experiment.count do
    local key, record = experiments.key(experiment, number), nil
    for _, output in ipairs(outputs) do
      record = record or reports.read_record(output .. "/points", key)
    end
    missing[#missing + 1] = not record and number or nil
    rows[number], timings[number], report.records[key] = experiments.point(experiment, number),
      experiments.point(experiment, number), record
    for name, value in pairs(record and record.row or {}) do
      if rows[number][name] == nil then rows[number][name], present[name] = value, true end
    end
    timings[number].seconds, report.failed = record and record.seconds, report.failed + (rows[number].error and 1 or 0)
  end
  if missing[1] then
    fail("%s of %s are not finished, such as %s; run their shards first", text.grouped(#missing),
      text.count(experiment.count, "point"), text.render(experiments.point(experiment, missing[1])))
  end
  report.table = data_table.new(columns_of(experiment, present), rows, { advice = "see results.csv" })
  report.timings = data_table.new(table.move(experiment.names, 1, #experiment.names, 2, { "seconds" }), timings)
  return report
end

-- A curve for each column and each setting of the other parameters; the seeds are averaged.
---@param experiment Experiment
---@param rows Table
---@param wanted { x: string, y: string[] }
---@return Plot
local function plot_of(experiment, rows, wanted)
  local plot, by_name = { title = "", x = wanted.x, y = #wanted.y == 1 and tostring(wanted.y[1]) or "", series = {} },
    {}
  for _, column in ipairs(wanted.y) do
    for _, row in ipairs(rows) do
      local parts, x, y = { #wanted.y > 1 and column or nil }, axes.coordinate(row[wanted.x]),
        axes.coordinate(row[column])
      for i, name in ipairs(experiment.names) do
        parts[#parts + 1] = name ~= wanted.x and name ~= "seed" and #experiment.values[i] > 1
          and ("%s = %s"):format(name, axes.exact_text(row[name])) or nil
      end
      local name = table.concat(parts, ", ")
      if x and y then
        by_name[name] = by_name[name] or { name = name, style = "linespoints", points = {}, at = {} }
        local series = by_name[name]
        plot.series[#plot.series + 1] = not series.points[1] and series or nil
        series.points[#series.points + 1] = not series.at[x] and { x, y, count = 0 } or nil
        local point = series.at[x] or series.points[#series.points]
        series.at[x], point.count = point, point.count + 1
        if y ~= point[2] then point[2] = point[2] + (y + 0.0 - point[2]) / point.count end
      end
    end
  end
  if not plot.series[1] then fail("%s has no numbers to plot against %s", table.concat(wanted.y, ", "), wanted.x) end
  return import("plot.charts").new(plot)
end

---@param experiment Experiment
---@param csv string
---@param lines string
---@return string
local function manifest_of(experiment, csv, lines)
  local spec = experiment.spec
  return ('{\n  "format": "%s",\n  "version": %d,\n  "alea": "%s",\n  "experiment": %s,\n  "inputs": %s,\n'
    .. '  "options": %s,\n  "points": %d,\n  "results": %s\n}\n'):format(MANIFEST, MANIFEST_VERSION, core.version,
      data_table.json_line({ "file", "sha256" }, { file = experiment.path:match("[^/]*$"),
        sha256 = core.hash_file(experiment.path) }),
      data_table.json_line(arguments.sorted_keys(experiment.hashes), experiment.hashes),
      data_table.json_line(arguments.sorted_keys(spec.options), spec.options), experiment.count,
      data_table.json_line({ "results.csv", "results.jsonl" }, { ["results.csv"] = core.hash(csv),
        ["results.jsonl"] = core.hash(lines) }))
end

-- A plot that cannot be drawn is reported, and the other files are still written.
---@param experiment Experiment
---@param report Report
---@param output string
function reports.write(experiment, report, output)
  local csv, lines, points = data_table.write(report.table, "csv"), data_table.write(report.table, "jsonl"),
    directories.make(output .. "/points")
  for key, record in pairs(report.records) do
    if not reports.read_record(points, key) then
      reports.write_record(("%s/%s.json"):format(points, key), record.row, record.seconds)
    end
  end
  core.write_text(output .. "/results.csv", csv)
  core.write_text(output .. "/results.jsonl", lines)
  core.write_text(output .. "/timings.csv", data_table.write(report.timings, "csv"))
  core.write_text(output .. "/manifest.json", manifest_of(experiment, csv, lines))
  for _, wanted in ipairs(experiment.spec.plots) do
    local ok, problem = pcall(function()
      import("plot.show").public.save(plot_of(experiment, report.table, wanted), output .. "/" .. wanted.file)
    end)
    if not ok then io.stderr:write(("alea: %s is not drawn: %s\n"):format(wanted.file, problem)) end
  end
end

---@param output string
---@return table # the manifest, with the texts of the results as `csv` and `lines`
function reports.read_stored(output)
  local path = output .. "/manifest.json"
  if not core.real_path(path) then fail("there is no %s; run the experiment first", path) end
  local stored = core.json_read(path, core.read_text(path))
  if stored.format ~= MANIFEST or stored.version ~= MANIFEST_VERSION or type(stored.inputs) ~= "table" then
    fail("%s is not an %s of version %d", path, MANIFEST, MANIFEST_VERSION)
  end
  stored.csv, stored.lines = core.read_text(output .. "/results.csv"), core.read_text(output .. "/results.jsonl")
  return stored
end

---@param experiment Experiment
---@param output string must not hold the results of another one
function reports.require_own(experiment, output)
  local ok, stored = pcall(reports.read_stored, output)
  local owner = ok and type(stored.experiment) == "table" and stored.experiment.file
  if owner and owner ~= text.as_utf8(experiment.path:match("[^/]*$")) then
    fail("%s holds the results of %s; choose another with --output, or remove its manifest.json", output, owner)
  end
end

---@param experiment Experiment
---@param stored table
---@param report Report a fresh one
---@return string[] # what has changed among the inputs
---@return string[] # and among the results
function reports.compare(experiment, stored, report)
  local notes, differences, next_line = {}, {}, stored.lines:gmatch("[^\n]+")
  notes[1] = stored.alea ~= core.version and ("They were made by Alea %s, and this is %s."):format(stored.alea,
    core.version) or nil
  notes[#notes + 1] = (stored.experiment or {}).sha256 ~= core.hash_file(experiment.path) and experiment.path
    .. " has changed." or nil
  for _, file in ipairs(arguments.sorted_keys(experiment.hashes)) do
    notes[#notes + 1] = stored.inputs[file] ~= experiment.hashes[file] and file .. " has changed." or nil
  end
  for _, row in ipairs(report.table) do
    local old, new = next_line(), data_table.json_line(report.table.columns, row)
    if old ~= new and #differences < MOST_DIFFERENCES then
      table.insert(differences, ("stored: %s\nnow:    %s"):format(old or "nothing", new))
    end
  end
  differences[#differences + 1] = next_line() and "The stored table has more rows."
  differences[1] = differences[1] or stored.csv ~= data_table.write(report.table, "csv") and "results.csv differs."
    or nil
  return notes, differences
end

return reports
