-- Writes PRISM's explicit files. They take decimals only, so x.names keeps the fractions along with the names. The
-- writer also lists the files of an earlier model that must go, since a reader would take them for a part of this one.
local import = ...
local core = import "core"
local arguments = import "util.arguments"
local explicit_files = import "formats.prism_explicit_files"
local kinds = import "util.kinds"
local model_lists = import "formats.model_lists"
local name_mapping = import "formats.name_mapping"
local text = import "util.text"

local explicit_writer = {}

local existing = explicit_files.existing

---@param fraction Rational not 0
---@param digits integer
---@return string # the decimal with so many digits, or one more or less, that is next to it towards 0
local function truncated(fraction, digits)
  local size = fraction < 0 and -fraction or fraction
  local shift = digits - #tostring(size.numerator) + #tostring(size.denominator)
  return ("%s%se%d"):format(fraction < 0 and "-" or "", size * core.rational(10) ^ shift // 1, -shift)
end

-- Different fractions get different decimals, with more digits than a double has if need be.
---@return fun(fraction: Rational): string
---@return table<string, string> # gets the fractions, by the decimals that are not exactly those
local function decimal_speller()
  local spelled, meaning, exact = {}, {}, {}
  return function(fraction)
    local key = tostring(fraction)
    if spelled[key] then return spelled[key] end
    local nearest, digits = fraction:tonumber(), 17
    local decimal = (key == "0" or nearest ~= 0) and nearest - nearest == 0
      and name_mapping.as_double(text.number(nearest))
    while not decimal or meaning[decimal] do
      digits = digits + 1
      decimal = truncated(fraction, digits)
    end
    spelled[key], meaning[decimal] = decimal, key
    exact[decimal] = core.rational(decimal) ~= fraction and key or nil
    return decimal
  end, exact
end

---@param lists ModelLists
---@param value_of fun(choice: ListedChoice, outcome: table): string?
---@return string[] # a line for each transition that has a value
local function transition_lines(lists, value_of)
  local lines, has_choices = {}, kinds.of(lists).has_choices
  for number, choices in ipairs(lists.choices) do
    for i, choice in ipairs(choices) do
      for _, outcome in ipairs(choice) do
        local value = value_of(choice, outcome)
        lines[#lines + 1] = value
          and ("%d%s %d %s\n"):format(number - 1, has_choices and " " .. i - 1 or "", outcome[2] - 1, value)
      end
    end
  end
  return lines
end

---@param lists ModelLists
---@param spellings Spellings
---@return string
local function labels_text(lists, spellings)
  local head, marks, lines = { '0="init"', '1="deadlock"' }, {}, {}
  for _, start in ipairs(lists.init) do
    marks[start[2]] = " 0"
  end
  for _, name in ipairs(arguments.sorted_keys(lists.labels)) do
    head[#head + 1] = name ~= "deadlock" and ('%d="%s"'):format(#head, spellings.labels[name]) or nil
    for _, number in ipairs(lists.labels[name]) do
      marks[number] = ("%s %d"):format(marks[number] or "", name == "deadlock" and 1 or #head - 1)
    end
  end
  for i, number in ipairs(arguments.sorted_keys(marks)) do
    lines[i] = ("%d:%s\n"):format(number - 1, marks[number])
  end
  return table.concat(head, " ") .. "\n" .. table.concat(lines)
end

---@param lists ModelLists
---@return string? # unless some field is no variable of PRISM's
local function states_text(lists)
  local lines, fields, variables = {}, name_mapping.variables(lists)
  for number, state in ipairs(fields and lists.states or {}) do
    local values = {}
    for i, field in ipairs(fields) do
      values[i] = tostring(state[field])
    end
    lines[number] = ("%d:(%s)\n"):format(number - 1, table.concat(values, ","))
  end
  return fields and ("(%s)\n%s"):format(table.concat(variables, ","), table.concat(lines))
end

---@param m Model
---@param path string
---@return string # the transitions
---@return table<string, string|false> # by path: the files beside it, or false for one that must not be there
function explicit_writer.write(m, path)
  local lists, stem = model_lists.of_model(m), explicit_files.stem(path)
  local base = stem:match("^(.-)%d+$")
  if base and existing(base, "tra") and existing(stem, "srew") and not core.real_path(path) then
    arguments.fail("save_model: %s.srew belongs to %s.tra", stem, base)
  end
  local spellings = name_mapping.spellings("PRISM's explicit format", m, lists, { "chain", "mdp", "pomdp" })
  local sizes = kinds.of(m).has_choices and m.size .. " " .. m.choices or tostring(m.size)
  local observations = lists.observations
  local files, suffixes, decimal, exact = {}, explicit_files.suffixes(path), decimal_speller()

  ---@param own string a stem
  ---@param extension string
  ---@param content string? nil for a file that must not be there
  local function put(own, extension, content)
    if content then files[existing(own, extension) or own .. "." .. extension] = content end
    for _, suffix in ipairs(content and {} or suffixes) do
      for _, stale in ipairs { existing(own, extension, suffix) } do
        files[stale] = false
      end
    end
  end

  put(stem, "lab", labels_text(lists, spellings))
  put(stem, "sta", states_text(lists))
  for _, unused in ipairs { #lists.rewards == 1 and 1 or "", #lists.rewards + 1 } do
    if unused == "" or not existing(stem .. unused, "tra") then
      put(stem .. unused, "srew", nil)
      put(stem .. unused, "trew", nil)
    end
  end
  for i, name in ipairs(lists.rewards) do
    local own, head = stem .. (#lists.rewards > 1 and i or ""),
      ('# Reward structure "%s"\n'):format(spellings.rewards[name])
    if own ~= stem and existing(own, "tra") then
      arguments.fail("save_model: %s.srew belongs to %s.tra", own, own)
    end
    local lines = transition_lines(lists, function(choice) return choice.rewards[name]
      and decimal(choice.rewards[name]) end)
    put(own, "trew", ("%s# Transition rewards\n%s %d\n%s"):format(head, sizes, #lines, table.concat(lines)))
    lines = {}
    for at, number in ipairs(arguments.sorted_keys(lists.state_rewards[name])) do
      lines[at] = ("%d %s\n"):format(number - 1, decimal(lists.state_rewards[name][number]))
    end
    put(own, "srew", ("%s# State rewards\n%d %d\n%s"):format(head, m.size, #lines, table.concat(lines)))
  end
  local lines = transition_lines(lists, function(choice, outcome)
    return decimal(outcome[1]) .. (observations and " " .. spellings.observations[observations[outcome[2]]]
      or "")
      .. (choice.action ~= nil and " " .. spellings.actions[choice.action] or "")
  end)
  local head = { ("%s %d%s\n"):format(sizes, #lines, observations and " " .. spellings.observation_count or "") }
  for i, start in ipairs(observations and lists.init or {}) do
    head[i + 1] = ("- - %d - %d\n"):format(start[2] - 1, spellings.observations[observations[start[2]]])
  end
  put(stem, "names", name_mapping.names_line(lists, spellings, exact) .. "\n")
  return table.concat(head) .. table.concat(lines), files
end

return explicit_writer
