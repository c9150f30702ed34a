-- Supports and limit words of the models of questions/pomdps.lua, by their definitions. A set is a bit mask.
local bridge = dofile("tests/support/plain_to_alea.lua")
local chains = dofile("tests/support/chains.lua")
local hidden = dofile("tests/support/questions/pomdps.lua")
local map = chains.map
local supports = {}

function supports.mask(set)
  local mask = 0
  for s, inside in pairs(set or {}) do mask = mask | (inside and 1 << s or 0) end
  return mask
end

function supports.named(names)
  local mask = 0
  for _, name in ipairs(names) do mask = mask | 1 << bridge.index(name) end
  return mask
end

local function members(model, mask)
  local set = {}
  for s = 1, #model do set[s] = mask >> s & 1 == 1 or nil end
  return set
end

local function successors(model, s, action)
  local mask = 0
  for _, edge in ipairs(hidden.edges(model, s, action)) do mask = mask | 1 << edge[2] end
  return mask
end

local function image(model, mask, action)
  local after = 0
  for s in pairs(members(model, mask)) do after = after | successors(model, s, action) end
  return after
end

local function split(model, mask, goal)
  local parts = {}
  for s in pairs(members(model, mask & ~goal)) do
    local seen = model.seen and model.seen[s] or ""
    parts[seen] = (parts[seen] or 0) | 1 << s
  end
  local set = {}
  for _, part in pairs(parts) do set[part] = true end
  return set
end

-- The states of the recurrent classes that lie within the mask.
local function recurrent(model, mask, action)
  local steps = map(#model, function(s)
    return { edges = mask >> s & 1 == 1 and hidden.edges(model, s, action) or {} }
  end)
  return mask & supports.mask(chains.recurrent(chains.closure(steps)))
end

