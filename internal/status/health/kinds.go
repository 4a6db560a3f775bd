package health

// Code is the stable name of a problem.
type Code string

// Severity says how much a problem matters.
type Severity string

// Critical means that the pilot is unprotected or data is being lost.
const (
	Critical Severity = "critical"
	Warning  Severity = "warning"
	Info     Severity = "info"
)

// Kind describes one problem.
type Kind struct {
	Code        Code
	Severity    Severity
	Fix         string // for Shell.Fix to complete
	ExplainedBy []Code // problems that hide this one
}

// Kinds lists every problem in the order declared.
var Kinds []Kind

func declare(code Code, severity Severity, fix string, explainedBy ...Code) Code {
	Kinds = append(Kinds, Kind{code, severity, fix, explainedBy})
	return code
}

// The problems. docs/troubleshooting.md has a row for each.
var (
	NotRunning       = declare("not_running", Critical, "Start it with `skyagent run`.")
	Stalled          = declare("stalled", Critical, "Unless systemd's watchdog has restarted it, {restart}. Report it, with the file from `skyagent doctor --bundle`.")
	PortUnavailable  = declare("port_unavailable", Critical, "Check the cable and mavlink.endpoint.")
	NoAutopilot      = declare("no_autopilot", Critical, "Check the wiring, the baud rate and that the autopilot's port speaks MAVLink.", NotRunning, PortUnavailable, SignatureFailed)
	SignatureFailed  = declare("signature_failed", Critical, "Give the autopilot and mavlink.signing_key_file the same key. If its frames are old, check the wire to its RX pin; or {stop} and delete signing-clock.json in {state_dir}.")
	SigningKeyNeeded = declare("signing_key_needed", Critical, "Put the autopilot's signing key in a file and set mavlink.signing_key_file.")
	SigningClockLost = declare("signing_clock_lost", Warning, "Free space in {state_dir} or make it writable. A damaged file is replaced once the autopilot is heard.")
	SystemIDReserved = declare("system_id_reserved", Critical, "Give the autopilot a system id from 1 to 254.")
	TwoVehicles      = declare("two_vehicles", Critical, "Set mavlink.system_id to this vehicle's.")
	NoPosition       = declare("no_position", Critical, "Wait for a 3D fix under open sky.", PortUnavailable, NoAutopilot, TwoVehicles)
	NoTime           = declare("no_trusted_time", Warning, "Wait for GPS time, or let the system clock synchronise.", PortUnavailable, NoAutopilot, NoPosition)

	ProtectionFailed = declare("protection_failed", Critical, "Fly by hand, away from the zone. On the ground, check that the autopilot accepts the hold mode.", NotRunning, Stalled, PortUnavailable, NoAutopilot, TwoVehicles, NoPosition, "zones_unsynced", "source_unloaded", "not_covered")
	HandlingAssumed  = declare("handling_assumed", Warning, "Set geofence.braking_m_s2, or loiter_radius_m for a plane, or check that the autopilot's port answers for parameters.", NotRunning, PortUnavailable, NoAutopilot)

	MissionConflict  = declare("mission_conflict", Warning, "Move the named items and upload the mission again, or clear it. `skyagent status` lists every conflict.")
	MissionUnchecked = declare("mission_unchecked", Warning, "Let the download finish, or mend what the message names. Meanwhile add the mission's file to `skyagent zones check`.", NotRunning, PortUnavailable, NoAutopilot)
	WayHomeBlocked   = declare("way_home_blocked", Warning, "Fly back round the zone by hand, before a failsafe starts the return.")

	WarningsNotForwarded = declare("warnings_not_forwarded", Warning, "Set the named parameter to 1 and reboot the autopilot.")
	ArmingNotChecked     = declare("arming_not_checked", Warning, "On PX4, set COM_ARM_AUTH_REQ to 1 and COM_ARM_AUTH_ID to the vehicle's system id, then reboot it. On ArduPilot, install skyagent.lua and set SKYA_ARMING to 1.")

	ZonesUnsynced  = declare("zones_unsynced", Critical, "Connect to the network once before flying.")
	ZonesStale     = declare("zones_stale", Warning, "Connect to the network; the cached zones are enforced meanwhile.")
	ZonesRejected  = declare("zones_rejected", Warning, "See `skyagent zones list` and tell the authority; these zones are not enforced.")
	ZonesEmpty     = declare("zones_empty", Warning, "Check chain.cluster and chain.program_id.")
	ZonesShrinking = declare("zones_shrinking", Info, "None: the zones stay enforced until a later snapshot agrees.")
	SyncFailed     = declare("sync_failed", Warning, "Check the network and chain.rpc.", WrongCluster)
	ZonesLagging   = declare("zones_lagging", Warning, "Wait before flying, or put a faster endpoint first in chain.rpc; the cached zones are enforced meanwhile.", "sync_failed")
	SnapshotFailed = declare("snapshot_failed", Warning, "Add an endpoint that serves getProgramAccounts to chain.rpc; `skyagent doctor` tests each. Changes still arrive through history.", "sync_failed")
	CacheRebuilt   = declare("cache_rebuilt", Info, "None, unless it recurs: then replace the SD card.")
	CacheUnsaved   = declare("cache_unsaved", Warning, "Free space in {state_dir} or make it writable; the zones are enforced from memory.")
	EndpointFrozen = declare("endpoint_frozen", Warning, "Tell the provider, or put another endpoint first in chain.rpc. This one is passed over until it follows the chain again.")
	WrongCluster   = declare("wrong_cluster", Warning, "Make chain.rpc and chain.cluster agree. After a localnet reset, run `skyagent zones sync --reset`.")

	NotCovered     = declare("not_covered", Critical, "Do what the message says. Until then this place is not known to be clear.")
	SourceUnloaded = declare("source_unloaded", Critical, "Put a whole, readable file at the path in [[zones.files]]; the service cannot see /home, /root or /tmp.")
	SourceFailed   = declare("source_failed", Warning, "Mend or replace the file; its last good zones are enforced meanwhile.")
	SourceUnsaved  = declare("source_unsaved", Warning, "Free space in {state_dir} or make it writable; the zones are enforced from memory.")
	ZonesUnread    = declare("zones_unread", Warning, "Mend the file, or leave these parts out on purpose with where. `skyagent zones list` names them all.")

	TerrainMissing = declare("terrain_missing", Warning, "Put whole, unpacked SRTM tiles of this place in zones.terrain_dir. Until then the autopilot's terrain or home gives the height above the ground.")

	KeyUnavailable  = declare("key_unavailable", Critical, "Restore the file that keypair names, readable by the service's user.")
	CardMoved       = declare("card_moved", Warning, "If this is the same aircraft with a new board, run `skyagent identity accept`. If the card is a copy, {stop}, then `skyagent identity new-key --serial SERIAL` with this aircraft's own serial.")
	KeyReused       = declare("key_reused", Warning, "If the card or key is a copy, {stop}, then `skyagent identity new-key`. If this is the same aircraft under a new name, run `skyagent identity rename {serial}`.")
	UploadFailed    = declare("upload_failed", Warning, "Check the network and chain.rpc; the logs are kept.", WrongCluster)
	UploadStalled   = declare("upload_stalled", Warning, "Put another endpoint first in chain.rpc; the logs are kept.", UploadFailed, WrongCluster)
	UploadExpiring  = declare("upload_expiring", Warning, "Raise chain.max_priority_fee, or add another endpoint to chain.rpc; the logs are kept.", UploadFailed, WrongCluster, "wallet_empty", "daily_cap", "program_mismatch")
	WalletEmpty     = declare("wallet_empty", Warning, "Send SOL to the drone's address; uploads resume by themselves.")
	DailyCap        = declare("daily_cap", Warning, "Wait, or raise chain.max_sol_per_day or log.account_interval; the logs are kept.")
	ProgramMismatch = declare("program_mismatch", Warning, "Set chain.program_id to a current SkyChain deployment; the logs are kept.")
	LogsRefused     = declare("logs_refused", Warning, "None for the other logs. If it recurs, check that no second drone has this serial and key.")
	LogsHeld        = declare("logs_held", Info, "None, to keep them on board. To publish them, set log.publish = \"track\" and {reload}.", "config_rejected")
	LogsUndated     = declare("logs_undated", Info, "Get a GPS fix or a synchronised clock before rebooting; undated logs stay off the chain.")

	StorageFailed  = declare("storage_failed", Critical, "Free space in {state_dir} or make it writable.")
	StorageLow     = declare("storage_low", Warning, "Raise log.max_storage_mb, let unsent logs upload, or {stop} and move flights.db out of {state_dir}.", "storage_failed")
	LogsLost       = declare("logs_lost", Critical, "Mend the storage problem. To clear this, {restart}.")
	RecordSetAside = declare("record_set_aside", Warning, "Copy the named file somewhere safe and remove it from {state_dir}. If it was damaged, replace the SD card.")
	RecordSalvaged = declare("record_salvaged", Warning, "Replace the SD card. `skyagent flights recover` gets back what is on chain. To clear this, remove the damaged file from {state_dir} and {restart}.")

	FenceRefused     = declare("fence_refused", Warning, "Mend what the message names, or turn off geofence.upload_fence.")
	FenceNotEnforced = declare("fence_not_enforced", Warning, "Change the named setting on the autopilot; skyagent never does.")
	FenceFailed      = declare("fence_failed", Warning, "Stay disarmed and let any ground station finish its transfer; it is tried again.")

	ConfigRejected  = declare("config_rejected", Warning, "Mend the config, then {reload}.")
	ConfigExposed   = declare("config_exposed", Warning, "Run `{command}`. If others use this machine, change the token too.")
	ReloadWaiting   = declare("reload_waiting", Info, "None.")
	HTTPUnavailable = declare("http_unavailable", Warning, "Give each drone on this machine its own http.listen port.")
)
