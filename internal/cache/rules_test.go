package cache

import (
	"slices"
	"testing"

	"skyagent/internal/geofence"
	"skyagent/internal/status"
)

func piece(id string, n int, floorM float32) geofence.Zone {
	rules := &geofence.Rules{Floor: geofence.Limit{M: floorM, Datum: geofence.Ground}, Times: []geofence.Window{{Start: 1798761600, Days: 0x3e}}}
	return status.Piece{PolygonID: id, ZoneID: 1, Ring: triangle(n), Rules: rules}.Zone()
}

func (h *harness) expectRules(id string, want *geofence.Rules) {
	h.t.Helper()
	zones := slices.Collect(h.Set().Index.Zones())
	if got := zones[slices.IndexFunc(zones, func(z geofence.Zone) bool { return z.ID == id })].Rules; !got.Equal(want) {
		h.t.Fatalf("%s has the rules %q, want %q", id, got, want)
	}
}

func TestRulesArriveWithinOnePollPersistAndAreInTheDigest(t *testing.T) {
	simulate(t, 500, func(h *harness) {
		bare := h.Set().Digest
		digests := map[[32]byte]bool{bare: true}
		for _, floorM := range []float32{50, 60} {
			zone := piece("z1", 1, floorM)
			h.ledger.Publish(zone)
			h.syncTo(500)
			h.expectRules("z1", zone.Rules)
			h.restart()
			h.expectRules("z1", zone.Rules)
			digests[h.Set().Digest] = true
		}
		h.ledger.PutZone("z1", 1, triangle(2))
		h.syncTo(500)
		h.expectRules("z1", nil)
		h.ledger.Publish(status.Piece{PolygonID: "z1", ZoneID: 1, Ring: triangle(1)}.Zone())
		if h.syncTo(500); len(digests) != 3 || h.Set().Digest != bare {
			t.Errorf("%d digests, and at the end %x for %x", len(digests), h.Set().Digest, bare)
		}
	})
}
