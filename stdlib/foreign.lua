-- What the formats of other tools share. They number the states and want identifiers for names, so a line of YAML that
-- those tools pass over keeps the rest.
local import = ...
local core = import "core"
local arguments = import "arguments"
local text = import "text"
local yaml = import "yaml"
local fail, rational = arguments.fail, core.rational

---@class Spellings identifiers, by the model's own names
---@field actions table<any, string>
---@field labels table<string, string>
---@field rewards table<string, string>
---@field observations table<any, integer> from 0

local foreign = { NO_ACTION = "__NOLABEL__" } -- in DRN

local FORMAT, VERSION, NO_BREAK_SPACE = "alea names", 1, "\u{a0}"
local KEYWORDS = {}
for word in ([[A bool clock const ctmc C double dtmc E endinit endinvariant endmodule endobservables endplayer
  endrewards endsystem false filter formula func F global G init invariant I int label max mdp min module X
  nondeterministic observable observables of Pmax Pmin P player pomdp popta probabilistic prob pta rate rewards Rmax
  Rmin R S smg stochastic system true U W]]):gmatch("%S+") do
  KEYWORDS[word] = true
end

---@param name any
---@return boolean
function foreign.is_identifier(name)
  return text.is_identifier(name) and not KEYWORDS[name]
end

---@param names any[]
---@param taken table<string, any> gets the identifiers
---@return table<any, string>
function foreign.identifiers(names, taken)
  local spelled = {}
  for _, name in ipairs(names) do
    if foreign.is_identifier(name) and not taken[name] then spelled[name], taken[name] = name, true end
  end
  for _, name in ipairs(names) do
    local made = tostring(name):gsub("[^%w_]", "_"):gsub("^%d", "_%0")
    while not spelled[name] and (taken[made] or not foreign.is_identifier(made)) do
      made = made .. "_"
    end
    spelled[name] = spelled[name] or made
    taken[spelled[name]] = true
  end
  return spelled
end

---@param listing Listing
---@return string[]? # the fields of its states, if all are variables that PRISM could have
function foreign.variables(listing)
  local first = listing.states[1]
  local fields = type(first) == "table" and arguments.sorted_keys(first) or nil
  for _, state in ipairs(fields and listing.states or {}) do
    if type(state) ~= "table" or #arguments.sorted_keys(state) ~= #fields then return nil end
    for _, field in ipairs(fields) do
      local value = state[field]
      local fits = type(value) == "boolean" or math.type(value) == "integer" and math.abs(value) < 1 << 30
      if not fits or type(value) ~= type(first[field]) or not foreign.is_identifier(field) then return nil end
    end
  end
  return fields
end

