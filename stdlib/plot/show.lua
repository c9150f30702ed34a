-- The functions `show` and `save`. They choose the picture that suits a value, and have Graphviz or gnuplot draw it.
-- Without a display, `show` prints text instead. `save` also writes models, strategies, automata and tables, as the
-- file's extension asks.
local import = ...
local core = import "core"
local alpha_vectors = import "solve.alpha_vectors"
local arguments = import "util.arguments"
local charts = import "plot.charts"
local data_table = import "util.data_table"
local graphviz = import "plot.graphviz"
local iteration = import "solve.iteration"
local kinds = import "util.kinds"
local policy_graph = import "plot.policy_graph"
local render = import "plot.render"
local results = import "solve.result"
local state_grid = import "plot.state_grid"
local states = import "model.states"
local strategies = import "strategy.strategy"
local subprocess = import "util.subprocess"
local text = import "util.text"
local fail, describe = arguments.fail, arguments.describe

local public = {}

-- The formats of images, each with the pattern that ends a complete file.
local IMAGES = { svg = "</svg>%s*$", png = "IEND....$", pdf = "%%%%EOF%s*$" }
local TABLES = { csv = true, json = true, jsonl = true }
local MOST_DRAWN_WITH_VALUES = 40

---@param result Result
---@param solved Solved
---@return boolean # whether a value map says more than the graph would
local function suits_a_map(result, solved)
  if solved.model.size <= MOST_DRAWN_WITH_VALUES then return false end
  local ok, map = pcall(charts.public.value_map, result)
  return ok and 2 * #map.beside < solved.model.size
end

---@param x any
---@return Plot? # of a result, a step, a strategy or a gridworld whose states lie on a plane; or of numbered actions
local function picture_on_plane(x)
  local class, solved = getmetatable(x), results.inside(x) or iteration.inside(x)
  local strategy = class == "alea.strategy" and x or solved and strategies.handle(x.strategy) and x.strategy or nil
  local m = solved and solved.value_at and solved.model or class == "alea.strategy" and strategies.model(x)
    or class == "alea.model" and states.maps[x] and x
  if not m or kinds.of(m).has_observations then return nil end
  if strategy and strategies.model(strategy) ~= m then strategy = nil end
  local note = strategy and strategies.memory_note(strategy)
  local subject = { model = m, strategy = strategy, value_at = solved and solved.value_at,
    title = solved and solved.title .. (note and "; " .. note or "") or note }
  local plot = state_grid.of(subject) or not solved and state_grid.steps(subject)
  return plot and charts.new(plot) or nil
end

---@param caller string
---@param x any
---@param given table?
---@return string|Plot # text for Graphviz, or a plot
local function picture_of(caller, x, given)
  local class, solved = getmetatable(x), results.inside(x) or iteration.inside(x)
  local on_plane = not given and picture_on_plane(x) or class == "alea.learned" and not given and x.curve
  if on_plane then return on_plane end
  if (class == "alea.result" or solved) and (not solved or not given and suits_a_map(x, solved)) then
    return charts.public.value_map(x, given)
  end
  local strategy = solved and x.strategy or x
  if getmetatable(strategy) == "alea.strategy" and kinds.of(strategies.model(strategy)).has_observations then
    local options, line = arguments.options(caller, given, graphviz.OPTIONS), solved and not given
      and policy_graph.belief_line(solved)
    if line then return charts.new(line) end
    if strategies.model(strategy) ~= strategies.controlled(strategy) or options.states == nil and not options.memory
      and strategy.memory > 1 then
      return policy_graph.dot(caller, strategy, solved and solved.title, options.limit)
    end
  end
  if class == "alea.front" then
    return charts.of_front(caller, x, arguments.options(caller, given, { x = arguments.integer_from(1),
      y = arguments.integer_from(1) }))
  end
  if class == "alea.model" or class == "alea.strategy" or solved then
    local over = solved and { value_at = solved.value_at, title = solved.title, strategies = { x.strategy, x.counter } }
      or { strategies = { class == "alea.strategy" and x or nil } }
    return graphviz.of_model(caller, solved and solved.model or class == "alea.model" and x or strategies.model(x),
      over, arguments.options(caller, given, graphviz.OPTIONS))
  end
  if given ~= nil then fail("%s: %s takes no options", caller, describe(x)) end
  if class == "alea.formula" then return import("automata.automaton").public.automaton(x):dot() end
  if class == "alea.automaton" or class == "alea.graph" then return x:dot() end
  return class == "alea.plot" and x or class == "alea.table" and charts.of_table(caller, x)
    or fail("%s: there is no picture of %s", caller, describe(x))
