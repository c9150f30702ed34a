-- Reads the explicit files of PRISM and of Storm. Both list one transition on a line, and differ in their first lines.
-- PRISM also has a row form, with one choice on a line, and .pexp, which is all of its files in one.
local import = ...
local core = import "core"
local arguments = import "util.arguments"
local explicit_files = import "formats.prism_explicit_files"
local kinds = import "util.kinds"
local name_mapping = import "formats.name_mapping"
local text = import "util.text"
local yaml = import "util.yaml"

local prism_explicit = {}

local ZERO = core.rational(0)
local STORM_KINDS = { dtmc = "chain", mdp = "mdp" }
-- States in no transition cost memory and take no room in the file.
local MOST_UNLISTED_STATES = 1000000

---@class ExplicitParts the files of one model, or the sections of a .pexp
---@field transitions Lines
---@field labels? Lines
---@field states? Lines
---@field observations? Lines
---@field actions? Lines
---@field rewards { name: string?, states: Lines?, transitions: Lines? }[]

---@param line string?
---@return string[]
local function words_of(line)
  local words = {}
  for word in (line or ""):gmatch("%S+") do
    words[#words + 1] = word
  end
  return words
end

---@param lines Lines
---@return fun(): string? # the next line that is no comment
local function without_comments(lines)
  return function()
    for line in lines.each do
      if not line:find("^#") or line == "#DECLARATION" or line == "#END" then return line end
      lines.type = lines.type or line:match("^#%s*Transitions %((.+)%)")
      lines.name = lines.name or line:match('^#%s*Reward structure:?%s*"(.+)"')
    end
  end
end

---@param lines Lines
---@param choices ListedChoice[]
---@param word string?
---@param are_listed boolean whether the choices before it must be there already
---@return integer
local function choice_number(lines, choices, word, are_listed)
  local number = math.tointeger(tonumber((word or ""):match("^%d+$")))
  return number and number <= (are_listed and #choices or MOST_UNLISTED_STATES) and number + 1
    or lines.fail("the choices of a state are numbered in order, from 0")
end

---@class Entry one transition, with its probability or its reward
---@field source integer
---@field choice integer
---@field target integer
---@field words string[] the number, and what follows it
---@field at integer where the number is among them

-- Calls `visit` for each transition of a .tra or a .trew, whichever form its lines have.
---@param lines Lines
---@param each fun(): string?
---@param lists ModelLists
---@param size integer
---@param visit fun(entry: Entry)
local function each_entry(lines, each, lists, size, visit)
  local is_chain, rows_of, entry = not kinds.of(lists).has_choices, {}, {}
  for line in each do
    local words = words_of(line)
    if words[1] == "-" and lists.observations then
      entry.target = lines.state(words[3], size)
      lists.observations[entry.target] = math.tointeger(tonumber(words[5] or ""))
      lists.labels.init = { entry.target, table.unpack(lists.labels.init or {}) }
    elseif not words[2] or words[2]:find(":") then
      entry.source, entry.at = lines.state(words[1], size), 1
      rows_of[entry.source] = is_chain and 1 or (rows_of[entry.source] or 0) + 1
      local action = words[2] and not words[#words]:find(":") and table.remove(words) or nil
      for i = 2, #words do
        local number, target = words[i]:match("^(.*):(.*)$")
        entry.choice, entry.words = rows_of[entry.source], { number, action }
        entry.target = lines.state(target or lines.fail("expected 'number:state', not '%s'", words[i]), size)
        visit(entry)
      end
    else
      entry.source, entry.words, entry.at = lines.state(words[1], size), words, is_chain and 3 or 4
      entry.choice = is_chain and 1
        or choice_number(lines, lists.choices[entry.source] or {}, words[2], not lists.is_storms)
      entry.target = lines.state(words[entry.at - 1], size)
      visit(entry)
    end
  end
end

---@param lines Lines
---@param first string[] the words of the first line
---@return ModelLists # without its states
---@return integer? size
local function read_header(lines, first)
  local lists = { states = {}, choices = {}, labels = {}, rewards = {}, state_rewards = {} }
  if lines.type then name_mapping.kind(lines, lines.type) end
  if #first == 1 and first[1]:find("^%a+$") then
    lists.kind, lists.is_storms = STORM_KINDS[first[1]:lower()], true
    if not lists.kind then name_mapping.kind(lines, first[1]) end
    return lists.kind and lists or lines.fail("Storm's explicit files hold a dtmc or an mdp")
  end
  local size = math.tointeger(tonumber(first[1] or ""))
  lists.kind = ({ nil, "chain", "mdp", "pomdp" })[#first]
  if first[2] == "=" then lines.fail("PRISM's export for Matlab is not supported") end
  if (first[1] or ""):find("^%d+:%d+$") then name_mapping.kind(lines, "SMG") end
  if not lists.kind or not size or size < 1 then
    lines.fail("expected the numbers of states, choices and transitions, or Storm's dtmc or mdp")
  end
  lists.observations = kinds.of(lists).has_observations and {} or nil
  return lists, size
end

---@param lines Lines
---@return ModelLists
local function read_transitions(lines)
  local each = without_comments(lines)
  local first = words_of(each())
  local lists, size = read_header(lines, first)
  local has_choices, transitions, highest = kinds.of(lists).has_choices, 0, 0
  each_entry(lines, each, lists, size or 1 << 31, function(entry)
    local words, at, choices = entry.words, entry.at, lists.choices[entry.source] or {}
    local probability, action = lines.fraction(words[at], true), words[at + (lists.observations and 2 or 1)]
    if lists.observations then lists.observations[entry.target] = math.tointeger(tonumber(words[at + 1] or "")) end
    lists.choices[entry.source] = choices
    choices[entry.choice] = choices[entry.choice] or { rewards = {}, action = has_choices and action or nil }
    if probability ~= ZERO then
      -- In a chain the action stays with the transition, for mean_reward.
      table.insert(choices[entry.choice], { probability, entry.target, not has_choices and action or nil })
    end
    transitions, highest = transitions + 1, math.max(highest, entry.source, entry.target)
  end)
  local promised = size and first[has_choices and 3 or 2]
  if promised and tostring(transitions) ~= promised then
    lines.fail("the first line promises %s transitions, but the file has %d", promised, transitions)
  end
  size = size or highest > 0 and highest or lines.fail("the file has no transition")
  if size - 2 * transitions > MOST_UNLISTED_STATES then
    lines.fail("the %s %s, but at most %s may be in no transition", promised and "first line promises" or "file has",
      text.count(size, "state"), text.grouped(MOST_UNLISTED_STATES))
  end
  for number = 1, size do
    lists.states[number], lists.choices[number] = number - 1, lists.choices[number] or {}
    if not arguments.is_list(lists.choices[number]) then
      arguments.fail("%s: the choices of state %d are not numbered in order, from 0", lines.path, number - 1)
    end
  end
  lists.is_foreign = lists.is_storms or lines.type ~= nil
  return lists
end

-- Storm declares its labels between #DECLARATION and #END.
---@param lines Lines
---@param each fun(): string?
---@return table<string, string> # each name by itself
local function read_declaration(lines, each)
  local names = {}
  for line in each do
    if line == "#END" then return names end
    for _, name in ipairs(words_of(line)) do
      names[name] = name
    end
  end
  return lines.fail("#DECLARATION has no #END")
end

---@param lines Lines
---@param lists ModelLists
local function read_labels(lines, lists)
  local each = without_comments(lines)
  local first = each() or ""
  local is_storms = first == "#DECLARATION"
  local names = is_storms and read_declaration(lines, each) or {}
  for number, name in first:gmatch('(%d+)="([^"]*)"') do
    names[number] = name
  end
  if lists.is_storms and not is_storms and not next(names) then lines.fail("expected #DECLARATION") end
  for _, name in pairs(names) do
    lists.labels[name] = {}
  end
  for line in each do
    local state, listed = line:match(is_storms and "^(%S+)(.*)" or "^(%d*)%s*:(.*)")
    for word in (listed or lines.fail("expected 'state: labels'")):gmatch("%S+") do
      local name = names[word] or lines.fail("the %s has no label %s", is_storms and "declaration" or "first line",
        word)
      table.insert(lists.labels[name], lines.state(state, #lists.states))
    end
  end
end

-- Storm's labels on choices become the actions.
---@param lines Lines
---@param lists ModelLists
local function read_actions(lines, lists)
  local each = without_comments(lines)
  if each() ~= "#DECLARATION" then lines.fail("expected #DECLARATION") end
  read_declaration(lines, each)
  for line in each do
    local words = words_of(line)
    local choices = lists.choices[lines.state(words[1], #lists.states)]
    local choice = choices[choice_number(lines, choices, words[2], true)] or lines.fail("the model has no such choice")
    choice.action = words[3] and table.concat(words, "_", 3) or choice.action
  end
end

-- Calls `visit` for each line of the form `3:(1,true)`.
---@param lines Lines
---@param count integer
---@param visit fun(number: integer, fields: string[], values: string[])
local function each_valuation(lines, count, visit)
  local each = without_comments(lines)
  local fields = words_of(((each() or ""):gsub("[(),]", " ")))
  for line in each do
    local number, listed = line:match("^(%d*)%s*:%s*%((.*)%)$")
    local values = words_of(((listed or ""):gsub(",", " ")))
    if #values ~= #fields then lines.fail("expected 'state:(values)' with %d of them", #fields) end
    visit(lines.state(number, count), fields, values)
  end
end

---@param lines Lines
---@param lists ModelLists
local function read_states(lines, lists)
  each_valuation(lines, #lists.states, function(number, fields, values)
    local record = {}
    for i, word in ipairs(values) do
      record[fields[i]] = word == "true" or word ~= "false" and (tonumber(word) or word)
    end
    lists.states[number] = record
  end)
end

-- They get the names that they have in a model from PRISM's language.
---@param lines Lines
---@param lists ModelLists
local function read_observations(lines, lists)
  local names = {}
  each_valuation(lines, #lists.states, function(number, fields, values)
    for i, field in ipairs(fields) do
      values[i] = field .. "=" .. values[i]
    end
    names[number - 1] = table.concat(values, ", ")
  end)
  for number, seen in pairs(lists.observations) do
    lists.observations[number] = names[seen] or seen
  end
end

-- PRISM lists a step of a chain once for each action that makes it, in the same order in both files.
---@param lines Lines
---@param choice ListedChoice
---@param amounts table<integer, Rational[]> by successor
---@return Rational
local function mean_reward(lines, choice, amounts)
  local sum, total, counts, actions = ZERO, ZERO, {}, {}
  for _, outcome in ipairs(choice) do
    local target = outcome[2]
    local own = amounts[target] or {}
    counts[target], total = (counts[target] or 0) + 1, total + outcome[1]
    local is_other_action = counts[target] > 1 and actions[target] ~= outcome[3]
    if own[1] and not own[counts[target]] and (own[2] or is_other_action) then
      lines.fail("several actions lead to state %d, and the file does not say which of them earn", target - 1)
    end
    sum, actions[target] = sum + outcome[1] * (own[counts[target]] or own[1] or ZERO), outcome[3]
  end
  for target, own in pairs(amounts) do
    if #own > (counts[target] or 0) then
      lines.number = own.line
      lines.fail(counts[target] and "this transition has a reward already" or "the model has no such transition")
    end
  end
  return sum / total
end

-- A reward on transitions becomes its mean.
---@param lines Lines
---@param each fun(): string?
---@param lists ModelLists
---@param name string
local function read_transition_reward(lines, each, lists, name)
  local amounts, rewarded = {}, {}
  each_entry(lines, each, lists, #lists.states, function(entry)
    local choice = lists.choices[entry.source][entry.choice] or lines.fail("the model has no such transition")
    if not amounts[choice] then amounts[choice], rewarded[#rewarded + 1] = {}, choice end
    local own = amounts[choice][entry.target] or {}
    own[#own + 1], own.line, amounts[choice][entry.target] = lines.fraction(entry.words[entry.at]), lines.number, own
  end)
  for _, choice in ipairs(rewarded) do
    lines.number = select(2, next(amounts[choice])).line
    choice.rewards[name] = mean_reward(lines, choice, amounts[choice])
  end
end

---@param lists ModelLists
---@param files { name: string?, states: Lines?, transitions: Lines? }
local function read_reward(lists, files)
  local readers, name, amounts = {}, files.name, {}
  for _, part in ipairs { "states", "transitions" } do
    readers[part] = files[part] and without_comments(files[part])
    if readers[part] and not lists.is_storms then readers[part]() end
    name = name or files[part] and files[part].name
  end
  name = name or tostring(#lists.rewards + 1)
  if lists.state_rewards[name] then (files.states or files.transitions).fail("two rewards are called '%s'", name) end
  lists.rewards[#lists.rewards + 1], lists.state_rewards[name] = name, amounts
  for line in readers.states or next, {} do
    local words = words_of(line)
    amounts[files.states.state(words[1], #lists.states)] = files.states.fraction(words[2])
  end
  if readers.transitions then read_transition_reward(files.transitions, readers.transitions, lists, name) end
end

---@param lists ModelLists
---@param parts ExplicitParts
local function annotate(lists, parts)
  if parts.labels then read_labels(parts.labels, lists) else lists.labels.init = lists.labels.init or { 1 } end
  if parts.states then read_states(parts.states, lists) end
  if parts.observations and lists.observations then read_observations(parts.observations, lists) end
  if parts.actions and lists.kind == "mdp" then read_actions(parts.actions, lists) end
  for _, files in ipairs(parts.rewards) do
    read_reward(lists, files)
  end
end

---@param path string
---@param source string
---@param exact? table<string, string> fractions, by the decimals that stand for them
---@return ModelLists
local function read_files(path, source, exact)
  local find, lists = explicit_files.finder(path), read_transitions(name_mapping.lines(path, source, exact))

  ---@param found string?
  ---@return Lines?
  local function open(found)
    return found and name_mapping.lines(found, core.read_text(found), exact)
  end

  local rewards = explicit_files[lists.is_storms and "storm_rewards" or "prism_rewards"](path)
  for _, files in ipairs(rewards) do
    files.states, files.transitions = open(files.states), open(files.transitions)
  end
  annotate(lists, { labels = open(find("lab")), states = open(find("sta")), rewards = rewards,
    actions = open(lists.is_storms and find("choicelab") or nil) })
  return lists
end

-- Version 1 of the names has no digest, so all that the other files say must agree with it.
---@param lists ModelLists
---@param names table
---@return boolean
local function agrees(lists, names)
  local holds = not lists.is_foreign and #names.states == #lists.states
  for identifier in pairs(names.labels) do
    holds = holds and (lists.labels[identifier] ~= nil or not lists.labels.deadlock)
  end
  for number, choices in ipairs(holds and lists.choices or {}) do
    local listed, named = lists.states[number], names.states[number]
    holds = holds and (type(listed) ~= "table" or type(named) == "table" and core.state_metatable.__eq(listed, named))
    for _, choice in ipairs(choices) do
      holds = holds and (choice.action == nil or names.actions[choice.action] ~= nil)
    end
  end
  return holds
end

-- Another tool may have written over the files and left x.names, which then describes another model.
---@param path string
---@param source string
---@return Model
function prism_explicit.read(path, source)
  local names_path = explicit_files.finder(path)("names")
  local lines = names_path and name_mapping.lines(names_path, core.read_text(names_path))
  local names = lines and lines.each() and name_mapping.read_names(path, lines.verbatim)
  local lists = read_files(path, source, names and names.exact)
  if not names or (names.digest and names.digest == name_mapping.digest(lists, names.labels))
    or (not names.digest and yaml.about(path, agrees, lists, names)) then
    return name_mapping.to_model(path, lists, names or nil)
  end
  io.stderr:write(text.printable(("alea: %s is passed over, since it describes another model than %s\n"):format(
    names_path, path)))
  return name_mapping.to_model(path, names.exact and read_files(path, source) or lists)
end

local SECTIONS = { Transitions = "transitions", Labels = "labels", States = "states", Observations = "observations" }

---@param path string
---@param source string
---@return { title: string, name: string?, first: integer, lines: string[] }[] # each starts with comments
local function split_sections(path, source)
  local lines, sections, section = name_mapping.lines(path, source), {}, nil
  for line in lines.each do
    local title = line:match("^#%s*(%u%l+%s*%l*)")
    title = title and title:match(".*%S")
    local is_reward = title == "State rewards" or title == "Transition rewards"
    if is_reward and section and section.title == "Reward structure" then
      section.title = title
    elseif SECTIONS[title] or is_reward or title == "Reward structure" then
      section = { title = title, first = lines.number, name = line:match('"(.+)"'), lines = {} }
      sections[#sections + 1] = section
    elseif not section and not line:find("^#") then
      lines.fail("expected a section such as '# Transitions (MDP)'")
    end
    for at = section and #section.lines + 1 or 1, section and lines.number - section.first + 1 or 0 do
      section.lines[at] = at == lines.number - section.first + 1 and line or ""
    end
  end
  return sections
end

---@param path string
---@param source string
---@return Model
function prism_explicit.read_combined(path, source)
  local parts = { rewards = {} }
  for _, section in ipairs(split_sections(path, source)) do
    local lines, last = name_mapping.lines(path, table.concat(section.lines, "\n")), parts.rewards[#parts.rewards]
    lines.number = section.first - 1
    local part = SECTIONS[section.title]
    if part then
      if parts[part] then arguments.fail("%s:%d: a second section of %s", path, section.first, part) end
      parts[part] = lines
    elseif section.title == "Transition rewards" and last and not last.transitions and last.name == section.name then
      last.transitions = lines
    else
      parts.rewards[#parts.rewards + 1] = { name = section.name,
        [section.title == "Transition rewards" and "transitions" or "states"] = lines }
    end
  end
  local lists = read_transitions(parts.transitions or arguments.fail("%s: it has no section of transitions", path))
  annotate(lists, parts)
  return name_mapping.to_model(path, lists)
end

return prism_explicit
