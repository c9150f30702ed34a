-- Plots as characters, and as a script for gnuplot.
local import = ...
local text = import "text"

local plot_text = {}

local WIDTH, HEIGHT, MAP_COLUMNS, MAP_ROWS = 64, 16, 36, 24
local MARKS, SHADES = { "*", "+", "o", "x", "#", "@" }, { ".", ":", "-", "=", "+", "*", "#", "%", "@" }

---@param range number[]
---@param value number
local function widen(range, value)
  range[1], range[2] = math.min(range[1] or value, value), math.max(range[2] or value, value)
end

---@param range number[]
---@param value number
---@param count integer
---@return integer # from 1
local function scaled(range, value, count)
  local share = (value / 2 - range[1] / 2) / (range[2] / 2 - range[1] / 2)
  return math.floor((share == share and share or 0.5) * (count - 1) + 1.5)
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
---@param xs number[] the ends, from the left
---@param ys number[] from the bottom
---@param width integer
---@param legend string
---@return string
local function framed(plot, body, xs, ys, width, legend)
  local top, bottom, left, right = ("%.4g"):format(ys[2]), ("%.4g"):format(ys[1]), ("%.4g"):format(xs[1]),
    ("%.4g"):format(xs[2])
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
  local xs, ys, canvas, legend = {}, {}, {}, {}
  for _, series in ipairs(plot.series) do
    for _, point in ipairs(series.points) do
      widen(xs, point[1])
      widen(ys, point[2])
    end
  end
  if not xs[1] then return captions_of(plot) .. "\n  there is no finite value to plot" end
  for row = 1, HEIGHT do
    canvas[row] = {}
    for column = 1, WIDTH do
      canvas[row][column] = " "
    end
  end
  for i = #plot.series, 1, -1 do
    local series, mark = plot.series[i], MARKS[(i - 1) % #MARKS + 1]
    for j, point in ipairs(series.points) do
      local from = series.style ~= "points" and series.points[j - 1] or point
      for step = 1, WIDTH do
        local share = step / WIDTH
        local row = canvas[HEIGHT + 1 - scaled(ys, from[2] * (1 - share) + point[2] * share, HEIGHT)]
        local column = scaled(xs, from[1] * (1 - share) + point[1] * share, WIDTH)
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
  local range, body = {}, {}
  for _, row in ipairs(plot.cells) do
    for _, value in pairs(row) do
      widen(range, value)
    end
  end
  if not range[1] then return captions_of(plot) .. "\n  there is no finite value to plot" end
  local columns, rows = math.min(#plot.columns, MAP_COLUMNS), math.min(#plot.rows, MAP_ROWS)
  for row = 1, rows do
    local shades, cells = {}, plot.cells[math.ceil((row - 0.5) * #plot.rows / rows)]
    for column = 1, columns do
      local value = cells[math.ceil((column - 0.5) * #plot.columns / columns)]
      shades[column] = (value and SHADES[scaled(range, value, #SHADES)] or " "):rep(2)
    end
    body[row] = table.concat(shades)
  end
  return framed(plot, body, { plot.columns[1], plot.columns[#plot.columns] }, { plot.rows[#plot.rows], plot.rows[1] },
    2 * columns, ("%.4g %s %.4g"):format(range[1], table.concat(SHADES), range[2]))
end

---@param plot Plot
---@return string
function plot_text.render(plot)
  return text.printable((plot.series and curves or map)(plot))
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

---@param plot Plot
---@param lines string[]
local function add_map(plot, lines)
  local columns, rows = plot.columns, plot.rows

  ---@param places number[]
  ---@param i integer
  ---@param towards integer
  ---@return number # the edge of the cell
  local function edge(places, i, towards)
    return (places[i] + (places[i + towards] or places[i - towards] and 2 * places[i] - places[i - towards]
      or places[i] + towards)) / 2
  end

  lines[#lines + 1] = "$map << END"
  for row in ipairs(rows) do
    for column in ipairs(columns) do
      lines[#lines + 1] = plot.cells[row][column] and ("%.9g %.9g %.9g %.9g %.9g %.9g %.9g"):format(columns[column],
        rows[row],
        edge(columns, column, -1), edge(columns, column, 1), edge(rows, row, -1), edge(rows, row, 1),
          plot.cells[row][column])
    end
  end
  lines[#lines + 1] = "END\nset tics out nomirror"
  lines[#lines + 1] = "set palette defined (0 '#30245c', 1 '#2a7b8e', 2 '#5cc863', 3 '#fde725')"
  lines[#lines + 1] = ("set xrange [%.9g:%.9g]; set yrange [%.9g:%.9g]"):format(edge(columns, 1, -1),
    edge(columns, #columns, 1), edge(rows, #rows, 1), edge(rows, 1, -1))
  for i, places in ipairs { columns, rows } do
    local is_counted = math.type(places[1]) == "integer" and math.abs(places[#places] - places[1]) <= 20
    lines[#lines + 1] = is_counted and ("set %stics 1"):format(i == 1 and "x" or "y") or nil
  end
  lines[#lines + 1] = ("set size ratio %.9g"):format(math.min(math.max(#rows / #columns, 0.25), 2))
  lines[#lines + 1] = "plot $map using 1:2:3:4:5:6:7 with boxxyerror fillstyle solid 1 linecolor palette notitle"
end

local TERMINALS = { svg = "svg size 720,480 background 'white'", png = "pngcairo size 720,480", pdf = "pdfcairo" }

---@param plot Plot
---@param format? string none for a script that leaves the terminal to its reader
---@return string
function plot_text.script(plot, format)
  local lines, parts = { format and "set terminal " .. TERMINALS[format] or nil }, {}
  local title, x, y = captions_of(plot)
  lines[#lines + 1] = ("set encoding utf8; set termoption noenhanced\nset title %s\nset xlabel %s\nset ylabel %s")
    :format(quoted(text.shorten(text.as_utf8(title), 80), format), quoted(x, format), quoted(y, format))
  if not plot.series then add_map(plot, lines) end
  for i, series in ipairs(plot.series or {}) do
    lines[#lines + 1] = ("$curve%d << END"):format(i)
    for _, point in ipairs(series.points) do
      lines[#lines + 1] = ("%.17g %.17g"):format(point[1], point[2])
    end
    lines[#lines + 1] = "END"
    parts[i] = ("$curve%d with %s linewidth 2%s title %s"):format(i, series.style,
      series.style == "lines" and "" or " pointtype 7 pointsize 0.6", quoted(series.name, format))
  end
  lines[#lines + 1] = parts[1] and ("set grid; %s; set offsets 0, 0, graph 0.03, graph 0.03\nplot %s"):format(
    #parts > 1 and "set key outside right top" or "unset key", table.concat(parts, ", "))
  return table.concat(lines, "\n") .. "\n"
end

return plot_text
