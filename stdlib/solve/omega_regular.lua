-- Omega-regular objectives: product, accepting_mecs, solve_ltl and solve_events. The core builds the product of the
-- model with the automata, and optimises the reward of the accepting end component in which a run ends up (Courcoubetis
-- and Yannakakis 1998). This file binds each atomic proposition to a set of states or to an action, and poses the
-- query.
local import = ...
local core = import "core"
local arguments = import "util.arguments"
local automata = import "automata.automaton"
local kinds = import "util.kinds"
local results = import "solve.result"
local states = import "model.states"
local strategies = import "strategy.strategy"
local text = import "util.text"
local verification = import "solve.verification"
local fail, describe, anything = arguments.fail, arguments.describe, arguments.anything

---@alias Event { language: userdata, atoms: any[], weight: Rational? } each atom is a set or an action

local public = {}
local omega_regular = { public = public }

local PRODUCT_OPTIONS = {
  hidden = anything,
  hidden_actions = function(value)
    return type(value) ~= "table" and { value } or arguments.has_list(value) and value or nil, "a list of actions"
  end,
}

---@param caller string
---@param m Model
---@param name string
---@param actions table<string, any>
---@return any
local function meaning_of(caller, m, name, actions)
  local meaning = core.set_of_label(m, name)
  if meaning == nil then meaning = actions[name] end
  if meaning ~= nil then return meaning end
  local ok, set = pcall(states.set, caller, m, core.state_number(m, tonumber(name)) and tonumber(name) or name)
  if ok then return set end
  if not set:find("unknown label") or not name:find("^[%w_.]+$") then error(set, 0) end
  local known = m.labels
  for _, action in ipairs(arguments.sorted_keys(actions)) do
    known[#known + 1] = action
  end
  for _, candidate in ipairs(known) do
    if candidate:match("^[FGX]+(.*)") == name then
      fail('%s: unknown atom \'%s\'; F, G and X at the start of a name are operators, so write "%s" with the quotes',
        caller, name, candidate)
    end
  end
  local hint = core.hint(name, known)
  return fail("%s: the atom '%s' is neither a label nor an action%s", caller, name, hint ~= "" and hint
    or core.state_hint(m, name))
end

---@param caller string
---@param m Model
---@param inside LanguageInside
---@return Event
local function event_of(caller, m, inside)
  local actions, atoms = {}, {}
  for _, action in ipairs(core.alphabet(m)) do
    actions[tostring(action)] = action
  end
  for i, name in ipairs(inside.atoms) do
    atoms[i] = meaning_of(caller, m, name, actions)
  end
  return { language = inside.handle, atoms = atoms }
end

---@param caller string
---@param m Model
---@param query table
local function resolve_sets(caller, m, query)
  query.hidden = states.optional_set(caller .. ": hidden", m, query.hidden)
  query.fair = query.fair == true and core.set_new(m, true)
    or states.optional_set(caller .. ": fair", m, query.fair or nil)
  for _, action in ipairs(query.hidden_actions or {}) do
    states.require_action(caller .. ": hidden_actions", m, action)
  end
end

---@param p Model
---@param components integer[][] each state, choice, state, choice and so on
---@return State[][]
local function accepting_components(p, components)
  local lists = {}
  for i, component in ipairs(components) do
    local actions = {}
    for at = 1, #component, 2 do
      local number = component[at]
      actions[number] = actions[number] or {}
      actions[number][#actions[number] + 1] = core.action_names(p, number)[component[at + 1]]
    end
    lists[i] = states.list(p, arguments.sorted_keys(actions), {
      actions = function() return states.map(p, function(number) return actions[number] end) end,
    })
  end
  return lists
end

local product_components = setmetatable({}, { __mode = "k" })

---@param m Model
---@param ... Language|table automata or formulas, and then options
---@return Model
function public.product(m, ...)
  arguments.model("product", m, kinds.ONE_PLAYER)
  local languages, events = table.pack(...), {}
  local last = languages[languages.n]
  local has_options = type(last) == "table" and not getmetatable(last) and languages.n > 1
  local options = arguments.options("product", has_options and last or nil, automata.OPTIONS, PRODUCT_OPTIONS)
  for i = 1, math.max(languages.n - (has_options and 1 or 0), 1) do
    events[i] = event_of("product", m, (automata.read("product", languages[i])))
  end
  resolve_sets("product", m, options)
  local p, components = core.build_product(m, events, options)
  local accepting = core.set_new(p)
  for _, component in ipairs(components) do
    for at = 1, #component, 2 do
      core.set_add(accepting, component[at])
    end
  end
  core.define_label(p, "accepting", accepting)
  product_components[p], states.explored[p] = components, true
  return p
end

---@param p Model
---@return State[][] # like those of mecs
function public.accepting_mecs(p)
  if not product_components[p] then fail("accepting_mecs: expected a model that product has made") end
  return accepting_components(p, product_components[p])
end

---@param caller string
---@param m Model
---@param given any
---@param own table<string, Reader>
---@return table
local function read_query(caller, m, given, own)
  arguments.model(caller, m, core.objective_facts(caller:sub(#"solve_" + 1)).kinds)
  local query = arguments.options(caller, given, arguments.NUMERIC_OPTIONS, automata.OPTIONS, PRODUCT_OPTIONS,
    { opt = arguments.direction, fair = anything }, own)
  query.maximise = query.opt ~= "min"
  resolve_sets(caller, m, query)
  return query
end

---@param m Model
---@param query table with its `events`
---@return userdata
local function solve_on_product(m, query)
  return core.solve_on_product(m, query.events, query)
end

---@param m Model
---@param query table
---@param subject string
---@return string
local function title_of(m, query, subject)
  return results.title(m, query.maximise, subject) .. (query.fair and " under fairness" or "")
end

---@param m Model
---@param language Language
---@param given? table
---@return Result
function public.solve_ltl(m, language, given)
  local query = read_query("solve_ltl", m, given, { horizon = arguments.integer_from(0) })
  local inside = automata.read("solve_ltl", language)
  local subject = "probability of " .. text.shorten(inside.title, 200)
  query.objective = query.horizon and "bounded_ltl" or "ltl"
  if query.horizon then
    if not inside.is_formula or inside.has_least and inside.has_greatest then
      fail("solve_ltl: a horizon needs a formula that a finite prefix settles: a safety or a co-safety formula")
    end
    -- No finite prefix is unfair.
    query.is_safety, query.fair = inside.has_greatest, nil
    subject = ("%s, %s %s"):format(subject, query.is_safety and "unrefuted for" or "confirmed within",
      text.count(query.horizon, "step"))
  end
  query.events = { event_of("solve_ltl", m, inside) }
  return (results.of_solver(m, solve_on_product, query, title_of(m, query, subject)))
end

---@param reward function
---@param keys any[]
---@return fun(bytes: string): Rational
local function reward_on_bytes(reward, keys)
  return function(bytes)
    local holds, names = {}, {}
    for i, key in ipairs(keys) do
      if bytes:byte(i) == 1 then holds[key], names[#names + 1] = true, tostring(key) end
    end
    local count = #names
    local amount = reward(setmetatable(holds, { __len = function() return count end }))
    return arguments.to_rational(amount)
      or fail("solve_events: the reward of {%s} is %s, which is not a finite number", table.concat(names, ", "),
        describe(amount))
  end
end

---@param events Event[]
---@param keys any[]
---@param weights table?
local function set_weights(events, keys, weights)
  if weights and #arguments.sorted_keys(weights) ~= #keys then
    fail("solve_events: got %s, but %s", text.count(#keys, "event"),
      text.count(#arguments.sorted_keys(weights), "weight"))
  end
  for i, key in ipairs(keys) do
    events[i].weight = arguments.to_rational(weights == nil and 1 or weights[key])
      or fail("solve_events: the weight of event %s is %s, which is not a finite number", describe(key),
        describe(weights[key]))
  end
end

-- Each event is solved again on the chain that the strategy induces.
---@param strategy Strategy
---@param events Event[]
---@param query table
---@return Quantity[]
---@return fun(): boolean, string? # finds each again with its proof, and checks that
local function evaluate_events(strategy, events, query)
  local induced, quantities = core.induce(strategies.handle(strategy)), {}
  local again = {
    objective = "ltl", maximise = true, answer_only = true, exact = query.exact, precision = query.precision,
    automaton_limit = query.automaton_limit, hidden_actions = query.hidden_actions,
    hidden = query.hidden and core.lift_set(induced, query.hidden),
  }
  for i, event in ipairs(verification.lift(induced, events)) do
    quantities[i] = core.result_value(core.solve_on_product(induced, { event }, again), nil, query.exact)
  end
  local shown = verification.lift(induced, quantities)
  return quantities, function()
    for i, event in ipairs(verification.lift(induced, events)) do
      local holds, reason, is_inside
      for _, exact in ipairs { query.exact or false, true } do
        again.answer_only, again.exact, again.precision = false, exact, 1e-13
        local handle = not is_inside and core.solve_on_product(induced, { event }, again)
        if handle then
          local proved = core.result_value(handle, nil, query.exact)
          holds, reason = verification.check_part(handle)
          is_inside = shown[i].lower <= proved.lower and proved.upper <= shown[i].upper
            and shown[i].exact == proved.exact
        end
      end
      if not holds or not is_inside then return false, reason or "an event's probability is not what is proved" end
    end
    return true
  end
end

local EVENT_OPTIONS = {
  weights = arguments.table,
  reward = function(value)
    if type(value) == "function" then return value end
    return nil, "a function of the set of events that hold"
  end,
}

---@param m Model
---@param languages table<any, Language>
---@param given? table
---@return Result
function public.solve_events(m, languages, given)
  local query = read_query("solve_events", m, given, EVENT_OPTIONS)
  if type(languages) ~= "table" or getmetatable(languages) or next(languages) == nil then
    fail("solve_events: expected a list of formulas or automata, not %s", type(languages) == "table"
      and not getmetatable(languages) and "an empty one" or describe(languages))
  end
  if query.weights and query.reward then fail("solve_events: give weights or a reward, not both") end
  local keys, events, titles = arguments.sorted_keys(languages), {}, {}
  for i, key in ipairs(keys) do
    local caller = "solve_events: event " .. tostring(key)
    local inside = automata.read(caller, languages[key])
    events[i], titles[i] = event_of(caller, m, inside), inside.is_formula and inside.title or "(an automaton)"
  end
  if query.reward then
    query.reward = reward_on_bytes(query.reward, keys)
  else
    set_weights(events, keys, query.weights)
  end
  query.objective, query.events = "events", events
  local ok, result, solved = pcall(results.of_solver, m, solve_on_product, query,
    title_of(m, query, "expected reward of " .. text.count(#keys, "event")))
  if not ok then
    error(type(result) == "string" and result:find("not monotone") and result:gsub("%b{}", function(set)
      return (set:gsub("%d+", function(i) return tostring(keys[tonumber(i)]) end))
    end) or result, 0)
  end
  local rows = { { "event", "probability", "" } }
  result.events, result.probabilities = {}, {}
  local quantities, proof = evaluate_events(result.strategy, events, query)
  for i, quantity in ipairs(quantities) do
    result.events[keys[i]], result.probabilities[keys[i]] = results.printable(quantity), quantity.value
    rows[i + 1] = { tostring(keys[i]), results.cell(quantity), text.shorten(titles[i], 70) }
  end
  solved.details, solved.proof = text.columns(rows), proof
  return verification.seal(result)
end

omega_regular.event_of, omega_regular.evaluate_events = event_of, evaluate_events

return omega_regular
