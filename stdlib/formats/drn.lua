-- Reads and writes DRN, Storm's explicit format, for chains, MDPs and POMDPs. The writer keeps Alea's names in a
-- comment that Storm passes over, and writes every number exactly.
local import = ...
local core = import "core"
local kinds = import "util.kinds"
local model_lists = import "formats.model_lists"
local name_mapping = import "formats.name_mapping"
local text = import "util.text"

local drn = {}

local TYPES = { chain = "DTMC", mdp = "MDP", pomdp = "POMDP" }
local NAMES, NO_ACTION, ZERO = "// alea: ", name_mapping.NO_ACTION, core.rational(0)

---@param lines Lines
---@return table<string, string> # the text under each keyword
local function read_header(lines)
  local header, keyword = {}, nil
  for line in lines.each do
    if line == "@model" then return header end
    if line:sub(1, #NAMES) == NAMES then
      header.names = lines.verbatim:match("{.*") or ""
    elseif line:find("^@") then
      keyword = line:match("^@([%w_]*)")
      header[keyword] = line:match(":%s*(.*)") or ""
    elseif not line:find("^//") then
      if keyword == "reward_models" and header[keyword] == "" then header.reward_line = lines.verbatim end
      header[keyword or lines.fail("expected @type")] = (header[keyword] .. " " .. line):match("%S.*")
    end
  end
  return lines.fail("the file ends before @model")
end

-- One space separates two names, so a reward without a name shows as a space too many. It is called by its number.
---@param header table<string, string>
---@param source string
---@return string[] names by column
---@return boolean? is_ambiguous
local function reward_names(header, source)
  local named, by_position = {}, {}
  for name in (header.reward_models or ""):gmatch("%S+") do
    named[#named + 1] = name
  end
  local first_list = source:match("[\r\n][ \t]*%a+%s[^\r\n%[]*%[(.-)%]", source:find("[\r\n][ \t]*@model") or 1)
  local _, columns = (first_list or ""):gsub("[^,%s]+", "")
  if columns <= #named or not header.reward_line then return named end
  for name in (header.reward_line:gsub("\u{a0}", " "):match("^.*%S") .. " "):gmatch("(%S*)%s") do
    by_position[#by_position + 1] = name ~= "" and name or tostring(#by_position + 1)
  end
  return by_position, #by_position > columns
end

---@param lines Lines
---@param lists ModelLists
---@param rest string that may start with a list of rewards
---@param keep fun(name: string, amount: Rational)
---@return string # what follows it
local function read_rewards(lines, lists, rest, keep)
  local listed, after = rest:match("^%s*%[(.-)%](.*)")
  local count = 0
  for word in (listed or ""):gmatch("[^,%s]+") do
    count = count + 1
    if not lists.rewards[count] then
      if count > 1 and listed:find("%d,%d") then
        lines.fail("[%s] has more rewards than @reward_models names; use a decimal point", text.shorten(listed, 40))
      end
      lists.rewards[count], lists.state_rewards[tostring(count)] = tostring(count), {}
    end
    if lines.fraction(word) ~= ZERO then keep(lists.rewards[count], lines.fraction(word)) end
  end
  return after or rest
end

---@param lines Lines
---@param lists ModelLists
---@param rest string after the state's number
local function read_state(lines, lists, rest)
  local number = #lists.states + 1
  lists.states[number], lists.choices[number] = number - 1, {}
  rest = rest:gsub("{(%d+)}", function(seen)
    if lists.observations then lists.observations[number] = tonumber(seen) end
    return ""
  end, 1)
  rest = read_rewards(lines, lists, rest, function(name, amount) lists.state_rewards[name][number] = amount end)

  ---@param label string
  ---@return string
  local function add(label)
    lists.labels[label] = lists.labels[label] or {}
    table.insert(lists.labels[label], number)
    return ""
  end

  rest:gsub('"([^"]+)"', add):gsub("%S+", add)
end

---@param path string
---@param source string
---@return Model
function drn.read(path, source)
  local lines = name_mapping.lines(path, source)
  local header = read_header(lines)
  local kind = kinds.named(name_mapping.kind(lines, header.type or lines.fail("@type is missing")))
  if (header.value_type or ""):find("interval") then lines.fail("intervals of probabilities are not supported") end
  local size = math.tointeger(tonumber(header.nr_states or "")) or lines.fail("@nr_states is missing")
  if (header.parameters or "") ~= "" or (header.placeholders or "") ~= "" then
    lines.fail("parametric models are not supported")
  end
  local lists = { kind = kind.name, states = {}, choices = {}, labels = {}, rewards = {}, state_rewards = {} }
  lists.observations = kind.has_observations and {} or nil
  local names, is_ambiguous = reward_names(header, source)
  if is_ambiguous then
    lines.fail("@reward_models does not show which reward has no name; part the names by one space")
  end
  for _, name in ipairs(names) do
    if lists.state_rewards[name] then lines.fail("two rewards are called '%s'", name) end
    lists.rewards[#lists.rewards + 1], lists.state_rewards[name] = name, {}
  end
  local choice
  for line in lines.each do
    local word, second, rest = line:match("^(%S+)%s*([^%s%[]*)(.*)")
    if word == "state" then
      if lines.state(second, size) ~= #lists.states + 1 then lines.fail("expected state %d", #lists.states) end
      choice = read_state(lines, lists, rest)
    elseif word == "action" and lists.states[1] then
      local choices = lists.choices[#lists.states]
      if not kind.has_choices and choices[1] then lines.fail("a state of a DTMC has one action") end
      choice = { rewards = {} }
      choice.action = kind.has_choices and second ~= NO_ACTION
        and (math.tointeger(tonumber(second:match("^%d+$"))) or second) or nil
      choices[#choices + 1] = choice
      read_rewards(lines, lists, rest, function(name, amount) choice.rewards[name] = amount end)
    elseif not word:find("^//") then
      local target, probability = line:match("^(%S-)%s*:%s*(.*)")
      if not target or not choice then
        lines.fail("expected a state, an action, or after those 'successor : probability'")
      end
      probability = lines.fraction(probability, true)
      choice[#choice + 1] = probability ~= ZERO and { probability, lines.state(target, size) } or nil
    end
  end
  if #lists.states ~= size then lines.fail("@nr_states is %d, but the file has %d", size, #lists.states) end
  return name_mapping.to_model(path, lists, header.names and name_mapping.read_names(path, header.names))
end

---@param lists ModelLists
---@param amount_of fun(name: string): Rational?
---@return string
local function rewards_text(lists, amount_of)
  local parts = {}
  for i, name in ipairs(lists.rewards) do
    parts[i] = name_mapping.number_text(amount_of(name) or ZERO)
  end
  return parts[1] and " [" .. table.concat(parts, ", ") .. "]" or ""
end

---@param m Model
---@return string
function drn.write(m)
  local lists, marks, rewards = model_lists.of_model(m), {}, {}
  local spellings = name_mapping.spellings("the DRN format", m, lists, { "chain", "mdp", "pomdp" })
  for i, name in ipairs(lists.rewards) do
    rewards[i] = spellings.rewards[name]
  end
  for _, start in ipairs(lists.init) do
    marks[start[2]] = " init"
  end
  for _, name in ipairs(m.labels) do
    for _, number in ipairs(lists.labels[name]) do
      marks[number] = (marks[number] or "") .. " " .. spellings.labels[name]
    end
  end
  local lines = { NAMES .. name_mapping.names_line(lists, spellings), "@type: " .. TYPES[m.kind], "@parameters", "",
    "@reward_models", table.concat(rewards, " "), "@nr_states", m.size, "@nr_choices", m.choices, "@model" }
  for number, choices in ipairs(lists.choices) do
    lines[#lines + 1] = ("state %d%s%s%s"):format(number - 1,
      lists.observations and (" {%d}"):format(spellings.observations[lists.observations[number]]) or "",
      rewards_text(lists, function(name) return lists.state_rewards[name][number] end), marks[number] or "")
    for _, choice in ipairs(choices) do
      lines[#lines + 1] = ("\taction %s%s"):format(spellings.actions[choice.action] or NO_ACTION,
        rewards_text(lists, function(name) return choice.rewards[name] end))
      table.sort(choice, function(a, b) return a[2] < b[2] end)
      for _, outcome in ipairs(choice) do
        lines[#lines + 1] = ("\t\t%d : %s"):format(outcome[2] - 1, name_mapping.number_text(outcome[1]))
      end
    end
  end
  return table.concat(lines, "\n") .. "\n"
end

return drn
