-- Makes the data of plots: value maps, the convergence of value iteration, parameter sweeps and Pareto fronts. A Plot
-- is a plain description, either curves or a grid of cells, and plot/render.lua draws it.
local import = ...
local core = import "core"
local arguments = import "util.arguments"
local axes = import "util.axes"
local data_table = import "util.data_table"
local iteration = import "solve.iteration"
local kinds = import "util.kinds"
local policy_graph = import "plot.policy_graph"
local render = import "plot.render"
local results = import "solve.result"
local state_layout = import "model.state_layout"
local states = import "model.states"
local fail, describe, anything = arguments.fail, arguments.describe, arguments.anything

---@class Series
---@field name string
---@field points number[][]
---@field style "lines"|"linespoints"|"points"

---@class Plot
---@field title string
---@field x string
---@field y string
---@field series? Series[] for curves
---@field columns? number[] for a map: the values of x
---@field rows? number[] and of y, from the top
---@field cells? table<integer, number>[] by row and column
---@field beside? { state: State, value: any }[] the states that have no place in it

local public = {}
local charts = { public = public }
local Plot = { __tostring = render.characters, __metatable = "alea.plot" }

local MOST_PIXELS, CURVE_POINTS, MOST_CURVES = 200, 40, 20

---@param value any
---@return number?
local function height(value)
  if type(value) == "boolean" then return value and 1 or 0 end
  return type(value) ~= "string" and axes.coordinate(value) or nil
end

---@param plot table
---@return Plot
function charts.new(plot)
  return setmetatable(plot, Plot)
end

---@param solved GridSolved
---@param axis integer
---@return number[]
local function samples_along(solved, axis)
  local grid, places = solved.product.grid, {}
  local side, count = grid.process.space[axis], math.min(grid.counts[axis], MOST_PIXELS)
  for i = 1, count do
    places[i] = side[1] + (side[2] - side[1]) * (i - 0.5) / count
  end
  return places
end

