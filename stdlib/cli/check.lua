-- The subcommand `alea check`. It builds or reads a model and checks each property, once for each combination of values
-- if constants have ranges. An error in one property does not stop the others, and makes the exit status 1.
local import = ...
local core = import "core"
local arguments = import "util.arguments"
local checker = import "solve.check"
local flags = import "util.flags"
local kinds = import "util.kinds"
local prism_program = import "util.prism_program"
local registry = import "formats.registry"
local rewards = import "model.rewards"
local text = import "util.text"

local USAGE = [[
Usage: alea check MODEL [PROPERTIES] [OPTION]...

Builds a PRISM model, or reads another model file, and checks the properties in the file PROPERTIES.
Without any, it answers the question of a .pomdp file: its best discounted reward.

  -p, --property TEXT  check this property; with PROPERTIES, check it instead of them.
                       It may be the name of one of them. May be repeated.
  --const A=1,B=0.5    give values to undefined constants; may be repeated.
                       A=1:5 and A=1:2:9 (first:step:last) check once for each value.
  --fair               count only the strategies that are fair
  --exact              compute fractions
  --json               print one JSON object a property
  --precision EPS      the relative width of the bounds (default 1e-6)
  --method NAME        auto, value_iteration, policy_iteration or linear_programming
  --timeout SECONDS    give up on the model, or on a property, after this long
  --automaton-limit N  the most states of an automaton for a path formula (default 20000)
  --whole              build the states beyond those that settle the properties too
  --threads N          use at most N threads
]]

local JSON_KEYS = {
  "property", "name", "const", "value", "lower", "upper", "exact", "path", "loop", "states", "transitions",
  "unexpanded", "error",
}
local MOST_VALUES = 1000000

---@class CheckCall
---@field files string[]
---@field texts string[]
---@field property_text? string of the property file
---@field const table<string, string>
---@field ranges { name: string, first: Rational, step: Rational, count: integer }[]
---@field point? { values: table<string, number> } the names of the ranges, with the values that they have at present
---@field options table
---@field json? boolean
---@field help? boolean
---@field whole? boolean
---@field unexpanded? integer states of the built model that settle the properties

