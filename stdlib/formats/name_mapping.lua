-- What the readers and writers of PRISM's and Storm's formats share. Those formats number the states and want
-- identifiers for names. So the writers map each name to an identifier, and DRN and the explicit files keep the way
-- back in one line of YAML, which the other tools pass over. The spelling of numbers and the reader of lines are here
-- too.
local import = ...
local core = import "core"
local arguments = import "util.arguments"
local model_lists = import "formats.model_lists"
local text = import "util.text"
local yaml = import "util.yaml"
local fail, rational = arguments.fail, core.rational

---@class Spellings identifiers, by the model's own names
---@field actions table<any, string>
---@field labels table<string, string>
---@field rewards table<string, string>
---@field observations table<any, integer> from 0

local name_mapping = { NO_ACTION = "__NOLABEL__" } -- in DRN

local FORMAT, VERSION, NO_BREAK_SPACE = "alea names", 2, "\u{a0}"
-- Those of PRISM, of PRISM-games and of Storm, and the names of their functions.
local KEYWORDS = {}
for word in ([[A array atLeastOneOf atMostOneOf bool C ceil clock const csg ctmc ctmdp disc double dtmc E endinit
  endinvariant endmodule endobservables endplayer endrewards endsystem exactlyOneOf F F0 false Fc filter floor formula
  func G global I init int invariant label log lts ma max maxmax maxmin mdp min minmax minmin mod module
  nondeterministic observable observables of P player Pmax Pmaxmax Pmaxmin Pmin Pminmax Pminmin pomdp popta pow
  prob probabilistic pta R rate rewards Rmax Rmaxmax Rmaxmin Rmin Rminmax Rminmin round S smg stochastic stpg system
  tptg true U W X]]):gmatch("%S+") do
  KEYWORDS[word] = true
end

local KINDS = { DTMC = "chain", MDP = "mdp", POMDP = "pomdp" }
local OTHER_KINDS = {
  CTMC = "a CTMC", CTMDP = "a CTMDP", MA = "a Markov automaton", ["MARKOV AUTOMATON"] = "a Markov automaton",
  IDTMC = "an interval DTMC", IMDP = "an interval MDP", IPOMDP = "an interval POMDP", LTS = "an LTS", PTA = "a PTA",
  SMG = "a game", STPG = "a game", S2PG = "a game", CSG = "a concurrent game",
}

---@param lines Lines
---@param name string the type of a model, as PRISM or Storm spell it
---@return string # Alea's kind
function name_mapping.kind(lines, name)
  return KINDS[name:upper()] or lines.fail("this is %s, which is not supported in this format; Alea reads a DTMC, an "
    .. "MDP or a POMDP", OTHER_KINDS[name:upper()] or ("of the type '%s'"):format(text.shorten(name, 40)))
end

---@param decimal string
---@return string # with a point if it is too large for the 32-bit integers of PRISM and Storm
function name_mapping.as_double(decimal)
  return decimal:find("^%-?%d+$") and math.abs(tonumber(decimal)) >= 1 << 31 and decimal .. ".0" or decimal
end

-- Past this many digits, a numerator or a denominator would overflow a double.
local MOST_DIGITS = 300

