-- Prints a strategy, as a whole or in one state. The core tells the kinds apart: "positional" and "randomised" are
-- memoryless, "timed" depends on the step, and "table" has finite memory. A "counting" strategy follows an attractor
-- strategy for a part of each round, a "rotating" one has a time-sharing schedule, a "certified" one plays by a parity
-- certificate, and a "lingering" one pumps a cycle before it goes to the target.
local import = ...
local core = import "core"
local arguments = import "util.arguments"
local kinds = import "util.kinds"
local observations = import "model.observations"
local strategies = import "strategy.strategy"
local text = import "util.text"
local insides, controls, moves_at = strategies.insides, strategies.controls, strategies.moves_at

local display = {}

---@param inside table
---@param number integer
---@return string
local function timed_text(inside, number)
  local parts, first = {}, 0
  for _, last in ipairs(core.switch_steps(inside.handle, number)) do
    local steps = first == last and "step " .. last or ("steps %d-%d"):format(first, last)
    parts[#parts + 1] = ("%s at %s"):format(text.action(moves_at("", inside, number, last)[1].action), steps)
    first = last + 1
    if #parts == 8 then break end
  end
  parts[#parts + 1] = (#parts > 0 and "then " or "") .. text.action(moves_at("", inside, number, first)[1].action)
  return text.shorten(table.concat(parts, ", "), 70)
end

---@param inside table
---@param number integer
---@param memory integer? of its table
---@return string? # nil unless several actions take turns there
local function schedule_text(inside, number, memory)
  local moves, take_turns = core.moves_at(inside.handle, number, memory or 0, true)
  local names, actions, seen = core.action_names(inside.model, number), {}, {}
  for _, move in ipairs(take_turns and moves or {}) do
    if not seen[move.choice] then actions[#actions + 1], seen[move.choice] = text.action(names[move.choice]), true end
  end
  return #actions > 1 and text.shorten(table.concat(actions, " or "), 55) .. ", by the clock" or nil
end

---@param inside table
---@param number integer
---@return string
local function certified_text(inside, number)
  local names, first = core.action_names(inside.model, number), core.moves_at(inside.handle, number, 0)[1].choice
  local others = {}
  for _, choice in ipairs(core.earning_choices(inside.handle, number)) do
    if choice ~= first and not others[-choice] then
      others[#others + 1], others[-choice] = text.action(names[choice]), true
    end
  end
  return text.action(names[first]) .. (#others > 0 and ", or " .. table.concat(others, " or ") .. " while earning"
    or "")
end

---@param strategy Strategy
---@param number integer
---@param memory? integer
---@return string # what it does in a state, in a few words
function display.in_state(strategy, number, memory)
  local inside = insides[strategy]
  if not controls(inside, number) then return "(other player)" end
  if inside.kind == "timed" then return timed_text(inside, number) end
  if inside.kind == "certified" then return certified_text(inside, number) end
  local scheduled = inside.kind == "rotating" and schedule_text(inside, number, memory)
  if scheduled then return scheduled end
  local moves = moves_at("", inside, number, memory)
  local later = inside.kind == "counting" and moves_at("", inside, number, inside.heading_steps)[1]
  if later and later.choice ~= moves[1].choice then
    return ("%s for %d of every %d steps, then %s"):format(moves[1].action, inside.heading_steps, inside.memory,
      later.action)
  end
  if #moves == 1 then return text.action(moves[1].action) end
  if inside.kind == "lingering" then
    return ("%s for a random time, then %s"):format(moves[1].action, moves[2].action)
  end
  local parts = {}
  for i, move in ipairs(moves) do
    local next_memory = inside.table_memories > 1 and (" (to memory %d)"):format(move.memory) or ""
    parts[i] = ("%s%s: %.6g"):format(text.action(move.action), next_memory, move.probability)
  end
  return text.shorten(table.concat(parts, ", "), 70)
end

---@param strategy Strategy
---@return string # for the column of display.in_state
function display.column_title(strategy)
  local inside = insides[strategy]
  return inside.kind == "table" and inside.memory > 1 and "first action" or "action"
end

local TITLES = {
  positional = "memoryless strategy",
  table = "memoryless strategy, which may randomise",
  rotating = "strategy with unbounded memory (a clock shares out ever longer rounds)",
  randomised = "memoryless randomised strategy",
  timed = "step-dependent strategy (its memory counts the steps, from 0)",
  counting = "counting strategy (its memory counts the steps of a round, from 0)",
  certified = "strategy with unbounded memory (it heads for a top priority, then earns for an ever longer round)",
  lingering = "strategy with unbounded memory (at step k it turns to the target with probability 1/(k+2))",
}

---@param strategy Strategy
---@return string
local function table_text(strategy)
  local inside = insides[strategy]
  local entries, count = core.table_entries(inside.handle, text.MOST_ROWS)
  local seen = inside.sees_observations and observations.of(inside.model)
  for _, entry in ipairs(entries) do
    entry.name = seen and tostring(seen.names[entry.state - 1]) or core.state_text(inside.model, entry.state)
    entry.state = seen and seen.states[entry.state - 1] or entry.state
  end
  table.sort(entries, function(a, b) return a.memory < b.memory or a.memory == b.memory and a.state < b.state end)
  local title = inside.kind == "rotating" and TITLES.rotating .. "\n"
    or ("strategy with %s; where it has no row, nothing is at stake\n"):format(text.count(inside.memory,
      "memory state"))
  return title
    .. text.listing({ "memory", seen and "observation" or "state", "action", "next memory" }, count, function(i)
      local entry, memories = entries[i], {}
      for _, move in ipairs((core.moves_at(inside.handle, entry.state, entry.memory, true))) do
        memories[move.memory] = true
      end
      return {
        tostring(entry.memory), entry.name,
        display.in_state(strategy, entry.state, entry.memory),
        table.concat(arguments.sorted_keys(memories), " or "),
      }
    end, "row", "see strategy:action(state, memory)")
end

---@param strategy Strategy
---@return string
function display.whole(strategy)
  if insides[strategy].kind == "table" and insides[strategy].memory > 1 or insides[strategy].table_memories > 1 then
    return table_text(strategy)
  end
  local m = insides[strategy].model
  if kinds.of(m).has_observations then
    local seen = observations.of(m)
    return TITLES[insides[strategy].kind] .. "\n" .. text.listing({ "observation", "action" }, #seen.names, function(i)
      return { tostring(seen.names[i]), display.in_state(strategy, seen.states[i]) }
    end, "observation", "see strategy:action(observation)")
  end
  return TITLES[insides[strategy].kind] .. "\n" .. text.listing({ "state", "action" }, core.size(m), function(number)
    return { core.state_text(m, number), display.in_state(strategy, number) }
  end, "state", "see strategy:action(state)")
end

return display
