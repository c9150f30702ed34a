-- LTL formulas and omega-automata as users see them: ltl, automaton and load_automaton, their methods, and how they
-- print. The core parses, translates and determinises (src/automata), and each object here wraps one of its handles.
local import = ...
local core = import "core"
local arguments = import "util.arguments"
local from_table = import "automata.from_table"
local text = import "util.text"
local fail, describe = arguments.fail, arguments.describe

---@class Formula
---@class Automaton
---@alias Language string|Formula|Automaton

---@class LanguageInside
---@field handle userdata
---@field atoms string[]
---@field title string
---@field is_formula? boolean
---@field has_least? boolean U, M or F
---@field has_greatest? boolean R, W or G

local automata = { public = {} }
local insides, inside_of = arguments.insides("formula or automaton")

local formula_methods, methods = {}, {}
local Formula = { __index = formula_methods, __metatable = "alea.formula" }
local Automaton = { __index = methods, __metatable = "alea.automaton" }

automata.OPTIONS = { automaton_limit = arguments.automaton_limit, timeout = arguments.seconds }

---@param source string
---@return Formula
function automata.public.ltl(source)
  if getmetatable(source) == "alea.formula" then return source end
  if type(source) ~= "string" then fail("ltl: expected the text of a formula, not %s", describe(source)) end
  if source:lower():find("^[^\n]+%.hoa$") then fail("to read the file %s, use load_automaton", source) end
  local handle, shown, has_least, has_greatest = core.parse_formula(source)
  local formula = setmetatable({ atoms = core.atom_names(handle) }, Formula)
  insides[formula] = {
    handle = handle, atoms = core.atom_names(handle), title = shown,
    is_formula = true, has_least = has_least, has_greatest = has_greatest,
  }
  return formula
end

---@param formula Formula
---@return string
function Formula.__tostring(formula)
  return insides[formula].title
end

---@param handle userdata
---@return Automaton
local function wrap(handle)
  local facts = core.automaton_facts(handle)
  local automaton = setmetatable({
    size = facts.size, edges = facts.edges, init = facts.init, acceptance = facts.acceptance,
    deterministic = facts.branching == "deterministic", atoms = core.atom_names(handle),
  }, Automaton)
  insides[automaton] = { handle = handle, atoms = core.atom_names(handle), title = "acceptance by the automaton" }
  return automaton
end

---@param source string
---@return boolean
local function is_hoa(source)
  return source:find("HOA:", 1, true) ~= nil or source:find("--BODY--", 1, true) ~= nil
end

---@param caller string
---@param language Language
---@param form string
---@param given any
---@return Automaton
local function convert(caller, language, form, given)
  local options = arguments.options(caller, given, automata.OPTIONS)
  return wrap(core.convert(inside_of(language).handle, form, options.automaton_limit, options.timeout))
end

---@param source Language|table
---@param given? table
---@return Automaton
function automata.public.automaton(source, given)
  if getmetatable(source) == "alea.formula" or type(source) == "string" and not is_hoa(source) then
    return convert("automaton", automata.public.ltl(source), "limit-deterministic", given)
  end
  arguments.options("automaton", given, automata.OPTIONS)
  if getmetatable(source) == "alea.automaton" then return source end
  if type(source) == "string" then return wrap(core.parse_hoa("HOA", source)) end
  if type(source) ~= "table" or getmetatable(source) then
    fail("automaton: expected a formula, HOA text or a table, not %s", describe(source))
  end
  return wrap(from_table(source))
end

---@param path string
---@return Automaton
function automata.public.load_automaton(path)
  arguments.path("load_automaton", path)
  return wrap(core.parse_hoa(path, core.read_text(path)))
end

---@param caller string
---@param language any
---@return LanguageInside
---@return Formula|Automaton
function automata.read(caller, language)
  if type(language) == "string" then language = automata.public[is_hoa(language) and "automaton" or "ltl"](language) end
  return insides[language] or fail("%s: expected a formula or an automaton, not %s", caller, describe(language)),
    language