---@param call CheckCall
---@param name string
---@param written string first:last or first:step:last
---@return string? # what is wrong with it
local function add_range(call, name, written)
  local numbers = {}
  for word in (written .. ":"):gmatch("([^:]*):") do
    numbers[#numbers + 1] = arguments.to_rational(word) or false
  end
  local first, step, last = numbers[1], #numbers == 3 and numbers[2] or #numbers == 2 and core.rational(1),
    numbers[#numbers]
  if not (first and step and last) or step <= 0 or first > last then
    return ("--const: a range is FIRST:LAST or FIRST:STEP:LAST, and rises, unlike %s"):format(written)
  end
  if (last - first) / step >= MOST_VALUES then return ("--const: the range %s has too many values"):format(written) end
  call.ranges[#call.ranges + 1] = { name = name, first = first, step = step,
    count = ((last - first) // step).numerator + 1 }
end

---@param call CheckCall
---@param value string
---@return string?
local function add_constants(call, value)
  for assignment in value:gmatch("[^,]+") do
    local name, written = assignment:match("^%s*([%a_][%w_]*)%s*=%s*(.-)%s*$")
    if assignment:find("^%d+$") and value:find("%d," .. assignment) then
      return ("--const: a number takes a decimal point, not a comma, in '%s'"):format(value)
    end
    if not name or written == "" then return ("--const takes NAME=VALUE, not '%s'"):format(assignment) end
    local problem = written:find(":") and not written:find("?", 1, true) and add_range(call, name, written)
    if problem then return problem end
    if call.const[name] then return ("--const sets %s twice"):format(name) end
    call.const[name] = written
  end
end

---@type FlagSyntax
local SYNTAX = {
  quotes_whole_word = true,
  suggestions = {
    "--exact", "--fair", "--json", "--whole", "--help", "--automaton-limit", "--const", "--method", "--precision",
    "--property", "--threads", "--timeout", "-p",
  },
}

---@param words string[]
---@param set_threads fun(value: string): string?
---@return CheckCall? call
---@return string? problem
local function read_call(words, set_threads)
  local call, numeric = { texts = {}, const = {}, ranges = {} }, arguments.NUMERIC_OPTIONS
  local property = { take = function(value) call.texts[#call.texts + 1] = value end }
  local given, problem = flags.read(words, {
    ["-p"] = property,
    ["--property"] = property,
    ["--const"] = { take = function(value) return add_constants(call, value) end },
    ["--precision"] = flags.number(numeric.precision),
    ["--method"] = flags.number(numeric.method),
    ["--timeout"] = flags.number(numeric.timeout),
    ["--automaton-limit"] = flags.number(arguments.automaton_limit),
    ["--threads"] = { take = set_threads },
    ["--exact"] = true, ["--fair"] = true, ["--json"] = true, ["--whole"] = true,
  }, SYNTAX)
  if not given then return nil, problem end
  if not given.help and (#given < 1 or #given > 2) then
    return nil, "check takes a model and at most one property file"
  end
  call.files, call.json, call.whole, call.help = { given[1], given[2] }, given.json, given.whole, given.help
  call.options = {
    answer_only = true, exact = given.exact, fair = given.fair, precision = given.precision, method = given.method,
    timeout = given.timeout, automaton_limit = given["automaton-limit"],
  }
  return call
end

-- All properties form one program, so that those of -p see the file's constants, labels and names.
---@param call CheckCall
---@return Program program
---@return Property[] chosen
local function read_properties(call)
  local path = call.files[2]
  local program = core.parse("properties", path or "-p", call.property_text or "")
  local in_file, chosen, by_name = core.list_properties(program), {}, {}
  for _, property in ipairs(in_file) do
    by_name[property.name or property] = property
  end
  for _, written in ipairs(call.texts) do
    local known = #core.list_properties(program)
    local hint = not by_name[written] and written:find("^[%w_]+$")
      and core.hint(written, arguments.sorted_keys(by_name))
    if hint and hint ~= "" and #written > 3 then arguments.fail("-p: no property is called '%s'%s", written, hint) end
    if not by_name[written] then core.parse_more(program, "-p", written) end
    local added = by_name[written] and { by_name[written] }
      or { table.unpack(core.list_properties(program), known + 1) }
    if #added == 0 then arguments.fail("-p: there is no property in '%s'", written) end
    table.move(added, 1, #added, #chosen + 1, chosen)
  end
  if path and #in_file + #chosen == 0 then arguments.fail("there is no property in %s", path) end
  return program, #call.texts > 0 and chosen or in_file
end

---@param work function
---@param ... any
---@return any ...
local function with_progress(work, ...)
  local _ <close> = core.show_progress()
  return work(...)
end

---@param exact any
---@return string|string[]|nil
local function exact_text(exact)
  if type(exact) == "table" then return { tostring(exact[1]), tostring(exact[2]) } end
  return exact ~= nil and tostring(exact) or nil
end

---@param call CheckCall
---@param m Model?
---@param program Program
---@param property Property
---@return boolean # whether it has an answer
local function report(call, m, program, property)
  local ok, verdict = false, property.error
  if not property.error then
    ok, verdict = pcall(with_progress, core.check_property, m, program, property.number, call.options)
  end
  local record, line, details = {}, nil, nil
  if ok then
    local facts = core.verdict_facts(verdict, call.options.exact)
    record, line, details = checker.answer(m, facts)
    record.path, record.loop = facts.path and {}, facts.path and facts.path.loop
    for i, number in ipairs(facts.path or {}) do
      record.path[i] = text.as_utf8(core.state_text(m, number))
    end
    (call.json and io.stderr or io.stdout):write(text.printable(facts.printed))
  else
    verdict = verdict:gsub("automaton_limit", "--automaton-limit")
    record.error = text.as_utf8(verdict)
    io.stderr:write("alea: ", text.printable(verdict), "\n")
  end
  if call.json then
    record.property, record.name, record.exact = text.as_utf8(property.text), text.as_utf8(property.name),
      exact_text(record.exact)
    record.states, record.transitions, record.unexpanded = m and m.size, m and m.transitions, call.unexpanded
    record.const = call.point
    io.write(core.json_line(JSON_KEYS, record), "\n")
  elseif ok then
    local name = property.name and ('"%s": '):format(property.name) or ""
    io.write(text.printable(("%s%s\n  %s\n"):format(name, property.text, details and line .. "\n  " .. details
      or line)))
  end
  io.flush()
  return ok
end

---@param call CheckCall
---@param m Model
---@param has_properties boolean
local function report_model(call, m, has_properties)
  local deadlocks = registry.is_other_than_prism(call.files[1]) and 0
    or core.set_count(core.set_of_label(m, "deadlock"))
  if not call.json then
    io.write(("%s: %s with %s and %s%s%s\n"):format(text.one_line(call.files[1]),
      kinds.of(m).has_choices and m.kind or "dtmc", text.count(m.size, "state"),
      text.count(m.transitions, "transition"),
      deadlocks > 0 and ("; a self-loop was added to %s"):format(text.count(deadlocks, "deadlock")) or "",
      call.unexpanded and ("; it ends at %s where the answer is settled"):format(text.count(call.unexpanded, "state"))
        or ""))
  elseif not has_properties then
    io.write(core.json_line(JSON_KEYS, { const = call.point, states = m.size, transitions = m.transitions }), "\n")
  end
  io.flush()
end

---@param call CheckCall
---@param model Model|string the model, or its PRISM source
---@return boolean # whether every property has an answer
local function check_once(call, model)
  local source = type(model) == "string" and core.parse("model", call.files[1], model)
  local program, chosen = read_properties(call)
  if source then prism_program.give_constants("--const", source, call.const) end
  prism_program.give_constants("--const", program, call.const)
  local m, are_answered, sound = not source and model or nil, true, {}
  for _, property in ipairs(chosen) do
    if not property.error then sound[#sound + 1] = property.number end
  end
  if source and (#chosen == 0 or #sound > 0) then
    local unexpanded
    m, unexpanded = with_progress(core.build_program, source, program, call.options.timeout, not call.whole and sound)
    call.unexpanded = unexpanded > 0 and unexpanded or nil
  end
  if m then report_model(call, m, #chosen > 0) end
  for _, property in ipairs(chosen) do
    are_answered = report(call, m, program, property) and are_answered
  end
  return are_answered
end

-- As in PRISM, the last range runs fastest. An error at one point does not stop the others.
---@param call CheckCall
---@param model Model|string
---@param depth integer the ranges that have their values
---@return boolean
local function check_ranges(call, model, depth)
  local range, are_answered = call.ranges[depth + 1], true
  for i = 0, range and range.count - 1 or -1 do
    local value = range.first + range.step * i
    call.const[range.name] = tostring(value)
    call.point[depth + 1] = range.name
    call.point.values[range.name] = value.denominator == 1 and math.tointeger(value:tonumber()) or value:tonumber()
    are_answered = check_ranges(call, model, depth + 1) and are_answered
  end
  if range then return are_answered end
  local shown = {}
  for i, own in ipairs(call.ranges) do
    shown[i] = ("%s=%s"):format(own.name, text.number(call.point.values[own.name]))
  end
  io.write(call.json and "" or table.concat(shown, ", ") .. "\n"):flush()
  local ok, outcome = pcall(check_once, call, model)
  if ok then return outcome end
  if type(outcome) ~= "string" or outcome:find("interrupted$") or outcome:find("there is no constant") then
    error(outcome, 0)
  end
  io.stderr:write(text.printable(("alea: %s: %s\n"):format(table.concat(shown, ", "), outcome)))
  io.write(call.json and core.json_line(JSON_KEYS, { const = call.point, error = text.as_utf8(outcome) }) .. "\n" or "")
  return false
end

---@param m Model
---@return string? # the property that its file asks about, if that has a discount
local function own_question(m)
  if not kinds.of(m).has_observations or not m.discount or m.discount >= 1 or #m.rewards ~= 1 then return nil end
  local decimal = text.number(m.discount:tonumber())
  return ('R{"%s"}%s=? [ Cdiscount=%s ]'):format(m.rewards[1], rewards.is_cost_of_file(m) and "min" or "max",
    core.rational(decimal) == m.discount and decimal or ("(%s)"):format(m.discount))
end

---@param words string[]
---@param wrong_call fun(format: string, ...: any): integer
---@param set_threads fun(value: string): string?
---@return integer status
return function(words, wrong_call, set_threads)
  local call, problem = read_call(words, set_threads)
  if not call then return wrong_call("%s", problem) end
  if call.help then return io.write(USAGE) and 0 end
  if prism_program.is_property_file(call.files[1]) then
    return wrong_call("the model comes first, then the property file")
  end
  if (call.files[2] or ""):find("%[.*%]%s*$") and not prism_program.is_property_file(call.files[2]) then
    return wrong_call("a property goes after -p: -p '%s'", call.files[2])
  end
  local model = registry.is_other_than_prism(call.files[1]) and registry.public.load_model(call.files[1])
    or core.read_text(call.files[1])
  call.property_text = call.files[2] and core.read_text(call.files[2])
  if type(model) ~= "string" and not call.files[2] and #call.texts == 0 then call.texts[1] = own_question(model) end
  call.point = call.ranges[1] and { is_object = true, values = {} }
  return (call.point and check_ranges or check_once)(call, model, 0) and 0 or 1
end