end

-- Both programs may report success after a write has failed.
---@param caller string
---@param picture string|Plot
---@param format string
---@return string
local function rendered(caller, picture, format)
  local is_graph = type(picture) == "string"
  local words = is_graph and { "dot", "-T" .. format } or { "gnuplot", "--default-settings" }
  local image = subprocess.filter(caller, words, is_graph and picture or render.script(picture, format))
  if not image:sub(-32):find(IMAGES[format]) then fail("%s: %s did not finish the picture", caller, words[1]) end
  return image
end

---@param x any
---@return Table?
local function table_of(x)
  local class, solved = getmetatable(x), results.inside(x)
  if class == "alea.table" then return x end
  if class == "alea.strategy" then return x:table() end
  if solved then return x:table() end
  if class ~= "alea.front" then return nil end
  local columns, is_taken, rows = {}, {}, {}
  for j, name in ipairs(x.objectives) do
    columns[j], is_taken[name] = is_taken[name] and ("%s #%d"):format(name, j) or name, true
  end
  for i, corner in ipairs(x) do
    rows[i] = {}
    for j, column in ipairs(columns) do
      rows[i][column] = corner[j]
    end
  end
  return data_table.new(columns, rows)
end

---@param x any
---@param path string
---@param given? table
function public.save(x, path, given)
  arguments.path("save", path)
  local format, class = arguments.extension(path), getmetatable(x)
  if IMAGES[format] or format == "dot" or format == "gp" then
    local has_graph = results.inside(x) or iteration.inside(x) or class == "alea.strategy" or class == "alea.model"
    local picture = picture_of("save", x, given or format == "dot" and has_graph and {} or nil)
    if not IMAGES[format] and (format == "dot") ~= (type(picture) == "string") then
      fail("save: this picture's source is a .%s file", format == "dot" and "gp" or "dot")
    end
    return core.write_text(path, IMAGES[format] and rendered("save", picture, format)
      or format == "dot" and picture or render.script(picture))
  end
  if class == "alea.model" then return import("formats.registry").public.save_model(x, path, given) end
  if given ~= nil then fail("save: a .%s file takes no options", format) end
  if class == "alea.certificate" then return x:save(path) end
  local solved = results.inside(x) or strategies.handle(x) and strategies.insides[x].solved
  if solved and (format == "alpha" or format == "pg") then
    local _ <close> = core.use_c_locale()
    return core.write_text(path, import("formats.pomdp_solve")[format](alpha_vectors.required("save", solved)))
  end
  local content = TABLES[format] and table_of(x) and data_table.write(table_of(x), format)
    or format == "hoa" and class == "alea.automaton" and x:hoa()
    or (format == "yaml" or format == "yml") and class == "alea.strategy" and import("formats.strategy_yaml").write(x)
  core.write_text(path, content or fail("save: %s cannot be written as '.%s'; see help(save)", describe(x), format))
end

---@return boolean
local function has_display()
  return ((os.getenv("DISPLAY") or "") ~= "" or (os.getenv("WAYLAND_DISPLAY") or "") ~= "") and core.is_terminal(1)
end

---@param x any
---@param given? table
function public.show(x, given)
  local picture = picture_of("show", x, given)
  local ok, problem = false, nil
  if has_display() then
    ok, problem = pcall(function()
      subprocess.open("show", rendered("show", picture, "svg"), ".svg")
    end)
  end
  if ok then return end
  local is_laid_out, arrows = pcall(function() return (x.strategy or x):arrows() end)
  local shown = type(picture) == "string" and text.printable(text.render(x)) or tostring(picture)
  io.write(getmetatable(x) == "alea.strategy" and is_laid_out and not picture.is_numeric and arrows or shown, "\n")
  if problem or type(picture) == "string" then
    io.write(problem or 'There is no display; save(x, "picture.svg") draws it.', "\n")
  end
end

return { public = public }
