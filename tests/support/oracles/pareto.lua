-- The exact geometry of what mixtures of some points match or exceed in every coordinate.
local chains = dofile("tests/support/chains.lua")
local simplex = dofile("tests/support/oracles/simplex.lua")
local map, any = chains.map, chains.any
local ZERO, ONE = rational(0), rational(1)
local fronts = {}

function fronts.covers(points, target)
  local region = simplex.region()
  region = region:equal(map(#points, function() return region:variable() and ONE end), ONE)
  for j = 1, #target do
    region = region and region:at_least(map(#points, function(i) return points[i][j] end), target[j])
  end
  return region ~= nil
end

local function clearance(vertex, point)
  local height = vertex.height
  for j, weight in ipairs(vertex.normal) do height = height - weight * point[j] end
  return height
end

-- The constraints that are tight at both ends, if no third vertex has them all, so that the two share an edge.
local function shared_edge(vertices, a, b)
  local shared = {}
  for constraint in pairs(a.tight) do shared[constraint] = b.tight[constraint] end
  for _, c in ipairs(vertices) do
    if c ~= a and c ~= b and not any(shared, function(constraint) return not c.tight[constraint] end) then
      return nil
    end
  end
  return shared
end

local function cut(vertices, point)
  local kept, room = {}, map(#vertices, function(i) return clearance(vertices[i], point) end)
  for i, a in ipairs(vertices) do
    for k, b in ipairs(room[i] > ZERO and vertices or {}) do
      local tight = room[k] < ZERO and shared_edge(vertices, a, b)
      if tight then
        local part = room[i] / (room[i] - room[k])
        local normal = map(#point, function(j) return a.normal[j] + part * (b.normal[j] - a.normal[j]) end)
        tight[point] = true
        table.insert(kept, { normal = normal, height = a.height + part * (b.height - a.height), tight = tight })
      end
    end
  end
  for i, vertex in ipairs(vertices) do
    vertex.tight[point] = room[i] == ZERO or nil
    kept[#kept + 1] = room[i] >= ZERO and vertex or nil
  end
  return kept
end

-- The facets as { normal, height }, with normals that sum to 1. They are the lower vertices of the prism of normals and
-- heights, once each point has cut off the heights that it exceeds. Coordinates must be below 1000 in size.
function fronts.facets(points)
  local dimension, vertices, facets = #points[1], {}, {}
  for axis = 1, dimension do
    for _, lid in ipairs{ "floor", "ceiling" } do
      local tight = map(dimension, function(j) return j ~= axis or nil end)
      local normal = map(dimension, function(j) return j == axis and ONE or ZERO end)
      tight[lid] = true
      table.insert(vertices, { normal = normal, height = rational(lid == "floor" and -1000 or 1000), tight = tight })
    end
  end
  for _, point in ipairs(points) do vertices = cut(vertices, point) end
  for _, vertex in ipairs(vertices) do facets[#facets + 1] = not vertex.tight.ceiling and vertex or nil end
  return facets
end

return fronts
