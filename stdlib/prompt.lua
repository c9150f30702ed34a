-- What the prompt does with a line, and with its values.
local import = ...
local text = import "text"

local prompt = {}

---@param source string
---@return function|false # false if it needs another line
function prompt.compile(source)
  local word = source:match("^%s*(%a+)%s*$")
  if (word == "exit" or word == "quit") and _G[word] == nil then source = "'Ctrl-D or os.exit() leaves.'" end
  local chunk, expression_error = load("return " .. source:gsub("^=", ""), "=prompt", "t")
  if chunk then return chunk end
  local statement, statement_error = load(source, "=prompt", "t")
  if statement then return statement end
  if statement_error:find("<eof>$") or expression_error:find("near <eof>$") then return false end
  error(statement_error, 0)
end

---@param ... any
function prompt.show(...)
  local shown = table.pack(...)
  for i = 1, shown.n do
    shown[i] = text.render(shown[i])
  end
  if shown.n > 0 then io.stdout:write(table.concat(shown, "\t"), "\n") end
end

return prompt
