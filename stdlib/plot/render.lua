-- Draws a Plot in two ways: as characters for a terminal, and as a script for gnuplot. The script holds its data, and
-- every caption is escaped, so that gnuplot takes no name for a command.
local import = ...
local arguments = import "util.arguments"
local axes = import "util.axes"
local text = import "util.text"

local render = {}
local widen = axes.widen

local WIDTH, HEIGHT, MAP_COLUMNS, MAP_ROWS, MOST_BESIDE = 64, 16, 36, 24, 4
local MARKS, SHADES = { "*", "+", "o", "x", "#", "@" }, { ".", ":", "-", "=", "+", "*", "#", "%", "@" }
local LONGEST_LEVEL_LABEL, WIDEST_CELLS = 8, 120

-- In points: the room of a map, and the least type that can be read.
local MAP_WIDTH, MAP_HEIGHT, SMALLEST_TYPE = 400, 260, 6
local FILLS = { goal = "#c9f0c9", trap = "#f2b8b8" }
local NOTHING_TO_PLOT = "there is no finite value to plot"

---@param share number from 0 to 1
---@param count integer
---@return integer # from 1
local function scaled(share, count)
  return math.floor(share * (count - 1) + 1.5)
end

---@param plot Plot
---@return Range xs
---@return Range ys
---@return Range values of a map
local function ranges_of(plot)
  local xs, ys, values = {}, {}, {}
  for _, series in ipairs(plot.series or {}) do
    for _, point in ipairs(series.points) do
      widen(xs, point[1])
      widen(ys, point[2])
    end
  end
  for row, cells in ipairs(plot.cells or {}) do
    for column, place in ipairs(plot.columns) do
      widen(xs, place)
      widen(ys, plot.rows[row])
      if cells[column] then widen(values, cells[column]) end
    end
  end
  return xs, ys, values
end

