package report

import (
	"bytes"
	"encoding/base64"
	"encoding/json"
	"errors"
	"fmt"
	"regexp"
	"slices"
	"strings"
	"testing"

	sdk "github.com/gagliardetto/solana-go"

	"skyagent/internal/geofence"
	"skyagent/internal/record"
	"skyagent/internal/status"
)

var home = geofence.Point{Lat: 45.5, Lng: -73.5}

// flightNorth has a point each 50 m.
func flightNorth(serial string, lengthM int) []byte {
	key, segment := sdk.NewWallet().PrivateKey, record.Segment{Last: true, Serial: serial}
	for north := 0; north <= lengthM; north += 50 {
		p := geofence.Offset(home, float64(north), 0)
		segment.Entries = append(segment.Entries, record.Point{At: int64(north) * 20, LatE7: int64(p.Lat * 1e7), LngE7: int64(p.Lng * 1e7)})
	}
	return record.File(key.PublicKey(), [][]byte{record.Seal(segment.Body(), key)})
}

func triangle(north, east float64) []geofence.Point {
	return []geofence.Point{geofence.Offset(home, north, east), geofence.Offset(home, north+10, east), geofence.Offset(home, north, east+10)}
}

func indexOf(tb testing.TB, zones ...geofence.Zone) *geofence.Index {
	tb.Helper()
	index, err := geofence.NewIndex(slices.Values(zones))
	if err != nil {
		tb.Fatal(err)
	}
	return index
}

func rendered(tb testing.TB, file []byte, zones *Zones) []byte {
	tb.Helper()
	page, err := Render(file, zones)
	if err != nil {
		tb.Fatal(err)
	}
	return page
}

func zonesIn(t *testing.T, page []byte) (zones pageZones) {
	t.Helper()
	if err := json.Unmarshal(regexp.MustCompile(`id="zone-data"[^>]*>([^<]*)`).FindSubmatch(page)[1], &zones); err != nil {
		t.Fatal(err)
	}
	return zones
}

func TestOnlyTheRecordTellsOfTheFlight(t *testing.T) {
	blanked := func(file []byte) []byte {
		return bytes.Replace(rendered(t, file, nil), []byte(base64.StdEncoding.EncodeToString(file)), nil, 1)
	}
	if !bytes.Equal(blanked(flightNorth("A", 100)), blanked(flightNorth("B", 900)[:200])) {
		t.Error("two flights' pages differ in more than their records")
	}
}

func TestExtract(t *testing.T) {
	const element = "\n" + `<script id="record">AAAA</script>`
	file := flightNorth(element, 100)
	page := string(rendered(t, file, &Zones{Origin: element, Index: indexOf(t, geofence.Zone{ID: element + "<!--{{record}}", Ring: triangle(0, 0)})}))
	encoded := base64.StdEncoding.EncodeToString(file)
	for name, copied := range map[string]string{
		"as written": page, "through a mail program": "\ufeff" + strings.ReplaceAll(page, "\n", "\r\n"), "wrapped": strings.Replace(page, encoded, encoded[:76]+"\n"+encoded[76:], 1),
	} {
		if got, err := Extract([]byte(copied)); err != nil || !bytes.Equal(got, file) {
			t.Errorf("%s: %v", name, err)
		}
	}
	for name, other := range map[string]string{"empty": "", "a record": string(file), "one changed to open with a tag": "<" + string(file[1:]), "another page": "<html></html>"} {
		if _, err := Extract([]byte(other)); !errors.Is(err, ErrNoReport) {
			t.Errorf("%s: %v", name, err)
		}
	}
	for name, damaged := range map[string]string{
		"two records": page + element, "cut": page[:strings.Index(page, encoded)+80], "not base64": strings.Replace(page, encoded, "!"+encoded, 1),
	} {
		if _, err := Extract([]byte(damaged)); err == nil || errors.Is(err, ErrNoReport) {
			t.Errorf("%s: %v", name, err)
		}
	}
}

func TestThePageHoldsTheZonesAlongTheTrack(t *testing.T) {
	limited := &geofence.Rules{Floor: geofence.Limit{M: 50, Datum: geofence.Ground}}
	got := zonesIn(t, rendered(t, flightNorth("S", 50_000), &Zones{
		Index: indexOf(t,
			geofence.Zone{ID: "beside", Ring: triangle(49_000, 4900)}, geofence.Zone{ID: "far", Ring: triangle(25_000, 6000)},
			geofence.Zone{ID: "crossed#2", Ring: triangle(30_000, -5), Rules: limited}),
		Sources: []status.Source{{Name: "a.kml", Path: "/home/private/a.kml", Problem: "/home/private/a.kml is cut"}},
		Lacks:   []geofence.Gap{{Reason: "everywhere"}, {Reason: "near", Ring: triangle(100, 100)}, {Reason: "far", Ring: triangle(0, 90_000)}},
	}))
	if len(got.Pieces) != 2 || got.Pieces[0].Name != "crossed" || got.Pieces[0].RulesText != limited.String() || got.Pieces[1].Name != "beside" || got.ReachM != maxReachM ||
		!slices.Equal(got.Lacks, []string{"a.kml could not be read in full", "everywhere", "near"}) || strings.Contains(fmt.Sprint(got), "private") {
		t.Errorf("%+v", got)
	}
}

func TestTooManyZonesLeaveTheFarthestOutAndSaySo(t *testing.T) {
	var zones []geofence.Zone
	for i := maxPieces + 4; i >= 0; i-- {
		zones = append(zones, geofence.Zone{ID: fmt.Sprint(i), Ring: triangle(0, 10+float64(i)/4)})
	}
	got := zonesIn(t, rendered(t, flightNorth("S", 0), &Zones{Index: indexOf(t, zones...)}))
	if got.LeftOut != 5 || len(got.Pieces) != maxPieces || got.Pieces[0].Name != "0" {
		t.Errorf("%d pieces from %q, and %d left out", len(got.Pieces), got.Pieces[0].Name, got.LeftOut)
	}
}

// The drone's page may change the modules that it shares, and these would end the script or fail to parse.
func TestTheScriptCanStandInAPage(t *testing.T) {
	script, err := bundle("./main.js")
	if bad := regexp.MustCompile(`(?im)</script|<!--|^(import|export) .*`).FindString(script); err != nil || bad != "" {
		t.Errorf("%v: it holds %q", err, bad)
	}
}