---@param result Result
---@param solved GridSolved
---@param given? { x: integer, y: integer, through: Point, control: integer, step: integer }
---@return Plot
local function map_of_grid(result, solved, given)
  local axis = arguments.integer_from(1)
  local options = arguments.options("value_map", given,
    { x = axis, y = axis, through = anything, control = axis, step = arguments.integer_from(0) })
  local process_module, process = import "continuous.process", solved.product.grid.process
  local point = process_module.point("value_map: through", process, options.through or process.init)
  local x, y = options.x or 1, options.y or #point > 1 and 2 or nil
  if x > #point or (y or 1) > #point or x == y then fail("value_map: x and y are two of the axes 1 to %d", #point) end

  ---@return number?
  local function shown()
    local at = result:at(point)
    if not options.control then return at.value end
    local u = result.strategy:action(point, options.step)
    u = type(u) == "table" and u[options.control] or options.control == 1 and u
    if type(u) ~= "number" then fail("value_map: the actions have no number as their control %d", options.control) end
    return at.lower < at.upper and u or nil
  end

  local plot = { x = "x" .. x, y = y and "x" .. y or options.control and "control" or solved.reward and "value"
    or "probability",
    title = options.control and ("control %d at step %d"):format(options.control, options.step or 0) or solved.title }
  if not y then
    local curves = { { name = options.control and "control" or "estimate" }, { name = "lower" }, { name = "upper" } }
    plot.series = table.move(curves, 1, options.control and 1 or 3, 1, {})
    for i, series in ipairs(plot.series) do
      series.style, series.points = "lines", {}
      for _, place in ipairs(samples_along(solved, x)) do
        point[x] = place
        local value = i > 1 and result:at(point)[series.name] or shown()
        series.points[#series.points + 1] = value and { place, value }
      end
    end
    return charts.new(plot)
  end
  local upwards = samples_along(solved, y)
  plot.columns, plot.rows, plot.cells = samples_along(solved, x), {}, {}
  for row = 1, #upwards do
    plot.rows[row], plot.cells[row] = upwards[#upwards + 1 - row], {}
    for column, place in ipairs(plot.columns) do
      point[x], point[y] = place, plot.rows[row]
      plot.cells[row][column] = shown()
    end
  end
  return charts.new(plot)
end

---@param solved Solved
---@param numbers integer[]
---@return { state: State, value: any }[]
local function with_values(solved, numbers)
  local listed = {}
  for i, number in ipairs(numbers) do
    listed[i] = { state = core.state_at(solved.model, number), value = solved.value_at(number).value }
  end
  return listed
end

---@param solved Solved
---@param set StateSet?
---@return Plot? # unless the states are mostly records, or none is a number
local function map_of_numbers(solved, set)
  local m, numbered, beside, records, points = solved.model, {}, {}, 0, {}
  for _, number in ipairs(states.members("value_map", m, set)) do
    local state = core.state_at(m, number)
    table.insert(type(state) == "number" and axes.coordinate(state) and numbered or beside, number)
    records = records + (type(state) == "table" and 1 or 0)
  end
  if #numbered == 0 or #numbered < records then return nil end
  for _, entry in ipairs(with_values(solved, numbered)) do
    points[#points + 1] = height(entry.value) and { entry.state, height(entry.value) }
  end
  table.sort(points, function(a, b) return a[1] < b[1] end)
  return charts.new { title = solved.title, x = "state", y = "value", beside = with_values(solved, beside),
    series = { { name = "value", points = points, style = #points > 50 and "lines" or "linespoints" } } }
end

---@param result Result
---@param given? table
---@return Plot
function public.value_map(result, given)
  local solved = results.inside(result) or iteration.inside(result)
  local on_grid = not solved and getmetatable(result) == "alea.result" and import("continuous.result").inside(result)
  if on_grid then return map_of_grid(result, on_grid, given) end
  local line = solved and not solved.value_at and policy_graph.belief_line(solved)
  if line then return arguments.options("value_map", given, {}) and charts.new(line) end
  if not solved or not solved.value_at then
    fail("value_map: %s", solved and "this result is about the start alone" or "expected a result, not "
      .. describe(result))
  end
  local m, options = solved.model, arguments.options("value_map", given, state_layout.OPTIONS)
  local is_on_plane = options.x ~= nil and options.y ~= nil and not core.has_plain_states(m)
  local curve = not is_on_plane and map_of_numbers(solved, options.states)
  if curve then return curve end
  local layout, cells = state_layout.of("value_map", m, options), {}
  for row = 1, #layout.rows do
    cells[row] = {}
    for column = 1, #layout.columns do
      cells[row][column] = layout.at(column, row) and height(solved.value_at(layout.at(column, row)).value)
    end
  end
  return charts.new { title = solved.title, x = tostring(layout.x), y = tostring(layout.y), columns = layout.columns,
    rows = layout.rows, cells = cells, beside = with_values(solved, layout.beside) }
end

-- The iterate after k sweeps of plain value iteration is the value for the horizon k. A cost until a target has no
-- horizon, and is iterated here.
---@param solved Solved
---@return fun(steps: integer): fun(number: integer?): number # for ever more steps; without a state, at the start
local function iterates(solved)
  if not core.result_facts(solved.parts[solved.main]).is_cost then
    return function(steps)
      local part = results.within(solved, steps)
      return function(number) return core.result_value(part, number).value end
    end
  end
  local problem, done = iteration.problem(solved), 0
  local values = problem.start
  return function(steps)
    while done < steps do
      values, done = iteration.back_up(problem, values), done + 1
    end
    return function(number)
      local mean = 0.0
      for _, start in ipairs(number and {} or core.initial(solved.model)) do
        mean = mean + start[1]:tonumber() * values[start[2]]
      end
      return number and values[number] or mean
    end
  end
end

---@param result Result
---@param given? { steps: integer, states: StateSet }
---@return Plot
function public.convergence(result, given)
  local solved = results.inside(result)
  local facts = solved and solved.main and core.result_facts(solved.parts[solved.main])
  local is_cost = facts and facts.is_cost and solved.value_at and not kinds.of(solved.model).has_players
  if not facts or not facts.is_plain or not (facts.is_limit_of_horizons or facts.discount or is_cost)
    or type(result.value) ~= "number" then
    fail("convergence: expected a result of solve_reach, solve_safety, solve_ssp, "
      .. "solve_total or solve_discounted on a finite model")
  end
  local options = arguments.options("convergence", given,
    { steps = arguments.integer_from(1), states = solved.value_at and anything })
  local steps, after, series = options.steps or facts.horizon or 100, iterates(solved), {}
  local numbers, count = options.states ~= nil and states.members("convergence", solved.model, options.states),
    math.min(steps, CURVE_POINTS)
  if numbers and (#numbers == 0 or #numbers > MOST_CURVES) then
    fail("convergence: choose 1 to %d states", MOST_CURVES)
  end
  for i = 1, numbers and #numbers or 1 do
    series[i] = { name = numbers and core.state_text(solved.model, numbers[i]) or "value iteration", points = {},
      style = "linespoints" }
  end
  for i = 0, count do
    local horizon = math.min(math.floor(steps / math.max(count, 1) * i + 0.5), steps)
    local value_at = after(horizon)
    for j, own in ipairs(series) do
      local value = height(value_at(numbers and numbers[j] or nil))
      own.points[#own.points + 1] = value and { horizon, value }
    end
  end
  local answers = { name = "answer", style = numbers and "points" or "lines", points = {} }
  for i = 1, numbers and #numbers or 2 do
    local value = height(numbers and solved.value_at(numbers[i]).value or result.value)
    answers.points[#answers.points + 1] = value and { (numbers or i == 2) and steps or 0, value }
  end
  series[#series + 1] = answers.points[1] and answers
  return charts.new { title = solved.title, x = "steps", y = "value", series = series }
end

---@param values any[] or { from, to, steps = n }
---@param measure fun(value: any): number|Result|table<string, number|Result>
---@param given? { name: string }
---@return Table
function public.sweep(values, measure, given)
  if type(values) ~= "table" or #values == 0 or type(measure) ~= "function" then
    fail("sweep: expected a list of values and a function, as in sweep({ 0, 1, steps = 11 }, function(p) ... end)")
  end
  local name = arguments.options("sweep", given, { name = function(value) return tostring(value) end }).name
    or "parameter"
  local columns, known, rows = { name }, { [name] = true }, {}
  for i, value in ipairs(values.steps and arguments.spaced("sweep", values) or values) do
    local measured = measure(value)
    if type(measured) ~= "table" or getmetatable(measured) then measured = { value = measured } end
    rows[i] = { [name] = value }
    for _, key in ipairs(arguments.sorted_keys(measured)) do
      if key == name then fail("sweep: the column '%s' is the parameter's", name) end
      if not known[tostring(key)] then columns[#columns + 1], known[tostring(key)] = tostring(key), true end
      rows[i][tostring(key)] = measured[key]
      if type(measured[key]) == "table" then rows[i][tostring(key)] = measured[key].value end
    end
  end
  return data_table.new(columns, rows)
end

-- The first column is x, and each other one with numbers a curve.
---@param caller string
---@param rows Table
---@return Plot
function charts.of_table(caller, rows)
  local plot = { title = "", x = rows.columns[1], y = #rows.columns == 2 and rows.columns[2] or "", series = {} }
  for i = 2, #rows.columns do
    local points = {}
    for _, row in ipairs(rows) do
      local x, y = axes.coordinate(row[plot.x]), height(row[rows.columns[i]])
      points[#points + 1] = x and y and { x, y } or nil
    end
    plot.series[#plot.series + 1] = points[1] and { name = rows.columns[i], points = points, style = "linespoints" }
  end
  if #plot.series == 0 then fail("%s: the table has no two columns of numbers to plot", caller) end
  return charts.new(plot)
end

---@param caller string
---@param front Front
---@param options { x: integer?, y: integer? }
---@return Plot
function charts.of_front(caller, front, options)
  local x, y, points = options.x or 1, options.y or 2, {}
  if #front == 0 then fail("%s: the front is empty", caller) end
  if not front.objectives[x] or not front.objectives[y] then
    fail("%s: x and y are two of the objectives 1 to %d", caller, #front.objectives)
  end
  for _, corner in ipairs(front) do
    points[#points + 1] = height(corner[x]) and height(corner[y]) and { height(corner[x]), height(corner[y]) }
  end
  return charts.new { title = "Pareto front", x = front.objectives[x], y = front.objectives[y],
    series = { { name = "corners", points = points, style = #front.objectives == 2 and "linespoints" or "points" } } }
end

return charts
