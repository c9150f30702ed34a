-- Makes and removes directories, and finds the one where Alea keeps its state between sessions, as the XDG Base
-- Directory Specification has it.
local import = ...
local core = import "core"
local arguments = import "util.arguments"

local directories = {}

---@param path string
---@return string # the same, which exists now
function directories.make(path)
  for slash in (path .. "/"):gmatch("[^/]()/") do
    core.make_folder(path:sub(1, slash - 1))
  end
  return path
end

---@return string # for the history and the tutor's progress
function directories.state()
  local base, home = os.getenv("XDG_STATE_HOME") or "", os.getenv("HOME") or ""
  if not base:find("^/") and home == "" then arguments.fail("neither XDG_STATE_HOME nor HOME is set") end
  return directories.make((base:find("^/") and base or home .. "/.local/state") .. "/alea")
end

---@param path string a folder of Alea's own, with all that is in it
function directories.remove(path)
  for name, is_folder in pairs(core.list_folder(path) or {}) do
    (is_folder and directories.remove or os.remove)(path .. "/" .. name)
  end
  os.remove(path)
end

return directories