-- Each move is { action, sharp, to }, where `to` is a set of supports (definitions 6.28 and 7.25).
function supports.moves(model, mask, goal)
  local moves = {}
  for _, action in ipairs(hidden.actions(model, members(model, mask))) do
    local after = image(model, mask, action)
    local to = split(model, after, goal)
    moves[#moves + 1] = { action = action, sharp = false, to = to }
    if to[mask] then
      local limit, rest = split(model, after, goal), recurrent(model, mask, action)
      limit[mask] = nil
      if rest ~= 0 then limit[rest] = true end
      if rest ~= mask then moves[#moves + 1] = { action = action, sharp = true, to = limit } end
    end
  end
  return moves
end

function supports.starts(model, goal)
  return split(model, supports.mask(hidden.start(model)), goal)
end

-- Support -> moves. The options are Alea's: `subsets` and `all`. No move leads to the state `lost` of a trimmed model.
function supports.graph(model, goal, options)
  local graph = {}
  if model.lost and hidden.start(model)[model.lost] then return graph end
  local function visit(mask)
    if mask == 0 or graph[mask] then return end
    graph[mask] = {}
    for _, move in ipairs(supports.moves(model, mask, goal)) do
      if not (model.lost and chains.any(move.to, function(to) return to >> model.lost == 1 end)) then
        table.insert(graph[mask], move)
        for to in pairs(move.to) do visit(to) end
      end
    end
    for s = 1, (options.subsets or options.all) and #model or 0 do visit(mask & ~(1 << s)) end
  end
  for mask in pairs(options.all and split(model, (2 << #model) - 2, goal) or supports.starts(model, goal)) do
    visit(mask)
  end
  return graph
end

function supports.acyclic(graph)
  local state = {}
  local function clean(mask)
    if state[mask] then return state[mask] == "done" end
    state[mask] = "open"
    for _, move in ipairs(graph[mask]) do
      for to in pairs(move.to) do
        if to ~= mask and not clean(to) then return false end
      end
    end
    state[mask] = "done"
    return true
  end
  return not chains.any(graph, function(mask) return not clean(mask) end)
end

-- The length of the shortest word whose support passes the test, if there is one.
function supports.shortest(model, test)
  local queue = { supports.mask(hidden.start(model)) }
  local length = { [queue[1]] = 0 }
  for _, mask in ipairs(queue) do
    if test(mask) then return length[mask] end
    for _, letter in ipairs(model.letters) do
      local to = image(model, mask, letter)
      if not length[to] then length[to], queue[#queue + 1] = length[mask] + 1, to end
    end
  end
end

local function within(set, allowed)
  return not chains.any(set, function(mask) return not allowed[mask] end)
end

-- Whether the verifier can force the knowledge game into the goal.
function supports.forced(model)
  local goal = supports.mask(model.goal)
  local graph, won = supports.graph(model, goal, {}), {}
  repeat
    local grew = false
    for mask, moves in pairs(graph) do
      for _, move in ipairs(moves) do
        if not won[mask] and within(move.to, won) then won[mask], grew = true, true end
      end
    end
  until not grew
  return within(supports.starts(model, goal), won)
end

-- Whether a controller wins almost surely: it keeps to supports in which every state can still reach the goal.
function supports.almost_sure(model)
  local goal = supports.mask(model.goal)
  local graph = supports.graph(model, goal, {})
  repeat
    local hopeful, shrank = {}, false
    repeat
      local grew = false
      for mask, moves in pairs(graph) do
        for _, move in ipairs(moves) do
          if not move.sharp and within(move.to, graph) then
            local good, known = goal, hopeful[mask] or 0
            for to in pairs(move.to) do good = good | (hopeful[to] or 0) end
            for s in pairs(members(model, mask & ~known)) do
              if successors(model, s, move.action) & good ~= 0 then known, grew = known | 1 << s, true end
            end
            hopeful[mask] = known
          end
        end
      end
    until not grew
    for mask in pairs(graph) do
      if hopeful[mask] ~= mask then graph[mask], shrank = nil, true end
    end
  until not shrank
  return within(supports.starts(model, goal), graph)
end

-- Evaluates the text of a word in an algebra with `one`, `letter(name)`, `times(u, v)` and `sharp(u)`.
function supports.evaluate(word, algebra)
  local text, at = tostring(word), 1
  local function take(pattern)
    local found, after = text:match("^ *(" .. pattern .. ")()", at)
    at = after or at
    return found
  end
  local function power(u, n)
    if n == 0 then return algebra.one end
    local half = power(algebra.times(u, u), n // 2)
    return n % 2 == 1 and algebra.times(half, u) or half
  end
  local function sequence()
    local value = algebra.one
    while at <= #text and not take("%)") do
      local item = take("%(") and sequence() or algebra.letter(assert(take("%a"), text))
      repeat
        local mark = take("♯") or take("%^%d+")
        item = mark == "♯" and algebra.sharp(item) or mark and power(item, tonumber(mark:sub(2))) or item
      until not mark
      value = algebra.times(value, item)
    end
    return value
  end
  return sequence()
end

-- The probability of a word of any length, in doubles. Rows are rescaled, or squaring would compound their error.
function supports.probability(model, word)
  local n, algebra = #model, {}
  local function matrix(fill)
    return map(n, function(s)
      local row = map(n, function() return 0.0 end)
      local sum = 0.0
      fill(s, row)
      for to = 1, n do sum = sum + row[to] end
      return map(n, function(to) return row[to] / sum end)
    end)
  end
  algebra.one = matrix(function(s, row) row[s] = 1.0 end)
  function algebra.letter(letter)
    return matrix(function(s, row)
      for _, edge in ipairs(hidden.edges(model, s, letter)) do row[edge[2]] = edge[1]:tonumber() end
    end)
  end
  function algebra.times(u, v)
    return matrix(function(s, row)
      for via, p in ipairs(u[s]) do
        for to = 1, p > 0 and n or 0 do row[to] = row[to] + p * v[via][to] end
      end
    end)
  end
  local rows, sum = supports.evaluate(word, algebra), 0.0
  for s, p in pairs(hidden.start(model)) do
    for to = 1, n do sum = sum + (model.goal[to] and p:tonumber() * rows[s][to] or 0) end
  end
  return sum
end

local function key_of(u)
  return table.concat(u, " ")
end

-- The extended Markov monoid of Fijalkow, Gimbert, Kelmendi and Oualhadj. u[s] is where state s leads in the limit.
-- If `extended`, u[n + s] is where it leads with any positive probability.
function supports.limit_words(model, extended)
  local n, algebra = #model, {}
  local size = extended and 2 * n or n
  algebra.one = map(size, function(i) return 2 << (i - 1) % n end)
  function algebra.letter(letter)
    return map(size, function(i) return successors(model, (i - 1) % n + 1, letter) end)
  end
  function algebra.times(u, v)
    local product = {}
    for i = 1, size do
      local mask, row, base = 0, u[i], i > n and n or 0
      for s = 1, n do
        if row >> s & 1 == 1 then mask = mask | v[base + s] end
      end
      product[i] = mask
    end
    return product
  end
  function algebra.idempotent(u)
    return key_of(algebra.times(u, u)) == key_of(u)
  end
  function algebra.recurrent(u)
    return supports.mask(map(n, function(s)
      return not chains.any(members(model, u[s]), function(to) return u[to] >> s & 1 == 0 end)
    end))
  end
  function algebra.sharp(u)
    assert(algebra.idempotent(u), "a limit word iterates what is not idempotent")
    local kept = algebra.recurrent(u)
    return map(size, function(i) return i > n and u[i] or u[i] & kept end)
  end
  function algebra.accepts(u)
    return not chains.any(hidden.start(model), function(s) return u[s] & ~supports.mask(model.goal) ~= 0 end)
  end
  -- The recurrent states to which a vanishing probability leaks from the recurrent state s.
  function algebra.leaks(u, s)
    local kept = algebra.idempotent(u) and algebra.recurrent(u) or 0
    return kept >> s & 1 == 1 and kept & u[n + s] & ~u[s] or 0
  end
  return algebra
end

-- Lists the monoid, or gives nil if it has more than `most` elements.
function supports.monoid(model, algebra, most)
  local elements, known, done = { algebra.one }, { [key_of(algebra.one)] = true }, {}
  local generators = map(#model.letters, function(i) return algebra.letter(model.letters[i]) end)
  local function admit(u)
    local key = key_of(u)
    if known[key] then return false end
    known[key], elements[#elements + 1] = true, u
    return true
  end
  repeat
    local before = #generators
    for i, u in ipairs(elements) do
      if #elements > most then return nil end
      for k = (done[i] or 0) + 1, before do admit(algebra.times(u, generators[k])) end
      done[i] = before
    end
    for _, u in ipairs(elements) do
      local limit = algebra.idempotent(u) and algebra.sharp(u)
      if limit and admit(limit) then generators[#generators + 1] = limit end
    end
  until #generators == before
  return elements
end

function supports.leaktight(model, algebra, elements)
  for _, u in ipairs(elements) do
    for s = 1, algebra.idempotent(u) and #model or 0 do
      if algebra.leaks(u, s) ~= 0 then return false end
    end
  end
  return true
end

return supports
