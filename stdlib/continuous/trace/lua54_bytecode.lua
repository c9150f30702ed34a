-- Reads the instructions of a Lua 5.4 function from string.dump, and says in which order a count hook meets them, so
-- that debug_hook.lua can follow the program counter. The format is private to Lua, so a dump with an unknown header,
-- constant or opcode is refused.
local bytecode = {}

---@class Step an instruction
---@field reads? integer[] the registers that it goes by, numbered as debug.getlocal does
---@field constant? any stands for the second of those
---@field role? "equality"|"key" it compares the two with a number perhaps among them, or indexes with the first
---@field next? integer the step after it
---@field decide? fun(a: any, b: any, c: any): boolean? whether it goes to `jump` instead; nil if a call's result says
---@field answer? fun(result: any, a: any, b: any): boolean the same, from the result of that metamethod or iterator
---@field jump? integer
---@field returns? boolean

local HEADER = "\27Lua\x54\0\x19\x93\r\n\x1a\n" .. string.pack("BBBjn", 4, 8, 8, 0x5678, 370.5)

-- As in Lua's lopcodes.h and lobject.h.
local LFALSESKIP, GETTABLE, SETTABLE, MMBIN, MMBINK, JMP = 6, 12, 16, 46, 48, 56
local EQ, LT, LE, EQK, EQI, LTI, LEI, GTI, GEI, TEST, TESTSET = 57, 58, 59, 60, 61, 62, 63, 64, 65, 66, 67
local TAILCALL, RETURN1, FORLOOP, FORPREP, TFORPREP, TFORCALL, VARARGPREP, EXTRAARG = 69, 72, 73, 74, 75, 76, 81, 82
local NIL, FALSE, TRUE, INTEGER, FLOAT, SHORT_STRING, LONG_STRING = 0, 1, 17, 3, 19, 4, 20

