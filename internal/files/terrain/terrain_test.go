package terrain

import (
	"encoding/binary"
	"math"
	"math/rand/v2"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"skyagent/internal/geofence"
)

// writeTile samples a landscape as the format has it: the north-west post first, and the east running fastest.
func writeTile(tb testing.TB, path string, south, west float64, cells int, metres func(lat, lng float64) float64) {
	tb.Helper()
	data := make([]byte, 0, 2*(cells+1)*(cells+1))
	for row := range cells + 1 {
		for column := range cells + 1 {
			data = binary.BigEndian.AppendUint16(data, uint16(int16(math.Round(metres(south+1-float64(row)/float64(cells), west+float64(column)/float64(cells))))))
		}
	}
	if err := os.WriteFile(path, data, 0o600); err != nil {
		tb.Fatal(err)
	}
}

func flat(metres float64) func(lat, lng float64) float64 {
	return func(float64, float64) float64 { return metres }
}

func open(tb testing.TB, dir string) *Disk {
	tb.Helper()
	d, err := Open(dir)
	if err != nil {
		tb.Fatal(err)
	}
	return d
}

func TestGroundHoldsASlopeTightlyWhereFourTilesMeet(t *testing.T) {
	for _, c := range []struct {
		at    geofence.Point
		names [4]string // south-west, south-east, north-west, north-east
	}{
		{geofence.Point{}, [4]string{"S01W001.hgt", "s01e000.hgt", "N00W001.HGT", "N00E000.SRTMGL1.hgt"}},
		{geofence.Point{Lat: -17, Lng: 180}, [4]string{"S18E179.hgt", "S18W180.hgt", "S17E179.hgt", "S17W180.hgt"}},
		{geofence.Point{Lat: 69, Lng: -51}, [4]string{"N68W052.hgt", "N68W051.hgt", "N69W052.hgt", "N69W051.hgt"}},
	} {
		const northRise, eastRise = 2400, 1200 // in a degree
		slope := func(lat, lng float64) float64 { return 4000 + northRise*(lat-c.at.Lat) + eastRise*(lng-c.at.Lng) }
		dir, chance := t.TempDir(), rand.New(rand.NewPCG(1, 2))
		for i, name := range c.names {
			writeTile(t, filepath.Join(dir, name), c.at.Lat-1+float64(i/2), c.at.Lng-1+float64(i%2), []int{1200, 1200, 1200, 3600}[i], slope)
		}
		disk, nearby := open(t, dir), NewNearby(dir)
		if err := nearby.Load(c.at); err != nil {
			t.Fatal(err)
		}
		for i := range 2000 {
			lat, lng := c.at.Lat+float64(i%2)*0.04*(chance.Float64()-0.5), c.at.Lng+float64(i%3/2)*0.04*(chance.Float64()-0.5)
			p, radiusM := geofence.Point{Lat: lat, Lng: math.Remainder(lng, 360)}, []float64{0, 30, 200, 1000}[chance.IntN(4)]
			north, east := radiusM/111_700*northRise, radiusM/111_700/math.Cos(lat*math.Pi/180)*eastRise
			inner := geofence.Between(slope(lat, lng), slope(lat, lng)).Widened(math.Hypot(north, east) - 0.5)
			outer := geofence.Between(slope(lat, lng), slope(lat, lng)).Widened(1.5*(north+east) + 4)
			got := disk.Ground(p, radiusM)
			if !got.Known || got.Union(inner) != got && radiusM > 0 || got.Union(outer) != outer || nearby.Ground(p, radiusM) != got {
				t.Fatalf("%g m round %v: %v from disk and %v from memory, want from %v to %v", radiusM, p, got, nearby.Ground(p, radiusM), inner, outer)
			}
		}
	}
}

func TestOnePostIsNeverMissed(t *testing.T) {
	dir, chance := t.TempDir(), rand.New(rand.NewPCG(3, 4))
	mast, pit, void := geofence.Point{Lat: 60.2, Lng: 24.5}, geofence.Point{Lat: 60.5025, Lng: 24.2575}, geofence.Point{Lat: 60.8, Lng: 24.9}
	writeTile(t, filepath.Join(dir, "N60E024.hgt"), 60, 24, 1200, func(lat, lng float64) float64 {
		for p, metres := range map[geofence.Point]float64{mast: 300, pit: 7, void: -32768} {
			if math.Abs(p.Lat-lat)+math.Abs(p.Lng-lng) < 1e-6 {
				return metres
			}
		}
		return 50
	})
	disk := open(t, dir)
	for range 2000 {
		radiusM := 1500 * chance.Float64()
		east, north := math.Sincos(7 * chance.Float64())
		from := func(p geofence.Point, awayM float64) geofence.Span {
			return disk.Ground(geofence.Offset(p, north*awayM, east*awayM), radiusM)
		}
		if from(mast, radiusM) != geofence.Between(50, 300) || from(pit, radiusM) != geofence.Between(7, 50) || from(void, radiusM).Known ||
			from(void, 2*radiusM+150) != geofence.Between(50, 50) {
			t.Fatalf("within %g m: %v, %v, %v, %v", radiusM, from(mast, radiusM), from(pit, radiusM), from(void, radiusM), from(void, 2*radiusM+150))
		}
	}
}

