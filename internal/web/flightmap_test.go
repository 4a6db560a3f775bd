package web

import (
	"context"
	"fmt"
	"io"
	"maps"
	"math"
	"path/filepath"
	"reflect"
	"slices"
	"testing"

	"github.com/gagliardetto/solana-go"

	"skyagent/internal/cache"
	"skyagent/internal/files/zonefile"
	"skyagent/internal/geofence"
	"skyagent/internal/platform/durable"
	"skyagent/internal/record"
)

func recordOf(last bool, entries ...record.Entry) []byte {
	key := solana.NewWallet().PrivateKey
	segment := record.Segment{Last: last, Serial: "SKY-001", Entries: entries}
	return record.File(key.PublicKey(), [][]byte{record.Seal(segment.Body(), key)})
}

func airspaceOf(t *testing.T, rules map[string]*geofence.Rules) *cache.Airspace {
	t.Helper()
	square := func(lat float64) []geofence.Point {
		return []geofence.Point{{Lat: lat, Lng: 179.9}, {Lat: lat, Lng: 179.999}, {Lat: lat + 0.01, Lng: 179.999}, {Lat: lat + 0.01, Lng: 179.9}}
	}
	zones := []geofence.Zone{{ID: "Far", Ring: square(11)}}
	for name := range rules {
		zones = append(zones, geofence.Zone{ID: name, Ring: square(10), Rules: rules[name]})
	}
	path := filepath.Join(t.TempDir(), "zones.geojson")
	if err := durable.WriteWith(path, 0o600, func(to io.Writer) error { return zonefile.WriteGeoJSON(to, slices.Values(zones)) }); err != nil {
		t.Fatal(err)
	}
	space, _, err := cache.OfFiles(context.Background(), []string{path}, zonefile.Options{}, 0)
	if err != nil {
		t.Fatal(err)
	}
	return space
}

func TestAFlightsMapBreaksAtGapsAndBreaches(t *testing.T) {
	at := func(second int64, lng float64) record.Point {
		return record.Point{At: second * 1000, LatE7: 10e7, LngE7: int64(math.Round(lng * 1e7))}
	}
	space := airspaceOf(t, map[string]*geofence.Rules{
		"Prison": nil, "Club": {Kind: geofence.NoRestriction}, "Approach": {Floor: geofence.Limit{M: 80, Datum: geofence.Ground}}, "Field": {Kind: geofence.Prohibited},
	})
	m := mapFlight(recordOf(true,
		record.Event{Kind: "permit", Zone: "Field"}, at(0, 179.997), at(1, 179.998),
		record.Event{At: 1200, Kind: "breach", Zone: "Prison", Detail: "doubtful"}, record.Event{At: 1300, Kind: "command"}, at(2, 179.999), at(3, 179.9995),
		record.Event{At: 3500, Kind: "warning"}, at(4, -179.999),
		record.Gap{At: 4000, Until: 9000, Reason: "no fix"}, at(9, -179.997),
	), space, 0, 1)

	wantTrack := []Stretch{
		{false, [][2]float64{{10, 179.997}, {10, 179.998}, {10, 179.999}}},
		{true, [][2]float64{{10, 179.999}, {10, 179.9995}, {10, -179.999}}},
		{false, [][2]float64{{10, -179.999}}},
		{false, [][2]float64{{10, -179.997}}},
	}
	if !reflect.DeepEqual(m.Track, wantTrack) {
		t.Errorf("the track is %v", m.Track)
	}
	if want := []Breach{{"Prison", 1.2, true, &[2]float64{10, 179.998}}}; !reflect.DeepEqual(m.Breaches, want) {
		t.Errorf("the breaches are %+v", m.Breaches)
	}
	if !m.Whole || math.Abs(m.Centre[1]) < 179.9999 || math.Abs(m.ExtentM-329) > 2 {
		t.Errorf("whole %t, %v m about %v", m.Whole, m.ExtentM, m.Centre)
	}
	looks := map[string]string{}
	for _, piece := range m.Zones {
		looks[piece.Name] = fmt.Sprint(piece.Effect, " ", piece.Permitted)
	}
	if want := map[string]string{"Prison": "binds false", "Club": "informative false", "Approach": "limited false", "Field": "binds true"}; !maps.Equal(looks, want) {
		t.Errorf("the zones are %v", looks)
	}
}

func TestAFlightWithNoPositionKeepsItsBreaches(t *testing.T) {
	m := mapFlight(recordOf(false, record.Event{Kind: "breach", Zone: "Prison"}), airspaceOf(t, nil), 0, 2000)
	if want := (FlightMap{Track: []Stretch{}, Breaches: []Breach{{Zone: "Prison"}}, Zones: []MapPiece{}}); !reflect.DeepEqual(m, want) {
		t.Errorf("got %+v", m)
	}
}
