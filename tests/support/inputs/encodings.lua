-- A text as editors save it, by the name of the form.
local function utf16(text, order)
  return (("\u{feff}" .. text):gsub(utf8.charpattern, function(c) return (order .. "I2"):pack(utf8.codepoint(c)) end))
end

return function(text)
  local windows = text:gsub("\n", "\r\n")
  return { marked = "\u{feff}" .. windows, little = utf16(windows, "<"), big = utf16(text, ">") }
end
