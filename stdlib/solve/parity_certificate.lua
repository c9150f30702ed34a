-- The certificate of a game's almost-sure region for parity with a positive mean payoff (Oualhadj 2012, section 5.3),
-- and its JSON file. It consists of an attractor strategy on the region, and of nested subgames. Each subgame has a top
-- priority, a mean-payoff strategy, and a bias vector that proves the mean payoff positive. The core's verifier checks
-- all this; reading a file checks only its form and its names. The file calls the attractor strategy `heading`, the
-- subgames `zones`, and a mean-payoff strategy `earning`.
local import = ...
local core = import "core"
local arguments = import "util.arguments"
local kinds = import "util.kinds"
local rewards = import "model.rewards"
local states = import "model.states"
local text = import "util.text"
local fail = arguments.fail

---@class CertificateInside
---@field model Model
---@field reward string|userdata
---@field threshold Rational
---@field of_opponent boolean whose win it shows
---@field heading table<integer, integer> the attractor strategy: a choice for each state of the region
---The subgames, inner ones first, each with its top priority, its mean-payoff strategy and the bias.
---@field zones { top: integer, parent: integer?, states: integer[], choices: integer[], biases: Rational[] }[]

---@class Certificate
---@field region State[]
---@field threshold Rational
local methods = {}
local Certificate = { __index = methods, __metatable = "alea.certificate" }
local insides, inside_of = arguments.insides("certificate")

local certificates = { public = {} }

local FORMAT, VERSION = "alea certificate", 1

