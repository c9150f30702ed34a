-- Runs a function under a debug hook that sees what no metamethod does: a symbolic value that is compared with ==, used
-- as a key or given to a C function, and an error that is caught. Unnoticed, any of those would make the recorded tape
-- differ from the function. Lua tells a hook the registers but not the instruction, so the hook follows the bytecode.
-- Alea's own functions know of symbolic values, and are not followed.
local import = ...
local bytecode = import "continuous.trace.lua54_bytecode"
local getinfo, getlocal, gethook, sethook = debug.getinfo, debug.getlocal, debug.gethook, debug.sethook
local random = math.random

local debug_hook = { CAUGHT = "it catches an error; test for the case beforehand", RANDOM = "it draws random numbers" }

local OWN, UNWATCHED, NATIVE, PLAIN = "Alea's", "Alea's, and run without the hook", "C", "without == and keys"
local LOST = "it runs on a Lua whose bytecode Alea cannot follow"

-- These pass a value on without looking at it, or only show it.
local HARMLESS = { [assert] = true, [select] = true, [pcall] = true, [xpcall] = true, [print] = true,
  [table.insert] = true, [table.pack] = true }

---@class Frame
---@field called function
---@field program Program|string
---@field is_own boolean it is Alea's, or a C function that Alea called
---@field is_followed boolean
---@field pc? integer the next instruction
---@field step? Step the present one
---@field [1] any
---@field [2] any its operands

---@type table<function, Program|string>
local programs = setmetatable({}, { __mode = "k" })

---@param f function
---@return Program|string|nil
local function program_of(f)
  local info = getinfo(f, "S")
  if info.what == "C" then return NATIVE end
  if info.source:find("^=%[alea%] ") then return OWN end
  local program = bytecode.read(f)
  return program and (program.has_roles and program or PLAIN)
end

-- Runs do not nest, since a coroutine is refused. A problem is raised at every event, so that no pcall gets past it.
local Symbolic, frames, depth, is_counting, problem
-- The thread whose hook waits for an unwatched function. It is no flag, since Ctrl-C could leave that set.
local paused

-- The functions below are called by the hook, so the watched one is at this level.
local WATCHED = 3

---@param reason string
local function refuse(reason)
  problem = problem or reason
  error(problem, 0)
end

---@param value any
---@return boolean
local function is_symbolic(value)
  return getmetatable(value) == Symbolic
end

---@param called function written in C
local function check_native(called)
  if called == random then refuse(debug_hook.RANDOM) end
  -- What coroutine.wrap returns keeps the coroutine in an upvalue.
  local _, first = debug.getupvalue(called, 1)
  local _, second = debug.getupvalue(called, 2)
  if called == coroutine.resume or called == coroutine.close or type(first) == "thread" or type(second) == "thread" then
    refuse("it runs a coroutine; call a plain function")
  end
  local info = getinfo(WATCHED, "nr")
  for i = 1, HARMLESS[called] and 0 or info.ntransfer do
    local _, value = getlocal(WATCHED, info.ftransfer + i - 1)
    if is_symbolic(value) then
      refuse(("it calls %s on a coordinate; use arithmetic and comparisons"):format(info.name or "a C function"))
    end
  end
end

-- Equality is two comparisons, which symbolic values record. A register is then set so that Lua gets the same answer.
---@param step Step
---@param a any
---@param b any
---@return any a
---@return any b
local function settle_equality(step, a, b)
  local side = is_symbolic(a) and 1 or is_symbolic(b) and 2
  if not side then return a, b end
  local operands = { a, b }
  local other = operands[3 - side]
  if type(other) ~= "number" and not is_symbolic(other) then
    if type(other) == "table" and bytecode.has_metamethod(other, "__eq") then
      refuse("it compares a coordinate with an object; compare it with a number")
    end
  elseif a <= b and b <= a then
    operands[side] = type(other) == "number" and other + 0.0 or other
  elseif rawequal(a, b) then
    operands[side] = 0 / 0
  end
  debug.setlocal(WATCHED, step.reads[side], operands[side])
  return operands[1], operands[2]
