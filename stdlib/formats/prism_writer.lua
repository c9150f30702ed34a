-- Writes a model in the PRISM language, as one module with a command for each choice. The fields of the states become
-- the variables if PRISM can hold them, and otherwise one variable numbers the states.
local import = ...
local core = import "core"
local arguments = import "util.arguments"
local kinds = import "util.kinds"
local model_lists = import "formats.model_lists"
local name_mapping = import "formats.name_mapping"
local text = import "util.text"

local prism_writer = {}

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

---@param lists ModelLists
---@param spellings Spellings
---@return string[] fields
---@return table[] # by state, their values
local function valuations(lists, spellings)
  local own, variables = name_mapping.variables(lists)
  local fields, values = variables or { "s" }, {}
  local seen = lists.observations and name_mapping.identifiers({ "seen" },
    { seen = own and lists.states[1].seen ~= nil }).seen
  for number, state in ipairs(lists.states) do
    values[number] = { s = number - 1 }
    for i, field in ipairs(own or {}) do
      values[number][variables[i]] = state[field]
    end
    if seen then values[number][seen] = spellings.observations[lists.observations[number]] end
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

-- PRISM ties rewards and players to action names, so an action gets one name for each repetition and each player.
---@param lists ModelLists
---@param taken table<string, any>
---@return string[][] # by player: the names
local function name_choices(lists, taken)
  local is_opponent, spelled, owned = {}, {}, { {}, {} }
  local has_players = kinds.of(lists).has_players
  for _, number in ipairs(lists.opponent or {}) do
    is_opponent[number] = true
  end
  for number, choices in ipairs(lists.choices) do
    local counts, player = {}, is_opponent[number] and 2 or 1
    for _, choice in ipairs(choices) do
      local name = choice.action == "" and "_" or choice.action or (has_players or #choices > 1) and "step" or ""
      counts[name] = (counts[name] or 0) + 1
      local key = ("%d %d %s %s"):format(player, counts[name], type(name), name)
      if not spelled[key] and name ~= "" then
        spelled[key] = name_mapping.identifiers({ name }, taken)[name]
        table.insert(owned[player], "[" .. spelled[key] .. "]")
      end
      choice.name = spelled[key] or ""
    end
  end
  return owned
end

---@param m Model
---@return string
function prism_writer.write(m)
  local lists, taken, guards = model_lists.of_model(m), { model = true, first = true, opponent = true }, {}
  local spellings = name_mapping.spellings("PRISM's language", m, lists, { "chain", "mdp", "game", "pomdp" })
  local fields, values = valuations(lists, spellings)
  for _, field in ipairs(fields) do
    taken[field] = true
  end
  local lines, owned = { TYPES[m.kind], "" }, name_choices(lists, taken)
  lines[#lines + 1] = lists.observations and ("observables %s endobservables\n"):format(fields[#fields])
  for player, name in ipairs(kinds.of(m).has_players and { "first", "opponent" } or {}) do
    lines[#lines + 1] = ("player %s %s endplayer%s"):format(name, table.concat(owned[player], ", "), player == 2
      and "\n" or "")
  end
  lines[#lines + 1] = "module model"
  declare(fields, values, not lists.is_set and values[lists.init[1][2]] or nil, lines)
  for number, choices in ipairs(lists.choices) do
    guards[number] = conjunction(fields, values[number], "%s=%s")
    lines[#lines + 1] = fields[1] == "s" and lists.states[number] ~= number - 1
      and ("  // %s"):format(text.as_utf8(core.state_text(m, number)):gsub("%c", " ")) or nil
    for _, choice in ipairs(choices) do
      local updates = {}
      for i, outcome in ipairs(choice) do
        updates[i] = (#choice > 1 and name_mapping.number_text(outcome[1]) .. " : " or "")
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

  lines[#lines + 1] = lists.is_set and ("init %s endinit"):format(set_text(lists.init)) or nil
  local spelled = {}
  for _, identifier in pairs(spellings.labels) do
    spelled[identifier] = true
  end
  spellings.labels.deadlock = name_mapping.identifiers({ "deadlocked" }, spelled).deadlocked
  for _, name in ipairs(arguments.sorted_keys(lists.labels)) do
    lines[#lines + 1] = (name ~= "deadlock" or lists.labels[name][1]) and ('label "%s" = %s;'):format(
      spellings.labels[name], set_text(lists.labels[name])) or nil
  end
  for _, name in ipairs(lists.rewards) do
    lines[#lines + 1] = ('\nrewards "%s"'):format(spellings.rewards[name])
    for number, choices in ipairs(lists.choices) do
      local amount = lists.state_rewards[name][number]
      lines[#lines + 1] = amount and ("  %s : %s;"):format(guards[number], name_mapping.number_text(amount))
      for _, choice in ipairs(choices) do
        lines[#lines + 1] = choice.rewards[name]
          and ("  [%s] %s : %s;"):format(choice.name, guards[number], name_mapping.number_text(choice.rewards[name]))
      end
    end
    lines[#lines + 1] = "endrewards"
  end
  return table.concat(lines, "\n") .. "\n"
end

return prism_writer
