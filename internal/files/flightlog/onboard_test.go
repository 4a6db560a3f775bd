package flightlog

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"os"
	"slices"
	"strings"
	"testing"
	"testing/iotest"
	"time"

	"skyagent/internal/mavlink/wire"
	"skyagent/internal/sim/testenv"
	"skyagent/internal/vehicle"
)

// flight is what the tracker makes of a log.
type flight struct {
	states   []vehicle.State // at each position
	end      vehicle.State
	badBytes uint64
}

func fly(t *testing.T, log []byte) (f flight) {
	t.Helper()
	tracker := vehicle.NewTracker()
	stats, err := Read(bytes.NewReader(log), func(at time.Time, frame *wire.Frame) error {
		tracker.Handle(at, frame)
		if f.end = *tracker.State(at); frame.MessageID == wire.IDGlobalPositionInt {
			f.states = append(f.states, f.end)
		}
		return nil
	})
	if err != nil {
		t.Fatal(err)
	}
	f.badBytes = stats.BadBytes
	return f
}

// each lists one thing of every position.
func (f flight) each(of func(vehicle.State) any) string {
	var all []string
	for _, s := range f.states {
		all = append(all, fmt.Sprint(of(s)))
	}
	return strings.Join(all, "|")
}

func latitude(s vehicle.State) any { return s.Fix.Lat }
func doubt(s vehicle.State) any    { return s.Doubt }

func describe(s vehicle.State) string {
	return fmt.Sprintf("autopilot %d type %d mode %#x armed %t airborne %t at %v,%v %v m velocity %v,%v %s",
		s.Autopilot, s.Type, s.Mode, s.Armed, s.Airborne, s.Fix.Lat, s.Fix.Lng, s.Fix.AltMSL, s.Fix.VN, s.Fix.VE, s.Fix.UTC.Format(time.DateTime))
}

func expect(t *testing.T, what string, got, want any) {
	t.Helper()
	if fmt.Sprint(got) != fmt.Sprint(want) {
		t.Errorf("%s:\n got %v\nwant %v", what, got, want)
	}
}

func readFile(t testing.TB, path string) []byte {
	t.Helper()
	data, err := os.ReadFile(path)
	if err != nil {
		t.Fatal(err)
	}
	return data
}

func TestSampleLogs(t *testing.T) {
	const end = " armed true airborne true at 52.599999,9.312656 60 m velocity 0,15 2027-03-01 12:00:14"
	for name, want := range map[string]string{
		"flight-into-zone.bin":         "autopilot 3 type 2 mode 0x3" + end,
		"flight-into-zone.ulg":         "autopilot 12 type 2 mode 0x4040000" + end,
		"flight-into-zone-old-gps.ulg": "autopilot 12 type 2 mode 0x4040000" + end,
	} {
		f := fly(t, readFile(t, "testdata/"+name))
		expect(t, name, describe(f.end), want)
		expect(t, name+" doubts", f.each(doubt), strings.Repeat("|", 29))
		expect(t, name+" damage", f.badBytes, 0)
	}
}

func TestRealOnboardLogs(t *testing.T) {
	for name, want := range map[string]struct {
		positions, trusted, airborne int
		end                          string
	}{
		"plane_real_standing.bin":  {23, 22, 0, "autopilot 3 type 1 mode 0x0 armed true airborne false at -35.3626295,149.1653053 584.34 m velocity -0.1,0.01 2017-10-29 01:47:10"},
		"sub_real_no_position.bin": {0, 0, 0, "autopilot 3 type 12 mode 0x13 armed false airborne false at 0,0 0 m velocity 0,0 0001-01-01 00:00:00"},
		"px4_real_gps_only.ulg":    {32, 32, 5, "autopilot 12 type 22 mode 0x10000 armed false airborne false at 63.4170457,10.4082271 62.977 m velocity 0.01,-0.14 2021-04-21 06:31:04"},
		"px4_sitl.ulg":             {109, 107, 57, "autopilot 12 type 2 mode 0x3040000 armed false airborne false at 47.3977417,8.5455943 487.848 m velocity 0,0.02 2024-03-18 14:49:41"},
	} {
		f := fly(t, readFile(t, testenv.Shared(t, "data/onboard-logs/"+name)))
		trusted := strings.Count(f.each(func(s vehicle.State) any { return s.Doubt == vehicle.Trusted }), "true")
		airborne := strings.Count(f.each(func(s vehicle.State) any { return s.Airborne }), "true")
		expect(t, name, []any{len(f.states), trusted, airborne, describe(f.end)}, []any{want.positions, want.trusted, want.airborne, want.end})
	}
}

