package flightlog

import (
	"math"
	"regexp"

	"skyagent/internal/geofence"
	"skyagent/internal/mavlink/wire"
	"skyagent/internal/vehicle"
)

const (
	eventArmed, eventDisarmed, eventLanded, eventNotLanded = 10, 11, 18, 28

	frameUnknown, cmdRallyPoint = 2, 5100

	secondsPerWeek = 7 * 24 * 3600
	gpsEpochUnix   = 315964800 - 18 // less the leap seconds, which have stood since 2017
)

var (
	firmwareName = regexp.MustCompile(`^(?:Ardu|APM:)?(Copter|Plane|Rover|Sub) V\d`)
	typeByName   = map[string]uint8{"Copter": wire.TypeQuadrotor, "Plane": wire.TypeFixedWing, "Rover": wire.TypeRover, "Sub": wire.TypeSubmarine}
	typeByBuild  = map[float64]uint8{1: wire.TypeRover, 2: wire.TypeQuadrotor, 3: wire.TypeFixedWing, 7: wire.TypeSubmarine, 13: wire.TypeQuadrotor}
	// An estimator's records start with its letter, and AHRS_EKF_TYPE says which one flies.
	ekfTypeByLetter = map[byte]float64{'E': 1, 'N': 2, 'X': 3}
)

// ardupilot knows what DataFlash records mean, from ArduPilot 3.1 on.
type ardupilot struct {
	out          *telemetry
	ekfType      float64 // NaN until the log says
	core, gps    float64 // the instances in use
	hAccM, vAccM float64
}

func newArduPilot(out *telemetry) ardupilot {
	out.autopilot = wire.AutopilotArduPilot
	return ardupilot{out: out, ekfType: math.NaN()}
}

func (a *ardupilot) hear(name string, r record) {
	switch out := a.out; name {
	case "POS":
		out.fuse(dataFlashSample(r, uptime(r)))
	case "GPS", "GPS2", "GPSB":
		a.hearGPS(instance(name, r), r)
	case "GPA", "GPA2", "GPAB":
		if instance(name, r) == a.gps {
			a.hAccM, a.vAccM = r.get("HAcc"), r.get("VAcc")
		}
	case "XKF1", "NKF1", "EKF1", "XKF6", "NKF6":
		if a.flies(name, r) {
			out.velocity = sample{at: uptime(r), north: r.get("VN"), east: r.get("VE"), down: r.get("VD")}
		}
	case "XKF4", "NKF4", "EKF4", "XKF9", "NKF9":
		a.hearEKFStatus(name, r)
	case "MODE":
		if out.advance(uptime(r)); r.get("ModeNum", "Mode") >= 0 {
			update(out, &out.mode, uint32(r.get("ModeNum", "Mode")))
		}
	case "ARM":
		out.advance(uptime(r))
		a.hearArming(r.get("ArmState") == 1)
	case "EV":
		switch out.advance(uptime(r)); r.get("Id") {
		case eventArmed, eventDisarmed:
			a.hearArming(r.get("Id") == eventArmed)
		case eventLanded, eventNotLanded:
			out.land(r.get("Id") == eventLanded)
		}
	case "STAT":
		if r.has("isFlying") && out.advance(uptime(r)) {
			out.arm(r.get("Armed") == 1, r.get("Armed") == 1)
			out.land(r.get("isFlying") == 0)
		}
	case "ORGN":
		if r.get("Type") == 1 {
			home := dataFlashSample(r, 0)
			out.home(home.place, home.altM)
		}
	case "CMD":
		a.hearItem(vehicle.MissionList, r, r.get("CId"), known(r.get("Frame"), frameUnknown))
	case "RALY": // its flags may give another frame
		a.hearItem(vehicle.RallyList, r, cmdRallyPoint, frameUnknown)
	case "PARM":
		a.hearParameter(r.text("Name"), r.get("Value"))
	case "MSG":
		if out.advance(uptime(r)); out.mavType == 0 {
			if m := firmwareName.FindStringSubmatch(r.text("Message")); m != nil {
				out.mavType = typeByName[m[1]]
			}
		}
	case "VER":
		if mavType, ok := typeByBuild[r.get("BU")]; ok {
			out.mavType = mavType
		}
	}
}

