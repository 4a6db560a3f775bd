package agent

import (
	"skyagent/internal/health"
	"skyagent/internal/mavlink"
	"skyagent/internal/web"
)

// ReportLink raises or withdraws the problems of the port and the vehicle.
func ReportLink(board *health.Board, endpoint string, link mavlink.LinkStatus, v *mavlink.State) {
	board.SetIf(link.Err != nil && !link.Open, health.PortUnavailable, "%v", link.Err)
	board.SetIf(!v.Linked, health.NoAutopilot, "no autopilot heartbeat on %s", endpoint)
	board.SetIf(link.Refusal != "", health.SignatureFailed, "the autopilot's frames are dropped: they are %s", link.Refusal)
	board.SetIf(link.KeyNeeded, health.SigningKeyNeeded, "the autopilot signs its frames, so it may drop our unsigned warnings")
	board.SetIf(v.SystemID == mavlink.GroundStationID, health.SystemIDReserved, "the vehicle has the ground station's system id, 255, so no warning can be sent")
	board.SetIf(v.Doubt == mavlink.TwoVehicles, health.TwoVehicles, "systems %d and %d are both autopilots", v.SystemID, v.OtherSystemID)
	board.SetIf(v.Doubt != mavlink.Trusted, health.NoPosition, "the position is not trusted: %s", v.Doubt)
}

// DescribeLink gives the link its JSON form.
func DescribeLink(endpoint string, link mavlink.LinkStatus, v *mavlink.State, forwarding *web.Forwarding) web.Link {
	described := web.Link{
		Endpoint: endpoint, Open: link.Open, Bytes: link.Bytes, Frames: link.Frames,
		GroundStation: link.GroundStation, Forwarding: forwarding, RoundTripS: v.RoundTrip.Seconds(),
	}
	if !v.Fix.UTC.IsZero() {
		described.GPSAheadS = new(v.Fix.UTC.Sub(v.Fix.At).Seconds())
	}
	return described
}
