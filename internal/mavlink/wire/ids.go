package wire

// Message identifiers.
const (
	IDHeartbeat          = 0
	IDSysStatus          = 1
	IDSystemTime         = 2
	IDParamRequestRead   = 20
	IDParamValue         = 22
	IDGPSRawInt          = 24
	IDScaledPressure     = 29
	IDAttitude           = 30
	IDGlobalPositionInt  = 33
	IDMissionRequest     = 40
	IDMissionCurrent     = 42
	IDMissionRequestList = 43
	IDMissionCount       = 44
	IDMissionAck         = 47
	IDMissionRequestInt  = 51
	IDRCChannels         = 65
	IDRequestDataStream  = 66
	IDMissionItemInt     = 73
	IDVFRHUD             = 74
	IDCommandLong        = 76
	IDCommandAck         = 77
	IDPositionTarget     = 87
	IDTerrainReport      = 136
	IDWind               = 168
	IDEKFStatusReport    = 193
	IDEstimatorStatus    = 230
	IDWindCov            = 231
	IDHomePosition       = 242
	IDExtendedSysState   = 245
	IDStatusText         = 253
	IDPlayTune           = 258
	IDTunnel             = 385
)

// layout is what framing must know of a message.
type layout struct {
	crcExtra uint8
	baseLen  uint8 // without extensions; 0 marks an unknown message
}

var layouts = [...]layout{
	IDHeartbeat:          {50, 9},
	IDSysStatus:          {124, 31},
	IDSystemTime:         {137, 12},
	IDParamRequestRead:   {214, 20},
	IDParamValue:         {220, 25},
	IDGPSRawInt:          {24, 30},
	IDScaledPressure:     {115, 14},
	IDAttitude:           {39, 28},
	IDGlobalPositionInt:  {104, 28},
	IDMissionRequest:     {230, 4},
	IDMissionCurrent:     {28, 2},
	IDMissionRequestList: {132, 2},
	IDMissionCount:       {221, 4},
	IDMissionAck:         {153, 3},
	IDMissionRequestInt:  {196, 4},
	IDRCChannels:         {118, 42},
	IDRequestDataStream:  {148, 6},
	IDMissionItemInt:     {38, 37},
	IDVFRHUD:             {20, 20},
	IDCommandLong:        {152, 33},
	IDCommandAck:         {143, 3},
	IDPositionTarget:     {150, 51},
	IDTerrainReport:      {1, 22},
	IDWind:               {1, 12},
	IDEKFStatusReport:    {71, 22},
	IDEstimatorStatus:    {163, 42},
	IDWindCov:            {105, 40},
	IDHomePosition:       {104, 52},
	IDExtendedSysState:   {130, 2},
	IDStatusText:         {83, 51},
	IDPlayTune:           {187, 32},
	IDTunnel:             {147, 133},
}

func (Heartbeat) ID() uint32          { return IDHeartbeat }
func (SysStatus) ID() uint32          { return IDSysStatus }
func (SystemTime) ID() uint32         { return IDSystemTime }
func (ParamRequestRead) ID() uint32   { return IDParamRequestRead }
func (ParamValue) ID() uint32         { return IDParamValue }
func (GPSRawInt) ID() uint32          { return IDGPSRawInt }
func (GlobalPositionInt) ID() uint32  { return IDGlobalPositionInt }
func (MissionRequest) ID() uint32     { return IDMissionRequest }
func (MissionCurrent) ID() uint32     { return IDMissionCurrent }
func (MissionRequestList) ID() uint32 { return IDMissionRequestList }
func (MissionCount) ID() uint32       { return IDMissionCount }
func (MissionAck) ID() uint32         { return IDMissionAck }
func (MissionRequestInt) ID() uint32  { return IDMissionRequestInt }
func (RequestDataStream) ID() uint32  { return IDRequestDataStream }
func (MissionItemInt) ID() uint32     { return IDMissionItemInt }
func (CommandLong) ID() uint32        { return IDCommandLong }
func (CommandAck) ID() uint32         { return IDCommandAck }
func (EKFStatusReport) ID() uint32    { return IDEKFStatusReport }
func (EstimatorStatus) ID() uint32    { return IDEstimatorStatus }
func (HomePosition) ID() uint32       { return IDHomePosition }
func (ExtendedSysState) ID() uint32   { return IDExtendedSysState }
func (StatusText) ID() uint32         { return IDStatusText }
func (Attitude) ID() uint32           { return IDAttitude }
func (RCChannels) ID() uint32         { return IDRCChannels }
func (VFRHUD) ID() uint32             { return IDVFRHUD }
func (PositionTarget) ID() uint32     { return IDPositionTarget }
func (Wind) ID() uint32               { return IDWind }
func (WindCov) ID() uint32            { return IDWindCov }
func (ScaledPressure) ID() uint32     { return IDScaledPressure }
func (TerrainReport) ID() uint32      { return IDTerrainReport }
func (PlayTune) ID() uint32           { return IDPlayTune }
func (Tunnel) ID() uint32             { return IDTunnel }
