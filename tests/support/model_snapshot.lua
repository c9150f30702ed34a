-- Everything that a model's methods tell, in an order that does not depend on its numbering.
return function(m)
  if m.kind == "pomdp" then m = unfold_observations(m) end
  local lines = { m.kind }
  local function distribution(outcomes)
    local parts = {}
    for i, outcome in ipairs(outcomes) do parts[i] = ("%s %s: %s"):format(type(outcome[2]), outcome[2], outcome[1]) end
    table.sort(parts)
    return table.concat(parts, ", ")
  end
  lines[2] = "init " .. (type(m.init) == "table" and type(m.init[1]) == "table" and distribution(m.init)
    or tostring(m.init))
  for _, s in ipairs(m:states()) do
    local head = ("%s %s %s %s"):format(type(s), s, m:priority(s), m:observation(s))
    local actions = m:actions(s)
    for i = 1, math.max(#actions, 1) do
      local earned = {}
      for j, name in ipairs(m.rewards) do earned[j] = name .. "=" .. m:reward(name, s, actions[i]) end
      table.sort(earned)
      lines[#lines + 1] = ("%s [%s %s] %s {%s}"):format(head, type(actions[i]), actions[i],
        distribution(m:successors(s, actions[i])), table.concat(earned, " "))
    end
  end
  for _, label in ipairs(m.labels) do
    lines[#lines + 1] = "label " .. label
    for _, s in ipairs(m:states(label)) do lines[#lines + 1] = ("label %s %s"):format(label, s) end
  end
  for _, s in ipairs(m.kind == "game" and m.opponent or {}) do lines[#lines + 1] = "opponent " .. tostring(s) end
  table.sort(lines)
  return table.concat(lines, "\n")
end
