package cache

import (
	"bytes"
	"compress/gzip"
	"errors"
	"fmt"
	"io"
	"os"
	"slices"
	"strings"
	"testing"
	"time"

	"skyagent/internal/geofence"
	"skyagent/internal/sim/ledger"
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

// releasedCache puts in place the zones.db that the first release made from these very zones.
func (h *harness) releasedCache() (digest [32]byte) {
	for n := range 30 {
		h.ledger.Publish(piece(fmt.Sprint("z", n), n, float32(50+n)))
	}
	packed, err := os.ReadFile("testdata/released-zones.db.gz")
	if err != nil {
		h.t.Fatal(err)
	}
	unpacked, err := gzip.NewReader(bytes.NewReader(packed))
	if err != nil {
		h.t.Fatal(err)
	}
	data, err := io.ReadAll(unpacked)
	if err = errors.Join(err, os.WriteFile(h.path, data, 0o600)); err != nil {
		h.t.Fatal(err)
	}
	digest = h.Set().Digest
	time.Sleep(time.Minute)
	h.restart()
	return digest
}

func TestAReleasedCacheOpensWholeAndGainsItsRulesByOneSnapshot(t *testing.T) {
	simulate(t, 30, func(h *harness) {
		if bare := h.releasedCache(); h.Set().Digest != bare {
			t.Errorf("zones with no rules have the digest %x, and had %x", bare, h.Set().Digest)
		}
		h.expect(30)
		h.expectRules("z7", nil)

		// An endpoint that refuses snapshots still brings changes, and saving those does not settle the matter.
		h.use(ledger.Faulty(h.ledger, func(method string) ledger.Fault {
			if method == "getProgramAccounts" {
				return ledger.Unavailable
			}
			return ledger.None
		}))
		h.ledger.PutZone("new", 1, triangle(40))
		if err := h.poll(); err == nil || !strings.Contains(err.Error(), "lacks the zones' rules") {
			t.Fatalf("got %v", err)
		}
		h.expect(31)

		h.use(h.ledger)
		before := h.ledger.Requests()["getProgramAccounts"]
		for range 3 {
			h.restart()
			h.syncTo(31)
			h.expectRules("z7", piece("z7", 7, 57).Rules)
		}
		if snapshots := h.ledger.Requests()["getProgramAccounts"] - before; snapshots != 1 {
			t.Errorf("it took %d snapshots", snapshots)
		}
	})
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
