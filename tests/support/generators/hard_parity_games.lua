-- A family of parity games on which Zielonka's recursion is exponential: each level multiplies its time by about 1.6.
-- A level has a vertex with a priority of its own, and two with the priorities 0 and 1 that link it to its neighbours.
-- The players change roles from each level to the next.
local hard = {}

-- Adds a ladder to the argument of game{}. With `shift` 1 instead of 0, the players are exchanged. A move fails with
-- probability 1/2 and stays where it is if slips() says so, which changes no winner.
function hard.add_ladder(spec, levels, shift, slips)
  local function name(kind, level) return ("%s%d_%d"):format(kind, shift, level) end
  local function add(kind, level, priority, owner, targets)
    local state, actions = name(kind, level), {}
    for _, target in ipairs(targets) do
      local to = name(target[1], target[2])
      if target[2] >= 0 and target[2] < levels then
        actions[to] = to ~= state and slips and slips() and { [to] = 0.5, [state] = 0.5 } or to
      end
    end
    spec.states[state], spec.priority[state] = actions, priority + shift
    if (owner + shift) % 2 == 1 then table.insert(spec.opponent, state) end
  end
  for i = 0, levels - 1 do
    add("top", i, i + 2, i + 1, { { "top", i }, { "up", i + 1 } })
    add("up", i, i % 2, i, { { "down", i }, { "down", i + 1 } })
    add("down", i, (i + 1) % 2, i, { { "up", i - 1 }, { "top", i - 1 } })
  end
  return spec
end

function hard.ladder(levels, shift, slips)
  local spec = { init = ("top%d_0"):format(shift), states = {}, priority = {}, opponent = {} }
  return game(hard.add_ladder(spec, levels, shift, slips))
end

return hard
