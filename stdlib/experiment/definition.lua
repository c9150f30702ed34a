-- Reads and checks an experiment's YAML file, and does the work at one of its points. The points are all combinations
-- of the values of the parameters and the seeds. A point depends on no other, so they may run in any order, in any
-- process.
local import = ...
local core = import "core"
local arguments = import "util.arguments"
local text = import "util.text"
local yaml = import "util.yaml"
local fail = arguments.fail

---@class Experiment
---@field path string
---@field folder string its file's; other paths start there
---@field spec table
---@field names string[] of the parameters
---@field values any[][] by parameter
---@field count integer of points
---@field hashes table<string, string> of the input files

local experiments = {}

local FORMAT, VERSION, MOST_POINTS = "alea experiment", 1, 1000000

---@type Reader
local function words(value)
  return type(value) == "string" and value:find("^[^\0]+$") and value or nil, "a text"
end

---@type Reader
local function list(value)
  return type(value) == "table" and #value == #arguments.sorted_keys(value) and value or nil, "a list"
end

local FIELDS = {
  model = words, script = words, library = words, parameters = arguments.table, seeds = arguments.anything,
  queries = arguments.table, options = arguments.table, inputs = list, plots = list, output = words,
  timeout = arguments.seconds, memory = arguments.integer_from(100),
}
local PLOT = { x = words, y = arguments.anything, file = words }

---@param name string
---@param given any a value, a list of them, or { from, to, steps }
---@return any[]
local function values_of(name, given)
  if type(given) == "table" and given.steps then
    local range = arguments.options(name, given, { from = arguments.real, to = arguments.real,
      steps = arguments.integer_from(1) })
    if range.steps > MOST_POINTS then fail("%s: an experiment may have at most %d points", name, MOST_POINTS) end
    return arguments.spaced(name, { range.from, range.to, steps = range.steps })
  end
  local values, seen = type(given) == "table" and given or { given }, {}
  for _, value in ipairs(list(values) and values[1] ~= nil and values or { {} }) do
    if type(value) == "table" or seen[value] then fail("%s: expected distinct values, or from, to and steps", name) end
    seen[value] = true
  end
  return values
end

---@param experiment Experiment
local function read_grid(experiment)
  local spec = experiment.spec
  experiment.names, experiment.values, experiment.count = arguments.sorted_keys(spec.parameters), {}, 1
  for i, name in ipairs(experiment.names) do
    if not words(name) or name == "seed" or name == "error" then
      fail("parameters: %s cannot be the name of one", name)
    end
    experiment.values[i] = values_of(name, spec.parameters[name])
  end
  if spec.seeds ~= nil then
    local seeds = math.type(spec.seeds) == "integer" and spec.seeds > 0
      and values_of("seeds", { from = 1, to = spec.seeds, steps = spec.seeds }) or values_of("seeds", spec.seeds)
    for _, seed in ipairs(seeds) do
      if math.type(seed) ~= "integer" then fail("seeds: expected their count, or a list of whole numbers") end
    end
    table.insert(experiment.names, "seed")
    table.insert(experiment.values, seeds)
  end
  for _, values in ipairs(experiment.values) do
    experiment.count = experiment.count * #values
    if experiment.count > MOST_POINTS then fail("an experiment has at most %s", text.count(MOST_POINTS, "point")) end
  end
end

---@param experiment Experiment
local function check_spec(experiment)
  local spec = experiment.spec
  if (spec.model and 1 or 0) + (spec.script and 1 or 0) + (spec.library and 1 or 0) ~= 1 then
    fail("give one of model, script and library")
  end
  if spec.library and not import("library.models")[spec.library] then fail("the library has no '%s'", spec.library) end
  if not next(spec.queries) and not spec.script then fail("there are no queries") end
  for name, query in pairs(spec.queries) do
    if not words(name) or spec.parameters[name] ~= nil or name == "seed" or name == "error" then
      fail("queries: %s cannot be the name of one", name)
    end
    if not words(query) and not (type(query) == "table" and words(query.lua)) then
      fail("queries: %s is a property as text, or { lua: an expression }", name)
    end
    local _, problem = load("return " .. (type(query) == "table" and query.lua or ""), "=" .. name, "t")
    if problem then fail("queries: %s", problem) end
  end
  arguments.options("options", spec.options, arguments.NUMERIC_OPTIONS, { automaton_limit = arguments.automaton_limit })
  for i, given in ipairs(spec.plots) do
    local plot = arguments.options("plot " .. i, given, PLOT)
    if not plot.x or spec.parameters[plot.x] == nil or not plot.y then
      fail("plot %d needs a parameter as x, and columns as y", i)
    end
    plot.y = type(plot.y) == "table" and plot.y or { plot.y }
    plot.file = plot.file or ("plot%d.svg"):format(i)
    if plot.file:find("/") or not ({ svg = 1, png = 1, pdf = 1 })[arguments.extension(plot.file)] then
      fail("plot %d: its file is a name that ends in .svg, .png or .pdf", i)
    end
    spec.plots[i] = plot
  end
end

---@param experiment Experiment
---@param path string
---@return string
function experiments.beside(experiment, path)
  return path:find("^/") and path or experiment.folder .. "/" .. path
end

