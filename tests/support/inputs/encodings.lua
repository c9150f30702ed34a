-- Texts in the encodings in which editors save them.
local encodings = {}

-- An encoder to UTF-16 or UTF-32, by the format of string.pack for one code point. It writes no surrogate pairs.
function encodings.wide(format)
  return function(source)
    return (source:gsub(utf8.charpattern, function(letter) return format:pack(utf8.codepoint(letter)) end))
  end
end

-- The same encoder, with a byte-order mark first.
function encodings.marked(encode)
  return function(source) return encode("\u{feff}" .. source) end
end

-- The text in each of three common forms, by the name of the form.
function encodings.saved_forms(text)
  local wide, marked, windows = encodings.wide, encodings.marked, text:gsub("\n", "\r\n")
  return { marked = marked(tostring)(windows), little = marked(wide("<I2"))(windows), big = marked(wide(">I2"))(text) }
end

return encodings
