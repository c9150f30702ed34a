-- PRISM's explicit files. Beside x.tra lie x.lab, x.sta, x.srew and x.trew, or for several rewards x1.srew and so on.
local import = ...
local core = import "core"
local arguments = import "arguments"
local foreign = import "foreign"
local listings = import "listings"
local text = import "text"

local explicit = {}

local ZERO, KINDS = core.rational(0), { DTMC = true, MDP = true, POMDP = true }
-- States in no transition cost memory and take no room in the file.
local MOST_UNLISTED_STATES = 1000000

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
      if not line:find("^#") then return line end
      local kind = line:match("^#%s*Transitions %((%w+)%)")
      if kind and not KINDS[kind] then lines.fail("this is a %s, and Alea reads a DTMC, an MDP or a POMDP", kind) end
      lines.name = lines.name or line:match('^#%s*Reward structure:?%s*"(.+)"')
    end
  end
end

---@param stem string
---@param extension string
---@return string ... the files that there are, with the extension as in lab, LAB or Lab
local function existing(stem, extension)
  local paths = {}
  for _, spelled in ipairs { extension, extension:upper(), (extension:gsub("^.", string.upper)) } do
    paths[#paths + 1] = core.real_path(stem .. "." .. spelled) and stem .. "." .. spelled or nil
  end
  return table.unpack(paths)
end

---@param stem string
---@param extension string
---@return Lines?
local function beside(stem, extension)
  local path = existing(stem, extension)
  return path and foreign.lines(path, core.read_text(path))
end

---@param lines Lines
---@param choices ListedChoice[]
---@param word string?
---@return integer
local function choice_number(lines, choices, word)
  local number = math.tointeger(tonumber((word or ""):match("^%d+$")))
  return number and number <= #choices and number + 1
    or lines.fail("the choices of a state are numbered in order, from 0")
end

---@param lines Lines
---@return Listing
local function read_transitions(lines)
  local each = without_comments(lines)
  local counts = words_of(each())
  local kind, size = ({ nil, "chain", "mdp", "pomdp" })[#counts], math.tointeger(tonumber(counts[1] or ""))
  if not kind or not size or size < 1 then
    lines.fail("expected the numbers of states, choices and transitions")
  end
  local listing = { kind = kind, states = {}, choices = {}, labels = {}, rewards = {}, state_rewards = {} }
  local shift, transitions = kind == "chain" and 0 or 1, 0
  listing.observations = kind == "pomdp" and {} or nil
  for line in each do
    local words = words_of(line)
    if line:find(":") then lines.fail("Alea does not read the row form; export a line for each transition") end
    local target = lines.state(words[2 + shift], size)
    if listing.observations then listing.observations[target] = math.tointeger(tonumber(words[5] or "")) end
    if words[1] == "-" and listing.observations then
      listing.labels.init = { target, table.unpack(listing.labels.init or {}) }
    else
      local source, probability = lines.state(words[1], size), lines.fraction(words[3 + shift], true)
      local choices = listing.choices[source] or {}
      listing.choices[source] = choices
      local number = kind == "chain" and 1 or choice_number(lines, choices, words[2])
      choices[number] = choices[number] or { rewards = {}, action = kind ~= "chain" and words[#counts + 2] or nil }
      if probability ~= ZERO then table.insert(choices[number], { probability, target }) end
      transitions = transitions + 1
    end
  end
  if tostring(transitions) ~= counts[2 + shift] then
    lines.fail("the first line promises %s transitions, but the file has %d", counts[2 + shift], transitions)
  end
  if size - 2 * transitions > MOST_UNLISTED_STATES then
    lines.fail("the first line promises %s, but at most %s may be in no transition", text.count(size, "state"),
      text.grouped(MOST_UNLISTED_STATES))
  end
  for number = 1, size do
    listing.states[number], listing.choices[number] = number - 1, listing.choices[number] or {}
  end
  return listing
end

---@param lines Lines
---@param listing Listing
local function read_labels(lines, listing)
  local each, names = without_comments(lines), {}
  for number, name in (each() or ""):gmatch('(%d+)="([^"]*)"') do
    names[number], listing.labels[name] = name, {}
  end
  for line in each do
    local state, listed = line:match("^(%d*)%s*:(.*)")
    for word in (listed or lines.fail("expected 'state: labels'")):gmatch("%S+") do
      table.insert(listing.labels[names[word] or lines.fail("the first line has no label %s", word)],
        lines.state(state, #listing.states))
    end
  end
end

---@param lines Lines
---@param listing Listing
local function read_states(lines, listing)
  local each = without_comments(lines)
  local fields = words_of(((each() or ""):gsub("[(),]", " ")))
  for line in each do
    local state, listed = line:match("^(%d*)%s*:%s*%((.*)%)$")
    local values, record = words_of(((listed or ""):gsub(",", " "))), {}
    if #values ~= #fields then lines.fail("expected 'state:(values)' with %d of them", #fields) end
    for i, word in ipairs(values) do
      record[fields[i]] = word == "true" or word ~= "false" and (tonumber(word) or word)
    end
    listing.states[lines.state(state, #listing.states)] = record
  end
end

-- A reward on transitions becomes its mean.
---@param listing Listing
---@param of_states Lines?
---@param of_transitions Lines?
local function read_reward(listing, of_states, of_transitions)
  local size, shift, amounts = #listing.states, listing.kind == "chain" and 0 or 1, {}
  local state_lines, transition_lines = of_states and without_comments(of_states), of_transitions
    and without_comments(of_transitions)
  for _, each in pairs { state_lines, transition_lines } do
    each()
  end
  local name = of_states and of_states.name or of_transitions and of_transitions.name or tostring(#listing.rewards + 1)
  if listing.state_rewards[name] then (of_states or of_transitions).fail("two rewards are called '%s'", name) end
  listing.rewards[#listing.rewards + 1], listing.state_rewards[name] = name, amounts
  for line in state_lines or next, {} do
    local words = words_of(line)
    amounts[of_states.state(words[1], size)] = of_states.fraction(words[2])
  end
  for line in transition_lines or next, {} do
    local words, probability = words_of(line), nil
    local choices, target = listing.choices[of_transitions.state(words[1], size)],
      of_transitions.state(words[2 + shift], size)
    local choice, total = choices[shift == 0 and 1 or choice_number(of_transitions, choices, words[2])] or {}, ZERO
    for _, outcome in ipairs(choice) do
      probability, total = outcome[2] == target and outcome[1] + (probability or ZERO) or probability,
        total + outcome[1]
    end
    if not probability then of_transitions.fail("the model has no such transition") end
    choice.rewards[name] = (choice.rewards[name]
      or ZERO) + probability / total * of_transitions.fraction(words[3 + shift])
  end
end

---@param path string
---@return string
local function stem_of(path)
  return (path:gsub("%.[^./]*$", ""))
end

---@param path string
---@param source string
---@return Model
function explicit.read(path, source)
  local listing, stem = read_transitions(foreign.lines(path, source)), stem_of(path)
  local labels, variables, names = beside(stem, "lab"), beside(stem, "sta"), beside(stem, "names")
  if labels then read_labels(labels, listing) else listing.labels.init = listing.labels.init or { 1 } end
  if variables then read_states(variables, listing) end
  for number = 0, math.huge do
    local numbered = stem .. (number > 0 and number or "")
    -- x2.srew may be the reward of another model, x2.tra.
    local is_own = number == 0 or not existing(numbered, "tra")
    local of_states, of_transitions = is_own and beside(numbered, "srew") or nil, is_own and beside(numbered, "trew")
      or nil
    if of_states or of_transitions then read_reward(listing, of_states, of_transitions) end
    if (number > 0) ~= (of_states ~= nil or of_transitions ~= nil) then break end
  end
  return foreign.to_model(path, listing, names and names.each() and names.verbatim)
end

---@param listing Listing
---@param value_of fun(choice: ListedChoice, outcome: table): string?
---@return string[] # a line for each transition that has a value
local function transition_lines(listing, value_of)
  local lines = {}
  for number, choices in ipairs(listing.choices) do
    for i, choice in ipairs(choices) do
      for _, outcome in ipairs(choice) do
        local value = value_of(choice, outcome)
        lines[#lines + 1] = value
          and ("%d%s %d %s\n"):format(number - 1, listing.kind == "chain" and "" or " " .. i - 1, outcome[2] - 1, value)
      end
    end
  end
  return lines
end

---@param listing Listing
---@param spellings Spellings
---@return string
local function labels_text(listing, spellings)
  local head, marks, lines = { '0="init"', '1="deadlock"' }, {}, {}
  for _, start in ipairs(listing.init) do
    marks[start[2]] = " 0"
  end
  for _, name in ipairs(arguments.sorted_keys(listing.labels)) do
    head[#head + 1] = name ~= "deadlock" and ('%d="%s"'):format(#head, spellings.labels[name]) or nil
    for _, number in ipairs(listing.labels[name]) do
      marks[number] = ("%s %d"):format(marks[number] or "", name == "deadlock" and 1 or #head - 1)
    end
  end
  for i, number in ipairs(arguments.sorted_keys(marks)) do
    lines[i] = ("%d:%s\n"):format(number - 1, marks[number])
  end
  return table.concat(head, " ") .. "\n" .. table.concat(lines)
end

---@param listing Listing
---@return string? # unless some field is no variable of PRISM's
local function states_text(listing)
  local fields, lines = foreign.variables(listing), {}
  for number, state in ipairs(fields and listing.states or {}) do
    local values = {}
    for i, field in ipairs(fields) do
      values[i] = tostring(state[field])
    end
    lines[number] = ("%d:(%s)\n"):format(number - 1, table.concat(values, ","))
  end
  return fields and ("(%s)\n%s"):format(table.concat(fields, ","), table.concat(lines))
end

---@param m Model
---@param path string
---@return string # the transitions
---@return table<string, string|false> # by path: the files beside it, or false for one that must not be there
function explicit.write(m, path)
  local listing, stem = listings.of_model(m), stem_of(path)
  local base = stem:match("^(.-)%d+$")
  if base and existing(base, "tra") and existing(stem, "srew") and not core.real_path(path) then
    arguments.fail("save_model: %s.srew belongs to %s.tra", stem, base)
  end
  local spellings = foreign.spellings("PRISM's explicit format", m, listing, { "chain", "mdp", "pomdp" })
  local sizes, observations = m.kind == "chain" and tostring(m.size) or m.size .. " " .. m.choices, listing.observations
  local files = {}

  ---@param own string a stem
  ---@param extension string
  ---@param content string? nil for a file that must not be there
  local function put(own, extension, content)
    if content then files[existing(own, extension) or own .. "." .. extension] = content end
    for _, stale in ipairs(content and {} or { existing(own, extension) }) do
      files[stale] = false
    end
  end

  put(stem, "lab", labels_text(listing, spellings))
  put(stem, "sta", states_text(listing))
  put(stem, "names", foreign.names_line(listing, spellings) .. "\n")
  for _, unused in ipairs { #listing.rewards == 1 and 1 or "", #listing.rewards + 1 } do
    if unused == "" or not existing(stem .. unused, "tra") then
      put(stem .. unused, "srew", nil)
      put(stem .. unused, "trew", nil)
    end
  end
  for i, name in ipairs(listing.rewards) do
    local own, head = stem .. (#listing.rewards > 1 and i or ""),
      ('# Reward structure "%s"\n'):format(spellings.rewards[name])
    if own ~= stem and existing(own, "tra") then
      arguments.fail("save_model: %s.srew belongs to %s.tra", own, own)
    end
    local lines = transition_lines(listing, function(choice) return choice.rewards[name]
      and listings.number_text(choice.rewards[name]) end)
    put(own, "trew", ("%s# Transition rewards\n%s %d\n%s"):format(head, sizes, #lines, table.concat(lines)))
    lines = {}
    for at, number in ipairs(arguments.sorted_keys(listing.state_rewards[name])) do
      lines[at] = ("%d %s\n"):format(number - 1, listings.number_text(listing.state_rewards[name][number]))
    end
    put(own, "srew", ("%s# State rewards\n%d %d\n%s"):format(head, m.size, #lines, table.concat(lines)))
  end
  local lines = transition_lines(listing, function(choice, outcome)
    return listings.number_text(outcome[1]) .. (observations and " " .. spellings.observations[observations[outcome[2]]]
      or "")
      .. (choice.action ~= nil and " " .. spellings.actions[choice.action] or "")
  end)
  local head = { ("%s %d%s\n"):format(sizes, #lines, observations and " " .. spellings.observation_count or "") }
  for i, start in ipairs(observations and listing.init or {}) do
    head[i + 1] = ("- - %d - %d\n"):format(start[2] - 1, spellings.observations[observations[start[2]]])
  end
  return table.concat(head) .. table.concat(lines), files
end

return explicit
