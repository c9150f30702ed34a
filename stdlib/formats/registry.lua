-- The table of model formats, and load_model and save_model, which choose from it by the extension or by the option
-- `format`. A format's module is loaded only when it is used, and a new format is one more row of FORMATS.
local import = ...
local core = import "core"
local arguments = import "util.arguments"
local observations = import "model.observations"
local fail = arguments.fail

local public = {}

---@class Format
---@field name string
---@field extensions string[]
---@field read string the module whose `read` takes the path, its text, and any constants
---@field reader? string another function of that module, in the place of `read`
---@field write? string the one whose `write` takes a model and the path, and returns its text and any files beside it
---@field has_constants? boolean
---@field has_noise? boolean it can write noisy observations; the others get them in the states

---@type Format[]
local FORMATS = {
  { name = "yaml", extensions = { "yaml", "yml" }, read = "formats.model_yaml", write = "formats.model_yaml",
    has_noise = true },
  { name = "prism", extensions = { "prism", "pm", "nm", "sm", "smg" }, read = "formats.prism_reader",
    write = "formats.prism_writer", has_constants = true },
  { name = "drn", extensions = { "drn" }, read = "formats.drn", write = "formats.drn" },
  { name = "explicit", extensions = { "tra" }, read = "formats.prism_explicit",
    write = "formats.prism_explicit_writer" },
  { name = "pexp", extensions = { "pexp" }, read = "formats.prism_explicit", reader = "read_combined" },
  { name = "pgsolver", extensions = { "pg", "gm" }, read = "formats.pgsolver", write = "formats.pgsolver" },
  { name = "csv", extensions = { "csv" }, read = "formats.csv" },
  { name = "pomdp", extensions = { "pomdp" }, read = "formats.cassandra_pomdp" },
}

-- What other tools of the field read, by extension.
local OTHER_FORMATS = {
  jani = "JANI", umb = "the binary format UMB", drdd = "Storm's format of decision diagrams",
  dft = "the Galileo format of fault trees", pnml = "PNML", pnpro = "GreatSPN's format of Petri nets", pepa = "PEPA",
  modest = "the Modest language", pomdpx = "POMDPX", ma = "IMCA's format of Markov automata",
  imca = "IMCA's format of Markov automata", sbml = "SBML", pgcl = "pGCL", rddl = "RDDL", ppddl = "PPDDL",
  dpomdp = "the format of decentralised POMDPs",
}
local BESIDE_TRANSITIONS = { lab = true, sta = true, srew = true, trew = true, rew = true, obs = true, names = true }

local NAMES = {}
for i, format in ipairs(FORMATS) do
  NAMES[i] = format.name
end

---@param caller string
---@param path string
---@param name string? of the format
---@param ability "read"|"write"
---@return Format
local function format_of(caller, path, name, ability)
  local plain, suffix = arguments.without_compression(path)
  local known, own = {}, arguments.extension(plain)
  if not name and suffix ~= "" and ability == "write" then
    fail("%s: Alea reads compressed files but does not write them; save %s and compress that", caller, plain)
  end
  for _, format in ipairs(FORMATS) do
    for _, extension in ipairs(format.extensions) do
      if name == format.name or not name and extension == own then
        return format[ability] and format or fail("%s: Alea does not %s the %s format", caller, ability, format.name)
      end
    end
    known[#known + 1] = format[ability] and (".%s (format = '%s')"):format(format.extensions[1], format.name) or nil
  end
  if OTHER_FORMATS[own] then fail("%s: %s: %s is not supported", caller, path, OTHER_FORMATS[own]) end
  if BESIDE_TRANSITIONS[own] then fail("%s: %s goes beside a .tra file; name that one", caller, path) end
  return fail("%s: the extension of %s names no format; use %s", caller, path, table.concat(known, " or "))
end

---@param path string
---@param given? { const: table<string, any>, format: string }
---@return Model
function public.load_model(path, given)
  arguments.path("load_model", path)
  local options = arguments.options("load_model", given, { const = arguments.table, format = arguments.one_of(NAMES) })
  local source = core.read_text(path)
  local format = format_of("load_model", path, options.format, "read")
  if next(options.const or {}) and not format.has_constants then
    fail("load_model: the %s format has no constants", format.name)
  end
  return import(format.read)[format.reader or "read"](path, source, options.const)
end

---@param m Model
---@param path string
---@param given? { format: string }
function public.save_model(m, path, given)
  arguments.model("save_model", m)
  arguments.path("save_model", path)
  local options = arguments.options("save_model", given, { format = arguments.one_of(NAMES) })
  local format = format_of("save_model", path, options.format, "write")
  local content, others = import(format.write).write(format.has_noise and m or observations.unfolded(m), path)
  if not others then return core.write_text(path, content) end
  local files = { path, content }
  for _, other in ipairs(arguments.sorted_keys(others)) do
    if other == path then fail("save_model: %s is the name of a file that goes beside the model", path) end
    table.move({ other, others[other] }, 1, 2, #files + 1, files)
  end
  core.write_together(table.unpack(files))
end

---@param path string
---@return boolean # whether its extension names another format
local function is_other_than_prism(path)
  local is_known, format = arguments.attempt(format_of, "", path, nil, "read")
  local extension = arguments.extension((arguments.without_compression(path)))
  return is_known and format.name ~= "prism" or OTHER_FORMATS[extension] ~= nil or BESIDE_TRANSITIONS[extension] == true
end

return { public = public, is_other_than_prism = is_other_than_prism }