---@param fraction Rational
---@return string # exactly that: a decimal if a short one is, and otherwise a quotient
function name_mapping.number_text(fraction)
  local decimal = text.number(fraction:tonumber())
  if arguments.to_rational(decimal) == fraction then return name_mapping.as_double(decimal) end
  local top, bottom = tostring(fraction):match("^([^/]*)/?(.*)")
  if bottom == "" then return name_mapping.as_double(top) end
  if math.max(#top, #bottom) <= MOST_DIGITS then
    return name_mapping.as_double(top) .. "/" .. name_mapping.as_double(bottom)
  end
  return ("%se-%d/%se-%d"):format(top, #bottom, bottom, #bottom)
end

---@param name any
---@return boolean
function name_mapping.is_identifier(name)
  return text.is_identifier(name) and not KEYWORDS[name]
end

---@param names any[]
---@param taken table<string, any> gets the identifiers
---@return table<any, string>
function name_mapping.identifiers(names, taken)
  local spelled = {}
  for _, name in ipairs(names) do
    if name_mapping.is_identifier(name) and not taken[name] then spelled[name], taken[name] = name, true end
  end
  for _, name in ipairs(names) do
    local made = tostring(name):gsub("[^%w_]", "_"):gsub("^%d", "_%0")
    while not spelled[name] and (taken[made] or not name_mapping.is_identifier(made)) do
      made = made .. "_"
    end
    spelled[name] = spelled[name] or made
    taken[spelled[name]] = true
  end
  return spelled
end

---@param lists ModelLists
---@return string[]? fields those of its states, if all are variables that PRISM could have
---@return string[]? variables the same, with other names in place of keywords
function name_mapping.variables(lists)
  local first = lists.states[1]
  local fields = type(first) == "table" and arguments.sorted_keys(first) or nil
  for _, state in ipairs(fields and lists.states or {}) do
    if type(state) ~= "table" or #arguments.sorted_keys(state) ~= #fields then return nil end
    for _, field in ipairs(fields) do
      local value = state[field]
      local fits = type(value) == "boolean" or math.type(value) == "integer" and math.abs(value) < 1 << 30
      if not fits or type(value) ~= type(first[field]) or not text.is_identifier(field) then return nil end
    end
  end
  local variables, spelled = {}, name_mapping.identifiers(fields or {}, {})
  for i, field in ipairs(fields or {}) do
    variables[i] = spelled[field]
  end
  return fields, fields and variables
end

---@param format string for messages
---@param m Model
---@param lists ModelLists
---@param kinds string[] that the format has
---@return Spellings
function name_mapping.spellings(format, m, lists, kinds)
  arguments.model("save_model in " .. format, m, kinds)
  if #lists.init > 1 and not lists.is_set then
    fail("save_model: %s has no initial distribution; YAML has, or add a first state that draws from it", format)
  end
  local spellings, labels, count = { observations = {} }, {}, 0
  spellings.actions = name_mapping.identifiers(core.alphabet(m), { [name_mapping.NO_ACTION] = true })
  for _, name in ipairs(arguments.sorted_keys(lists.labels)) do
    labels[#labels + 1] = name ~= "deadlock" and name or nil
  end
  spellings.labels, spellings.rewards = name_mapping.identifiers(labels, { deadlock = true }),
    name_mapping.identifiers(lists.rewards, {})
  spellings.labels.deadlock = lists.labels.deadlock and "deadlock"
  for _, seen in ipairs(lists.observations or {}) do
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

-- The digest covers what tells one state from another, and nothing that an editor may change, such as line ends.
---@param lists ModelLists as it is in the files, with the label init
---@param labels table<string, any> the identifiers of those to cover
---@return string
function name_mapping.digest(lists, labels)
  local parts, covered = {}, arguments.sorted_keys(labels)
  for number, choices in ipairs(lists.choices) do
    local state, words = lists.states[number], {}
    for _, field in ipairs(type(state) == "table" and arguments.sorted_keys(state) or {}) do
      words[#words + 1] = ("%s=%s"):format(field, state[field])
    end
    for _, choice in ipairs(choices) do
      words[#words + 1] = ("[%s]"):format(choice.action)
      for _, outcome in ipairs(choice) do
        words[#words + 1] = ("%s:%d:%s"):format(outcome[1], outcome[2], (lists.observations or {})[outcome[2]])
      end
    end
    parts[number] = table.concat(words, " ")
  end
  for _, name in ipairs { "init", table.unpack(covered) } do
    local members = arguments.copy(lists.labels[name] or {})
    table.sort(members)
    parts[#parts + 1] = table.concat(members, " ")
  end
  return core.hash(table.concat(parts, "\n"))
end

---@param lists ModelLists
---@param spellings Spellings
---@return ModelLists # as a reader of the explicit files finds it
local function as_written(lists, spellings)
  local written = { states = {}, choices = {}, labels = { init = {} }, observations = {} }
  local fields, variables = name_mapping.variables(lists)
  for number, choices in ipairs(lists.choices) do
    written.states[number], written.choices[number] = {}, {}
    written.observations[number] = lists.observations and spellings.observations[lists.observations[number]]
    for i, field in ipairs(fields or {}) do
      written.states[number][variables[i]] = lists.states[number][field]
    end
    for i, choice in ipairs(choices) do
      written.choices[number][i] = table.move(choice, 1, #choice, 1, { action = spellings.actions[choice.action] })
    end
  end
  for name, members in pairs(lists.labels) do
    written.labels[spellings.labels[name]] = members
  end
  for i, start in ipairs(lists.init) do
    written.labels.init[i] = start[2]
  end
  return written
end

-- Version 2 adds a digest, for names in a file of their own. Those inside the model's file cannot go stale.
---@param lists ModelLists
---@param spellings Spellings
---@param exact? table<string, string> for a file of their own: fractions, by the decimals that stand for them
---@return string
function name_mapping.names_line(lists, spellings, exact)
  local labels = inverse(spellings.labels)
  return yaml.ordered({
    "format", FORMAT, "version", exact and VERSION or 1,
    "digest", exact and name_mapping.digest(as_written(lists, spellings), labels),
    "exact", exact and next(exact) and exact, "actions", inverse(spellings.actions), "labels", labels,
    "rewards", inverse(spellings.rewards), "observations", lists.observations and inverse(spellings.observations),
    "priority", lists.priority, "states", lists.states,
  }, 20)
end

---@param path string of the model
---@param line string
---@return table
function name_mapping.read_names(path, line)
  local names = yaml.read(path .. " (its line of names)", line, FORMAT, VERSION)
  for _, field in ipairs { "states", "labels", "rewards", "actions", names.exact ~= nil and "exact" or nil } do
    if type(names[field]) ~= "table" then fail("%s: its line of names lacks the %s", path, field) end
  end
  return names
end

---@param lists ModelLists as it was read
---@param names table
local function rename(lists, names)
  local labels, state_rewards = {}, {}
  if lists.observations and type(names.observations) ~= "table" then
    fail("its line of names lacks the observations")
  end
  if #names.states ~= #lists.states then
    fail("it names %s, and the model has %d", text.count(#names.states, "state"), #lists.states)
  end
  for identifier, name in pairs(names.labels) do
    labels[name] = lists.labels[identifier] or {}
  end
  for identifier, numbers in pairs(lists.labels) do
    labels[identifier] = labels[identifier] or not names.labels[identifier] and numbers[1] and numbers or nil
  end
  for i, identifier in ipairs(lists.rewards) do
    lists.rewards[i] = names.rewards[identifier] or identifier
    state_rewards[lists.rewards[i]] = lists.state_rewards[identifier]
  end
  for number, choices in ipairs(lists.choices) do
    for _, choice in ipairs(choices) do
      local rewards = {}
      for identifier, amount in pairs(choice.rewards) do
        rewards[names.rewards[identifier] or identifier] = amount
      end
      choice.action, choice.rewards = names.actions[choice.action] or choice.action, rewards
    end
    if lists.observations then lists.observations[number] = names.observations[lists.observations[number]] end
  end
  lists.states, lists.labels, lists.state_rewards, lists.priority = names.states, labels, state_rewards,
    names.priority
end

---@param path string
---@param lists ModelLists with the label init
---@param names? table
---@return Model
function name_mapping.to_model(path, lists, names)
  local starts = lists.labels.init or {}
  if not starts[1] then fail("%s: no state has the label init", path) end
  lists.init, lists.is_set, lists.labels.init = {}, #starts > 1, nil
  for i, number in ipairs(starts) do
    lists.init[i] = { rational(1, #starts), number }
  end
  for _, choices in ipairs(lists.kind == "mdp" and lists.choices or {}) do
    for i, choice in ipairs(#choices > 1 and choices or {}) do
      choice.action = choice.action or i - 1
    end
  end
  if names then yaml.about(path, rename, lists, names) end
  return yaml.about(path, model_lists.to_model, lists)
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
---@param exact? table<string, string> fractions, by the decimals that stand for them
---@return Lines
function name_mapping.lines(path, source, exact)
  local lines, known = { path = path, number = 0 }, {}
  local next_line = (source:gsub("\r\n?", "\n") .. "\n"):gmatch("([^\n]*)\n")
  function lines.each()
    for line in next_line do
      lines.number, lines.verbatim, line = lines.number + 1, line, with_plain_spaces(line)
      if line:find("%S") then return line:match("%S.*%S") or line:match("%S") end
    end
  end
  function lines.fail(format, ...) fail("%s:%d: %s", path, lines.number, format:format(...)) end
  function lines.fraction(word, is_probability)
    word = word or ""
    known[word] = known[word] or arguments.to_rational(exact and exact[word] or word)
      or word:find("^%[") and lines.fail("intervals of probabilities are not supported")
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

return name_mapping