func uptime(r record) float64 {
	if r.has("TimeUS") {
		return r.get("TimeUS") / 1e6
	}
	return r.get("T", "TimeMS") / 1e3 // in an old GPS record, TimeMS is the time of the week
}

// instance is in a column from 4.1, and before that at the end of the name.
func instance(name string, r record) float64 {
	switch name[len(name)-1] {
	case '2', '6', '9':
		return 1
	case 'B': // the blend of two receivers
		return 2
	}
	return known(r.get("I", "C"))
}

func dataFlashSample(r record, at float64) sample {
	sin, cos := math.Sincos(r.get("GCrs") * math.Pi / 180)
	return sample{
		at: at, place: geofence.Point{Lat: r.get("Lat"), Lng: r.get("Lng")},
		altM: r.get("Alt"), relAltM: r.get("RelHomeAlt", "RelAlt", "RAlt"),
		north: r.get("Spd") * cos, east: r.get("Spd") * sin, down: r.get("VZ"),
	}
}

// hearGPS follows the receiver that the autopilot marks as in use.
func (a *ardupilot) hearGPS(instance float64, r record) {
	if r.get("U") == 1 {
		a.gps = instance
	}
	if instance != a.gps {
		return
	}
	fix := reading{dataFlashSample(r, uptime(r)), r.get("Status"), r.get("NSats"), 0, a.hAccM, a.vAccM}
	if week := r.get("GWk", "Week"); week > 0 {
		fix.unixSeconds = gpsEpochUnix + week*secondsPerWeek + r.get("GMS", "TimeMS")/1e3
	}
	a.out.receive(0, fix)
}

func (a *ardupilot) isChosenEKF(name string) bool {
	return math.IsNaN(a.ekfType) || a.ekfType == ekfTypeByLetter[name[0]]
}

// flies reports whether the record is from the estimator and the core in use.
func (a *ardupilot) flies(name string, r record) bool {
	return a.isChosenEKF(name) && instance(name, r) == a.core
}

func (a *ardupilot) hearEKFStatus(name string, r record) {
	// SS has the ten low flags of EKF_STATUS_REPORT, and the glitch in a place of its own.
	const sameFlags, glitching = 1<<10 - 1, 1 << 14
	if primary := r.get("PI"); primary >= 0 && a.isChosenEKF(name) {
		a.core = primary
	}
	if status := r.get("SS"); a.out.advance(uptime(r)) && a.flies(name, r) && status >= 0 {
		flags := uint16(uint32(status) & sameFlags)
		if uint32(status)&glitching != 0 {
			flags |= wire.EKFGPSGlitch
		}
		a.out.estimate(wire.EKFStatusReport{Flags: flags})
	}
}

func (a *ardupilot) hearArming(armed bool) {
	if armed && !a.out.armed {
		a.out.extended.LandedState = 0 // so that one lost take-off event does not ground a whole flight
	}
	a.out.arm(armed, !armed)
}

// hearItem passes on a list as a download of it. The whole is logged at the start and after each upload.
func (a *ardupilot) hearItem(list uint8, r record, command, frame float64) {
	count, seq := r.get("CTot", "Tot"), r.get("CNum", "Seq")
	if !(seq >= 0 && seq < count && count <= math.MaxUint16 && command >= 0) {
		return
	}
	if seq == 0 {
		a.out.send(wire.MissionCount{Count: uint16(count), MissionType: list})
	}
	item := wire.MissionItemInt{Seq: uint16(seq), Command: uint16(command), Frame: uint8(frame), Z: float32(r.get("Alt")), MissionType: list}
	item.X, item.Y = scaled(geofence.Point{Lat: r.get("Lat"), Lng: r.get("Lng")})
	for i, name := range [...]string{"Prm1", "Prm2", "Prm3", "Prm4"} {
		item.Params[i] = float32(known(r.get(name)))
	}
	a.out.send(item)
}

func (a *ardupilot) hearParameter(name string, value float64) {
	switch {
	case name == "AHRS_EKF_TYPE":
		a.ekfType = value
	case name == "Q_ENABLE" && value > 0: // its mode shows when it hovers
		update(a.out, &a.out.extended.VTOLState, vtolOnWings)
	}
	a.out.parameter(name, value)
}
