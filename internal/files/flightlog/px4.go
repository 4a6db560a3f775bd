package flightlog

import (
	"cmp"
	"math"

	"skyagent/internal/geofence"
	"skyagent/internal/mavlink/wire"
	"skyagent/internal/vehicle"
)

const (
	px4Armed     = 2
	px4Rotors    = 1
	px4TypeVTOL  = 22
	rawReceivers = 256 // sensor_gps ranks after every vehicle_gps_position, which the estimator reads
)

var (
	// px4Modes gives the main mode and the sub mode that a heartbeat has for each nav_state.
	px4Modes = map[float64][2]uint32{
		0: {1, 0}, 1: {2, 0}, 2: {3, 0}, 3: {4, 4}, 4: {4, 3}, 5: {4, 5}, 6: {3, 2}, 8: {11, 0}, 10: {5, 0}, 12: {4, 6}, 13: {10, 0},
		14: {6, 0}, 15: {7, 0}, 16: {8, 0}, 17: {4, 2}, 18: {4, 6}, 19: {4, 8}, 20: {4, 9}, 21: {3, 1}, 22: {4, 10},
	}
	// Before 1.14 these numbers were a failsafe's returns and landings.
	oldPX4Modes       = map[float64][2]uint32{6: {4, 5}, 7: {4, 5}, 8: {4, 6}, 9: {4, 6}}
	typeByVehicleType = map[float64]uint8{px4Rotors: wire.TypeQuadrotor, 2: wire.TypeFixedWing, 3: wire.TypeRover}
)

// px4 knows what ULog topics mean.
type px4 struct {
	out       *telemetry
	estimator int // the instance in use
}

func newPX4(out *telemetry) px4 {
	out.autopilot = wire.AutopilotPX4
	return px4{out: out}
}

func (p *px4) hear(topic string, instance int, r record) {
	switch topic {
	case "vehicle_gps_position":
		p.out.receive(instance, ulogReading(r))
	case "sensor_gps":
		p.out.receive(rawReceivers+instance, ulogReading(r))
	case "estimator_status":
		if flags := r.get("solution_status_flags"); instance == p.estimator && flags >= 0 && p.out.advance(timestamp(r)) {
			p.out.estimate(wire.EstimatorStatus{Flags: uint16(flags)})
		}
	default:
		if instance == 0 {
			p.hearVehicle(topic, r)
		}
	}
}

func (p *px4) hearVehicle(topic string, r record) {
	switch out := p.out; topic {
	case "vehicle_global_position":
		s := ulogSample(r)
		if r.get("lat_lon_valid") == 0 {
			s.place = geofence.Point{}
		}
		out.fuse(s)
	case "vehicle_local_position":
		if r.get("v_xy_valid") != 0 {
			out.velocity = sample{at: timestamp(r), north: r.get("vx"), east: r.get("vy"), down: r.get("vz")}
		}
	case "vehicle_status":
		if out.advance(timestamp(r)) {
			p.hearStatus(r)
		}
	case "vehicle_land_detected":
		if out.advance(timestamp(r)) {
			out.land(r.get("landed") == 1)
		}
	case "estimator_selector_status":
		p.estimator = int(known(r.get("primary_instance")))
	case "home_position":
		if home := ulogSample(r); r.get("valid_hpos") != 0 {
			out.home(home.place, home.altM)
		}
	}
}

func timestamp(r record) float64 { return r.get("timestamp") / 1e6 }

func ulogSample(r record) sample {
	s := sample{
		at: timestamp(r), place: geofence.Point{Lat: r.get("latitude_deg", "lat"), Lng: r.get("longitude_deg", "lon")},
		altM: r.get("altitude_msl_m", "alt"), relAltM: math.NaN(),
		north: r.get("vel_n_m_s", "vel_n"), east: r.get("vel_e_m_s", "vel_e"), down: r.get("vel_d_m_s", "vel_d"),
	}
	// Older GPS topics have whole numbers, scaled as MAVLink's are.
	if r.columns["lat"].kind == signed {
		s.place = geofence.Point{Lat: s.place.Lat / 1e7, Lng: s.place.Lng / 1e7}
	}
	if r.columns["alt"].kind == signed {
		s.altM /= 1000
	}
	return s
}

func ulogReading(r record) reading {
	return reading{ulogSample(r), r.get("fix_type"), r.get("satellites_used"), r.get("time_utc_usec") / 1e6, r.get("eph"), r.get("epv")}
}

func (p *px4) hearStatus(r record) {
	out, guessed := p.out, typeByVehicleType[r.get("vehicle_type")]
	if r.get("is_vtol") == 1 {
		guessed = px4TypeVTOL
		update(out, &out.extended.VTOLState, vtolState(r))
	}
	out.mavType = cmp.Or(uint8(known(r.get("system_type"))), out.mavType, guessed)
	update(out, &out.failsafe, r.get("failsafe") == 1)
	update(out, &out.mode, px4Mode(r))
	armed := r.get("arming_state") == px4Armed
	out.arm(armed, armed)
}

func px4Mode(status record) uint32 {
	mode, ok := oldPX4Modes[status.get("nav_state")]
	if !ok || status.has("nav_state_user_intention") {
		mode, ok = px4Modes[status.get("nav_state")]
	}
	if !ok {
		return vehicle.NoMode
	}
	return mode[0]<<16 | mode[1]<<24
}

func vtolState(status record) uint8 {
	switch changing := status.get("in_transition_mode") == 1; {
	case changing && status.get("in_transition_to_fw") == 1:
		return vtolToWings
	case changing:
		return vtolToRotors
	case status.get("vehicle_type", "is_rotary_wing") == px4Rotors:
		return vtolOnRotors
	}
	return vtolOnWings
}

func (p *px4) hearParameter(name string, value float64) {
	if name == "MAV_TYPE" && p.out.mavType == 0 {
		p.out.mavType = uint8(known(value))
	}
	p.out.parameter(name, value)
}
