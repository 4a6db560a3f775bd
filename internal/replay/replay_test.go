package replay

import (
	"bytes"
	"encoding/binary"
	"fmt"
	"strings"
	"testing"

	"skyagent/internal/geofence"
	"skyagent/internal/guard"
	"skyagent/internal/mavlink/wire"
)

func boxOptions(t *testing.T, south, west, north, east float64) Options {
	t.Helper()
	b := geofence.NewBuilder(1, 4)
	ring := []geofence.Point{{Lat: south, Lng: west}, {Lat: south, Lng: east}, {Lat: north, Lng: east}, {Lat: north, Lng: west}}
	if err := b.Add(geofence.Zone{ID: "Z#1", Ring: ring}); err != nil {
		t.Fatal(err)
	}
	return Options{Zones: b.Build(), Guard: guard.Settings{WarnDistanceM: 50}}
}

// recording is 40 s of flight north at 0.0001° a second, begun in the air, with
// no SYSTEM_TIME, and with a second system that sends positions too.
type recording struct {
	stampUsec uint64 // of one second; 0 makes a raw capture
	noise     string
	silent    func(second int) bool // no position is sent
	rebootAt  int
}

func (r recording) bytes() (log []byte) {
	for second := range 40 {
		send := func(system uint8, m wire.Message) {
			if r.stampUsec != 0 {
				log = binary.BigEndian.AppendUint64(log, 1.7e15+uint64(second)*r.stampUsec)
			}
			log = wire.Append(log, wire.Header{SystemID: system, ComponentID: 1}, m)
		}
		bootMs := uint32(100+second) * 1000
		if r.rebootAt != 0 && second >= r.rebootAt {
			bootMs = uint32(1+second-r.rebootAt) * 1000
		}
		if r.silent == nil || !r.silent(second) {
			send(1, &wire.GlobalPositionInt{BootMs: bootMs, Lat: 47e7 + int32(second)*1000, Lon: 8e7, VX: 1112})
		}
		send(9, &wire.GlobalPositionInt{BootMs: 5, Lat: 1, Lon: 1})
		send(1, &wire.GPSRawInt{FixType: wire.Fix3D})
		send(1, &wire.Heartbeat{Type: wire.TypeQuadrotor, Autopilot: wire.AutopilotArduPilot, BaseMode: wire.ModeFlagArmed})
		if second%10 == 5 {
			log = append(log, r.noise...)
		}
	}
	return log
}

func TestSyntheticLogs(t *testing.T) {
	// Trust starts at the third position: the first GPS report precedes any heartbeat.
	const whole = "40 38 clear@102 warning@116 breach@120 warning@126 clear@131"
	gap := func(second int) bool { return second > 3 && second < 12 }
	for name, c := range map[string]struct {
		log  recording
		want string
	}{
		"tlog":        {recording{stampUsec: 1e6}, whole},
		"fast stamps": {recording{stampUsec: 25e4}, whole},
		"slow stamps": {recording{stampUsec: 1e7}, whole},
		"raw":         {recording{}, whole},
		"damaged":     {recording{stampUsec: 1e6, noise: "\xfd\x05junk\xfe"}, whole},
		"raw gap":     {recording{silent: gap}, "32 30 clear@102 unknown@103 clear@112 warning@116 breach@120 warning@126 clear@131"},
		"raw cut off": {recording{silent: func(second int) bool { return second > 9 }}, "10 8 clear@102 unknown@109"},
		"reboot":      {recording{rebootAt: 10}, "40 37 clear@102 unknown@1 clear@2 warning@7 breach@11 warning@17 clear@22"},
	} {
		report, err := Run(t.Context(), bytes.NewReader(c.log.bytes()), boxOptions(t, 47.00199, 7.9, 47.00251, 8.1))
		got := fmt.Sprint(report.Positions, report.Trusted)
		for _, e := range report.Events {
			got += fmt.Sprintf(" %s@%d", e.Kind, e.BootMs/1000)
		}
		if err != nil || got != c.want {
			t.Errorf("%s: %v\ngot  %s\nwant %s", name, err, got, c.want)
		}
	}
}

func TestLogsWithNothingToJudge(t *testing.T) {
	position := wire.Append(nil, wire.Header{SystemID: 1, ComponentID: 1}, &wire.GlobalPositionInt{Lat: 1})
	for log, want := range map[string]string{"": "no MAVLink", "some text": "no MAVLink", string(position): "no heartbeat"} {
		if _, err := Run(t.Context(), strings.NewReader(log), boxOptions(t, 1, 1, 2, 2)); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%q: got %v, want %q", log, err, want)
		}
	}
}
