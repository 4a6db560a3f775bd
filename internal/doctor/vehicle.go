package doctor

import (
	"fmt"
	"strings"
	"time"

	"skyagent/internal/mavlink"
	"skyagent/internal/mavlink/wire"
	"skyagent/internal/platform/words"
	"skyagent/internal/status/health"
)

const (
	leastPositionHz = 4 // the link asks for 5

	// A synchronised clock that differs from GPS means that one of them is wrong.
	syncedTolerance = 30 * time.Second
	// A free-running clock is usual in the field; far out, it fails commands' TLS.
	freeTolerance = 24 * time.Hour
)

// judgeLink gives the checks of linkChecks, in that order.
func (e *exam) judgeLink(seen sighting) []Check {
	heartbeat, cause := skip("heartbeat", "port"), "port"
	if seen.port.OK || seen.vehicle.Linked && seen.byDaemon {
		heartbeat, cause = e.judgeHeartbeat(seen), "heartbeat"
	}
	if !heartbeat.OK {
		return []Check{seen.port, heartbeat, skip("stream_rate", cause), skip("fix", cause), skip("warnings", cause), e.judgeClock(seen)}
	}
	return []Check{seen.port, heartbeat, judgeRate(seen), judgeFix(seen), judgeWarnings(seen), e.judgeClock(seen)}
}

func (e *exam) judgeHeartbeat(seen sighting) Check {
	if check, failed := failOn("heartbeat", seen.problems, health.SignatureFailed, health.TwoVehicles); failed {
		return check
	}
	if seen.vehicle.Linked {
		firmware := map[uint8]string{wire.AutopilotArduPilot: "ArduPilot", wire.AutopilotPX4: "PX4"}[seen.vehicle.Autopilot]
		return pass("heartbeat", "%s, system %d", firmware, seen.vehicle.SystemID)
	}
	fix := "Power the autopilot, and check that it or its router sends to this address."
	if seen.endpoint.Transport == mavlink.Serial {
		fix = "Power the autopilot. Wire TX to RX, RX to TX and ground to ground. Set its port to MAVLink: SERIALn_PROTOCOL = 2 on ArduPilot, MAV_n_CONFIG on PX4."
		if seen.byDaemon {
			fix += " To search for the baud rate, {stop} and run doctor again."
		}
	}
	switch id := e.Config.MAVLink.SystemID; {
	case seen.link.Frames > 0 && id != 0:
		return fail("heartbeat", "Correct mavlink.system_id, or remove it. "+fix, "MAVLink has arrived, but no autopilot with system id %d is heard", id)
	case seen.link.Frames > 0:
		return fail("heartbeat", fix, "MAVLink has arrived, but no ArduPilot or PX4 heartbeat is heard")
	case seen.link.Bytes > 0:
		return fail("heartbeat", fix, "%s arrived, but no MAVLink", words.Count(seen.link.Bytes, "byte"))
	}
	return fail("heartbeat", fix, "nothing arrives on %s", seen.endpoint)
}

func judgeRate(seen sighting) Check {
	v := seen.vehicle
	switch {
	case v.PositionHz >= leastPositionHz:
		return pass("stream_rate", "%.1f positions a second", v.PositionHz)
	case v.PositionHz == 0 && v.Autopilot == wire.AutopilotPX4 && !seen.trusted:
		return skip("stream_rate", "fix") // PX4 sends no position until it has one
	}
	return fail("stream_rate", "Check the wire to the autopilot's RX pin, raise the baud rate, and stop any ground station from lowering the rates. On ArduPilot, SRn_POSITION = 5 also sets it.",
		"%.1f positions a second after asking for 5; at least %d are needed", v.PositionHz, leastPositionHz)
}

func judgeFix(seen sighting) Check {
	if seen.trusted {
		return pass("fix", "the position is trusted: GPS fix type %d, %s", seen.vehicle.FixType, words.Count(seen.vehicle.Satellites, "satellite"))
	}
	if check, failed := failOn("fix", seen.problems, health.NoPosition); failed {
		return check
	}
	return fail("fix", "Wait for a 3D fix under open sky.", "the position is not trusted")
}

func judgeWarnings(seen sighting) Check {
	if check, failed := failOn("warnings", seen.problems, health.SystemIDReserved, health.SigningKeyNeeded); failed {
		return check
	}
	forwarding := seen.link.Forwarding
	switch isPX4 := seen.vehicle.Autopilot == wire.AutopilotPX4; {
	case isPX4 && forwarding != nil && len(forwarding.Off) > 0:
		return fail("warnings", fmt.Sprintf("Set %s to 1 and reboot the autopilot.", strings.Join(forwarding.Off, " and ")),
			"PX4 may not pass warnings to the ground station: forwarding is off in %s", strings.Join(forwarding.Off, ", "))
	case isPX4 && forwarding != nil && len(forwarding.On) > 0:
		return pass("warnings", "PX4 forwards (%s); whether the ground station shows warnings cannot be seen from here", strings.Join(forwarding.On, ", "))
	case seen.link.GroundStation:
		return pass("warnings", "a ground station is heard on this link; whether it shows warnings cannot be seen from here")
	case isPX4:
		return pass("warnings", "unknown: MAV_n_FORWARD was not read and no ground station is heard; it must be 1 for this link and the radio's")
	}
	return pass("warnings", "unknown: no ground station is heard on this link; connect one and run doctor again. ArduPilot does not show warnings on an OSD or handset")
}

func (e *exam) judgeClock(seen sighting) Check {
	const setClock = "Connect to the network and run `sudo timedatectl set-ntp true`"
	if seen.link.GPSAheadS == nil {
		switch seen.timeSource {
		case "system":
			return pass("clock", "the system clock is synchronised; there is no GPS time to compare it with")
		case "gps":
			return pass("clock", "the daemon keeps the time that GPS gave it earlier")
		}
		return fail("clock", setClock+", or wait for a GPS fix.", "there is no GPS time, and the system clock is not synchronised")
	}
	ahead, tolerance := time.Duration(*seen.link.GPSAheadS*float64(time.Second)), freeTolerance
	if synced := e.Host.Clock.Synced; synced != nil {
		if _, ok := synced(); ok {
			tolerance = syncedTolerance
		}
	}
	apart := ahead.Abs().Round(100 * time.Millisecond)
	if apart > tolerance {
		gps := time.Now().Add(ahead).UTC().Format(time.DateTime)
		return fail("clock", fmt.Sprintf("%s, or `sudo date -us '%s'`. If that date is wrong, check the GPS receiver.", setClock, gps),
			"the system clock is %s from GPS time, which dates the logs", apart)
	}
	return pass("clock", "GPS time; the system clock is %s from it", apart)
}
