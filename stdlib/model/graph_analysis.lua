-- The graph algorithms under the solvers, as public functions: strongly connected components (Tarjan 1972), maximal end
-- components (de Alfaro 1997), qualitative reachability, and the quotient by bisimulation (Larsen and Skou 1991). In an
-- MDP, `attractor` is the complement of Prob0A for max and of Prob0E for min, and `almost_sure` is Prob1E for max and
-- Prob1A for min. The core computes them all; this file checks the arguments and turns the numbers back into states.
local import = ...
local core = import "core"
local arguments = import "util.arguments"
local kinds = import "util.kinds"
local observations = import "model.observations"
local states = import "model.states"

local public = {}

---@param m Model
---@param within? StateSet
---@return State[][] # each after those that it leads to
function public.sccs(m, within)
  arguments.model("sccs", m)
  local components = core.sccs(m, states.optional_set("sccs", m, within))
  for i, numbers in ipairs(components) do
    components[i] = states.list(m, numbers)
  end
  return components
end

---@param m Model
---@param number integer
---@param members table<integer, boolean>
---@return any[]
local function staying_actions(m, number, members)
  local names, count = core.action_names(m, number)
  local staying = {}
  for choice = 1, count do
    local stays = true
    for _, outcome in ipairs(core.successors(m, number, choice)) do
      stays = stays and members[outcome[2]]
    end
    if stays then staying[#staying + 1] = names[choice] end
  end
  return staying
end

---@param m Model
---@param within? StateSet
---@return State[][] # by their first states; each has the field `actions`
function public.mecs(m, within)
  arguments.model("mecs", m)
  local components = core.mecs(m, states.optional_set("mecs", m, within))
  table.sort(components, function(a, b) return a[1] < b[1] end)
  local extras = {
    actions = function(members)
      return states.map(m, function(number) return members[number] and staying_actions(m, number, members) or nil end)
    end,
  }
  for i, numbers in ipairs(components) do
    components[i] = states.list(m, numbers, extras)
  end
  return components
end

---@param caller string
---@param m Model
---@param set StateSet
---@param given any
---@return State[]
local function region(caller, m, set, given)
  local options = arguments.options(caller, given, { opt = arguments.direction, avoid = arguments.anything })
  local bits = core.region(m, states.set(caller, m, set), states.optional_set(caller, m, options.avoid),
    options.opt ~= "min", caller == "almost_sure")
  return states.list(m, core.set_members(bits))
end

---@param m Model
---@param set StateSet
---@param options? { opt: "max"|"min", avoid: StateSet }
---@return State[] # where the optimal probability of reaching the set is positive
function public.attractor(m, set, options)
  return region("attractor", arguments.model("attractor", m, kinds.OBSERVED), set, options)
end

---@param m Model
---@param set StateSet
---@param options? { opt: "max"|"min", avoid: StateSet }
---@return State[] # where that probability is 1
function public.almost_sure(m, set, options)
  return region("almost_sure", arguments.model("almost_sure", m, kinds.OBSERVED), set, options)
end

---@param value any
---@return string[]?
---@return string?
local function list_of_names(value)
  if type(value) == "string" then return { value } end
  local is_list = arguments.is_list(value)
  for _, name in ipairs(is_list and value or {}) do
    is_list = is_list and type(name) == "string"
  end
  if is_list then return value end
  return nil, "a list of names"
end

---@param noun string
---@param known string[]
---@param names? string[]
---@return table<string, true>? # nil keeps all
local function kept_names(noun, known, names)
  if not names then return nil end
  local exists, kept = {}, {}
  for _, name in ipairs(known) do
    exists[name] = true
  end
  for _, name in ipairs(names) do
    if not exists[name] then
      arguments.fail("minimize: the model has no %s '%s'%s", noun, name, core.hint(name, known))
    end
    kept[name] = true
  end
  return kept
end

---@param m Model
---@param given? { labels: string[], rewards: string[], actions: boolean, timeout: number }
---@return Model
function public.minimize(m, given)
  m = observations.unfolded(arguments.model("minimize", m))
  local options = arguments.options("minimize", given,
    { labels = list_of_names, rewards = list_of_names, actions = arguments.boolean, timeout = arguments.seconds })
  local kind = kinds.of(m)
  local is_hidden = not kind.shows_state
  if is_hidden and options.actions == false then
    arguments.fail("minimize: a strategy for a %s knows its choices only by name, so actions cannot be false", m.kind)
  end
  local labels = kept_names("label", m.labels, options.labels)
  if labels and kind.reads_words then labels.accepting = true end
  local small, packed = core.minimize(m, labels, kept_names("reward", m.rewards, options.rewards),
    is_hidden or options.actions, options.timeout)
  states.discounts[small] = states.discounts[m]
  states.mergings[small] = { from = m, packed = packed }
  return small
end

return { public = public }
