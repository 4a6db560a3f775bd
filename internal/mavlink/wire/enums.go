package wire

// MAV_AUTOPILOT.
const (
	AutopilotArduPilot = 3
	AutopilotNone      = 8
	AutopilotPX4       = 12
)

// MAV_TYPE.
const (
	TypeFixedWing         = 1
	TypeQuadrotor         = 2
	TypeGCS               = 6
	TypeRover             = 10
	TypeBoat              = 11
	TypeSubmarine         = 12
	TypeOnboardController = 18
	TypeGimbal            = 26
	TypeADSB              = 27
)

// Bits of Heartbeat.BaseMode.
const (
	ModeFlagCustom = 1
	ModeFlagArmed  = 128
)

// MAV_STATE.
const (
	StateStandby   = 3
	StateActive    = 4
	StateCritical  = 5
	StateEmergency = 6
)

// MAV_LANDED_STATE.
const (
	LandedOnGround = 1
	LandedInAir    = 2
	LandedTakeOff  = 3
	LandedLanding  = 4
)

// Fix3D is the least GPS_FIX_TYPE that gives a usable position.
const Fix3D = 3

// MAV_SEVERITY.
const (
	SeverityCritical = 2
	SeverityError    = 3
	SeverityWarning  = 4
	SeverityNotice   = 5
)

// MAV_RESULT.
const (
	ResultAccepted = iota
	ResultTemporarilyRejected
	ResultDenied
	ResultUnsupported
	ResultFailed
	ResultInProgress
)

// MAV_CMD.
const (
	CmdReturn             = 20
	CmdLand               = 21
	CmdVTOLLand           = 85
	CmdSetMode            = 176
	CmdJump               = 177
	CmdReturnPathStart    = 188
	CmdLandStart          = 189
	CmdReposition         = 192
	CmdSetMessageInterval = 511
	CmdRequestMessage     = 512
)

// SensorRC is the receiver's bit in SysStatus.
const SensorRC = 0x10000

// Estimator flags. The two messages agree on the first two only.
const (
	EstimateAbsolutePosition = 16
	EstimateConstantPosition = 128
	EstimatorGPSGlitch       = 1024  // in EstimatorStatus
	EKFUninitialised         = 1024  // in EKFStatusReport
	EKFGPSGlitch             = 32768 // in EKFStatusReport
)

// MAV_DATA_STREAM.
const (
	StreamExtendedStatus = 2
	StreamPosition       = 6
	StreamExtra3         = 12
)
