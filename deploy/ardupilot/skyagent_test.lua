-- Runs skyagent.lua against a stand-in for ArduPilot, for what the firmware suite cannot arrange:
-- other revisions, other scripts and faults. From this folder: lua5.3 skyagent_test.lua

local STATUSTEXT, TUNNEL, COMMAND_LONG = 253, 385, 76
local CRC_EXTRA = { [STATUSTEXT] = 83, [TUNNEL] = 147, [COMMAND_LONG] = 152 }
local SILENT = "skyagent is silent"
local MOST_INSTRUCTIONS = 10000 -- SCR_VM_I_COUNT, as it comes

---@class StandIn
---@field params table<string, number>
---@field wide boolean a message's system id has four bytes
---@field now integer
---@field armed boolean
---@field flying boolean
---@field broken boolean sending a text fails
---@field ids table<integer, boolean>
---@field free_slots integer
---@field queue { message: string, at: integer }[]?
---@field texts string[]
---@field answer string to a request to arm
---@field update function
local StandIn = {}

---@param slots integer
function StandIn:init(slots)
  self.queue, self.ids, self.free_slots = self.queue or {}, {}, slots
end

---@param id integer
function StandIn:register(id)
  if not self.ids[id] then
    assert(self.free_slots > 0, "no registrations free")
    self.ids[id], self.free_slots = true, self.free_slots - 1
  end
end

---@param bytes string
---@return integer
local function mcrf4xx(bytes)
  local crc = 0xFFFF
  for i = 1, #bytes do
    crc = crc ~ bytes:byte(i) --[[@as integer]]
    for _ = 1, 8 do
      crc = (crc >> 1) ~ (crc & 1) * 0x8408 --[[@as integer]]
    end
  end
  return crc
end

