//go:build conformance

package conformance

import (
	"encoding/json"
	"math"
	"os"
	"path/filepath"
	"slices"
	"testing"
	"time"

	"skyagent/internal/files/flightlog"
	"skyagent/internal/files/missionfile"
	"skyagent/internal/mavlink/wire"
	"skyagent/internal/sim/testenv"
)

type filePosition struct {
	Lat, Lng int32
	BootMs   uint32
}

func comparePositions(t *testing.T, file string, got [][]filePosition) {
	t.Helper()
	output, err := pythonModule(t, "positions", file).Output()
	var want [][]filePosition
	if err == nil {
		err = json.Unmarshal(output, &want)
	}
	if err != nil || !slices.EqualFunc(got, want, slices.Equal) {
		t.Errorf("%s: %v\n got %v\nwant %v", filepath.Base(file), err, got, want)
	}
	t.Logf("%s: %d positions", filepath.Base(file), len(slices.Concat(want...)))
}

func TestOnboardPositionsEqualPymavlinksAndPyulogs(t *testing.T) {
	files, err := filepath.Glob(filepath.Join(testenv.Shared(t, "data/onboard-logs"), "*"))
	if err != nil || len(files) == 0 {
		t.Fatalf("no logs: %v", err)
	}
	for _, file := range files {
		log, err := os.Open(file)
		if err != nil {
			t.Fatal(err)
		}
		var got []filePosition
		_, err = flightlog.Read(log, func(_ time.Time, f *wire.Frame) error {
			if p := new(wire.GlobalPositionInt); f.Decode(p) {
				got = append(got, filePosition{p.Lat, p.Lon, p.BootMs})
			}
			return nil
		})
		if log.Close(); err != nil {
			t.Fatal(err)
		}
		comparePositions(t, file, [][]filePosition{got})
	}
}

func TestGPXPointsEqualGpxpys(t *testing.T) {
	const (
		start     = `<?xml version="1.0"?><gpx version="1.1" creator="test" xmlns="http://www.topografix.com/GPX/1/1">`
		waypoints = `<wpt lat="-33.8567844" lon="151.2152967"/><wpt lon="-179.9999999" lat="1e-3"><name>B</name></wpt>`
		route     = `<rte><name>R &amp; D</name><rtept lat="52.6" lon="9.3"><ele>90</ele></rtept><!-- <rtept lat="1" lon="1"/> --><rtept lat='+52.7' lon='9.4'/></rte>`
		track     = `<trk><trkseg><trkpt lat="47.1" lon="-8"/><trkpt lat="47.2" lon="-8.1"/></trkseg><trkseg><trkpt lat="47.3" lon="-8.2"/></trkseg></trk>`
	)
	for name, body := range map[string]string{"waypoints": waypoints, "route": route, "track": track, "all": waypoints + route + route + track + track} {
		file := filepath.Join(t.TempDir(), name+".gpx")
		if err := os.WriteFile(file, []byte(start+body+"</gpx>"), 0o600); err != nil {
			t.Fatal(err)
		}
		mission, err := missionfile.Read(file)
		if err != nil {
			t.Fatal(err)
		}
		got := make([][]filePosition, len(mission.Paths))
		for i, path := range mission.Paths {
			for _, stop := range path {
				got[i] = append(got[i], filePosition{Lat: int32(math.Round(stop.At.Lat * 1e7)), Lng: int32(math.Round(stop.At.Lng * 1e7))})
			}
		}
		comparePositions(t, file, got)
	}
}