end

---@param given? table
---@return Automaton # complete and deterministic; the greatest mark that recurs must be even
function methods:determinize(given)
  return convert("determinize", self, "parity", given)
end

---@param given? table
---@return Automaton # a limit-deterministic Büchi automaton that is good for MDPs
function methods:limit_determinize(given)
  return convert("limit_determinize", self, "limit-deterministic", given)
end

---@param automaton any
---@param format string
---@return string
local function written(automaton, format)
  local inside = inside_of(automaton)
  if inside.is_formula then fail("%s: expected an automaton, not a formula; automaton(formula) makes one", format) end
  return core.write_automaton(inside.handle, format)
end

---@return string
function methods:hoa()
  return written(self, "hoa")
end

---@return string
function methods:dot()
  return written(self, "dot")
end

---@param letter any
---@param visit fun(atom: string)
local function each_atom(letter, visit)
  if type(letter) == "string" then return visit(letter) end
  if not arguments.is_table(letter) then
    fail("accepts: a letter is an atom or a list of atoms, not %s", describe(letter))
  end
  for key, value in pairs(letter) do
    local atom = type(key) == "string" and key or value
    if type(atom) ~= "string" then fail("accepts: an atom is a name, not %s", describe(atom)) end
    if value then visit(atom) end
  end
end

-- The word becomes a chain, and is accepted if the product with it has an accepting end component.
---@param prefix any[]
---@param cycle any[]
---@return boolean
function methods:accepts(prefix, cycle)
  local inside = inside_of(self)
  if not arguments.has_list(prefix) or not arguments.has_list(cycle) or #cycle == 0 then
    fail("accepts: expected two lists of letters, the prefix and a cycle that is not empty")
  end
  local length, rows, sets, set_of = #prefix + #cycle, {}, {}, {}
  for position = 1, length do
    rows[position] = position < length and position + 1 or #prefix + 1
  end
  local word = core.build("chain", rows, 1)
  for i, atom in ipairs(inside.atoms) do
    sets[i] = core.set_new(word)
    set_of[atom] = sets[i]
  end
  for position = 1, length do
    each_atom(position <= #prefix and prefix[position] or cycle[position - #prefix], function(atom)
      if set_of[atom] then core.set_add(set_of[atom], position) end
    end)
  end
  local _, components = core.build_product(word, { { language = inside.handle, atoms = sets } }, { on_one_word = true })
  return #components > 0
end

formula_methods.accepts, formula_methods.determinize = methods.accepts, methods.determinize

---@param handle userdata
---@param state integer
---@return string[] ...
local function state_rows(handle, state)
  local edges, name = core.edges_of(handle, state, 2 * text.MOST_ROWS)
  local rows = { { name and ("%d %s"):format(state, name) or tostring(state), "false" } }
  for i, edge in ipairs(edges) do
    local marks = {}
    for mark = 0, 62 do
      if edge.marks >> mark & 1 == 1 then marks[#marks + 1] = mark end
    end
    rows[i] = {
      i == 1 and rows[1][1] or "",
      text.shorten(edge.guard, 70),
      edge.target .. (edge.is_jump and " (jump)" or ""),
      #marks > 0 and "{" .. table.concat(marks, " ") .. "}" or "",
    }
  end
  return table.unpack(rows)
end

---@param automaton Automaton
---@return string
function Automaton.__tostring(automaton)
  local handle = insides[automaton].handle
  local facts = core.automaton_facts(handle)
  local kind = facts.kind and facts.kind .. " " or ""
  return ("%s %sautomaton: %s, %s\ninit: %s\nacceptance: %s\n"):format(facts.branching, kind,
    text.count(facts.size, "state"), text.count(facts.edges, "edge"), table.concat(facts.init, ", "), facts.acceptance)
    .. text.listing({ "state", "guard", "next", "marks" }, facts.size, function(i) return state_rows(handle, i - 1) end,
      "state", "see a:hoa()")
end

return automata
