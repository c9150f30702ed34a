-- The constructors chain, mdp, game, pomdp and pautomaton, and the parallel composition. The core builds the
-- transitions from a table of states, or explores them from a function `next`. This file checks the description, and
-- adds the labels, the rewards, the priorities and what is particular to the kind of model.
local import = ...
local core = import "core"
local arguments = import "util.arguments"
local arrays = import "model.arrays"
local kinds = import "util.kinds"
local observations = import "model.observations"
local rewards = import "model.rewards"
local states = import "model.states"
local fail, describe, anything = arguments.fail, arguments.describe, arguments.anything

local public = {}

local COMMON = {
  init = anything,
  states = arguments.table,
  next = arguments.callable,
  labels = arguments.table,
  rewards = arguments.table,
  priority = anything,
}

---@param what string
---@param named table?
---@return string[]
local function names_in(what, named)
  local names = arguments.sorted_keys(named or {})
  for _, name in ipairs(names) do
    if type(name) ~= "string" then fail("%s: expected name = ..., but one key is %s", what, describe(name)) end
  end
  return names
end

-- A label may be an expression of others, so it waits until those are defined.
---@param m Model
---@param labels table<string, StateSet>
local function define_labels(m, labels)
  local names, started = names_in("labels", labels), {}

  ---@param name string
  local function define(name)
    if started[name] then return end
    started[name] = true
    local set = labels[name]
    for word in (type(set) == "string" and set or ""):gmatch("[%w_]+") do
      if labels[word] ~= nil then define(word) end
    end
    core.define_label(m, name, states.set(("label '%s'"):format(name), m, set))
  end

  for _, name in ipairs(names) do
    define(name)
  end
end

---@param m Model
---@param priority table|function
local function define_priorities(m, priority)
  core.define_priority(m, 1, 0)
  states.each_entry("priority", m, priority, function(number, value)
    local natural = arguments.integer_from(0)(value)
    if not natural or natural >= 1 << 31 then
      fail("priority: state %s has %s, which is not a natural number below 2^31", core.state_text(m, number),
        describe(value))
    end
    core.define_priority(m, number, natural)
  end)
end

---@param kind string
---@param given any
---@param own_fields table<string, Reader>
---@return Model m
---@return table spec
local function construct(kind, given, own_fields)
  if type(given) ~= "table" then fail("%s: expected a table, as in %s{ init = ..., states = ... }", kind, kind) end
  local spec = arguments.options(kind, given, COMMON, own_fields)
  if spec.init == nil then fail("%s: init is missing; it is the initial state, or a distribution", kind) end
  if (spec.states == nil) == (spec.next == nil) then fail("%s: give either states or next", kind) end
  for name in pairs(own_fields) do
    if spec[name] == nil then fail("%s: %s is missing", kind, name) end
  end
  local m = core.build(kind, spec.states or spec.next, spec.init)
  states.explored[m] = spec.next ~= nil
  define_labels(m, spec.labels or {})
  for _, name in ipairs(names_in("rewards", spec.rewards)) do
    rewards.define(m, name, spec.rewards[name])
  end
  if spec.priority ~= nil then define_priorities(m, spec.priority) end
  return m, spec
end

---@param spec table
---@return Model
function public.chain(spec)
  return (construct("chain", spec, {}))
end

---@param spec table
---@return Model
function public.mdp(spec)
  return (construct("mdp", arguments.is_table(spec) and spec.P ~= nil and arrays.specification(spec) or spec, {}))
end

---@param given table
---@return Model
function public.game(given)
  local m, spec = construct("game", given, { opponent = anything })
  core.define_opponent(m, states.set("opponent", m, spec.opponent))
  return m
end

---@param given table
---@return Model
function public.pomdp(given)
  local m, spec = construct("pomdp", given, { observations = anything })
  observations.define(m, spec.observations)
  return m
end

---@param given table
---@return Model
function public.pautomaton(given)
  local m, spec = construct("pautomaton", given, { accepting = anything })
  local letters = core.alphabet(m)
  for number = 1, core.size(m) do
    local names, count = core.action_names(m, number)
    if names[1] ~= nil and count < #letters then
      for _, letter in ipairs(letters) do
        states.choice("pautomaton: every state must read every letter", m, number, letter)
      end
    end
  end
  local accepting = states.set("accepting", m, spec.accepting)
  if not core.set_of_label(m, "accepting") then
    core.define_label(m, "accepting", accepting)
  elseif spec.accepting ~= "accepting" then
    fail("pautomaton: the label 'accepting' stands for the accepting states; give the other one another name")
  end
  return m
end

---@param left Model
---@param right Model
---@param given? { sync: any[]|boolean }
---@return Model
function public.parallel(left, right, given)
  arguments.model("parallel", left, kinds.ONE_PLAYER)
  arguments.model("parallel", right, kinds.ONE_PLAYER)
  local sync = arguments.options("parallel", given, {
    sync = function(value)
      if type(value) == "string" then return { value } end
      if type(value) == "boolean" or arguments.is_list(value) then return value end
      return nil, "a list of actions, true or false"
    end,
  }).sync
  if sync == nil or sync == true then return core.parallel(left, right) end
  for side, part in ipairs { left, right } do
    for _, action in ipairs(sync or {}) do
      states.require_action(("parallel: sync, in the %s model"):format(side == 1 and "first" or "second"), part, action)
    end
  end
  return core.parallel(left, right, sync or {})
end

return { public = public }
