-- What each kind of model has, as src/model/kind.c states it. Code asks these rows, and compares no names.
local import = ...
local core = import "core"

---@class Kind
---@field name string
---@field phrase string the name with its article
---@field action_noun string
---@field has_choices boolean a state may have several, and they are named
---@field has_players boolean
---@field shows_state boolean whoever chooses sees the state
---@field has_observations boolean
---@field reads_words boolean a word fixes all actions in advance, in place of a strategy

---@type table<string|integer, Kind>
local ROWS = core.model_kinds()

local kinds = {}

---@param name string
---@return Kind?
function kinds.named(name)
  return ROWS[name]
end

---@param m { kind: string } a model, or anything else that names its kind
---@return Kind
function kinds.of(m)
  return ROWS[m.kind]
end

---@param holds fun(kind: Kind): boolean
---@return string[]
local function names_where(holds)
  local names = {}
  for _, kind in ipairs(ROWS) do
    names[#names + 1] = holds(kind) and kind.name or nil
  end
  return names
end

-- What the calls other than solvers accept. For a solver, src/solve/dispatch.c says it.
kinds.ONE_PLAYER = names_where(function(kind) return kind.shows_state and not kind.has_players end)
kinds.OBSERVED = names_where(function(kind) return kind.shows_state end)
kinds.HIDDEN = names_where(function(kind) return not kind.shows_state end)
kinds.CONTROLLED = names_where(function(kind) return not kind.reads_words end)

return kinds
