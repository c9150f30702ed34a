-- alea examples/prime_cycles.lua [CYCLES [supports|monoid|pomdp]]
-- The run is on one of several cycles of prime lengths, and nobody knows which. The first moment at which all are at
-- their end comes after the product of the lengths, so the supports are exponentially many.
local count, method = math.tointeger(tonumber(arg and arg[1])) or 4, arg and arg[2] or "supports"
local PRIMES = { 2, 3, 5, 7, 11, 13, 17, 19, 23 }

local cycles, starts = {}, {}
for i = 1, math.min(count, #PRIMES) do
  cycles[i] = { init = 0, states = {}, accepting = { PRIMES[i] - 1 } }
  for place = 0, PRIMES[i] - 1 do
    cycles[i].states[place] = { a = (place + 1) % PRIMES[i] }
  end
  starts[i] = { rational(1, math.min(count, #PRIMES)), { length = PRIMES[i], place = 0 } }
end

local m, goal = library.intersection_automaton(cycles), nil
if method == "pomdp" then
  method, goal = "supports", "length=0 & place=1"
  m = pomdp {
    init = starts,
    next = function(s)
      if s.length == 0 then return {} end
      return {
        a = { length = s.length, place = (s.place + 1) % s.length },
        stop = { length = 0, place = s.place == s.length - 1 and 1 or 0 },
      }
    end,
    observations = function(s) return s.length == 0 and "stopped" or "running" end,
  }
end
local r = value_one(m, goal, { limit = 20000000, method = method })
print(r:explain())
print(("%d states, %.2f seconds"):format(m.size, r.stats.seconds))
