-- How a value is shown as text at the prompt. Control characters are escaped, a long text is cut off between two
-- characters, and a report gets its colours.
local import = ...
local text = import "util.text"

local display = {}

local MOST_BYTES = 8000

-- The first line of a report is its answer, and a line that starts with dots says how to see more.
---@param shown string
---@return string
local function coloured(shown)
  if not shown:find("\n") then return shown end
  return (shown:gsub("^[^\n{]+\n", function(line) return "\27[1m" .. line:sub(1, -2) .. "\27[0m\n" end, 1)
    :gsub("\n(  %.%.%. [^\n]*)", "\n\27[2m%1\27[0m"))
end

---@param value any
---@param has_colour boolean
---@param name string by which the user can print all of it
---@return string
function display.text(value, has_colour, name)
  local shown = text.printable(text.render(value))
  if #shown > MOST_BYTES then
    local start = shown:sub(1, MOST_BYTES):gsub("[\194-\244][\128-\191]*$", "")
    shown = ("%s\n  ... and %s; print(%s) shows all"):format(start, text.count(#shown - MOST_BYTES, "more byte"), name)
  end
  return has_colour and type(value) ~= "string" and coloured(shown) or shown
end

return display