---@param inside CertificateInside
---@return integer[]
local function region_of(inside)
  local numbers = {}
  for number = 1, inside.model.size do
    numbers[#numbers + 1] = inside.heading[number] and number or nil
  end
  return numbers
end

---@param inside CertificateInside
---@return Certificate
local function wrap(inside)
  local certificate = { region = states.list(inside.model, region_of(inside)), threshold = inside.threshold }
  insides[certificate] = inside
  return setmetatable(certificate, Certificate)
end

---@param m Model
---@param handle userdata a result
---@param query table
---@return Certificate?
function certificates.of_result(m, handle, query)
  local inside = core.result_certificate(handle)
  if not inside then return nil end
  inside.model, inside.reward, inside.threshold = m, query.reward, query.threshold
  inside.of_opponent = not query.maximise
  return wrap(inside)
end

---@return boolean
---@return string? reason
function methods:verify()
  local inside = inside_of(self)
  if self.threshold ~= inside.threshold or not states.is_list_of(inside.model, self.region, region_of(inside)) then
    return false, "the field `region` or `threshold` is not what the certificate is about"
  end
  return core.check_certificate(inside.model, inside, inside.reward, inside.threshold, inside.of_opponent)
end

---@param name any
---@return string # as JSON can hold it
local function written(name)
  return text.as_utf8(tostring(name)):match("^[^%z]*")
end

---@param inside CertificateInside
---@param number integer
---@param choice integer
---@return string? # nil unless the winner has actions there
local function action_of(inside, number, choice)
  if select(3, core.state_marks(inside.model, number)) ~= inside.of_opponent then return nil end
  local name = core.action_names(inside.model, number)[choice]
  return name ~= nil and written(name) or nil
end

---@param inside CertificateInside
---@param number integer
---@param choice integer
---@param bias? Rational
---@return string
local function row_json(inside, number, choice, bias)
  return core.json_line({ "number", "state", "action", "bias" }, {
    number = number, state = written(core.state_text(inside.model, number)),
    action = action_of(inside, number, choice), bias = bias and tostring(bias),
  })
end

---@param path string
function methods:save(path)
  local inside, attractor, subgames = inside_of(self), {}, {}
  arguments.path("save", path)
  for i, number in ipairs(region_of(inside)) do
    attractor[i] = row_json(inside, number, inside.heading[number])
  end
  for index, subgame in ipairs(inside.zones) do
    local rows = {}
    for i, number in ipairs(subgame.states) do
      rows[i] = row_json(inside, number, subgame.choices[i], subgame.biases[i])
    end
    subgames[index] = ('{"top": %d, "earning": [\n%s\n]}'):format(subgame.top, table.concat(rows, ",\n"))
  end
  local head = core.json_line({ "format", "version", "player", "reward", "threshold" }, {
    format = FORMAT, version = VERSION, player = inside.of_opponent and "opponent" or "first",
    reward = type(inside.reward) == "string" and inside.reward or nil, threshold = tostring(inside.threshold),
  })
  core.write_text(path, ('%s,\n"heading": [\n%s\n],\n"zones": [%s]}\n'):format(head:sub(1, -2),
    table.concat(attractor, ",\n"), table.concat(subgames, ", ")))
end

---@param path string
---@param holds any
---@param fault string
local function expect(path, holds, fault)
  if not holds then fail("load_certificate: %s is damaged: %s", path, fault) end
end

---@param path string
---@param inside CertificateInside
---@param row any
---@return integer number
---@return integer choice
local function read_row(path, inside, row)
  expect(path, type(row) == "table" and math.type(row.number) == "integer" and row.number > 0, "a row has no number")
  local m, number = inside.model, row.number
  if number > m.size or row.state and written(core.state_text(m, number)) ~= row.state then
    fail("load_certificate: %s is damaged or about another game: its state number %d is %s", path, number, row.state)
  end
  expect(path, row.action or not action_of(inside, number, 1), "a row lacks its action")
  if row.action == nil then return number, 1 end
  for choice, name in pairs((core.action_names(m, number))) do
    if written(name) == row.action then return number, choice end
  end
  return fail("load_certificate: %s is damaged or about another game: state %s has no action %s", path, row.state,
    row.action)
end

---@param path string
---@param inside CertificateInside gets the subgame
---@param saved any
---@param outermost table<integer, integer> by state, the last subgame that has it
local function read_subgame(path, inside, saved, outermost)
  expect(path, type(saved) == "table" and type(saved.earning) == "table", "a zone has no list `earning`")
  expect(path, math.type(saved.top) == "integer" and saved.top >= 0 and saved.top < 1 << 31, "a zone has no priority")
  local subgames, subgame = inside.zones, { top = saved.top, states = {}, choices = {}, biases = {} }
  subgames[#subgames + 1] = subgame
  for i, row in ipairs(saved.earning) do
    subgame.states[i], subgame.choices[i] = read_row(path, inside, row)
    subgame.biases[i] = arguments.to_rational(row.bias)
    expect(path, subgame.biases[i], "a bias is not a number")
    expect(path, inside.heading[subgame.states[i]], "a zone has a state that the heading lacks")
    local inner = outermost[subgame.states[i]]
    expect(path, inner ~= #subgames, "a zone lists a state twice")
    if inner then subgames[inner].parent = #subgames end
    outermost[subgame.states[i]] = #subgames
  end
end

---@param path string
---@param m Model
---@param reward? RewardSpec by default the one that the file names
---@return Certificate
function certificates.public.load_certificate(path, m, reward)
  arguments.path("load_certificate", path)
  if not kinds.of(arguments.model("load_certificate", m)).has_players then
    fail("load_certificate takes a game, not a %s", m.kind)
  end
  local saved = core.json_read(path, core.read_text(path))
  if saved.format ~= FORMAT then fail("load_certificate: %s is not a certificate", path) end
  if saved.version ~= VERSION then
    fail("load_certificate: %s has format version %s, and this Alea reads %d", path,
      arguments.describe(saved.version), VERSION)
  end
  if reward == nil and type(saved.reward) ~= "string" then
    fail("load_certificate: the reward of %s has no name; give it as the third argument", path)
  end
  local inside, outermost = { model = m, heading = {}, zones = {}, of_opponent = saved.player == "opponent" }, {}
  inside.reward = rewards.argument("load_certificate: reward", m, reward == nil and saved.reward or reward)
  inside.threshold = arguments.to_rational(saved.threshold)
  expect(path, inside.threshold, "the threshold is not a number")
  expect(path, inside.of_opponent or saved.player == "first", "the player is neither first nor opponent")
  expect(path, type(saved.heading) == "table" and type(saved.zones) == "table", "it lacks `heading` or `zones`")
  for _, row in ipairs(saved.heading) do
    local number, choice = read_row(path, inside, row)
    inside.heading[number] = choice
  end
  for _, subgame in ipairs(saved.zones) do
    read_subgame(path, inside, subgame, outermost)
  end
  return wrap(inside)
end

---@param inside CertificateInside
---@param numbers integer[]
---@return table<integer, string[]> # by state, what it does in each of its subgames
local function mean_payoff_moves(inside, numbers)
  local moves = {}
  for i = 1, math.min(#numbers, text.MOST_ROWS) do
    moves[numbers[i]] = {}
  end
  for index, subgame in ipairs(inside.zones) do
    for i, number in ipairs(subgame.states) do
      if moves[number] then
        local action = action_of(inside, number, subgame.choices[i])
        table.insert(moves[number], ("%d: %sbias %.4g"):format(index, action and action .. ", " or "",
          subgame.biases[i]:tonumber()))
      end
    end
  end
  return moves
end

---@param certificate Certificate
---@return string
function Certificate.__tostring(certificate)
  local inside = insides[certificate]
  local m, numbers, subgames = inside.model, region_of(inside), inside.zones
  local title = ("certificate that %s wins almost surely in %d of %s (parity, and an average above %s)"):format(
    inside.of_opponent and "the opponent" or "the first player", #numbers, text.count(m.size, "state"),
    inside.threshold)
  if #numbers == 0 then return title end
  local moves = mean_payoff_moves(inside, numbers)
  return table.concat({
    title,
    text.listing({ "zone", "top priority", "states", "inside zone" }, #subgames, function(index)
      return { tostring(index), tostring(subgames[index].top), text.grouped(#subgames[index].states),
        tostring(subgames[index].parent or "") }
    end, "zone", "save it to see all"),
    text.listing({ "state", "priority", "heads by", "earns in zone" }, #numbers, function(i)
      local number = numbers[i]
      return {
        core.state_text(m, number), tostring((core.state_marks(m, number))),
        action_of(inside, number, inside.heading[number]) or "",
        text.shorten(table.concat(moves[number] or {}, "; "), 70),
      }
    end, "state", "save it to see all"),
  }, "\n")
end

return certificates