---@param format string for messages
---@param m Model
---@param listing Listing
---@param kinds string[] that the format has
---@return Spellings
function foreign.spellings(format, m, listing, kinds)
  arguments.model("save_model in " .. format, m, kinds)
  if #listing.init > 1 and not listing.is_set then
    fail("save_model: %s has no initial distribution; YAML has, or add a first state that draws from it", format)
  end
  local spellings, labels, count = { observations = {} }, {}, 0
  spellings.actions = foreign.identifiers(core.alphabet(m), { [foreign.NO_ACTION] = true })
  for _, name in ipairs(arguments.sorted_keys(listing.labels)) do
    labels[#labels + 1] = name ~= "deadlock" and name or nil
  end
  spellings.labels, spellings.rewards = foreign.identifiers(labels, { deadlock = true }),
    foreign.identifiers(listing.rewards, {})
  spellings.labels.deadlock = listing.labels.deadlock and "deadlock"
  for _, seen in ipairs(listing.observations or {}) do
    if not spellings.observations[seen] then spellings.observations[seen], count = count, count + 1 end
  end
  spellings.observation_count = count
  return spellings
end

---@param spelled table
---@return table
local function inverse(spelled)
  local names = {}
  for name, identifier in pairs(spelled) do
    names[identifier] = name
  end
  return names
end

---@param listing Listing
---@param spellings Spellings
---@return string
function foreign.names_line(listing, spellings)
  return yaml.ordered({
    "format", FORMAT, "version", VERSION, "actions", inverse(spellings.actions), "labels", inverse(spellings.labels),
    "rewards", inverse(spellings.rewards), "observations", listing.observations and inverse(spellings.observations),
    "priority", listing.priority, "states", listing.states,
  }, 16)
end

---@param listing Listing as it was read
---@param names table
local function rename(listing, names)
  local labels, state_rewards = {}, {}
  for _, field in ipairs { "states", "labels", "rewards", "actions", listing.observations and "observations" } do
    if type(names[field]) ~= "table" then fail("its line of names lacks the %s", field) end
  end
  if #names.states ~= #listing.states then
    fail("it names %s, and the model has %d", text.count(#names.states, "state"), #listing.states)
  end
  for identifier, name in pairs(names.labels) do
    labels[name] = listing.labels[identifier] or {}
  end
  for identifier, numbers in pairs(listing.labels) do
    labels[identifier] = labels[identifier] or not names.labels[identifier] and numbers[1] and numbers or nil
  end
  for i, identifier in ipairs(listing.rewards) do
    listing.rewards[i] = names.rewards[identifier] or identifier
    state_rewards[listing.rewards[i]] = listing.state_rewards[identifier]
  end
  for number, choices in ipairs(listing.choices) do
    for _, choice in ipairs(choices) do
      local rewards = {}
      for identifier, amount in pairs(choice.rewards) do
        rewards[names.rewards[identifier] or identifier] = amount
      end
      choice.action, choice.rewards = names.actions[choice.action] or choice.action, rewards
    end
    if listing.observations then listing.observations[number] = names.observations[listing.observations[number]] end
  end
  listing.states, listing.labels, listing.state_rewards, listing.priority = names.states, labels, state_rewards,
    names.priority
end

---@param path string
---@param listing Listing with the label init
---@param names_line? string
---@return Model
function foreign.to_model(path, listing, names_line)
  local starts = listing.labels.init or {}
  if not starts[1] then fail("%s: no state has the label init", path) end
  listing.init, listing.is_set, listing.labels.init = {}, #starts > 1, nil
  for i, number in ipairs(starts) do
    listing.init[i] = { rational(1, #starts), number }
  end
  for _, choices in ipairs(listing.kind == "mdp" and listing.choices or {}) do
    for i, choice in ipairs(#choices > 1 and choices or {}) do
      choice.action = choice.action or i - 1
    end
  end
  if names_line then
    yaml.about(path, rename, listing, yaml.read(path .. " (its line of names)", names_line, FORMAT, VERSION))
  end
  return yaml.about(path, import("listings").to_model, listing)
end

---@class Lines
---@field path string
---@field number integer
---@field each fun(): string? those that are not blank, without the space around them
---@field verbatim string the last of them, with its no-break spaces
---@field fail fun(format: string, ...: any)
---@field fraction fun(word: string?, is_probability?: boolean): Rational
---@field state fun(word: string?, size: integer): integer from 1

-- Text pasted from a web page has no-break spaces. Those between quotation marks are part of a name.
---@param line string
---@return string
local function with_plain_spaces(line)
  if not line:find(NO_BREAK_SPACE, 1, true) then return line end
  return (line:gsub('([^"]*)("?[^"]*"?)', function(outside, name) return outside:gsub(NO_BREAK_SPACE, " ") .. name end))
end

---@param path string
---@param source string
---@return Lines
function foreign.lines(path, source)
  local lines, next_line, known = { path = path, number = 0 }, (source:gsub("\r\n?", "\n")
    .. "\n"):gmatch("([^\n]*)\n"), {}
  function lines.each()
    for line in next_line do
      lines.number, lines.verbatim, line = lines.number + 1, line, with_plain_spaces(line)
      if line:find("%S") then return line:match("%S.*%S") or line:match("%S") end
    end
  end
  function lines.fail(format, ...) fail("%s:%d: %s", path, lines.number, format:format(...)) end
  function lines.fraction(word, is_probability)
    word = word or ""
    known[word] = known[word] or arguments.to_rational(word)
      or lines.fail("'%s' is not a number%s", text.shorten(word, 40), word:find("^%d+,%d") and "; use a decimal point"
        or "")
    return is_probability and known[word] < 0 and lines.fail("the probability %s is negative", word) or known[word]
  end
  function lines.state(word, size)
    local number = (word or ""):find("^%d+$") and math.tointeger(tonumber(word))
    return number and number < size and number + 1
      or lines.fail("expected a state from 0 to %d, not '%s'", size - 1, text.shorten(word or "", 40))
  end
  return lines
end

return foreign