// With no checksums, only the record that the damage touches may come out wrong.
func TestDamageCostsOnlyWhatItTouches(t *testing.T) {
	for _, name := range []string{"flight-into-zone.bin", "flight-into-zone.ulg"} {
		log := readFile(t, "testdata/"+name)
		whole := fly(t, log).states
		for at := len(log) / 2; at < len(log)/2+150; at++ {
			for kind, c := range map[string]struct {
				log           []byte
				least, madeUp int
			}{
				"cut off": {log[:at], 5, 0},
				"a hole":  {slices.Concat(log[:at], log[at+200:]), 26, 1}, // two halves can make a record of the right length
				"junk":    {slices.Concat(log[:at], bytes.Repeat([]byte("\xa3\x95\xffDATA"), 40), log[at:]), 29, 1},
			} {
				f, found := fly(t, c.log), 0
				for _, s := range f.states {
					if slices.ContainsFunc(whole, func(w vehicle.State) bool { return w.Fix.Lat == s.Fix.Lat && w.Fix.Lng == s.Fix.Lng }) {
						found++
					}
				}
				if found < c.least || len(f.states)-found > c.madeUp {
					t.Fatalf("%s, %s at %d: %d right of %d positions", name, kind, at, found, len(f.states))
				}
			}
		}
		expect(t, name+" with a damaged start", len(fly(t, append([]byte("xx"), log[2:]...)).states), 30)
	}
}

func TestOnboardLogStopsOnError(t *testing.T) {
	stop := errors.New("stop")
	for _, log := range [][]byte{readFile(t, "testdata/flight-into-zone.bin"), readFile(t, "testdata/flight-into-zone.ulg"), []byte(textLog)} {
		if stats, err := Read(bytes.NewReader(log), func(time.Time, *wire.Frame) error { return stop }); !errors.Is(err, stop) || stats.Frames != 1 {
			t.Errorf("got %+v, %v", stats, err)
		}
	}
}

func TestTelemetryThatCarriesALogIsTelemetry(t *testing.T) {
	beat := wire.Append(nil, wire.Header{SystemID: 7, ComponentID: 1}, wire.Heartbeat{Type: 2, Autopilot: 3})
	f := fly(t, slices.Concat(beat, beat, beat, readFile(t, "testdata/flight-into-zone.bin")))
	expect(t, "system and positions", []any{f.end.SystemID, len(f.states)}, []any{7, 0})
}

// fuzzOnboard holds a log to sound frames, in a number bounded by its length.
func fuzzOnboard(f *testing.F, decode decoder, seeds ...[]byte) {
	for _, seed := range seeds {
		f.Add(seed)
	}
	f.Fuzz(func(t *testing.T, log []byte) {
		stats, _ := readOnboard(bytes.NewReader(log), 0, decode, func(at time.Time, frame *wire.Frame) error {
			var p wire.GlobalPositionInt
			_, verdict := wire.Parse(frame.Raw(), new(wire.Frame))
			if frame.Decode(&p); verdict != wire.Good || at.Unix() < 0 || at.Year() > 2100 || p.Lat > 90e7 || p.Lat < -90e7 {
				t.Fatalf("yielded %x at %v", frame.Raw(), at)
			}
			return nil
		})
		if stats.BadBytes > uint64(len(log)) || stats.Frames > 10*uint64(len(log)) {
			t.Fatalf("%d bytes gave %+v", len(log), stats)
		}
	})
}

func TestPipeReadsAsAFileDoes(t *testing.T) {
	log := readFile(t, "testdata/flight-into-zone.ulg")
	frames := func(r io.Reader) (all []byte) {
		if _, err := Read(r, func(_ time.Time, f *wire.Frame) error { all = append(all, f.Raw()...); return nil }); err != nil {
			t.Fatal(err)
		}
		return all
	}
	if file := frames(bytes.NewReader(log)); len(file) == 0 || !bytes.Equal(file, frames(iotest.OneByteReader(bytes.NewReader(log)))) {
		t.Error("the frames differ")
	}
}
