-- A model as PRISM source: one module with a command for each choice.
local import = ...
local core = import "core"
local arguments = import "util.arguments"
local foreign = import "formats.name_mapping"
local kinds = import "util.kinds"
local listings = import "formats.model_lists"
local text = import "util.text"

local prism_source = {}

local TYPES = { chain = "dtmc", mdp = "mdp", game = "smg", pomdp = "pomdp" }

-- Brackets keep the nesting logarithmic.
---@param parts string[]
---@param first integer
---@param last integer
---@return string
local function any_of(parts, first, last)
  if last - first < 16 then return last < first and "false" or table.concat(parts, " | ", first, last) end
  local middle = (first + last) // 2
  return ("(%s) | (%s)"):format(any_of(parts, first, middle), any_of(parts, middle + 1, last))
end

---@param listing Listing
---@param spellings Spellings
---@return string[] fields
---@return table[] # by state, their values
local function valuations(listing, spellings)
  local own, variables = foreign.variables(listing)
  local fields, values = variables or { "s" }, {}
  local seen = listing.observations and foreign.identifiers({ "seen" },
    { seen = own and listing.states[1].seen ~= nil }).seen
  for number, state in ipairs(listing.states) do
    values[number] = { s = number - 1 }
    for i, field in ipairs(own or {}) do
      values[number][variables[i]] = state[field]
    end
    if seen then values[number][seen] = spellings.observations[listing.observations[number]] end
  end
  fields[#fields + 1] = seen
  return fields, values
end

---@param fields string[]
---@param values table
---@param pattern string for a field and its value
---@return string
local function conjunction(fields, values, pattern)
  local parts = {}
  for i, field in ipairs(fields) do
    parts[i] = pattern:format(field, values[field])
  end
  return table.concat(parts, " & ")
end

---@param fields string[]
---@param values table[]
---@param start table? the values of the only initial state
---@param lines string[]
local function declare(fields, values, start, lines)
  for _, field in ipairs(fields) do
    local low, high = values[1][field], values[1][field]
    for _, own in ipairs(type(low) == "number" and values or {}) do
      low, high = math.min(low, own[field]), math.max(high, own[field])
    end
    lines[#lines + 1] = ("  %s : %s%s;"):format(field, type(low) == "number" and ("[%d..%d]"):format(low,
      math.max(high, low + 1))
      or "bool", start and " init " .. tostring(start[field]) or "")
  end
end

-- Rewards go by action and a game's players own actions, so each gets a name for its repetitions and for each player.
---@param listing Listing
---@param taken table<string, any>
---@return string[][] # by player: the names
local function name_choices(listing, taken)
  local is_opponent, spelled, owned = {}, {}, { {}, {} }
  local has_players = kinds.of(listing).has_players
  for _, number in ipairs(listing.opponent or {}) do
    is_opponent[number] = true
  end
  for number, choices in ipairs(listing.choices) do
    local counts, player = {}, is_opponent[number] and 2 or 1
    for _, choice in ipairs(choices) do
      local name = choice.action == "" and "_" or choice.action or (has_players or #choices > 1) and "step" or ""
      counts[name] = (counts[name] or 0) + 1
      local key = ("%d %d %s %s"):format(player, counts[name], type(name), name)
      if not spelled[key] and name ~= "" then
        spelled[key] = foreign.identifiers({ name }, taken)[name]
        table.insert(owned[player], "[" .. spelled[key] .. "]")
      end
      choice.name = spelled[key] or ""
    end
  end
  return owned
end

---@param m Model
---@return string
function prism_source.write(m)
  local listing, taken, guards = listings.of_model(m), { model = true, first = true, opponent = true }, {}
  local spellings = foreign.spellings("PRISM's language", m, listing, { "chain", "mdp", "game", "pomdp" })
  local fields, values = valuations(listing, spellings)
  for _, field in ipairs(fields) do
    taken[field] = true
  end
  local lines, owned = { TYPES[m.kind], "" }, name_choices(listing, taken)
  lines[#lines + 1] = listing.observations and ("observables %s endobservables\n"):format(fields[#fields])
  for player, name in ipairs(kinds.of(m).has_players and { "first", "opponent" } or {}) do
    lines[#lines + 1] = ("player %s %s endplayer%s"):format(name, table.concat(owned[player], ", "), player == 2
      and "\n" or "")
  end
  lines[#lines + 1] = "module model"
  declare(fields, values, not listing.is_set and values[listing.init[1][2]] or nil, lines)
  for number, choices in ipairs(listing.choices) do
    guards[number] = conjunction(fields, values[number], "%s=%s")
    lines[#lines + 1] = fields[1] == "s" and listing.states[number] ~= number - 1
      and ("  // %s"):format(text.as_utf8(core.state_text(m, number)):gsub("%c", " ")) or nil
    for _, choice in ipairs(choices) do
      local updates = {}
      for i, outcome in ipairs(choice) do
        updates[i] = (#choice > 1 and foreign.number_text(outcome[1]) .. " : " or "")
          .. conjunction(fields, values[outcome[2]], "(%s'=%s)")
      end
      lines[#lines + 1] = ("  [%s] %s -> %s;"):format(choice.name, guards[number], table.concat(updates, " + "))
    end
  end
  lines[#lines + 1] = "endmodule\n"

  ---@param numbers integer[]
  ---@return string
  local function set_text(numbers)
    local parts = {}
    for i, number in ipairs(numbers) do
      parts[i] = guards[type(number) == "table" and number[2] or number]
    end
    return any_of(parts, 1, #parts)
  end

  lines[#lines + 1] = listing.is_set and ("init %s endinit"):format(set_text(listing.init)) or nil
  local spelled = {}
  for _, identifier in pairs(spellings.labels) do
    spelled[identifier] = true
  end
  spellings.labels.deadlock = foreign.identifiers({ "deadlocked" }, spelled).deadlocked
  for _, name in ipairs(arguments.sorted_keys(listing.labels)) do
    lines[#lines + 1] = (name ~= "deadlock" or listing.labels[name][1]) and ('label "%s" = %s;'):format(
      spellings.labels[name], set_text(listing.labels[name])) or nil
  end
  for _, name in ipairs(listing.rewards) do
    lines[#lines + 1] = ('\nrewards "%s"'):format(spellings.rewards[name])
    for number, choices in ipairs(listing.choices) do
      local amount = listing.state_rewards[name][number]
      lines[#lines + 1] = amount and ("  %s : %s;"):format(guards[number], foreign.number_text(amount))
      for _, choice in ipairs(choices) do
        lines[#lines + 1] = choice.rewards[name]
          and ("  [%s] %s : %s;"):format(choice.name, guards[number], foreign.number_text(choice.rewards[name]))
      end
    end
    lines[#lines + 1] = "endrewards"
  end
  return table.concat(lines, "\n") .. "\n"
end

return prism_source
