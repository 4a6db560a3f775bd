---@meta
-- The types of what skyagent.lua uses of ArduPilot, for the checker. It does not go on the aircraft.

---@class Millis
---@operator sub(Millis): integer

---@class Parameter
---@field get fun(self: Parameter): number?

---@type fun(): Millis
millis = nil

---@type fun(name: string): Parameter
Parameter = nil

---@class Arming
---@field is_armed fun(self: Arming): boolean
---@field get_aux_auth_id fun(self: Arming): integer?
---@field set_aux_auth_passed fun(self: Arming, id: integer)
---@field set_aux_auth_failed fun(self: Arming, id: integer, reason: string)
arming = {}

---@class GCS
---@field send_text fun(self: GCS, severity: integer, text: string)
gcs = {}

---@class MAVLink
---@field init fun(self: MAVLink, queue_length: integer, id_slots: integer)
---@field register_rx_msgid fun(self: MAVLink, id: integer): boolean
---@field receive_chan fun(self: MAVLink): string?, integer, Millis
mavlink = {}

---@class Params
---@field get fun(self: Params, name: string): number?
---@field add_table fun(self: Params, key: integer, prefix: string, count: integer): boolean
---@field add_param fun(self: Params, key: integer, index: integer, name: string, default: number): boolean
param = {}

---@class Vehicle
---@field get_likely_flying fun(self: Vehicle): boolean
vehicle = {}
