-- Shows a strategy as a small decision tree over the fields of the states. The tree is grown greedily as in CART
-- (Breiman et al. 1984): each split is the one that lowers the Gini impurity of the likeliest actions most. It may be
-- wrong in some states, so it counts those and reports its accuracy.
local import = ...
local core = import "core"
local arguments = import "util.arguments"
local axes = import "util.axes"
local inspect = import "strategy.inspect"
local kinds = import "util.kinds"
local states = import "model.states"
local strategies = import "strategy.strategy"
local text = import "util.text"

---@class TreeNode
---@field action any the most common among its states
---@field count integer of the states that come to it
---@field misses integer how many of them the subtree gets wrong
---@field field? any
---@field value? any a number splits by <=, anything else by ==
---@field yes? TreeNode
---@field no? TreeNode

local decision_tree = {}
local Tree = { __index = {}, __metatable = "alea.tree" }
local insides, inside_of = arguments.insides("tree")

---@param state State
---@return table
local function fields_of(state)
  return type(state) == "table" and state or { state = state }
end

-- Breadth first, so that a limit keeps the states that runs meet first.
---@param strategy Strategy
---@param options { states: StateSet?, memory: integer?, limit: integer }
---@return { fields: table, action: any }[]
---@return boolean # whether these are all
local function examples_of(strategy, options)
  local m, examples = strategies.model(strategy), {}
  local chosen = states.optional_set("tree", m, options.states)
  for number, moves in inspect.walk(strategy, options.memory, chosen) do
    if moves and select(2, core.action_names(m, number)) > 1 then
      if #examples == options.limit then return examples, false end
      examples[#examples + 1] = { fields = fields_of(core.state_at(m, number)),
        action = moves[1].action == nil and "-" or moves[1].action }
    end
  end
  return examples, true
end

---@param node TreeNode
---@param fields table
---@return boolean
local function passes(node, fields)
  local value = fields[node.field]
  if type(node.value) == "number" then return type(value) == "number" and value <= node.value end
  return value == node.value
end

-- The weighted Gini impurity of a split is least where `purity` is greatest: the sum, over both sides, of the squared
-- counts of the actions divided by the size of the side.
---@param examples table[]
---@param field any
---@param totals table<any, integer> by action
---@param best { purity: number, field: any, value: any }
local function try_field(examples, field, totals, best)
  local by_value, below, below_count = {}, {}, 0
  for _, example in ipairs(examples) do
    -- A state without the field passes no test on it.
    local value = example.fields[field]
    if value ~= nil then
      local counts = by_value[value] or {}
      by_value[value], counts[example.action] = counts, (counts[example.action] or 0) + 1
    end
  end
  local values = {}
  for value in pairs(by_value) do
    values[#values + 1] = value
  end
  table.sort(values, function(a, b)
    if type(a) ~= type(b) then return type(a) == "number" or type(b) ~= "number" and type(a) < type(b) end
    return type(a) == "boolean" and a and not b or type(a) ~= "boolean" and a < b
  end)
  for _, value in ipairs(values) do
    if type(value) ~= "number" then below, below_count = {}, 0 end
    for action, count in pairs(by_value[value]) do
      below[action], below_count = (below[action] or 0) + count, below_count + count
    end
    local yes, no = 0, 0
    for action, total in pairs(totals) do
      yes, no = yes + (below[action] or 0) ^ 2, no + (total - (below[action] or 0)) ^ 2
    end
    local purity = below_count < #examples and yes / below_count + no / (#examples - below_count) or -1
    if purity > best.purity then best.purity, best.field, best.value = purity, field, value end
  end
end

---@param examples table[]
---@param depth integer
---@return TreeNode
local function grow(examples, depth)
  local totals, node, best = {}, { count = #examples, misses = #examples }, { purity = -1 }
  for _, example in ipairs(examples) do
    totals[example.action] = (totals[example.action] or 0) + 1
  end
  for _, action in ipairs(arguments.sorted_keys(totals)) do
    if #examples - totals[action] < node.misses then node.action, node.misses = action, #examples - totals[action] end
  end
  local fields = {}
  for _, example in ipairs(depth > 0 and node.misses > 0 and examples or {}) do
    for field in pairs(example.fields) do
      fields[field] = true
    end
  end
  for _, field in ipairs(arguments.sorted_keys(fields)) do
    try_field(examples, field, totals, best)
  end
  if best.field == nil then return node end
  local sides = { [true] = {}, [false] = {} }
  for _, example in ipairs(examples) do
    table.insert(sides[passes(best, example.fields)], example)
  end
  local yes, no = grow(sides[true], depth - 1), grow(sides[false], depth - 1)
  if yes.misses + no.misses == node.misses then return node end
  return { field = best.field, value = best.value, yes = yes, no = no, count = #examples,
    misses = yes.misses + no.misses }
end

---@param strategy Strategy
---@param given? { depth: integer, states: StateSet, memory: integer, limit: integer }
---@return table
function decision_tree.tree(strategy, given)
  local m = arguments.model("tree", strategies.model(strategy), kinds.OBSERVED)
  local options = arguments.options("tree", given, {
    depth = arguments.integer_from(0), memory = arguments.integer_from(0), limit = arguments.integer_from(1),
    states = arguments.anything,
  })
  options.limit = options.limit or 50000
  local examples, is_whole = examples_of(strategy, options)
  if #examples == 0 then arguments.fail("tree: the strategy has no choice to make in these states") end
  local root = grow(examples, math.min(options.depth or 4, 100))
  local tree = setmetatable({ accuracy = 1 - root.misses / root.count }, Tree)
  insides[tree] = { note = strategies.memory_note(strategy, options.memory), root = root, model = m,
    is_whole = is_whole, is_chosen = options.states ~= nil }
  return tree
end

---@param tree table
---@param state State
---@return any
function Tree.__index.action(tree, state)
  local inside = inside_of(tree)
  local node, fields = inside.root, fields_of(core.state_at(inside.model, states.number("action", inside.model, state)))
  while node.field ~= nil do
    node = passes(node, fields) and node.yes or node.no
  end
  return node.action
end

---@param node TreeNode
---@param indent string
---@param lines string[] gets those of the node
local function write(node, indent, lines)
  if node.field == nil then
    lines[#lines + 1] = ("%s%s  -- %s%s"):format(indent, node.action, text.count(node.count, "state"),
      node.misses > 0 and ", wrong in " .. text.grouped(node.misses) or "")
    return
  end
  local keyword = "if"
  while node.field ~= nil do
    lines[#lines + 1] = ("%s%s %s %s %s"):format(indent, keyword,
      type(node.field) == "number" and ("state[%s]"):format(node.field) or node.field,
      type(node.value) == "number" and "<=" or "==", axes.exact_text(node.value))
    write(node.yes, indent .. "  ", lines)
    node, keyword = node.no, "elseif"
  end
  lines[#lines + 1] = indent .. "else"
  write(node, indent .. "  ", lines)
end

---@param tree table
---@return string
function Tree.__tostring(tree)
  local inside = insides[tree]
  local root = inside.root
  local lines = { ("decision tree; it has the likeliest action in %s of %s%s with a choice"):format(
    text.grouped(root.count - root.misses),
    inside.is_whole and "the " or "the first ", text.count(root.count, inside.is_chosen and "state"
      or "reachable state")) }
  lines[#lines + 1] = inside.note
  write(root, "  ", lines)
  return text.printable(table.concat(lines, "\n"))
end

return decision_tree
