-- Storm's explicit format.
local import = ...
local core = import "core"
local foreign = import "formats.name_mapping"
local kinds = import "util.kinds"
local listings = import "formats.model_lists"
local text = import "util.text"

local drn = {}

local TYPES = { chain = "DTMC", mdp = "MDP", pomdp = "POMDP" }
local NAMES, NO_ACTION, ZERO = "// alea: ", foreign.NO_ACTION, core.rational(0)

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

-- One space parts two names, so a reward without a name shows as a space too many. It is called by its number.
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
---@param listing Listing
---@param rest string that may start with a list of rewards
---@param keep fun(name: string, amount: Rational)
---@return string # what follows it
local function read_rewards(lines, listing, rest, keep)
  local listed, after = rest:match("^%s*%[(.-)%](.*)")
  local count = 0
  for word in (listed or ""):gmatch("[^,%s]+") do
    count = count + 1
    if not listing.rewards[count] then
      if count > 1 and listed:find("%d,%d") then
        lines.fail("[%s] has more rewards than @reward_models names; use a decimal point", text.shorten(listed, 40))
      end
      listing.rewards[count], listing.state_rewards[tostring(count)] = tostring(count), {}
    end
    if lines.fraction(word) ~= ZERO then keep(listing.rewards[count], lines.fraction(word)) end
  end
  return after or rest
end

---@param lines Lines
---@param listing Listing
---@param rest string after the state's number
local function read_state(lines, listing, rest)
  local number = #listing.states + 1
  listing.states[number], listing.choices[number] = number - 1, {}
  rest = rest:gsub("{(%d+)}", function(seen)
    if listing.observations then listing.observations[number] = tonumber(seen) end
    return ""
  end, 1)
  rest = read_rewards(lines, listing, rest, function(name, amount) listing.state_rewards[name][number] = amount end)

  ---@param label string
  ---@return string
  local function add(label)
    listing.labels[label] = listing.labels[label] or {}
    table.insert(listing.labels[label], number)
    return ""
  end

  rest:gsub('"([^"]+)"', add):gsub("%S+", add)
end

---@param path string
---@param source string
---@return Model
function drn.read(path, source)
  local lines = foreign.lines(path, source)
  local header = read_header(lines)
  local kind = kinds.named(foreign.kind(lines, header.type or lines.fail("@type is missing")))
  if (header.value_type or ""):find("interval") then lines.fail("intervals of probabilities are not supported") end
  local size = math.tointeger(tonumber(header.nr_states or "")) or lines.fail("@nr_states is missing")
  if (header.parameters or "") ~= "" or (header.placeholders or "") ~= "" then
    lines.fail("parametric models are not supported")
  end
  local listing = { kind = kind.name, states = {}, choices = {}, labels = {}, rewards = {}, state_rewards = {} }
  listing.observations = kind.has_observations and {} or nil
  local names, is_ambiguous = reward_names(header, source)
  if is_ambiguous then
    lines.fail("@reward_models does not show which reward has no name; part the names by one space")
  end
  for _, name in ipairs(names) do
    if listing.state_rewards[name] then lines.fail("two rewards are called '%s'", name) end
    listing.rewards[#listing.rewards + 1], listing.state_rewards[name] = name, {}
  end
  local choice
  for line in lines.each do
    local word, second, rest = line:match("^(%S+)%s*([^%s%[]*)(.*)")
    if word == "state" then
      if lines.state(second, size) ~= #listing.states + 1 then lines.fail("expected state %d", #listing.states) end
      choice = read_state(lines, listing, rest)
    elseif word == "action" and listing.states[1] then
      local choices = listing.choices[#listing.states]
      if not kind.has_choices and choices[1] then lines.fail("a state of a DTMC has one action") end
      choice = { rewards = {} }
      choice.action = kind.has_choices and second ~= NO_ACTION
        and (math.tointeger(tonumber(second:match("^%d+$"))) or second) or nil
      choices[#choices + 1] = choice
      read_rewards(lines, listing, rest, function(name, amount) choice.rewards[name] = amount end)
    elseif not word:find("^//") then
      local target, probability = line:match("^(%S-)%s*:%s*(.*)")
      if not target or not choice then
        lines.fail("expected a state, an action, or after those 'successor : probability'")
      end
      probability = lines.fraction(probability, true)
      choice[#choice + 1] = probability ~= ZERO and { probability, lines.state(target, size) } or nil
    end
  end
  if #listing.states ~= size then lines.fail("@nr_states is %d, but the file has %d", size, #listing.states) end
  return foreign.to_model(path, listing, header.names and foreign.read_names(path, header.names))
end

---@param listing Listing
---@param amount_of fun(name: string): Rational?
---@return string
local function rewards_text(listing, amount_of)
  local parts = {}
  for i, name in ipairs(listing.rewards) do
    parts[i] = foreign.number_text(amount_of(name) or ZERO)
  end
  return parts[1] and " [" .. table.concat(parts, ", ") .. "]" or ""
end

---@param m Model
---@return string
function drn.write(m)
  local listing, marks, rewards = listings.of_model(m), {}, {}
  local spellings = foreign.spellings("the DRN format", m, listing, { "chain", "mdp", "pomdp" })
  for i, name in ipairs(listing.rewards) do
    rewards[i] = spellings.rewards[name]
  end
  for _, start in ipairs(listing.init) do
    marks[start[2]] = " init"
  end
  for _, name in ipairs(m.labels) do
    for _, number in ipairs(listing.labels[name]) do
      marks[number] = (marks[number] or "") .. " " .. spellings.labels[name]
    end
  end
  local lines = { NAMES .. foreign.names_line(listing, spellings), "@type: " .. TYPES[m.kind], "@parameters", "",
    "@reward_models", table.concat(rewards, " "), "@nr_states", m.size, "@nr_choices", m.choices, "@model" }
  for number, choices in ipairs(listing.choices) do
    lines[#lines + 1] = ("state %d%s%s%s"):format(number - 1,
      listing.observations and (" {%d}"):format(spellings.observations[listing.observations[number]]) or "",
      rewards_text(listing, function(name) return listing.state_rewards[name][number] end), marks[number] or "")
    for _, choice in ipairs(choices) do
      lines[#lines + 1] = ("\taction %s%s"):format(spellings.actions[choice.action] or NO_ACTION,
        rewards_text(listing, function(name) return choice.rewards[name] end))
      table.sort(choice, function(a, b) return a[2] < b[2] end)
      for _, outcome in ipairs(choice) do
        lines[#lines + 1] = ("\t\t%d : %s"):format(outcome[2] - 1, foreign.number_text(outcome[1]))
      end
    end
  end
  return table.concat(lines, "\n") .. "\n"
end

return drn
