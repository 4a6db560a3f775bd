package wire

// Fields stand in wire order, extensions last: the structs are the layouts.

// Heartbeat announces a component, its mode and whether it is armed.
type Heartbeat struct {
	CustomMode                                              uint32
	Type, Autopilot, BaseMode, SystemStatus, MavlinkVersion uint8
}

// SysStatus reports sensors, battery and link quality.
type SysStatus struct {
	SensorsPresent, SensorsEnabled, SensorsHealth uint32
	Load, VoltageMV                               uint16
	CurrentCA                                     int16
	DropRate, CommErrors                          uint16
	ErrorCounts                                   [4]uint16
	BatteryRemaining                              int8
}

// SystemTime ties the autopilot's uptime to UTC.
type SystemTime struct {
	UnixUsec uint64
	BootMs   uint32
}

// ParamRequestRead asks for one parameter.
type ParamRequestRead struct {
	Index                         int16 // -1 selects by name
	TargetSystem, TargetComponent uint8
	Name                          [16]byte
}

// ParamValue is one parameter.
type ParamValue struct {
	Value        float32
	Count, Index uint16
	Name         [16]byte
	Type         uint8
}

// GPSRawInt is the receiver's own solution.
type GPSRawInt struct {
	TimeUsec                       uint64 // unix time or uptime
	Lat, Lon                       int32  // degrees * 1e7
	AltMM                          int32
	EPH, EPV, Vel, COG             uint16
	FixType                        uint8
	Satellites                     uint8 // 255 is unknown
	AltEllipsoidMM                 int32
	HAccMM, VAccMM, VelAcc, HdgAcc uint32
	Yaw                            uint16
}

// GlobalPositionInt is the estimated position. It has no validity flag.
type GlobalPositionInt struct {
	BootMs               uint32
	Lat, Lon             int32 // degrees * 1e7
	AltMM, RelativeAltMM int32
	VX, VY, VZ           int16 // cm/s north, east and down
	Heading              uint16
}

// MissionRequest asks for one item, in the older form.
type MissionRequest struct {
	Seq                           uint16
	TargetSystem, TargetComponent uint8
	MissionType                   uint8
}

// MissionCurrent reports progress, and the identifiers of the stored plans.
type MissionCurrent struct {
	Seq, Total                  uint16
	State, Mode                 uint8
	MissionID, FenceID, RallyID uint32
}

// MissionRequestList starts a download.
type MissionRequestList struct {
	TargetSystem, TargetComponent uint8
	MissionType                   uint8
}

// MissionCount announces how many items a transfer has.
type MissionCount struct {
	Count                         uint16
	TargetSystem, TargetComponent uint8
	MissionType                   uint8
	OpaqueID                      uint32
}

// MissionAck ends a transfer.
type MissionAck struct {
	TargetSystem, TargetComponent uint8
	Result, MissionType           uint8
	OpaqueID                      uint32
}

// MissionRequestInt asks for one item.
type MissionRequestInt struct {
	Seq                           uint16
	TargetSystem, TargetComponent uint8
	MissionType                   uint8
}

// RequestDataStream sets the rate of a group of messages on old firmware.
type RequestDataStream struct {
	RateHz                        uint16
	TargetSystem, TargetComponent uint8
	StreamID, StartStop           uint8
}

// MissionItemInt is one item of a plan or a fence.
type MissionItemInt struct {
	Params                                    [4]float32
	X, Y                                      int32 // latitude and longitude, degrees * 1e7
	Z                                         float32
	Seq, Command                              uint16
	TargetSystem, TargetComponent             uint8
	Frame, Current, Autocontinue, MissionType uint8
}

// CommandLong is a command.
type CommandLong struct {
	Params                        [7]float32 // Params[0] is param1
	Command                       uint16
	TargetSystem, TargetComponent uint8
	Confirmation                  uint8
}

// CommandAck answers a command.
type CommandAck struct {
	Command                       uint16
	Result, Progress              uint8
	ResultParam2                  int32
	TargetSystem, TargetComponent uint8
}

// EKFStatusReport is the health of ArduPilot's estimator.
type EKFStatusReport struct {
	VelocityVariance, PosHorizVariance, PosVertVariance float32
	CompassVariance, TerrainAltVariance                 float32
	Flags                                               uint16
	AirspeedVariance                                    float32
}

// EstimatorStatus is the health of PX4's estimator.
type EstimatorStatus struct {
	TimeUsec                              uint64
	VelRatio, PosHorizRatio, PosVertRatio float32
	MagRatio, HAGLRatio, TASRatio         float32
	PosHorizAccuracy, PosVertAccuracy     float32 // metres
	Flags                                 uint16
}

// HomePosition is where the vehicle returns to.
type HomePosition struct {
	Lat, Lon int32 // degrees * 1e7
	AltMM    int32
	X, Y, Z  float32
	Q        [4]float32
	Approach [3]float32
	TimeUsec uint64
}

// ExtendedSysState says whether the vehicle is on the ground.
type ExtendedSysState struct {
	VTOLState, LandedState uint8
}

// StatusText is a line for the pilot.
type StatusText struct {
	Severity uint8
	Text     [MaxText]byte
	ChunkID  uint16
	ChunkSeq uint8
}

// Attitude is how the vehicle leans and points, in radians.
type Attitude struct {
	BootMs                          uint32
	Roll, Pitch, Yaw                float32
	RollSpeed, PitchSpeed, YawSpeed float32
}

// RCChannels is where the pilot's sticks and switches stand.
type RCChannels struct {
	BootMs      uint32
	PWM         [18]uint16 // microseconds
	Count, RSSI uint8
}

// VFRHUD is the instrument panel.
type VFRHUD struct {
	Airspeed, Groundspeed, Alt, Climb float32
	Heading                           int16
	Throttle                          uint16
}

// PositionTarget is where the autopilot is steering, or the centre of its circle.
type PositionTarget struct {
	BootMs                         uint32
	Lat, Lon                       int32 // degrees * 1e7
	Alt, VX, VY, VZ, AFX, AFY, AFZ float32
	Yaw, YawRate                   float32
	TypeMask                       uint16 // a set bit marks a field as unused
	Frame                          uint8
}

// Wind is ArduPilot's estimate of the wind.
type Wind struct {
	Direction, Speed, SpeedZ float32
}

// WindCov is PX4's estimate of the wind.
type WindCov struct {
	TimeUsec                    uint64
	WindX, WindY, WindZ         float32
	VarHoriz, VarVert, WindAlt  float32
	HorizAccuracy, VertAccuracy float32
}

// ScaledPressure is the first barometer's reading.
type ScaledPressure struct {
	BootMs                       uint32
	AbsoluteHPa, DifferenceHPa   float32
	Temperature, TemperatureDiff int16
}

// TerrainReport is ArduPilot's terrain model at one place.
type TerrainReport struct {
	Lat, Lon                     int32   // degrees * 1e7
	TerrainHeight, CurrentHeight float32 // the second is always the vehicle's own, above the ground
	Spacing, Pending, Loaded     uint16
}

// PlayTune sounds the buzzer. Its extension, for a longer tune, is left out.
type PlayTune struct {
	TargetSystem, TargetComponent uint8
	Tune                          [30]byte // in Music Macro Language
}

// Tunnel carries bytes to one component.
type Tunnel struct {
	PayloadType                   uint16 // those over 32767 are free for private use
	TargetSystem, TargetComponent uint8
	PayloadLength                 uint8
	Payload                       [128]byte
}
