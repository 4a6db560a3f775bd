-- Repeats skyagent's words as the autopilot's own, so that they reach the OSD and the handset.
-- With SKYA_ARMING = 1 it also refuses arming unless skyagent has just allowed it.
-- Copy it to APM/scripts on the SD card, and set SCR_ENABLE = 1. See docs/pilot.md.

local PARAM_TABLE_KEY = 163 -- any of 0 to 200 that no other script on this autopilot has used

local STATUSTEXT, TUNNEL = 253, 385
local CRC_EXTRA = { [STATUSTEXT] = 83, [TUNNEL] = 147 }
local VERDICT_PAYLOAD_TYPE, MAY_ARM = 0xD34B, 1
local SEVERITY_ERROR, SEVERITY_INFO, SEVERITY_DEBUG = 3, 6, 7

local UPDATE_MS, REGISTER_MS, MESSAGE_LIFE_MS = 50, 1000, 3000
local FALL_MS = 5000 -- a copter believes that it has landed as soon as it is disarmed
local QUEUE_LENGTH = 8
-- These bound the checksums' work: ArduPilot ends a script that passes SCR_VM_I_COUNT in one update.
local READS_PER_UPDATE, LONGEST_PAYLOAD = 4, 56
-- The most allowed. A later mavlink:init that asked for more would overrun ArduPilot's list.
local ID_SLOTS = 25
local TEXT_BYTES, REFUSAL_BYTES = 50, 41

-- A script is handed ArduPilot's C structure, whose system id has one byte, or four as proposed for
-- MAVLink 2.1. These read the checksum, the payload's length, the sender and the message id of each.
local HEADERS = { "<I2xBxxxI1BI3", "<I2xBxxxI4BI3" }

-- Taken first, since arming is blocked from then until it is answered: a script that fails to
-- start must not look like one that agrees.
local auth_id = arming:get_aux_auth_id()

assert(param:add_table(PARAM_TABLE_KEY, "SKYA_", 2), "skyagent: change PARAM_TABLE_KEY")

---@param index integer
---@param name string
---@param default number
---@return Parameter
local function add_param(index, name, default)
  assert(param:add_param(PARAM_TABLE_KEY, index, name, default), "skyagent: no room for " .. name)
  return Parameter("SKYA_" .. name)
end

local blocks_arming = add_param(1, "ARMING", 0)
local agent_component = add_param(2, "COMP_ID", 191)
local own_system = Parameter(param:get("MAV_SYSID") and "MAV_SYSID" or "SYSID_THISMAV")

local verdict ---@type { refusal: string?, at: Millis }?
local registered_at ---@type Millis?
local listening = false
local flown_at ---@type Millis?
local complained = {} ---@type table<string, boolean>

---@param text string
local function complain_once(text)
  if not complained[text] then
    complained[text] = true
    gcs:send_text(SEVERITY_ERROR, "skyagent: " .. text)
  end
end

-- All scripts share one queue and one list of message ids, and mavlink:init empties that list.
-- So it is called only if nobody has, and our ids are put back in case somebody does.
local function register()
  if not registered_at and not pcall(mavlink.receive_chan, mavlink) then
    mavlink:init(QUEUE_LENGTH, ID_SLOTS)
  end
  local before = listening
  listening = pcall(mavlink.register_rx_msgid, mavlink, STATUSTEXT)
    and pcall(mavlink.register_rx_msgid, mavlink, TUNNEL)
  registered_at = millis()
  if not listening then
    complain_once("script clash, no words relayed")
  elseif not before then
    gcs:send_text(SEVERITY_INFO, "skyagent: script ready")
  end
end

---@param bytes string
---@return integer
local function checksum(bytes)
  local crc = 0xFFFF
  for i = 1, #bytes do
    local mixed = (bytes:byte(i) ~ crc) & 0xFF --[[@as integer]]
    mixed = (mixed ~ (mixed << 4)) & 0xFF --[[@as integer]]
    crc = (crc >> 8) ~ (mixed << 8) ~ (mixed << 3) ~ (mixed >> 4) --[[@as integer]]
  end
  return crc
end

---Gives nothing unless the agent sent it. Our own repeats never qualify, so there is no loop.
---ArduPilot also hands scripts the frames that failed their checksum, whether signed or not.
---@param message string
---@return integer? id
---@return string payload without its trailing zeros, as on the wire
local function open(message)
  for _, header in ipairs(HEADERS) do
    local crc, length, system, component, id, start = string.unpack(header, message)
    local from_agent = system == own_system:get() and component == agent_component:get()
    if from_agent and CRC_EXTRA[id] and length <= LONGEST_PAYLOAD then
      local payload = message:sub(start, start + length - 1)
      local wire_header = message:sub(4, 8) .. string.pack("<BI3", component, id)
      if crc == checksum(wire_header .. payload .. string.char(CRC_EXTRA[id])) then
        return id, payload
      end
    end
  end
  return nil, ""
end

---@param payload string
local function repeat_text(payload)
  local text = payload:sub(2, 1 + TEXT_BYTES):match("^[ -~]+")
  if text then
    gcs:send_text(math.min(payload:byte(1), SEVERITY_DEBUG), text)
  end
end

---@param payload string
---@param at Millis
local function note_verdict(payload, at)
  local payload_type, answer, start = string.unpack("<I2xxxB", payload .. "\0\0\0\0\0\0")
  if payload_type == VERDICT_PAYLOAD_TYPE then
    verdict = { at = at }
    if answer ~= MAY_ARM then
      verdict.refusal = (payload:match("^[ -~]+", start) or "refused") .. " (skyagent)"
    end
  end
end

local function receive()
  for _ = 1, READS_PER_UPDATE do
    local message, _, at = mavlink:receive_chan()
    if not message then
      return
    end
    local id, payload = open(message)
    -- The queue outlives a stopped script, and an old "clear" must not be said as news.
    if id == STATUSTEXT and millis() - at <= MESSAGE_LIFE_MS then
      repeat_text(payload)
    elseif id == TUNNEL then
      note_verdict(payload, at)
    end
  end
end

local function listen()
  if not registered_at or millis() - registered_at >= REGISTER_MS then
    register()
  end
  if listening then -- or we would only take another script's messages
    receive()
  end
end

---@return string? reason
local function refusal()
  -- An aircraft that was disarmed in the air must be free to arm again.
  if vehicle:get_likely_flying() and (flown_at or arming:is_armed()) then
    flown_at = millis()
  elseif flown_at and millis() - flown_at > FALL_MS then
    flown_at = nil
  end
  if verdict and millis() - verdict.at > MESSAGE_LIFE_MS then
    verdict = nil
  end
  if flown_at or arming:is_armed() or blocks_arming:get() == 0 then
    return nil
  elseif verdict then
    return verdict.refusal
  end
  return listening and "skyagent is silent" or "skyagent script clash"
end

---@return function, integer
local function update()
  -- An error would end the script, and leave its last answer standing for good.
  if not pcall(listen) then
    complain_once("script fault, check SCR_HEAP_SIZE")
  end
  local reason = refusal()
  if auth_id and reason then
    arming:set_aux_auth_failed(auth_id, reason:sub(1, REFUSAL_BYTES))
  elseif auth_id then -- without one, ArduPilot itself refuses: "Too many auxiliary authorisers"
    arming:set_aux_auth_passed(auth_id)
  end
  return update, UPDATE_MS
end

return update, REGISTER_MS -- other scripts set the queue up first, if they mean to