---Trims the payload as MAVLink 2 does, and leaves other bytes after it.
---@param id integer
---@param payload string
---@param system integer?
---@param component integer?
function StandIn:deliver(id, payload, system, component)
  payload = payload:gsub("\0+$", "")
  local layout, size = self.wide and "<I2BBxxxI4BI3" or "<I2BBxxxI1BI3", self.wide and 298 or 291
  system, component = system or 7, component or 191
  local header = string.pack("<BxxxBBI3", #payload, system, component, id)
  local crc = mcrf4xx(header .. payload .. string.char(CRC_EXTRA[id]))
  local message = string.pack(layout, crc, 0xFD, #payload, system, component, id) .. payload
  if self.ids[id] then
    table.insert(self.queue, { message = message .. ("X"):rep(size - #message), at = self.now })
  end
end

---@param answer string
---@param system integer?
---@param component integer?
function StandIn:verdict(answer, system, component)
  self:deliver(TUNNEL, string.pack("<I2BBs1", 0xD34B, 7, 1, answer), system, component)
end

---@param ms integer
---@return string answer
function StandIn:run(ms)
  for _ = 1, ms // 50 do
    self.now = self.now + 50
    local overran = false
    debug.sethook(function() overran = true end, "", MOST_INSTRUCTIONS)
    self.update()
    debug.sethook()
    assert(not overran, "ArduPilot would end the script")
  end
  return self.answer
end

---@return string texts since the last call
function StandIn:said()
  local texts = table.concat(self.texts, "|")
  self.texts = {}
  return texts
end

---@param a StandIn
---@return table
local function bindings(a)
  local env = { assert = assert, ipairs = ipairs, math = math, pcall = pcall, string = string }
  env.millis = function() return a.now end
  ---@type fun(name: string): table
  env.Parameter = function(name)
    assert(a.params[name], name)
    return { get = function() return a.params[name] end }
  end
  env.param = {
    ---@type fun(_: table, name: string): number?
    get = function(_, name) return a.params[name] end,
    add_table = function() return true end,
    ---@type fun(_: table, key: integer, index: integer, name: string, default: number): boolean
    add_param = function(_, _, _, name, default)
      a.params["SKYA_" .. name] = a.params["SKYA_" .. name] or default
      return true
    end,
  }
  env.vehicle = { get_likely_flying = function() return a.flying end }
  env.arming = {
    is_armed = function() return a.armed end,
    get_aux_auth_id = function() return 0 end,
    set_aux_auth_passed = function() a.answer = "passed" end,
    ---@type fun(_: table, id: integer, reason: string)
    set_aux_auth_failed = function(_, _, reason) a.answer = reason end,
  }
  env.gcs = {
    ---@type fun(_: table, severity: integer, text: string)
    send_text = function(_, severity, text)
      assert(severity <= 7 and not (a.broken and severity == 2))
      table.insert(a.texts, severity .. " " .. text)
    end,
  }
  env.mavlink = {
    ---@type fun(_: table, length: integer, slots: integer)
    init = function(_, _, slots) a:init(slots) end,
    ---@type fun(_: table, id: integer)
    register_rx_msgid = function(_, id) a:register(id) end,
    receive_chan = function()
      local first = table.remove(assert(a.queue, "RX not initialized"), 1) or {}
      return first.message, 1, first.at
    end,
  }
  return env
end

---@param params table<string, number>?
---@return StandIn
local function boot(params)
  local a = { now = 0, ids = {}, free_slots = 0, texts = {}, params = params or { MAV_SYSID = 7, SKYA_ARMING = 1 } }
  setmetatable(a, { __index = StandIn })
  a.update = assert(loadfile("skyagent.lua", "t", bindings(a)))() --[[@as function]]
  return a
end

---@return StandIn
local function ready()
  local a = boot()
  a:run(50)
  a:said()
  return a
end

---@param got string|number
---@param want string|number
local function expect(got, want)
  if got ~= want then
    error(("got %q, want %q"):format(got, want), 2)
  end
end

for _, wide in ipairs({ false, true }) do -- only the agent is repeated and believed, in either layout
  local a, full = ready(), ("w"):rep(50)
  a.wide = wide
  a:deliver(STATUSTEXT, "\4No-fly warning 5m: 100%s")
  a:deliver(STATUSTEXT, "\200" .. full .. "id")
  a:deliver(STATUSTEXT, "\4")
  a:deliver(STATUSTEXT, "\4another vehicle", 8)
  a:deliver(STATUSTEXT, "\4the autopilot", 7, 1)
  a:verdict("\1", 8)
  a:verdict("\1", 7, 192)
  a:deliver(TUNNEL, string.pack("<I2BBs1", 200, 7, 1, "\1"))
  expect(a:run(100), SILENT)
  expect(a:said(), "4 No-fly warning 5m: 100%s|7 " .. full)
  a:verdict("\1")
  expect(a:run(50), "passed")
end

do -- older firmware, another component, and arming left alone by default
  local a = boot({ SYSID_THISMAV = 9, SKYA_COMP_ID = 193 })
  expect(a:run(50), "passed")
  a:deliver(STATUSTEXT, "\2BREACH", 9, 193)
  a:run(50)
  expect(a:said(), "6 skyagent: script ready|2 BREACH")
end

do -- only a fresh yes is permission
  local a = ready()
  for answer, want in pairs({
    ["\0no GPS fix"] = "no GPS fix (skyagent)",
    ["\0"] = "refused (skyagent)",
    ["\2"] = "refused (skyagent)",
    ["\0" .. ("r"):rep(50)] = ("r"):rep(41),
  } --[[@as table<string, string>]]) do
    a:verdict("\1")
    expect(a:run(2900), "passed")
    a:verdict(answer)
    expect(a:run(50), want)
  end
  a:verdict("\1")
  expect(a:run(3100), SILENT)
  a:verdict("\1")
  a:deliver(STATUSTEXT, "\5No-fly zones: clear")
  a.now = a.now + 3100 -- they waited in the queue
  expect(a:run(50), SILENT)
  expect(a:said(), "")
end

do -- a frame that the line has damaged is neither believed nor repeated
  local a = ready()
  a:verdict("\0inside")
  a:deliver(STATUSTEXT, "\2BREACH exit N")
  for _, waiting in ipairs(a.queue) do
    waiting.message = waiting.message:gsub("\0inside", "\1inside"):gsub("exit N", "exit S")
  end
  expect(a:run(50), SILENT)
  expect(a:said(), "")
end

for _, length in ipairs({ 55, 254 }) do -- a full queue of the longest frames takes no update too long
  local a = ready()
  a.wide = true
  for _ = 1, 25 do
    a:deliver(STATUSTEXT, "\4" .. ("w"):rep(length))
  end
  a:verdict("\1")
  expect(a:run(500), "passed")
end

do -- nothing is refused in the air, even after a disarming there
  local a = ready()
  a.flying = true -- carried in a car
  expect(a:run(50), SILENT)
  a.armed = true
  expect(a:run(50), "passed")
  a.armed = false
  expect(a:run(60000), "passed")
  a.flying = false
  expect(a:run(4900), "passed")
  expect(a:run(200), SILENT)
end

do -- a script that left room keeps its registration, and ours come back after its init
  local a = boot()
  for _ = 1, 2 do
    a:init(3)
    a:register(COMMAND_LONG)
    a:run(1000)
    a:deliver(COMMAND_LONG, "\4for the other script")
    expect(#a.queue, 1)
    a:verdict("\1")
    expect(a:run(50), "passed")
  end
  expect(a:said(), "6 skyagent: script ready")
end

do -- one that left none keeps its messages, and the pilot is told
  local a = boot()
  a:init(1)
  a:register(COMMAND_LONG)
  a:run(50)
  a:deliver(COMMAND_LONG, "\1")
  expect(a:run(5000), "skyagent script clash")
  expect(#a.queue, 1)
  expect(a:said(), "3 skyagent: script clash, no words relayed")
end

do -- a fault does not leave a yes standing
  local a = ready()
  a:verdict("\1")
  a.broken = true
  a:deliver(STATUSTEXT, "\2BREACH")
  expect(a:run(3100), SILENT)
  expect(a:said(), "3 skyagent: script fault, check SCR_HEAP_SIZE")
end

print("skyagent.lua: ok")
