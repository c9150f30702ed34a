-- The Lua side of the prompt, which lua/cli/prompt.c calls. It compiles a line as an expression or else as a statement,
-- prints the values and keeps the first as `_`, and finds the file of the history.
local import = ...
local display = import "repl.display"

local prompt = {}

---@param source string
---@return function|false # false if it needs another line
function prompt.compile(source)
  local word = source:match("^%s*([%a_]+)%s*$")
  local public = word and import("alea")[word]
  if type(public) == "function" and rawequal(public, rawget(_G, word)) then
    return function() return import("alea").help(word ~= "help" and word or nil) end
  end
  if (word == "exit" or word == "quit") and _G[word] == nil then source = "'Ctrl-D or os.exit() leaves.'" end
  local chunk, expression_error = load("return " .. source:gsub("^=", ""), "=prompt", "t")
  if chunk then return chunk end
  local statement, statement_error = load(source, "=prompt", "t")
  if statement then return statement end
  if statement_error:find("<eof>$") or expression_error:find("near <eof>$") then return false end
  error(statement_error, 0)
end

---@param has_colour boolean
---@param ... any
function prompt.show(has_colour, ...)
  local shown = table.pack(...)
  if shown[1] ~= nil then rawset(_G, "_", shown[1]) end
  for i = 1, shown.n do
    shown[i] = display.text(shown[i], has_colour, i == 1 and "_" or "...")
  end
  if shown.n > 0 then io.stdout:write(table.concat(shown, "\t"), "\n") end
end

---@param line string up to the cursor
---@return integer # how many of its bytes stay
---@return string[] # what may follow them
function prompt.complete(line)
  return import("repl.completion").complete(line)
end

---@return string? # where the history is kept
function prompt.history_file()
  local path = os.getenv("ALEA_HISTORY")
  if path then return path ~= "" and path or nil end
  local ok, folder = pcall(import("util.directories").state)
  return ok and folder .. "/history" or nil
end

return prompt