---@param dump string without debug information
---@return integer[]? code unless the format is unknown
---@return any[]? constants from 0
local function parse(dump)
  if dump:sub(1, #HEADER) ~= HEADER then return nil end
  local place, code, constants = #HEADER + 2, {}, {}

  ---@param format string
  ---@return number
  local function take(format)
    local value
    value, place = string.unpack(format, dump, place)
    return value
  end

  ---@return integer
  local function size()
    local value, byte = 0, 0
    while byte < 0x80 do
      byte = take("B")
      value = value << 7 | byte & 0x7f
    end
    return value
  end

  for _ = 1, 3 do size() end -- the source, and its first and last line
  place = place + 3
  for pc = 1, size() do
    code[pc] = take("I4")
  end
  for i = 0, size() - 1 do
    local tag = take("B")
    if tag == INTEGER or tag == FLOAT then
      constants[i] = take(tag == INTEGER and "j" or "n")
    elseif tag == SHORT_STRING or tag == LONG_STRING then
      local length = size() - 1
      place, constants[i] = place + length, dump:sub(place, place + length - 1)
    elseif tag == FALSE or tag == TRUE then
      constants[i] = tag == TRUE
    elseif tag ~= NIL then
      return nil
    end
  end
  return code, constants
end

---@param value any
---@param event string
---@return boolean
function bytecode.has_metamethod(value, event)
  local metatable = debug.getmetatable(value)
  return metatable ~= nil and rawget(metatable, event) ~= nil
end

---@param compare fun(a: any, b: any): boolean
---@return fun(a: any, b: any): boolean?
local function ordering(compare)
  return function(a, b)
    local kind = type(a)
    if kind == type(b) and (kind == "number" or kind == "string") then return compare(a, b) end
  end
end

local less, at_most = ordering(function(a, b) return a < b end), ordering(function(a, b) return a <= b end)
local function truth(a) return not not a end
local function is_something(a) return a ~= nil end
local function are_no_numbers(a, b) return type(a) ~= "number" or type(b) ~= "number" end

-- Lua may be built to answer a <= b by not (b < a).
local function at_most_answer(result, a, b)
  return truth(result) == (bytecode.has_metamethod(a, "__le") or bytecode.has_metamethod(b, "__le"))
end

local TESTS = {
  [EQ] = rawequal, [EQK] = rawequal, [EQI] = rawequal, [TEST] = truth, [TESTSET] = truth,
  [LT] = less, [LTI] = less, [GTI] = function(a, b) return less(b, a) end,
  [LE] = at_most, [LEI] = at_most, [GEI] = function(a, b) return at_most(b, a) end,
}

local function skips_loop(first, limit, step)
  first, limit, step = tonumber(first), tonumber(limit), tonumber(step)
  if not (first and limit and step) then return false end
  if limit ~= limit and math.type(first) == "integer" and math.type(step) == "integer" then return step > 0 end
  return step > 0 and limit < first or step < 0 and first < limit
end

-- A loop over integers keeps the number of turns left in place of its limit.
local function repeats_loop(index, limit, step)
  if math.type(step) == "integer" then return limit ~= 0 end
  return step > 0 and index + step <= limit or step < 0 and limit <= index + step
end

---@param instruction integer
---@return integer operation
---@return integer a
---@return integer b
---@return integer c
local function fields(instruction)
  return instruction & 0x7f, instruction >> 7 & 0xff, instruction >> 16 & 0xff, instruction >> 24
end

---@param code integer[]
---@param pc integer of a JMP
---@return integer
local function target(code, pc)
  return pc + 1 + (code[pc] >> 7) - 0xffffff
end

-- The JMP after a test runs with it, unseen by the hook.
---@param code integer[]
---@param constants any[]
---@param pc integer
---@return Step
local function test_step(code, constants, pc)
  local operation, a, b = fields(code[pc])
  local step = { reads = { (operation == TESTSET and b or a) + 1, operation <= LE and b + 1 or nil },
    decide = TESTS[operation], next = pc + 2, jump = target(code, pc + 1), constant = b - 127 }
  if code[pc] >> 15 & 1 == 0 then step.next, step.jump = step.jump, step.next end
  if operation == EQK then step.constant = constants[b] end
  step.answer = (operation == LE or operation == LEI or operation == GEI) and at_most_answer or truth
  step.role = operation == EQ and "equality" or step.decide == rawequal and math.type(step.constant) and "equality"
  return step
end

---@param code integer[]
---@param constants any[]
---@param pc integer
---@return Step
local function step_at(code, constants, pc)
  local operation, a, b, c = fields(code[pc])
  local following, left, right = fields(code[pc + 1] or 0)
  local distance, loop = code[pc] >> 15, { a + 1, a + 2, a + 3 }
  if TESTS[operation] then return test_step(code, constants, pc) end
  if operation == GETTABLE or operation == SETTABLE then
    return { role = "key", reads = { (operation == GETTABLE and c or b) + 1 }, next = pc + 1 }
  elseif operation == JMP then
    return { next = target(code, pc) }
  elseif operation == FORPREP then
    return { reads = loop, decide = skips_loop, next = pc + 1, jump = pc + 2 + distance }
  elseif operation == FORLOOP then
    return { reads = loop, decide = repeats_loop, next = pc + 1, jump = pc + 1 - distance }
  elseif operation == TFORPREP then
    return step_at(code, constants, pc + 1 + distance)
  elseif operation == TFORCALL then
    return { answer = is_something, next = pc + 2, jump = pc + 2 - (code[pc + 1] >> 15) }
  elseif operation >= TAILCALL and operation <= RETURN1 then
    return { returns = true }
  elseif following >= MMBIN and following <= MMBINK then
    -- Arithmetic on numbers skips the instruction that calls a metamethod.
    return { reads = { left + 1, following == MMBIN and right + 1 or nil }, constant = 0, decide = are_no_numbers,
      next = pc + 2, jump = pc + 1 }
  end
  return { next = pc + ((operation == LFALSESKIP or following == EXTRAARG) and 2 or 1) }
end

---@class Program
---@field [integer] Step
---@field first integer
---@field has_roles boolean

---@param f function written in Lua
---@return Program? # unless the format is unknown
function bytecode.read(f)
  local code, constants = parse(string.dump(f, true))
  if not code then return nil end
  local program = { first = fields(code[1]) == VARARGPREP and 2 or 1, has_roles = false }
  for pc = 1, #code do
    if fields(code[pc]) > EXTRAARG then return nil end
    program[pc] = step_at(code, constants, pc)
    program.has_roles = program.has_roles or truth(program[pc].role)
  end
  return program
end

return bytecode
