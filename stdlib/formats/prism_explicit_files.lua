-- Finds the files that lie beside x.tra and belong to it: x.lab, x.sta, x.names and those of the rewards. Any of them
-- may be compressed, and a file that may belong to another model in the same folder is left out.
local import = ...
local core = import "core"
local arguments = import "util.arguments"

local explicit_files = {}

---@param path string
---@return string stem
---@return string suffix ".gz", ".xz" or ""
function explicit_files.stem(path)
  local plain, suffix = arguments.without_compression(path)
  return plain:gsub("%.[^./]*$", ""), suffix
end

---@param stem string
---@param extension string
---@param suffix? string
---@return string ... the files that there are, with the extension as in lab, LAB or Lab
function explicit_files.existing(stem, extension, suffix)
  local paths = {}
  for _, spelled in ipairs { extension, extension:upper(), (extension:gsub("^.", string.upper)) } do
    local path = ("%s.%s%s"):format(stem, spelled, suffix or "")
    paths[#paths + 1] = core.real_path(path) and path or nil
  end
  return table.unpack(paths)
end

-- Large files are often compressed and small ones not. But x.lab.gz belongs to x.tra.gz, if there is one.
---@param path string of the transitions
---@return string[] # the suffixes that the files beside it may have, the likeliest first
function explicit_files.suffixes(path)
  local stem, own = explicit_files.stem(path)
  local suffixes = { own }
  for _, suffix in ipairs { "", ".gz", ".xz" } do
    if suffix ~= own and not explicit_files.existing(stem, "tra", suffix) then suffixes[#suffixes + 1] = suffix end
  end
  -- `gzip --keep x.tra` leaves both, with one set of files beside them.
  suffixes[#suffixes + 1] = own ~= "" and "" or nil
  return suffixes
end

---@param path string of the transitions
---@return fun(extension: string, ending?: string): string? # the path of x.lab, or with an ending of x2.srew
function explicit_files.finder(path)
  local stem, suffixes = explicit_files.stem(path), explicit_files.suffixes(path)
  return function(extension, ending)
    for _, suffix in ipairs(suffixes) do
      local found = explicit_files.existing(stem .. (ending or ""), extension, suffix)
      if found then return found end
    end
  end
end

---@class RewardFiles
---@field name? string
---@field states? string
---@field transitions? string

---@param path string of the transitions
---@return RewardFiles[] # x.srew and x.trew, or else x1.srew, x2.srew and so on
function explicit_files.prism_rewards(path)
  local find, rewards = explicit_files.finder(path), {}
  for number = 0, math.huge do
    local ending = number > 0 and tostring(number) or ""
    local files = { states = find("srew", ending), transitions = find("trew", ending) }
    -- x2.srew may be the reward of another model, x2.tra.
    local is_found = next(files) ~= nil and (number == 0 or not find("tra", ending))
    rewards[#rewards + 1] = is_found and files or nil
    if (number > 0) ~= is_found then return rewards end
  end
end

local STORM_REWARDS = { state = "states", sta = "states", trans = "transitions", tra = "transitions" }

---@param path string of the transitions
---@return RewardFiles[] # x.state.rew and x.trans.rew, and x.NAME.state.rew and x.NAME.trans.rew by name
function explicit_files.storm_rewards(path)
  local find, by_ending, rewards = explicit_files.finder(path), {}, {}
  local folder, base = explicit_files.stem(path):match("^(.-)([^/]*)$")
  for _, file in ipairs(arguments.sorted_keys(core.list_folder(folder == "" and "." or folder) or {})) do
    local ending, kind = arguments.without_compression(file):sub(#base + 1):match("^(.*)%.(%a+)%.rew$")
    local is_own = STORM_REWARDS[kind] and file:sub(1, #base + 1) == base .. "."
    if is_own and (ending == "" or not find("tra", ending)) then
      by_ending[ending] = by_ending[ending] or { name = ending:match("^%.(.+)") }
      by_ending[ending][STORM_REWARDS[kind]] = find(kind .. ".rew", ending)
    end
  end
  for i, ending in ipairs(arguments.sorted_keys(by_ending)) do
    rewards[i] = by_ending[ending]
  end
  return rewards[1] and rewards or explicit_files.prism_rewards(path)
end

return explicit_files
