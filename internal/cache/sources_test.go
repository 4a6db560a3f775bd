package cache

import (
	"context"
	"crypto/sha256"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"skyagent/internal/files/zonefile"
	"skyagent/internal/geofence"
	"skyagent/internal/platform/clock"
	"skyagent/internal/status/health"
)

// zoneText is a file with a holed square at each longitude, named Z and that longitude.
func zoneText(members string, lngs ...int) string {
	var features []string
	for _, lng := range lngs {
		features = append(features, fmt.Sprintf(`{"type":"Feature","properties":{"name":"Z%d"},"geometry":{"type":"Polygon","coordinates":`+
			`[[[%[1]d,0],[%[1]d.1,0],[%[1]d.1,0.1],[%[1]d,0.1]],[[%[1]d.04,0.04],[%[1]d.06,0.04],[%[1]d.05,0.06]]]}}`, lng))
	}
	return `{` + members + `"features":[` + strings.Join(features, ",") + `]}`
}

type fileRig struct {
	*Sources
	t         *testing.T
	path, dir string
	stop      func()
}

func newFileRig(t *testing.T) *fileRig {
	return &fileRig{t: t, path: filepath.Join(t.TempDir(), "zones.geojson"), dir: filepath.Join(t.TempDir(), "state"), stop: func() {}}
}

func (r *fileRig) write(text string) {
	if err := os.WriteFile(r.path, []byte(text), 0o600); err != nil {
		r.t.Fatal(err)
	}
}

// load is a start, as far as the first verdict.
func (r *fileRig) load() {
	r.stop()
	r.Sources = NewSources(Options{Dir: r.dir, Clock: new(clock.Clock), Health: new(health.Board)}, Settings{CoverageKM: 200, Files: []zonefile.Spec{{Path: r.path}}})
	r.Load()
}

func (r *fileRig) restart() {
	r.load()
	ctx, cancel := context.WithCancel(r.t.Context())
	r.stop = func() { cancel(); synctest.Wait() }
	go r.Run(ctx, time.Hour)
}

// expect gives a change three seconds to be picked up.
func (r *fileRig) expect(zones string, clear bool, problems ...health.Code) {
	r.t.Helper()
	time.Sleep(3 * time.Second)
	synctest.Wait()
	r.Report(time.Hour)
	a := r.Airspace()
	var ids []string
	for zone := range a.Index.Zones() {
		ids = append(ids, zone.ID)
	}
	var codes []health.Code
	for _, p := range r.Health.Problems() {
		if p.Code != health.NoTime && strings.Contains(p.Message, "zones.geojson") {
			codes = append(codes, p.Code)
		}
	}
	gap := a.Gaps.At(geofence.Point{Lat: 0.5, Lng: 1})
	if strings.Join(ids, " ") != zones || (gap == nil) != clear || !slices.Equal(codes, problems) || a.Sources(r.Clock)[0].OK != (len(problems) == 0 || clear && problems[0] == health.ZonesUnread) {
		r.t.Errorf("got %v, gap %+v, %v, %+v; want %s, clear %v, %v", ids, gap, r.Health.Problems(), a.Sources(r.Clock), zones, clear, problems)
	}
}

func TestAFileIsFollowedAndItsLastGoodZonesOutliveIt(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		r := newFileRig(t)
		r.restart()
		r.expect("", false, health.SourceUnloaded)
		r.write(zoneText("", 1, 2))
		r.expect("Z1 Z2", true)
		before, _ := os.Stat(r.path)
		good := zoneText("", 1, 3)
		r.write(good)
		_ = os.Chtimes(r.path, before.ModTime(), before.ModTime())
		r.expect("Z1 Z3", true)

		for _, damage := range []func(){
			func() { r.write(good[:200]) }, func() { r.write("") }, func() { r.write(zoneText("")) },
			func() { r.write("<html>Not found</html>") }, func() { _ = os.Remove(r.path) },
		} {
			damage()
			r.expect("Z1 Z3", true, health.SourceFailed)
			r.restart()
			r.expect("Z1 Z3", true, health.SourceFailed)
			if got, want := r.Airspace().FileEvents[0].Detail, fmt.Sprintf("sha256:%x", sha256.Sum256([]byte(good))); got != want {
				t.Errorf("the record would say %s, want %s", got, want)
			}
		}

		r.write(zoneText(`"exceededTransferLimit":true,`, 4, 1))
		r.expect("Z4 Z1 Z3", false, health.ZonesUnread)
		r.restart()
		r.expect("Z4 Z1 Z3", false, health.ZonesUnread)
		r.write(zoneText("", 1, 2))
		r.expect("Z1 Z2", true)
		broken := strings.Replace(zoneText("", 1, 2), "[2.1,0]", `["2.1",0]`, 1)
		for _, text := range []string{broken, strings.Replace(broken, "Z2", "renamed", 1)} {
			r.write(text)
			r.expect("Z1 Z2", true, health.ZonesUnread)
		}
		r.write(zoneText("", 1))
		r.expect("Z1", true)
		r.stop()
	})
}