---@param plot Plot
---@return string? # the states that have no place in it
local function beside_text(plot)
  local parts, count = {}, #(plot.beside or {})
  for i = 1, math.min(count, MOST_BESIDE) do
    local value = plot.beside[i].value
    parts[i] = ("%s: %s"):format(text.one_line(text.shorten(tostring(plot.beside[i].state), 40)),
      type(value) == "number" and axes.number(value, 4) or value)
  end
  parts[#parts + 1] = count > MOST_BESIDE and "and " .. text.count(count - MOST_BESIDE, "more state") or nil
  return parts[1] and "not drawn: " .. table.concat(parts, "; ")
end

---@param plot Plot
---@return string title
---@return string x
---@return string y
local function captions_of(plot)
  return tostring(plot.title or ""), tostring(plot.x or ""), tostring(plot.y or "")
end

---@param plot Plot
---@param body string[] from the top
---@param xs Range
---@param ys Range
---@param width integer
---@param legend string
---@return string
local function framed(plot, body, xs, ys, width, legend)
  local top, bottom = axes.label(ys, plot.rows and plot.rows[1] or ys[2]),
    axes.label(ys, plot.rows and plot.rows[#plot.rows] or ys[1])
  local left, right = axes.label(xs, xs[1]), axes.label(xs, xs[2])
  local title, x, y = captions_of(plot)
  local margin, lines = math.max(#top, #bottom) + 2, { title ~= "" and title or nil }
  lines[#lines + 1] = y ~= "" and (" "):rep(margin + 1) .. y or nil
  for i, row in ipairs(body) do
    local label = i == 1 and top or i == #body and bottom or ""
    lines[#lines + 1] = ((" "):rep(margin - #label) .. label .. " |" .. row):gsub(" +$", "")
  end
  lines[#lines + 1] = (" "):rep(margin + 1) .. "+" .. ("-"):rep(width)
  lines[#lines + 1] = (" "):rep(margin + 2) .. left .. (" "):rep(math.max(width - #left - #right, 1)) .. right .. "  "
    .. x
  return table.concat(lines, "\n") .. "\n  " .. legend
end

---@param plot Plot
---@return string
local function curves(plot)
  local canvas, legend, xs, ys = {}, {}, ranges_of(plot)
  if not xs[1] then return captions_of(plot) .. "\n  " .. NOTHING_TO_PLOT end
  for row = 1, HEIGHT do
    canvas[row] = {}
    for column = 1, WIDTH do
      canvas[row][column] = " "
    end
  end
  for i = #plot.series, 1, -1 do
    local series, mark = plot.series[i], MARKS[(i - 1) % #MARKS + 1]
    for j, point in ipairs(series.points) do
      local from = series.style ~= "points" and series.style ~= "histeps" and series.points[j - 1] or point
      local from_x, from_y = axes.share(xs, from[1]), axes.share(ys, from[2])
      local to_x, to_y = axes.share(xs, point[1]), axes.share(ys, point[2])
      for step = 1, WIDTH do
        local share = step / WIDTH
        local row = canvas[HEIGHT + 1 - scaled(to_y + (from_y - to_y) * (1 - share), HEIGHT)]
        local column = scaled(to_x + (from_x - to_x) * (1 - share), WIDTH)
        local is_marked = step == WIDTH or series.style == "lines"
        if row and row[column] and (is_marked or row[column] == " ") then row[column] = is_marked and mark or "." end
      end
    end
    legend[i] = mark .. " " .. series.name
  end
  for row = 1, HEIGHT do
    canvas[row] = table.concat(canvas[row])
  end
  return framed(plot, canvas, xs, ys, WIDTH, table.concat(legend, "   "))
end

---@param plot Plot
---@return string
local function map(plot)
  local body, xs, ys, range = {}, ranges_of(plot)
  if not range[1] then return captions_of(plot) .. "\n  " .. NOTHING_TO_PLOT end
  local columns, rows = math.min(#plot.columns, MAP_COLUMNS), math.min(#plot.rows, MAP_ROWS)
  for row = 1, rows do
    local shades, cells = {}, plot.cells[math.ceil((row - 0.5) * #plot.rows / rows)]
    for column = 1, columns do
      local value = cells[math.ceil((column - 0.5) * #plot.columns / columns)]
      shades[column] = (value and SHADES[scaled(axes.share(range, value), #SHADES)] or " "):rep(2)
    end
    body[row] = table.concat(shades)
  end
  return framed(plot, body, xs, ys, 2 * columns,
    ("%s %s %s"):format(axes.label(range, range[1]), table.concat(SHADES), axes.label(range, range[2])))
end

---@param value number
---@param digits integer
---@return string
local function cell_number(value, digits)
  if value - value ~= 0 then return value > 0 and "∞" or "-∞" end
  return (math.abs(value) >= 10 ^ digits - 0.5 and math.abs(value) < 1e5 and "%.0f" or "%." .. digits
    .. "g"):format(value + 0.0)
end

---@param own table the notes of a cell
---@param digits integer?
---@return string? # an end that is worth nothing more shows only its mark
local function number_in(own, digits)
  return digits and own.value and (own.action or own.value ~= 0 or not own.mark) and cell_number(own.value, digits)
    or nil
end

---@param plot Plot with notes
---@param room integer characters
---@return integer? # the most digits with which every cell's number fits
local function digits_for(plot, room)
  for digits = 3, 2, -1 do
    local longest = 0
    for _, notes in ipairs(plot.notes) do
      for _, own in ipairs(notes) do
        longest = math.max(longest, #(number_in(own, digits) or ""))
      end
    end
    if longest <= room then return digits end
  end
end

---@param plot Plot with notes
---@param digits integer? without any, it leaves the numbers out
---@return string? # a column of text for each of its columns, if that fits
local function noted_cells(plot, digits)
  local rows = { {} }
  for row, notes in ipairs(plot.notes) do
    rows[1][1], rows[row + 1] = ("%s \\ %s"):format(plot.y, plot.x), { tostring(plot.rows[row]) }
    for column, own in ipairs(notes) do
      local parts = { own.is_wall and "#" or own.mark }
      parts[#parts + 1] = number_in(own, digits)
      parts[#parts + 1] = own.action
      rows[1][column + 1], rows[row + 1][column + 1] = tostring(plot.columns[column]), parts[1]
        and table.concat(parts, " ") or "."
    end
  end
  local shown = text.columns(rows)
  for line in shown:gmatch("[^\n]+") do
    if (utf8.len(line) or #line) > WIDEST_CELLS then return nil end
  end
  return (plot.title ~= "" and plot.title .. "\n" or "") .. shown
end

---@param plot Plot
---@return string
function render.characters(plot)
  local beside = beside_text(plot)
  return text.printable((plot.notes and (noted_cells(plot, 3) or noted_cells(plot))
    or (plot.series and curves or map)(plot))
    .. (beside and "\n  " .. beside or ""))
end

-- Whatever gnuplot would act on goes in as an octal escape. Single quotes will not do: it misreads doubled ones.
---@param words any
---@param format string?
---@return string
local function quoted(words, format)
  local caption = text.caption(tostring(words))
  -- Its SVG lets two things through that XML does not take as text.
  if format == "svg" then caption = caption:gsub("&#x", "&#x26;#x"):gsub("]]>", "]]&#x3e;") end
  return '"' .. caption:gsub("[\\\"'`@]", function(mark) return ("\\%03o"):format(mark:byte()) end) .. '"'
end

-- Gnuplot labels its ticks with six digits, and computes in doubles. So an axis that needs more digits gets its labels
-- from here, and one that doubles cannot divide is drawn from 0 to 1.
---@param name "x"|"y"|"cb"
---@param range Range
---@param lines string[] gets the commands
---@return fun(value: number): number # where a value is drawn
---@return boolean # whether gnuplot may choose the ticks
local function add_axis(name, range, lines)
  local size, narrowness = axes.size(range)
  local is_scaled = narrowness > 0x1p50 or size > 0x1p50 and range[1] == range[2] or size > 1e150
    or size > 0 and size < 1e-150

  ---@param value number
  ---@return number
  local function place(value) return is_scaled and axes.share(range, value) or value end

  if size < 1e5 and narrowness <= 1e3 and not is_scaled then return place, true end
  local ticks, longest = {}, 0
  for i, tick in ipairs(axes.ticks(range)) do
    ticks[i] = ('"%s" %s'):format(text.number(tick), text.number(place(tick)))
    longest = math.max(longest, #text.number(tick))
  end
  local low, high = place(range[1]), place(range[2])
  local room = low == high and 1 or name == "y" and 0.03 * (high + 0.0 - low) or 0
  low, high = low - room, high + room
  lines[#lines + 1] = ("set %srange [%s:%s]; set %stics (%s)"):format(name, text.number(low), text.number(high), name,
    table.concat(ticks, ", "))
  -- Long labels would run into each other, or off the picture.
  lines[#lines + 1] = name == "x" and longest > LONGEST_LEVEL_LABEL and "set xtics rotate by 30 right"
    or name == "cb" and ("set rmargin at screen %.2f"):format(0.86 - 0.014 * longest) or nil
  return place, false
end

---@param name "x"|"y"
---@param range Range
---@param values number[] of the columns or the rows
---@param lines string[]
---@return string[] centres
---@return string[] edges one more
local function add_map_axis(name, range, values, lines)
  local place, is_plain = add_axis(name, range, lines)
  local places, centres, edges = {}, {}, {}
  for i, value in ipairs(values) do
    places[i], centres[i] = place(value) + 0.0, text.number(place(value))
  end
  local count, stride = #places, name == "x" and 1 or -1
  places[0] = places[1] - (count > 1 and places[2] - places[1] or stride)
  places[count + 1] = places[count] + (places[count] - places[count - 1])
  for i = 0, count do
    edges[i + 1] = text.number(places[i] + (places[i + 1] - places[i]) / 2)
  end
  lines[#lines + 1] = ("set %srange [%s:%s]"):format(name, edges[name == "x" and 1 or count + 1],
    edges[name == "x" and count + 1 or 1])
  local is_counted = is_plain and math.type(values[1]) == "integer" and range.is_whole and range[2] - range[1] <= 20
  lines[#lines + 1] = is_counted and ("set %stics %d"):format(name, range[2] - range[1] <= 12 and 1 or 5) or nil
  return centres, edges
end

-- A cell shows its mark, its number and its action on a line each, as far as they fit.
---@param plot Plot with notes
---@param format string?
---@param lines string[]
---@param draw fun(row: integer, column: integer): string, string its centre, and its two corners
local function add_notes(plot, format, lines, draw)
  local side, values = math.min(MAP_WIDTH / #plot.columns, MAP_HEIGHT / #plot.rows, 80), select(3, ranges_of(plot))
  local size = math.min(math.max(side / 4, SMALLEST_TYPE), 13)
  local room = math.floor(side / size / 0.62)
  local digits = side >= 2.4 * size and digits_for(plot, room) or nil
  for row, notes in ipairs(plot.notes) do
    for column, own in ipairs(notes) do
      local centre, corners = draw(row, column)
      local value, parts = plot.cells[row][column], { own.mark and text.shorten(own.mark, math.max(room, 4)) }
      local action = own.action and (utf8.len(own.action) or math.huge) <= room and own.action or own.arrow
      parts[#parts + 1] = number_in(own, digits)
      parts[#parts + 1] = side >= size and action or nil
      local fill = own.is_wall and "#444444" or FILLS[own.ending] or not own.action and own.mark and "#dde3ee"
        or "#f7f7f7"
      lines[#lines + 1] = not value
        and ("set object rectangle %s behind fillcolor rgb '%s' fillstyle solid border rgb '#bbbbbb'"):format(corners,
          fill) or nil
      for i, part in ipairs(parts) do
        lines[#lines + 1] = ("set label %s at %s centre front font ',%.1f' offset 0,%.2f textcolor rgb '%s'"):format(
          quoted(part, format), centre, part == action and side > 30 and 1.2 * size or size,
            ((#parts + 1) / 2 - i) * size / 12,
          value and axes.share(values, value) < 0.5 and "white" or "black")
      end
    end
  end
end

---@param plot Plot
---@param format string?
---@param lines string[]
local function add_map(plot, format, lines)
  local xs, ys, values = ranges_of(plot)
  if not values[1] and not plot.notes then arguments.fail(NOTHING_TO_PLOT) end
  local columns, sides = add_map_axis("x", xs, plot.columns, lines)
  local rows, levels = add_map_axis("y", ys, plot.rows, lines)
  if plot.notes then
    add_notes(plot, format, lines, function(row, column)
      return columns[column] .. "," .. rows[row],
        ("from %s,%s to %s,%s"):format(sides[column], levels[row], sides[column + 1], levels[row + 1])
    end)
  end
  lines[#lines + 1] = ("set tics out nomirror; set size ratio %.9g"):format(math.min(math.max(#rows / #columns, 0.25),
    2))
  if not values[1] then return table.insert(lines, "plot NaN notitle") end
  local colour = add_axis("cb", values, lines)
  lines[#lines + 1] = "$map << END"
  for row in ipairs(rows) do
    for column in ipairs(columns) do
      local value = plot.cells[row][column]
      lines[#lines + 1] = value and table.concat({ columns[column], rows[row], sides[column], sides[column + 1],
        levels[row], levels[row + 1], text.number(colour(value)) }, " ")
    end
  end
  lines[#lines + 1] = "END"
  lines[#lines + 1] = "set palette defined (0 '#30245c', 1 '#2a7b8e', 2 '#5cc863', 3 '#fde725')"
  lines[#lines + 1] = "plot $map using 1:2:3:4:5:6:7 with boxxyerror fillstyle solid 1 linecolor palette notitle"
end

---@param plot Plot
---@param format string?
---@param lines string[]
local function add_curves(plot, format, lines)
  local parts, xs, ys = {}, ranges_of(plot)
  if not xs[1] then arguments.fail(NOTHING_TO_PLOT) end
  local across, upwards = add_axis("x", xs, lines), add_axis("y", ys, lines)
  for i, series in ipairs(plot.series) do
    lines[#lines + 1] = ("$curve%d << END"):format(i)
    for _, point in ipairs(series.points) do
      lines[#lines + 1] = text.number(across(point[1])) .. " " .. text.number(upwards(point[2]))
    end
    lines[#lines + 1] = "END"
    parts[i] = ("$curve%d with %s linewidth 2%s title %s"):format(i, series.style,
      (series.style == "lines" or series.style == "histeps") and "" or " pointtype 7 pointsize 0.6",
        quoted(series.name, format))
  end
  lines[#lines + 1] = ("set grid; %s; set offsets 0, 0, graph 0.03, graph 0.03\nplot %s"):format(
    #parts > 1 and "set key outside right top" or "unset key", table.concat(parts, ", "))
end

local TERMINALS = { svg = "svg size 720,480 background 'white'", png = "pngcairo size 720,480", pdf = "pdfcairo" }

---@param plot Plot
---@param format? string none for a script that leaves the terminal to its reader
---@return string
function render.script(plot, format)
  local lines, beside = { format and "set terminal " .. TERMINALS[format] or nil }, beside_text(plot)
  local title, x, y = captions_of(plot)
  lines[#lines + 1] = ("set encoding utf8; set termoption noenhanced\nset title %s\nset xlabel %s\nset ylabel %s")
    :format(quoted(text.shorten(text.as_utf8(title), 80), format), quoted(x, format), quoted(y, format))
  lines[#lines + 1] = beside and "set x2label " .. quoted(text.shorten(text.as_utf8(beside), 80), format)
  if plot.series then add_curves(plot, format, lines) else add_map(plot, format, lines) end
  return table.concat(lines, "\n") .. "\n"
end

return render
