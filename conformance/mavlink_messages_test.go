//go:build conformance

package conformance

import "skyagent/internal/mavlink/wire"

// notInPymavlink marks an extension that is newer than pymavlink's definitions. It stays zero.
const notInPymavlink = "-"

// fieldNames gives MAVLink's name for each field that is not ours in snake case.
// Several names spread an array. Matching by name, not by place, shows up swapped fields.
type fieldNames map[string]string

var wireMessages = map[string]struct {
	zero  wire.Message
	names fieldNames
}{
	"HEARTBEAT": {wire.Heartbeat{}, nil},
	"SYS_STATUS": {wire.SysStatus{}, fieldNames{
		"SensorsPresent": "onboard_control_sensors_present", "SensorsEnabled": "onboard_control_sensors_enabled",
		"SensorsHealth": "onboard_control_sensors_health", "VoltageMV": "voltage_battery", "CurrentCA": "current_battery",
		"DropRate": "drop_rate_comm", "CommErrors": "errors_comm", "ErrorCounts": "errors_count1 errors_count2 errors_count3 errors_count4",
	}},
	"SYSTEM_TIME":        {wire.SystemTime{}, fieldNames{"UnixUsec": "time_unix_usec", "BootMs": "time_boot_ms"}},
	"PARAM_REQUEST_READ": {wire.ParamRequestRead{}, fieldNames{"Index": "param_index", "Name": "param_id"}},
	"PARAM_VALUE": {wire.ParamValue{}, fieldNames{
		"Value": "param_value", "Count": "param_count", "Index": "param_index", "Name": "param_id", "Type": "param_type",
	}},
	"GPS_RAW_INT": {wire.GPSRawInt{}, fieldNames{
		"AltMM": "alt", "Satellites": "satellites_visible", "AltEllipsoidMM": "alt_ellipsoid", "HAccMM": "h_acc", "VAccMM": "v_acc",
	}},
	"GLOBAL_POSITION_INT": {wire.GlobalPositionInt{}, fieldNames{
		"BootMs": "time_boot_ms", "AltMM": "alt", "RelativeAltMM": "relative_alt", "Heading": "hdg",
	}},
	"MISSION_REQUEST": {wire.MissionRequest{}, nil},
	"MISSION_CURRENT": {wire.MissionCurrent{}, fieldNames{
		"State": "mission_state", "Mode": "mission_mode", "MissionID": notInPymavlink, "FenceID": notInPymavlink, "RallyID": notInPymavlink,
	}},
	"MISSION_REQUEST_LIST": {wire.MissionRequestList{}, nil},
	"MISSION_COUNT":        {wire.MissionCount{}, fieldNames{"OpaqueID": notInPymavlink}},
	"MISSION_ACK":          {wire.MissionAck{}, fieldNames{"Result": "type", "OpaqueID": notInPymavlink}},
	"MISSION_REQUEST_INT":  {wire.MissionRequestInt{}, nil},
	"REQUEST_DATA_STREAM":  {wire.RequestDataStream{}, fieldNames{"RateHz": "req_message_rate", "StreamID": "req_stream_id"}},
	"MISSION_ITEM_INT":     {wire.MissionItemInt{}, fieldNames{"Params": "param1 param2 param3 param4"}},
	"COMMAND_LONG":         {wire.CommandLong{}, fieldNames{"Params": "param1 param2 param3 param4 param5 param6 param7"}},
	"COMMAND_ACK":          {wire.CommandAck{}, nil},
	"EKF_STATUS_REPORT":    {wire.EKFStatusReport{}, nil},
	"ESTIMATOR_STATUS":     {wire.EstimatorStatus{}, nil},
	"HOME_POSITION": {wire.HomePosition{}, fieldNames{
		"Lat": "latitude", "Lon": "longitude", "AltMM": "altitude", "Approach": "approach_x approach_y approach_z",
	}},
	"ATTITUDE": {wire.Attitude{}, fieldNames{"BootMs": "time_boot_ms", "RollSpeed": "rollspeed", "PitchSpeed": "pitchspeed", "YawSpeed": "yawspeed"}},
	"RC_CHANNELS": {wire.RCChannels{}, fieldNames{
		"BootMs": "time_boot_ms", "Count": "chancount",
		"PWM": "chan1_raw chan2_raw chan3_raw chan4_raw chan5_raw chan6_raw chan7_raw chan8_raw chan9_raw " +
			"chan10_raw chan11_raw chan12_raw chan13_raw chan14_raw chan15_raw chan16_raw chan17_raw chan18_raw",
	}},
	"POSITION_TARGET_GLOBAL_INT": {wire.PositionTarget{}, fieldNames{
		"BootMs": "time_boot_ms", "Lat": "lat_int", "Lon": "lon_int", "Frame": "coordinate_frame",
	}},
	"VFR_HUD":            {wire.VFRHUD{}, nil},
	"WIND":               {wire.Wind{}, nil},
	"SCALED_PRESSURE":    {wire.ScaledPressure{}, fieldNames{"BootMs": "time_boot_ms", "AbsoluteHPa": "press_abs", "DifferenceHPa": "press_diff", "TemperatureDiff": "temperature_press_diff"}},
	"TERRAIN_REPORT":     {wire.TerrainReport{}, nil},
	"WIND_COV":           {wire.WindCov{}, nil},
	"EXTENDED_SYS_STATE": {wire.ExtendedSysState{}, nil},
	"PLAY_TUNE":          {wire.PlayTune{}, nil},
	"TUNNEL":             {wire.Tunnel{}, nil},
	"STATUSTEXT":         {wire.StatusText{}, fieldNames{"ChunkID": "id"}},
}