---@param experiment Experiment
---@return string[] # the files that its results depend on
local function input_files(experiment)
  local spec = experiment.spec
  local files = { spec.model or spec.script }
  local stem = spec.model and arguments.extension(spec.model) == "tra" and spec.model:gsub("%.%w+$", "")
  local folder, name = (stem or ""):match("^(.-)([^/]*)$")
  for entry in pairs(stem and core.list_folder(experiments.beside(experiment, folder)) or {}) do
    files[#files + 1] = entry:sub(1, #name) == name and entry:find("^%d*%.%a+$", #name + 1)
      and not entry:lower():find("%.ya?ml$") and not entry:find("%.out$") and folder .. entry or nil
  end
  return table.move(spec.inputs, 1, #spec.inputs, #files + 1, files)
end

---@param path string
---@param is_at_a_point? boolean the inputs need no hashes then
---@return Experiment
function experiments.read(path, is_at_a_point)
  local experiment = { path = path, folder = path:match("^(.+)/") or path:find("^/") and "/" or ".", hashes = {} }
  local given = yaml.read(path, core.read_text(path), FORMAT, VERSION, true)
  yaml.about(path, function()
    local spec = arguments.options("the experiment", given, FIELDS)
    for _, field in ipairs { "parameters", "queries", "options", "inputs", "plots" } do
      spec[field] = spec[field] or {}
    end
    experiment.spec = spec
    check_spec(experiment)
    read_grid(experiment)
    for _, file in ipairs(is_at_a_point and {} or input_files(experiment)) do
      experiment.hashes[tostring(file)] = core.hash_file(experiments.beside(experiment, tostring(file)))
    end
  end)
  return experiment
end

---@param experiment Experiment
---@param number integer the last parameter varies fastest
---@return table<string, any>
function experiments.point(experiment, number)
  local point, rest = {}, number - 1
  for i = #experiment.names, 1, -1 do
    local values = experiment.values[i]
    point[experiment.names[i]], rest = values[rest % #values + 1], rest // #values
  end
  return point
end

-- A point's record is named by all that it depends on, so none is ever stale, and a grid can grow.
---@param experiment Experiment
---@param number integer
---@return string
function experiments.key(experiment, number)
  local spec = experiment.spec
  experiment.basis = experiment.basis or yaml.flow { core.version, experiment.hashes, spec.model or spec.script
    or spec.library,
    spec.queries, spec.options, spec.timeout or 0, spec.memory or 0 }
  return core.hash(experiment.basis .. yaml.flow(experiments.point(experiment, number))):sub(1, 32)
end

---@param row table gets the columns
---@param name string
---@param measured any
---@param taken table the parameters
local function add_measure(row, name, measured, taken)
  if type(measured) ~= "table" then measured = { value = measured } end
  for _, field in ipairs { "value", "lower", "upper", "exact", "answer" } do
    local value = measured[field]
    if type(value) == "table" or type(value) == "userdata" or type(value) == "function" or value ~= value then
      value = arguments.is_rational(value) and tostring(value) or fail("%s is no number, text, Boolean or result", name)
    end
    local column = field == "value" and name or name .. "_" .. field
    if value ~= nil and (row[column] ~= nil or taken[column] ~= nil) then fail("two columns are called %s", column) end
    if value ~= nil then row[column] = value end
  end
  if row[name] == nil and measured.answer == nil then fail("%s has no value", name) end
end

---@param spec table
---@param parameters table
---@param seed integer?
---@return any # a model, or what a script measured
local function build(spec, parameters, seed)
  local alea = import "alea"
  if spec.library then
    if spec.library == "random" then parameters.seed = seed end
    return alea.library[spec.library](parameters)
  end
  if spec.model then return alea.load_model(spec.model, { const = parameters }) end
  return import "util.load_script"(core.read_text(spec.script), "@" .. spec.script, core.globals)(parameters, seed)
end

-- The working folder is the experiment's.
---@param experiment Experiment
---@param number integer
---@return table<string, any> # the measured columns, and perhaps `error`
function experiments.measure(experiment, number)
  local spec, parameters, row, errors = experiment.spec, experiments.point(experiment, number), {}, {}
  local seed = parameters.seed
  parameters.seed = nil
  math.randomseed(seed or 0)
  local ok, built = pcall(build, spec, parameters, seed)
  if not ok then return { error = tostring(built) } end
  local has_measures = type(built) == "table" and not getmetatable(built)
  if not next(spec.queries) and not has_measures then
    return { error = "without queries, the script returns a table of measures" }
  end
  local globals = setmetatable(experiments.point(experiment, number), { __index = core.globals })
  globals.m = built
  for _, name in ipairs(arguments.sorted_keys(next(spec.queries) and spec.queries or built)) do
    local query = spec.queries[name]
    math.randomseed(seed or 0)
    local is_done, problem = pcall(function()
      if not query then return add_measure(row, tostring(name), built[name], spec.parameters) end
      add_measure(row, name, type(query) == "string" and import("alea").check(built, query, spec.options)
        or assert(load("return " .. query.lua, "=" .. name, "t", globals))(), spec.parameters)
    end)
    errors[#errors + 1] = not is_done and ("%s: %s"):format(name, problem) or nil
  end
  row.error = errors[1] and table.concat(errors, "; ")
  return row
end

return experiments
