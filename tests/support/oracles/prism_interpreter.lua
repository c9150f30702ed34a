-- The plain model of a random PRISM program, by the semantics of the PRISM manual.
local interpreter = {}
local ZERO, ONE = rational(0), rational(1)

function interpreter.key(program, state)
  local parts = {}
  for i, variable in ipairs(program.variables) do parts[i] = variable.name .. "=" .. tostring(state[variable.name]) end
  return table.concat(parts, ",")
end

local function copy(state)
  local same = {}
  for name, value in pairs(state) do same[name] = value end
  return same
end

-- Each move lists the commands that fire together.
local function moves(program, state)
  local found = {}
  for _, module in ipairs(program.modules) do
    for _, command in ipairs(module) do
      if command.action == "" and command.guard.value(state) then found[#found + 1] = { command } end
    end
  end
  for _, action in ipairs{ "a", "b" } do
    local partial = { {} }
    for _, module in ipairs(program.modules) do
      local longer, takes_part = {}, false
      for _, command in ipairs(module) do
        takes_part = takes_part or command.action == action
        for _, move in ipairs(command.action == action and command.guard.value(state) and partial or {}) do
          longer[#longer + 1] = { command, table.unpack(move) }
        end
      end
      partial = takes_part and longer or partial
    end
    for _, move in ipairs(partial) do found[#found + 1] = move[1] and move end
  end
  return found
end

local function outcomes(move, state)
  local found = { { ONE, state } }
  for _, command in ipairs(move) do
    local longer = {}
    for _, outcome in ipairs(found) do
      for _, branch in ipairs(command.branches) do
        local p, after = branch.p.value(state), copy(outcome[2])
        for name, update in pairs(branch.updates) do after[name] = update.value(state) end
        if p > ZERO then longer[#longer + 1] = { outcome[1] * p, after } end
      end
    end
    found = longer
  end
  return found
end

local function reward(program, state, action)
  local sum = ZERO
  for _, item in ipairs(program.rewards) do
    if (not item.action or item.action == action) and item.guard.value(state) then sum = sum + item.value(state) end
  end
  return sum
end

local function uniform(choices)
  local mixed = { edges = {}, reward = ZERO }
  for _, choice in ipairs(choices) do
    mixed.reward = mixed.reward + choice.reward / #choices
    for _, edge in ipairs(choice.edges) do mixed.edges[#mixed.edges + 1] = { edge[1] / #choices, edge[2] } end
  end
  return mixed
end

-- Returns the model, its states as records, and their numbers by key.
function interpreter.explore(program)
  local model, states, numbers, init = {}, {}, {}, {}
  local function number(state)
    local key = interpreter.key(program, state)
    if not numbers[key] then numbers[key], states[#states + 1] = #states + 1, state end
    return numbers[key]
  end
  for _, variable in ipairs(program.variables) do init[variable.name] = variable.init end
  number(init)
  for s, state in ipairs(states) do
    local choices = {}
    for i, move in ipairs(moves(program, state)) do
      choices[i] = { edges = outcomes(move, state), reward = reward(program, state, move[1].action) }
      for _, edge in ipairs(choices[i].edges) do edge[2] = number(edge[2]) end
    end
    if #choices == 0 then
      model[s] = { { edges = { { ONE, s } }, reward = reward(program, state) }, deadlock = true }
    else
      model[s] = program.kind == "dtmc" and { uniform(choices) } or choices
    end
  end
  return model, states, numbers
end

return interpreter
