package flightlog_test

import (
	"bytes"
	"encoding/binary"
	"errors"
	"fmt"
	"os"
	"strings"
	"testing"
	"time"

	"skyagent/internal/files/flightlog"
	"skyagent/internal/mavlink/wire"
	"skyagent/internal/sim/testenv"
	"skyagent/internal/vehicle"
)

var realLogs = []string{
	"copter_real_v1_canberra.tlog", "copter_real_v2_bhopal.tlog", "copter_real_v2_bhopal_stream.raw",
	"copter_real_v2_nofix_multisys.tlog", "plane_real_v2_sysid2.tlog", "quadplane_sitl_v1_canberra.tlog",
	"sub_real_v2_washington.tlog",
}

func readShared(t *testing.T, name string) []byte {
	t.Helper()
	data, err := os.ReadFile(testenv.Shared(t, "data/tlogs/"+name))
	if err != nil {
		t.Fatal(err)
	}
	return data
}

func TestRealLogsDecodeToTheirTracks(t *testing.T) {
	for _, name := range realLogs {
		t.Run(name, func(t *testing.T) {
			base, _, _ := strings.Cut(name, ".")
			want := strings.Fields(string(readShared(t, base+".track.csv")))[1:]
			n := 0
			_, err := flightlog.Read(bytes.NewReader(readShared(t, name)), func(at time.Time, f *wire.Frame) error {
				var p wire.GlobalPositionInt
				if !f.Decode(&p) {
					return nil
				}
				stamp := ""
				if !at.IsZero() {
					stamp = fmt.Sprint(at.UnixMicro())
				}
				got := fmt.Sprintf("%s,%d,%d,%d,%d,%d,%d,%d,%d,%d,%d,", stamp, f.SystemID, f.ComponentID,
					p.BootMs, p.Lat, p.Lon, p.AltMM, p.RelativeAltMM, p.VX, p.VY, p.VZ)
				if n == len(want) || !strings.HasPrefix(want[n], got) {
					return fmt.Errorf("position %d is %s, want %v", n, got, want[n:min(n+1, len(want))])
				}
				n++
				return nil
			})
			if err != nil || n != len(want) {
				t.Fatalf("%d of %d positions: %v", n, len(want), err)
			}
		})
	}
}

func TestReadLogSurvivesDamageAndStopsOnError(t *testing.T) {
	log := []byte("junk")
	for i := range uint32(6) {
		log = binary.BigEndian.AppendUint64(log, 1.7e15+uint64(i)*1e6)
		log = wire.Append(log, wire.Header{SystemID: 1}, wire.GlobalPositionInt{BootMs: i, Heading: 999})
		if i == 2 {
			log = log[:len(log)-11]
		}
	}
	var seconds []int64
	stats, err := flightlog.Read(bytes.NewReader(log), func(at time.Time, _ *wire.Frame) error {
		seconds = append(seconds, at.Unix()-1.7e9)
		return nil
	})
	if err != nil || fmt.Sprint(seconds) != "[0 1 3 4 5]" || stats.BadBytes != 4+48-11 {
		t.Errorf("got %v, %+v, %v", seconds, stats, err)
	}
	stop := errors.New("stop")
	stats, err = flightlog.Read(bytes.NewReader(log), func(time.Time, *wire.Frame) error { return stop })
	if !errors.Is(err, stop) || stats.Frames != 1 {
		t.Errorf("got %+v, %v", stats, err)
	}
}

func TestVehicleOnRealLogs(t *testing.T) {
	for name, want := range map[string]struct {
		system                uint8
		reboots, leastTrusted int
		dated                 bool
	}{
		"copter_real_v1_canberra.tlog":       {1, 1, 1100, true},
		"copter_real_v2_bhopal.tlog":         {1, 0, 1650, true},
		"copter_real_v2_nofix_multisys.tlog": {1, 0, 0, false},
		"plane_real_v2_sysid2.tlog":          {2, 0, 1090, true},
		"quadplane_sitl_v1_canberra.tlog":    {1, 0, 800, true},
		"sub_real_v2_washington.tlog":        {1, 0, 730, false},
	} {
		tracker, doubts, dated, airborne := vehicle.NewTracker(), map[vehicle.Doubt]int{}, 0, 0
		var s vehicle.State
		_, err := flightlog.Read(bytes.NewReader(readShared(t, name)), func(at time.Time, f *wire.Frame) error {
			if !tracker.Handle(at, f) || f.MessageID != wire.IDGlobalPositionInt {
				return nil
			}
			s = *tracker.State(at)
			doubts[s.Doubt]++
			if !s.Fix.UTC.IsZero() {
				dated++
			}
			if s.Airborne {
				airborne++
			}
			if s.Doubt == vehicle.Trusted && (s.Fix.Lat == 0 || s.Fix.FixType < 3) {
				return fmt.Errorf("trusted %+v", s.Fix)
			}
			return nil
		})
		t.Logf("%s: %v, %d dated, %d airborne", name, doubts, dated, airborne)
		if err != nil || s.SystemID != want.system || s.Reboots != want.reboots || doubts[vehicle.GPSGlitch] > 0 ||
			doubts[vehicle.Trusted] < want.leastTrusted || (dated > 0) != want.dated {
			t.Errorf("%s: system %d, %d reboots, %v", name, s.SystemID, s.Reboots, err)
		}
	}
}
