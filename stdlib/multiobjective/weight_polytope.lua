-- The best weighted sum of a set of points, as a function of weights that sum to 1. Its graph is kept as the floor of a
-- polytope, by the double description method (Motzkin et al. 1953): each point cuts off the vertices below it.
local import = ...
local rational = import("core").rational

---@class Vertex
---@field weights Rational[]
---@field height Rational
---@field tight table<integer, boolean> the faces that it lies on: a weight of 0, the ceiling, or a point

---@class Envelope
---@field dimension integer
---@field vertices Vertex[]
---@field points Rational[][]

local envelopes = {}

local CEILING = 0

---@param dimension integer
---@param limit Rational above the size of every coordinate
---@return Envelope
function envelopes.new(dimension, limit)
  local vertices = {}
  for i = 1, 2 * dimension do
    local vertex = { weights = {}, height = i > dimension and limit or -limit, tight = { [CEILING] = i > dimension
      or nil } }
    vertex.tight[math.mininteger] = i <= dimension or nil
    for j = 1, dimension do
      local is_own = (i - j) % dimension == 0
      vertex.weights[j], vertex.tight[-j] = rational(is_own and 1 or 0), not is_own or nil
    end
    vertices[i] = vertex
  end
  return { dimension = dimension, vertices = vertices, points = {} }
end

---@param vertex Vertex
---@return boolean
function envelopes.is_on_floor(vertex)
  return not vertex.tight[CEILING]
end

---@param weights Rational[]
---@param point Rational[]
---@return Rational
function envelopes.weigh(weights, point)
  local sum = rational(0)
  for i, weight in ipairs(weights) do
    sum = sum + weight * point[i]
  end
  return sum
end

---@param set table<any, boolean>
---@param subset table<any, boolean>
---@return boolean
local function includes(set, subset)
  for member in pairs(subset) do
    if not set[member] then return false end
  end
  return true
end

---@param envelope Envelope
---@param a Vertex
---@param b Vertex
---@return table<integer, boolean>? # their common faces, if an edge joins them
local function edge_between(envelope, a, b)
  local common, count = {}, 0
  for face in pairs(a.tight) do
    if b.tight[face] then common[face], count = true, count + 1 end
  end
  if count < envelope.dimension - 1 then return nil end
  for _, other in ipairs(envelope.vertices) do
    if other ~= a and other ~= b and includes(other.tight, common) then return nil end
  end
  return common
end

---@param envelope Envelope
---@param point Rational[]
function envelopes.add(envelope, point)
  local face, slack, kept, cut = #envelope.points + 1, {}, {}, {}
  envelope.points[face] = point
  for _, vertex in ipairs(envelope.vertices) do
    slack[vertex] = vertex.height - envelopes.weigh(vertex.weights, point)
    table.insert(slack[vertex] < 0 and cut or kept, vertex)
  end
  local added = {}
  for _, below in ipairs(cut) do
    for _, above in ipairs(kept) do
      local tight = slack[above] > 0 and edge_between(envelope, below, above)
      if tight then
        local share, weights = slack[below] / (slack[below] - slack[above]), {}
        for i, weight in ipairs(below.weights) do
          weights[i] = weight + share * (above.weights[i] - weight)
        end
        tight[face] = true
        added[#added + 1] = { weights = weights, height = envelopes.weigh(weights, point), tight = tight }
      end
    end
  end
  for _, vertex in ipairs(kept) do
    if slack[vertex] == rational(0) then vertex.tight[face] = true end
  end
  envelope.vertices = table.move(added, 1, #added, #kept + 1, kept)
end

-- A point is needed if it alone is best for some weights, and then no other is best wherever it is.
---@param envelope Envelope
---@return integer[] # the numbers of those points
function envelopes.needed(envelope)
  local touched, needed = {}, {}
  for face in ipairs(envelope.points) do
    touched[face] = {}
    for _, vertex in ipairs(envelope.vertices) do
      touched[face][vertex] = vertex.tight[face]
    end
  end
  for face, own in ipairs(touched) do
    local is_needed = true
    for other, theirs in ipairs(touched) do
      is_needed = is_needed and (other == face or not includes(theirs, own))
    end
    if is_needed then needed[#needed + 1] = face end
  end
  return needed
end

return envelopes