end

---@param event string
local function hook(event)
  if problem then refuse(problem) end
  local frame = frames[depth]
  if event == "count" then
    local step = frame.program[frame.pc] or refuse(LOST)
    local reads, a, b, c, _ = step.reads, nil, step.constant, nil, nil
    if reads then _, a = getlocal(2, reads[1]) end
    if reads and reads[2] then _, b = getlocal(2, reads[2]) end
    if reads and reads[3] then _, c = getlocal(2, reads[3]) end
    if step.role == "equality" then a, b = settle_equality(step, a, b) end
    if step.role == "key" and is_symbolic(a) then
      local info = getinfo(2, "Sl")
      refuse(("it uses a coordinate as a key at %s:%d; compare it with < or =="):format(info.short_src,
        info.currentline))
    end
    frame.step, frame[1], frame[2] = step, a, b
    frame.pc = step.decide and step.decide(a, b, c) and step.jump or step.next
    return
  end
  local called = getinfo(2, "f").func
  if event == "return" then
    -- An error leaves frames without a return.
    if called ~= frame.called then refuse(debug_hook.CAUGHT) end
    if frame.step and not frame.step.returns then refuse(LOST) end
    depth = depth - 1
    frame = frames[depth]
    local step = frame.step
    if step and step.answer then
      local info, result, _ = getinfo(2, "r"), nil, nil
      if info.ntransfer > 0 then _, result = getlocal(2, info.ftransfer) end
      frame.pc = step.answer(result, frame[1], frame[2]) and step.jump or step.next
    end
  else
    if event == "call" then depth = depth + 1 elseif frame.step and not frame.step.returns then refuse(LOST) end
    local program = programs[called] or program_of(called) or refuse(LOST)
    programs[called] = program
    frame = { called = called, program = program, is_own = program == OWN or program == NATIVE and frame.is_own,
      is_followed = type(program) == "table" }
    frames[depth], frame.pc = frame, frame.is_followed and program.first
    if program == NATIVE and not frame.is_own then check_native(called) end
    if program == UNWATCHED and gethook() == hook then
      paused = coroutine.running()
      return sethook()
    end
  end
  -- Ctrl-C may have set its own hook meanwhile.
  if is_counting ~= frame.is_followed and gethook() == hook then
    is_counting = frame.is_followed
    sethook(hook, "cr", is_counting and 1 or 0)
  end
end

local SETTING_HOOK = { called = sethook }

-- The hook costs more than a short function does.
---@param f function with one result, which calls none of the user's
---@return function
function debug_hook.unwatched(f)
  local function wrapped(...)
    if not paused or paused ~= coroutine.running() then return f(...) end
    paused = nil
    local result = f(...)
    depth, is_counting = depth + 1, false
    frames[depth] = SETTING_HOOK
    sethook(hook, "cr")
    return result
  end
  programs[wrapped] = UNWATCHED
  return wrapped
end

-- It runs in a coroutine, which has a hook of its own, so that of the script or of its host stays as it is.
---@param body function
---@param metatable table of the symbolic values
function debug_hook.run(body, metatable)
  local thread = coroutine.create(body)
  Symbolic, frames, depth, is_counting, problem = metatable, { [0] = { is_followed = false } }, 0, false, nil
  sethook(thread, hook, "cr")
  local ok, raised = coroutine.resume(thread)
  if ok and gethook(thread) ~= hook then
    ok, raised = false, frames[depth].program == UNWATCHED and debug_hook.CAUGHT or "it sets a hook"
  end
  if ok and coroutine.status(thread) ~= "dead" then ok, raised = false, "it yields" end
  sethook(thread)
  coroutine.close(thread)
  if not ok then error(raised, 0) end
end

return debug_hook