func TestADamagedLayerIsKeptOverAnotherOfItsOutline(t *testing.T) {
	layer := func(props, east string) string {
		return `{"type":"Feature","properties":{` + props + `},"geometry":{"type":"Polygon","coordinates":[[[1,0],[` + east + `,0],[1.1,0.1],[1,0.1]]]}}`
	}
	for _, lowName := range []string{"Low", "High"} {
		r := newFileRig(t)
		for _, east := range []string{`1.1`, `"1.1"`} {
			r.write(`{"features":[` + layer(`"name":"High","lower":"150 m AGL"`, "1.1") + "," + layer(`"name":"`+lowName+`","upper":"50 m AGL"`, east) + `]}`)
			r.load()
			if err := r.SyncNow(t.Context(), false); err != nil {
				t.Fatal(err)
			}
			var got []string
			for zone := range r.Airspace().Index.Zones() {
				got = append(got, zone.Rules.String())
			}
			if slices.Sort(got); !slices.Equal(got, []string{"from 150 m AGL", "up to 50 m AGL"}) {
				t.Errorf("%s with a vertex at %s: %q", lowName, east, got)
			}
		}
	}
}

func TestAStartTakesTheCompiledZonesAndSurvivesTheirDamage(t *testing.T) {
	r := newFileRig(t)
	r.write(zoneText("", 1, 2))
	r.load()
	if err := r.SyncNow(t.Context(), false); err != nil {
		t.Fatal(err)
	}
	want := fmt.Sprint(slices.Collect(r.Airspace().Index.Zones()))
	r.load()
	loaded := r.Airspace().Index
	if err := r.ReadFiles(t.Context()); err != nil || r.Airspace().Index != loaded || fmt.Sprint(slices.Collect(loaded.Zones())) != want {
		t.Fatalf("the file was parsed again, or came back as %v: %v", slices.Collect(loaded.Zones()), err)
	}
	path := compiledPath(r.dir, r.Files[0])
	whole, _ := os.ReadFile(path)
	for i := range whole {
		flipped := slices.Clone(whole)
		flipped[i] ^= 0x80
		for _, damaged := range [][]byte{flipped, whole[:i]} {
			_ = os.WriteFile(path, damaged, 0o600)
			if r.load(); r.Airspace().Guard().Synced {
				t.Fatalf("damage at byte %d was not noticed", i)
			}
		}
	}
	if err := r.ReadFiles(t.Context()); err != nil || r.Airspace().Index.Len() != 2 {
		t.Error("the file was not read again: ", err)
	}
}

func TestSourcesJoin(t *testing.T) {
	index := func(lngs ...float64) *geofence.Index {
		b := geofence.NewBuilder(0, 0)
		for i, lng := range lngs {
			_ = b.Add(geofence.Zone{ID: string(rune('A'+i)) + "#1", ZoneID: uint64(7 + i%2), Ring: []geofence.Point{{Lng: lng}, {Lng: lng + 0.1}, {Lat: 0.1, Lng: lng}}})
		}
		return b.Build()
	}
	files := []File{{Spec: zonefile.Spec{Path: "/x/f.kml"}, good: &contents{index: index(1, 5, 9)}}}
	a := merge(&Set{Synced: true, Index: index(1, 3)}, files, 200, nil)
	var got []string
	for i := range a.Index.Len() {
		p := a.Piece(i)
		got = append(got, fmt.Sprint(p.Source, " ", p.Name, " ", p.ZoneID < 9))
	}
	if want := "chain A true, chain B true, f.kml A true, f.kml B@f.kml false, f.kml C false"; strings.Join(got, ", ") != want {
		t.Errorf("got %v, want %s", got, want)
	}
	a = merge(&Set{Index: index()}, files, 200, a)
	if summary := a.Summary(new(clock.Clock)); summary.Synced || summary.Count != 3 || !a.Guard().Synced || a.Gaps.Everywhere() == nil {
		t.Errorf("with the chain unsynced: %+v, %+v", summary, a.Gaps)
	}
}

func TestAnOpenAirFileThatLostItsEndShrinksNothing(t *testing.T) {
	var whole string
	for i := range 30 {
		whole += fmt.Sprintf("AC R\nAN Z%d\nV X=01:%02[1]d:00 N 001:00:00 E\nDC 0.25\n", i)
	}
	edited := strings.Replace(whole, "AN Z0", "AN New", 1)
	r := newFileRig(t)
	r.load()
	for _, step := range []struct {
		text          string
		reset, failed bool
		zones         int
	}{
		{whole, false, false, 30},
		{whole[:strings.Index(whole, "AC R\nAN Z12")], false, true, 30},
		{whole[:strings.Index(whole, "5\nAC R\nAN Z29")], false, true, 30},
		{strings.TrimSuffix(whole, "5\n"), false, true, 30},
		{strings.TrimSuffix(whole, "\n"), false, false, 30},
		{strings.Replace(whole[:len(whole)-1], "AN Z3\n", "AN Z3\nsee notam\n", 1), false, false, 30},
		{strings.Replace(whole[:len(whole)-1], "AN Z3\n", "AN Z3\nsee the notam\n", 1), false, false, 30},
		{whole, false, false, 30},
		{edited[:strings.Index(edited, "AN Z12")+2], false, false, 30},
		{edited[:strings.Index(edited, "AC R\nAN Z12")], false, true, 30},
		{whole, false, false, 30},
		{whole[:strings.Index(whole, "AC R\nAN Z29")], false, false, 29},
		{whole[:strings.Index(whole, "AC R\nAN Z12")], true, false, 12},
	} {
		r.write(step.text)
		if err := r.SyncNow(t.Context(), step.reset); (err != nil) != step.failed || r.Airspace().Index.Len() != step.zones {
			t.Errorf("%d bytes: %d zones, want %d: %v", len(step.text), r.Airspace().Index.Len(), step.zones, err)
		}
	}
}