func TestWhatIsNotGroundIsUnknown(t *testing.T) {
	dir := t.TempDir()
	writeTile(t, filepath.Join(dir, "N60E024.hgt"), 60, 24, 1200, flat(-80))
	writeTile(t, filepath.Join(dir, "N10E010.hgt"), 10, 10, 1200, flat(100<<8)) // its bytes are swapped
	disk := open(t, dir)
	if got := disk.Ground(geofence.Point{Lat: 60, Lng: 24}, 0); got != geofence.Between(-80, 0) || disk.Err() != nil {
		t.Errorf("over a sea bed: %v, %v", got, disk.Err())
	}
	for _, c := range [][3]float64{{60.9999, 24.5, 30}, {10.5, 10.5, 0}, {90, 0, 0}, {math.NaN(), 24.5, 0}, {60.5, math.Inf(1), 0}, {60.5, 24.5, math.NaN()}, {60.5, 24.5, 1e9}} {
		if got := disk.Ground(geofence.Point{Lat: c[0], Lng: c[1]}, c[2]); got.Known {
			t.Errorf("%v: %v", c, got)
		}
	}
	if err := disk.Err(); err == nil || !strings.Contains(err.Error(), "no tile N61E024.hgt") {
		t.Error(err)
	}
}

func TestABadFolderIsExplained(t *testing.T) {
	for name, want := range map[string]string{
		"N60E024.SRTMGL1.hgt.zip": "unpack it to N60E024.hgt", "n60e024.hgt.gz": "is compressed", "N60E024.hgt": "has 4 bytes", "notes.txt": "holds no terrain", "": "cannot be read",
	} {
		dir := t.TempDir()
		if name == "" {
			dir = filepath.Join(dir, "gone")
		} else if err := os.WriteFile(filepath.Join(dir, name), []byte("PK\x03\x04"), 0o600); err != nil {
			t.Fatal(err)
		}
		_, err := Open(dir)
		for _, err := range []error{err, NewNearby(dir).Load(geofence.Point{Lat: 60.5, Lng: 24.5})} {
			if err == nil || !strings.Contains(err.Error(), want) {
				t.Errorf("%s: got %v, want %q", name, err, want)
			}
		}
	}
}

func TestNearbyFollowsTheAircraftAndTheFolder(t *testing.T) {
	dir := t.TempDir()
	path, nearby := filepath.Join(dir, "N60E024.hgt"), NewNearby(dir)
	home, away, between := geofence.Point{Lat: 60.01, Lng: 24.1}, geofence.Point{Lat: 60.9, Lng: 24.9}, geofence.Point{Lat: 60.5, Lng: 24.5}
	want := func(problem string, metres float64) {
		t.Helper()
		err := nearby.Load(away, home)
		if (err == nil) != (problem == "") || err != nil && !strings.Contains(err.Error(), problem) {
			t.Errorf("got %v, want %q", err, problem)
		}
		for _, p := range []geofence.Point{home, geofence.Offset(away, 3900, -3900)} {
			if got := nearby.Ground(p, 1000); got != geofence.Between(metres, metres) && (got.Known || !math.IsNaN(metres)) {
				t.Errorf("at %v: %v, want %g", p, got, metres)
			}
		}
	}
	if err := os.WriteFile(path+".zip", nil, 0o600); err != nil {
		t.Fatal(err)
	}
	want("compressed", math.NaN())
	writeTile(t, path, 60, 24, 1200, flat(-32768))
	want("void near 60.900, 24.900", math.NaN())
	writeTile(t, path, 60, 24, 3600, flat(20))
	want("", 20)
	if err := os.Truncate(path, 1000); err != nil {
		t.Fatal(err)
	}
	want("1000 bytes", 20)
	if nearby.Ground(between, 0).Known || testing.AllocsPerRun(10, func() { nearby.Ground(away, 1000) }) != 0 {
		t.Error("it holds too much, or allocates")
	}
}

func TestNearbyKeepsLittleAtAnyLatitude(t *testing.T) {
	const patchBytes, limit = 4 * (120*120 + 60*60 + 30*30 + 15*15), 3 << 20
	for lat := -90.0; lat <= 90; lat += 0.37 {
		if n := len(patchesKept(geofence.Point{Lat: lat, Lng: lat})); n*patchBytes > limit {
			t.Fatalf("%d patches at %g", n, lat)
		}
	}
}

func BenchmarkNearby(b *testing.B) {
	dir, at := b.TempDir(), geofence.Point{Lat: 60.5, Lng: 24.5}
	writeTile(b, filepath.Join(dir, "N60E024.hgt"), 60, 24, 3600, func(lat, lng float64) float64 { return 100 + 50*math.Sin(900*(lat+lng)) })
	nearby := NewNearby(dir)
	b.Run("load", func(b *testing.B) {
		for b.Loop() {
			nearby = NewNearby(dir)
			if err := nearby.Load(at); err != nil {
				b.Fatal(err)
			}
		}
	})
	for name, radiusM := range map[string]float64{"30m": 30, "1km": 1000} {
		b.Run(name, func(b *testing.B) {
			_ = nearby.Load(at)
			for i := 0; b.Loop(); i++ {
				nearby.Ground(geofence.Point{Lat: at.Lat + float64(i%97)*3e-4, Lng: at.Lng + float64(i%89)*3e-4}, radiusM)
			}
		})
	}
}
