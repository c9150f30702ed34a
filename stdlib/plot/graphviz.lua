-- Writes a model in Graphviz's DOT language, with the choices of a strategy in colour and the values in the nodes. If
-- only some states are drawn, one node stands for all the others.
local import = ...
local core = import "core"
local arguments = import "util.arguments"
local kinds = import "util.kinds"
local observations = import "model.observations"
local results = import "solve.result"
local states = import "model.states"
local strategies = import "strategy.strategy"
local text = import "util.text"

local graphviz = { OPTIONS = { states = arguments.anything, memory = arguments.integer_from(0),
  limit = arguments.integer_from(1) } }

local MOST_STATES = 200
local CHOSEN, CHOSEN_BY_OPPONENT, NOT_CHOSEN = "#1f6fb2", "#c2571a", "#999999"

---@param fraction Rational
---@return string
local function probability_text(fraction)
  return #tostring(fraction) <= 7 and tostring(fraction) or ("%.4g"):format(fraction:tonumber())
end

---@param m Model
---@param number integer
---@param labelled { name: string, set: Bits }[]
---@param value_at? fun(number: integer): Quantity
---@return string
local function node(m, number, labelled, value_at)
  local priority, observation, is_opponent = core.state_marks(m, number)
  local lines, marks, accepts = { core.state_text(m, number) }, {}, false
  for _, label in ipairs(labelled) do
    local name = core.set_has(label.set, number) and label.name
    accepts = accepts or name == "accepting"
    marks[#marks + 1] = name ~= "init" and name ~= "accepting" and name ~= lines[1] and name or nil
  end
  marks[#marks + 1] = priority and "priority " .. priority
  marks[#marks + 1] = observation ~= nil and "looks " .. tostring(observation) or nil
  for _, row in ipairs(observations.noisy_rows(m, number)) do
    local chances = {}
    for i, emission in ipairs(row.emissions) do
      chances[i] = tostring(emission[2]) .. (emission[1] < 1 and " " .. probability_text(emission[1]) or "")
    end
    lines[#lines + 1] = text.shorten((row.action == nil and "looks " or ("after %s: "):format(row.action))
      .. table.concat(chances, ", "), 60)
  end
  lines[#lines + 1] = #marks > 0 and "[" .. table.concat(marks, ", ") .. "]" or nil
  local quantity = value_at and value_at(number)
  lines[#lines + 1] = quantity and (quantity.exact and results.cell(quantity)
    or math.type(quantity.value) == "float" and ("%.4g"):format(quantity.value) or tostring(quantity.value))
  return ("  %d [label=%s%s%s];"):format(number, text.dot_quoted(table.concat(lines, "\n")),
    is_opponent and ", shape=box, style=solid" or "", accepts and ", peripheries=2" or "")
end

---@param number integer
---@param drawn Strategy[]
---@param memory integer?
---@return table<integer, { colour: string, probability: number }>? # by choice, if a strategy decides there
local function chosen_in(number, drawn, memory)
  for i, strategy in ipairs(drawn) do
    if core.strategy_controls(strategies.handle(strategy), number) then
      local chosen = {}
      for _, move in ipairs(strategies.moves(strategy, number, memory)) do
        chosen[move.choice] = { colour = i == 1 and CHOSEN or CHOSEN_BY_OPPONENT,
          probability = move.probability + (chosen[move.choice] and chosen[move.choice].probability or 0) }
      end
      return chosen
    end
  end
end

-- A choice with several outcomes goes through a dot.
---@param m Model
---@param has_choices boolean
---@param number integer
---@param chosen table?
---@param name_of fun(number: integer): string
---@param lines string[]
local function add_edges(m, has_choices, number, chosen, name_of, lines)
  local names, count = core.action_names(m, number)
  for choice = 1, count do
    local outcomes, own, from = core.successors(m, number, choice), chosen and chosen[choice], tostring(number)
    local colour = own and own.colour or chosen and NOT_CHOSEN or "black"
    local style = ('color="%s", fontcolor="%s"%s'):format(colour, colour, own and ", penwidth=2" or "")
    local label = (names[choice] == nil and "" or tostring(names[choice]))
      .. (own and own.probability < 1 and (" (%.3g)"):format(own.probability) or "")
    for _, reward in ipairs(m.rewards) do
      local amount = core.reward_at(m, reward, number, choice)
      label = amount:tonumber() == 0 and label
        or ("%s%s%s %s"):format(label, label ~= "" and "\n" or "", reward, probability_text(amount))
    end
    local goes_by_dot = #outcomes > 1 and (has_choices or label ~= "")
    if goes_by_dot then
      from = ("c%d_%d"):format(number, choice)
      lines[#lines + 1] = ('  %s [shape=point, color="%s"];'):format(from, colour)
      lines[#lines + 1] = ("  %d -> %s [label=%s, arrowhead=none, %s];"):format(number, from, text.dot_quoted(label),
        style)
    end
    local is_absorbing = count == 1 and names[1] == nil and #outcomes == 1 and outcomes[1][2] == number and label == ""
    for _, outcome in ipairs(is_absorbing and {} or outcomes) do
      lines[#lines + 1] = ("  %s -> %s [label=%s, %s];"):format(from, name_of(outcome[2]),
        text.dot_quoted(#outcomes > 1 and probability_text(outcome[1]) or label), style)
    end
  end
end

---@param caller string
---@param m Model
---@param over { strategies: Strategy[]?, value_at: function?, title: string? }
---@param options { states: StateSet?, memory: integer?, limit: integer? }
---@return string
function graphviz.of_model(caller, m, over, options)
  local shown = states.optional_set(caller, m, options.states) or core.set_new(m, true)
  if core.set_count(shown) > (options.limit or MOST_STATES) then
    arguments.fail("%s: %s are too many to draw; choose some with the option states, or raise limit", caller,
      text.count(core.set_count(shown), "state"))
  end
  local lines, has_rest = { "digraph {", '  rankdir=LR; fontname="sans-serif"; labelloc=t;',
    '  node [shape=box, style="rounded,filled", fillcolor="#f2f2f2", fontname="sans-serif", fontsize=11];',
    '  edge [fontname="sans-serif", fontsize=10];' }, false
  local note = over.strategies and over.strategies[1] and strategies.memory_note(over.strategies[1], options.memory)
  local title = over.title and note and over.title .. "\n" .. note or over.title or note
  lines[#lines + 1] = title and ("  label=%s;"):format(text.dot_quoted(title))

  ---@param number integer
  ---@return string
  local function name_of(number)
    has_rest = has_rest or not core.set_has(shown, number)
    return core.set_has(shown, number) and tostring(number) or "rest"
  end

  lines[#lines + 1] = '  start [shape=none, style="", label="", width=0, height=0];'
  for _, start in ipairs((core.initial(m))) do
    lines[#lines + 1] = ('  start -> %s [label="%s"];'):format(name_of(start[2]),
      start[1] < 1 and probability_text(start[1]) or "")
  end
  local labelled = {}
  for i, name in ipairs(m.labels) do
    labelled[i] = { name = name, set = core.set_of_label(m, name) }
  end
  local has_choices = kinds.of(m).has_choices
  local drawn = has_choices and over.strategies or {}
  for _, number in ipairs(core.set_members(shown)) do
    lines[#lines + 1] = node(m, number, labelled, over.value_at)
    add_edges(m, has_choices, number, chosen_in(number, drawn, options.memory), name_of, lines)
  end
  lines[#lines + 1] = has_rest and '  rest [label="other states", style=dashed];' or nil
  return table.concat(lines, "\n") .. "\n}\n"
end

return graphviz
