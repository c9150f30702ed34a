-- The interactive function `play`, in which the user takes the side that the strategy leaves open. That is the other
-- player in a game, and the probabilistic branching in a chain or in an MDP under a strategy. Without a strategy, the
-- user picks every action.
local import = ...
local core = import "core"
local arguments = import "util.arguments"
local kinds = import "util.kinds"
local simulation = import "strategy.simulate"
local states = import "model.states"
local strategies = import "strategy.strategy"
local text = import "util.text"

local public = {}

local STEPS_BETWEEN_PAUSES = 20

---@param line string
local function say(line)
  io.write(line, "\n")
end

---@alias Option { name: string, detail: string }

-- An answer is an option's name, or its position unless a name is a number.
---@param prompt string
---@param options Option[]
---@param may_pass boolean so that an empty line is an answer
---@return integer|false|nil # the option, false for passing, or nil for leaving
local function ask(prompt, options, may_pass)
  local by_answer, rows = {}, {}
  for i, option in ipairs(options) do
    by_answer[option.name] = by_answer[option.name] or i
  end
  local shows_numbers = true
  for i, option in ipairs(options) do
    shows_numbers = shows_numbers and not tonumber(option.name)
    rows[i] = { "  " .. option.name, option.detail }
  end
  for i = 1, shows_numbers and #options or 0 do
    by_answer[tostring(i)], rows[i][1] = i, ("  %d) %s"):format(i, options[i].name)
  end
  if #rows > 0 then say(text.columns(rows)) end
  while true do
    io.write(prompt, "> ")
    io.flush()
    local line = io.read("l")
    if not line then return say("") end
    line = line:match("^%s*(.-)%s*$")
    if by_answer[line] then return by_answer[line] end
    if line == "q" or line == "quit" then return nil end
    if line == "" and may_pass then return false end
    say(("  type %s%s, or quit"):format(#options == 0 and "nothing to go on" or "one of the names above",
      #options > 0 and shows_numbers and " or its number" or ""))
  end
end

---@param m Model
---@param number integer
---@param choice integer
---@return Option[]
local function outcomes(m, number, choice)
  local options = {}
  for i, outcome in ipairs(core.successors(m, number, choice)) do
    options[i] = { name = core.state_text(m, outcome[2]), detail = tostring(outcome[1]), state = outcome[2] }
  end
  return options
end

---@param m Model
---@param number integer
---@return Option[]
local function actions(m, number)
  local options, names, count = {}, core.action_names(m, number)
  for choice = 1, count do
    local parts, all = {}, outcomes(m, number, choice)
    for i, outcome in ipairs(all) do
      parts[i] = #all > 1 and ("%s: %s"):format(outcome.name, outcome.detail) or outcome.name
    end
    options[choice] = { name = text.action(names[choice]), detail = text.shorten("-> " .. table.concat(parts, ", "),
      90) }
  end
  return options
end

---@param m Model
---@param number integer
---@return boolean
local function is_absorbing(m, number)
  if select(2, core.action_names(m, number)) > 1 then return false end
  local successors = core.successors(m, number, 1)
  return #successors == 1 and successors[1][2] == number
end

---@class Session
---@field model Model
---@field player userdata
---@field handle? userdata the strategy that the user plays against
---@field picks_outcomes boolean the user, and not a random draw, resolves the probabilistic branching
---@field unasked integer steps since the user was last asked

---@param session Session
---@param number integer
---@return integer? choice nil if the user leaves
---@return integer? successor
local function take_step(session, number)
  local m, picked = session.model, nil
  local names, count = core.action_names(m, number)
  local is_users = not (session.handle and core.strategy_controls(session.handle, number))
  if is_users and count > 1 then
    picked, session.unasked = ask("your move", actions(m, number), false), 0
    if not picked then return nil end
  end
  local choice, successor = core.player_step(session.player, number, picked)
  if not picked and names[choice] ~= nil then
    say(("  %s %s"):format(is_users and "your only move is" or "the strategy plays", text.action(names[choice])))
  end
  local possible = outcomes(m, number, choice)
  if not session.picks_outcomes or #possible == 1 then return choice, successor end
  picked, session.unasked = ask("outcome (Enter draws one)", possible, true), 0
  if picked == nil then return nil end
  return choice, picked and possible[picked].state or successor
end

---@param m Model
---@param strategy? Strategy
---@param given? { steps: integer, seed: integer, stop: StateSet, from: State }
---@return table # the run
function public.play(m, strategy, given)
  arguments.model("play", m, kinds.OBSERVED)
  if given == nil and arguments.is_options(m, strategy, { "steps", "seed", "stop", "from" }) then
    strategy, given = nil, strategy
  end
  local options = arguments.options("play", given,
    { steps = arguments.integer_from(0), seed = arguments.seed, stop = arguments.anything, from = arguments.anything })
  local stop = states.optional_set("play", m, options.stop)
  local handle = strategy ~= nil and strategies.argument("play", m, strategy) or nil
  local run, player, number = simulation.start("play", m, handle or core.strategy_new(m), options)
  local kind, session = kinds.of(m), { model = m, player = player, handle = handle, unasked = 0 }
  local picks_actions = kind.has_choices and (kind.has_players or handle == nil)
  session.picks_outcomes = not picks_actions
  say(("You %s; quit ends the play."):format(session.picks_outcomes and "pick the outcomes of chance"
    or handle and "play against the strategy" or "make every move"))
  while true do
    say(simulation.situation(m, run, number))
    if run.steps == options.steps or stop and core.set_has(stop, number) then break end
    if is_absorbing(m, number) then
      say("  the run stays here for ever")
      break
    end
    session.unasked = session.unasked + 1
    if session.unasked % STEPS_BETWEEN_PAUSES == 0 and ask("Enter goes on", {}, true) == nil then break end
    local choice, successor = take_step(session, number)
    if not choice then break end
    simulation.record(run, m, number, choice, successor)
    number = successor
  end
  return run
end

return { public = public }
