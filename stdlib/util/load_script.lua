-- Compiles a user's Lua source. It skips a first line such as #!/usr/bin/alea, refuses binary chunks, and explains a
-- syntax error that a character outside ASCII has caused, as happens in text pasted from a web page.

-- Lua names a character outside ASCII by its first byte alone.
local PASTED = {
  ["194"] = { "\u{a0}", "a no-break space; use a plain one" },
  ["226"] = { "\226\128[\152\153\156\157]", "a curly quotation mark; use a straight one" },
}

---@param source string
---@param problem string
---@return string
local function hint(source, problem)
  local number, byte = problem:match(":(%d+): [^\n]* near '<\\(%d+)>'$")
  if not byte or tonumber(byte) < 128 then return "" end
  local next_line, line = source:gsub("\r\n?", "\n"):gmatch("[^\n]*"), nil
  for _ = 1, tonumber(number) do
    line = next_line()
  end
  return PASTED[byte] and (line or ""):find(PASTED[byte][1]) and "; this is " .. PASTED[byte][2]
    or "; only comments and strings may have characters outside ASCII"
end

---@param source string whose first line may be as in #!/usr/bin/alea, if it is from a file
---@param name string as for `load`
---@param globals? table
---@return function
return function(source, name, globals)
  if name:find("^@") or name == "=stdin" then source = source:gsub("^#[^\r\n]*", "", 1) end
  local chunk, problem = load(source, name, "t", globals or _G)
  return chunk or error(problem .. hint(source, problem), 0)
end
