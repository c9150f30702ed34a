-- The function `help`. It reads docs/reference.md as it was built into the program, so that the two cannot disagree.
-- There each heading of the third level is an entry, with its prose and then an example in Lua.
local import = ...
local core = import "core"
local arguments = import "util.arguments"
local text = import "util.text"

---@class HelpEntry
---@field names string[]
---@field group string
---@field text string

local help = { public = {} }

local MOST_IN_FULL = 3

-- What other books and tools call things.
local OTHER_WORDS = {
  policy = "strategy", policies = "strategy", scheduler = "strategy", adversary = "strategy", matrix = "mdp",
  matrices = "mdp", array = "mdp", arrays = "mdp", ["mdp toolbox"] = "mdp", mdptoolbox = "mdp", pymdptoolbox = "mdp",
  gamma = "solve_discounted", ["discount factor"] = "solve_discounted", gym = "environment", gymnasium = "environment",
  ["q-learning"] = "q_learning", ["value iteration"] = "value_iteration", ["policy iteration"] = "policy_iteration",
}

---@type HelpEntry[], table<string, HelpEntry>
local entries, by_name = {}, {}
do
  local group, entry
  for line in core.resources()["docs/reference.md"]:gmatch("([^\n]*)\n") do
    if line:find("^## ") then
      group, entry = line:sub(4), nil
    elseif line:find("^### ") then
      entry = { names = {}, group = group, text = "" }
      entries[#entries + 1] = entry
      for name in line:sub(5):gmatch("[^,%s]+") do
        entry.names[#entry.names + 1], by_name[name] = name, entry
      end
    elseif entry then
      entry.text = entry.text .. line .. "\n"
    end
  end
end

---@param entry HelpEntry
---@return string
local function entry_text(entry)
  local prose, example = entry.text:match("^(.-)```lua\n(.-)```")
  local parts = {}
  for paragraph in (prose .. "\n"):gsub("%[[^%]]*%]%(([%w%-]+%.md)[^)]*%)", "docs/%1"):gsub("`",
    ""):gmatch("(%S.-)\n\n") do
    parts[#parts + 1] = #parts == 0 and paragraph:gsub("<br>", "") or text.wrapped(paragraph, "  ", "  ")
  end
  return table.concat(parts, "\n") .. "\n\n" .. example:gsub("[^\n]+", "    %0")
end

---@return string
local function overview()
  local groups, lines = {}, {}
  for _, entry in ipairs(entries) do
    if not groups[entry.group] then groups[#groups + 1], groups[entry.group] = entry.group, "" end
    groups[entry.group] = groups[entry.group] .. " " .. table.concat(entry.names, " ")
  end
  for i, group in ipairs(groups) do
    lines[i] = group .. "\n" .. text.wrapped(groups[group], "  ", "  ")
  end
  return table.concat(lines, "\n")
    .. '\n\nhelp(solve_reach) explains a function, and help "parity" searches. Tab completes, '
    .. "and _ is the last result.\n`alea tutor` in the shell teaches all this in labs.\n\n" .. entries[1].text
      :match("```lua\n(.-)```"):gsub("[^\n]+", "    %0")
end

---@param value any
---@return string? # the topic for a function of Alea's, or for an object that it made
local function name_of(value)
  local alea = import "alea"
  for prefix, holder in pairs { [""] = alea, ["library."] = alea.library } do
    for name, public in pairs(holder) do
      if rawequal(public, value) then return prefix .. name end
    end
  end
  local class = rawequal(value, table) and "alea.table" or getmetatable(value)
  return type(class) == "string" and class:match("^alea%.(.*)") or nil
end

---@param topic string
---@return HelpEntry[]
local function search(topic)
  local in_names, in_text = {}, {}
  for _, entry in ipairs(entries) do
    if table.concat(entry.names, " "):find(topic, 1, true) then table.insert(in_names, entry) end
    if (entry.group .. entry.text:match("^(.-)```")):lower():find(topic, 1, true) then table.insert(in_text, entry) end
  end
  return by_name[topic] and { by_name[topic] } or in_names[1] and in_names or in_text
end

---@param topic? any a function, an object, or a word to search for
function help.public.help(topic)
  if topic == nil then
    io.write(overview())
    return
  end
  local word = type(topic) == "string" and topic:lower() or name_of(topic)
    or arguments.fail("help: %s is not one of those that help() lists; for a method, give its object",
      arguments.describe(topic))
  if OTHER_WORDS[word] then io.write(("For '%s', see %s.\n\n"):format(word, OTHER_WORDS[word])) end
  local found, names = search(OTHER_WORDS[word] or word), {}
  if #found == 0 then
    arguments.fail("help: nothing is about '%s'%s", word, core.hint(word, arguments.sorted_keys(by_name)))
  end
  for i, entry in ipairs(found) do
    if i <= MOST_IN_FULL then io.write(i > 1 and "\n" or "", entry_text(entry)) end
    names[#names + 1] = i > MOST_IN_FULL and entry.names[1] or nil
  end
  if names[1] then io.write("\n", text.wrapped(table.concat(names, " "), "See also: ", "  "), "\n") end
end

---@return table<string, true>
function help.topics()
  local topics = {}
  for name in pairs(by_name) do
    topics[name] = true
  end
  return topics
end

---@param callee string?
---@return table<string, true>? # the names that its table takes
function help.options(callee)
  local entry, names = by_name[(callee or ""):gsub("^alea%.", "")], {}
  local listed = entry and (entry.text:match("\nOptions: (.-)\n\n") or entry.text:match("\nFields: (.-)\n\n"))
  for name in (listed or ""):gmatch("`([%w_]+)`") do
    names[name] = true
  end
  return listed and names
end

return help
