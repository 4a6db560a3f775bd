package flightlog

import (
	"bytes"
	"fmt"
	"slices"
	"strings"
	"testing"
	"time"

	"skyagent/internal/mavlink/wire"
	"skyagent/internal/vehicle"
)

func message(letter string, values ...any) []byte {
	body := packed(values...)
	return packed(uint16(len(body)), letter, body)
}

func ulogStart(incompatible, appendedAt uint64) []byte {
	return packed("ULog\x01\x12\x35\x01", uint64(0), message("B", []uint64{0, incompatible, appendedAt, 0, 0}))
}

// topic defines and subscribes instances 0 and 1, as id and id+1.
func topic(id uint16, name, fields string) []byte {
	return slices.Concat(message("F", name+":uint64_t timestamp;"+fields), message("A", uint8(0), id, name), message("A", uint8(1), id+1, name))
}

func data(id uint16, second int, values ...any) []byte {
	return message("D", id, uint64(second)*1e6, packed(values...))
}

const globalID, gpsID, sensorID, statusID, estimatorID, selectorID = 10, 20, 30, 40, 50, 60

var ulogTopics = slices.Concat(
	message("F", "pair:uint16_t[2] v;uint8_t[3] _padding0;"),
	topic(globalID, "vehicle_global_position", "pair[2] nested;uint8_t[2] _padding0;double lat;double lon;bool lat_lon_valid;uint8_t[7] _padding1;"),
	topic(gpsID, "vehicle_gps_position", "int32_t lat;int32_t lon;int32_t alt;uint8_t fix_type;"),
	topic(sensorID, "sensor_gps", "double latitude_deg;double longitude_deg;uint8_t fix_type;"),
	topic(statusID, "vehicle_status", "uint8_t nav_state;uint8_t arming_state;uint8_t vehicle_type;bool is_vtol;bool failsafe;"),
	topic(estimatorID, "estimator_status", "uint16_t solution_status_flags;"),
	topic(selectorID, "estimator_selector_status", "uint8_t primary_instance;"),
)

func global(second int, lat float64) []byte {
	return data(globalID, second, [16]byte{}, lat, 8.0, true)
}

func TestULogMeaning(t *testing.T) {
	gps := func(id uint16, second int, lat int32, fix uint8) []byte {
		return data(id, second, lat*1e7, int32(8e7), int32(1500), fix)
	}
	status := func(s vehicle.State) any {
		return fmt.Sprintf("%d %#x %d %d", s.Type, s.Mode, s.VTOLState, s.SystemStatus)
	}
	for name, c := range map[string]struct {
		messages [][]byte
		of       func(vehicle.State) any
		want     string
	}{
		"nesting, padding and a second instance": {
			[][]byte{global(1, 47), data(globalID, 2, [16]byte{}, 48.0, 8.0, true, [7]byte{}), data(globalID+1, 2, [16]byte{}, 49.0, 8.0, true)}, latitude, "47|48"},
		"sync, dropout and a newer message": {
			[][]byte{global(1, 47), message("S", ulogSync), message("O", uint16(900)), message("Z", "new"), global(2, 48)}, latitude, "47|48"},
		"an invalid position": {[][]byte{global(1, 47), data(globalID, 2, [16]byte{}, 47.0, 8.0, false)}, doubt, "|no position"},
		"the receiver that the estimator reads": {
			[][]byte{data(sensorID, 1, 45.0, 8.0, uint8(3)), gps(gpsID+1, 1, 46, 3), gps(gpsID, 1, 47, 3)},
			func(s vehicle.State) any { return fmt.Sprint(s.Fix.Lat, s.Fix.AltMSL) }, "47 1.5"},
		"the only receiver with a fix": {[][]byte{gps(gpsID, 1, 47, 0), data(sensorID+1, 1, 45.0, 8.0, uint8(3))}, latitude, "45"},
		"raw GPS with no fix":          {[][]byte{gps(gpsID, 1, 47, 2)}, doubt, "no GPS fix"},
		"the estimator in use": {[][]byte{
			data(estimatorID, 1, uint16(831)), data(estimatorID+1, 1, uint16(229)), global(1, 47),
			data(selectorID, 2, uint8(1)), data(estimatorID+1, 2, uint16(229)), data(estimatorID, 2, uint16(831)), global(2, 47),
		}, doubt, "|estimator has no position"},
		"a VTOL, and an old failsafe": {[][]byte{
			data(statusID, 1, []uint8{2, 2, 1, 1, 0}), global(1, 47), data(statusID, 2, []uint8{6, 2, 2, 1, 1}), global(2, 47),
		}, status, "22 0x30000 3 4|22 0x5040000 4 5"},
		"parameters": {
			[][]byte{message("P", uint8(16), "int32_t MAV_TYPE", int32(13)), message("P", uint8(17), "float MPC_ACC_HOR", float32(2.5)), global(1, 47)},
			func(s vehicle.State) any { return fmt.Sprint(s.Type, s.Handling().BrakingMS2) }, "13 2.5"},
	} {
		f := fly(t, slices.Concat(ulogStart(0, 0), ulogTopics, slices.Concat(c.messages...)))
		expect(t, name, []any{f.each(c.of), f.badBytes}, []any{c.want, 0})
	}
}

func TestULogAppendedInMidMessage(t *testing.T) {
	before := slices.Concat(ulogTopics, global(1, 47), global(2, 48)[:20])
	appendedAt := uint64(len(ulogStart(0, 0)) + len(before))
	f := fly(t, slices.Concat(ulogStart(1, appendedAt), before, message("M", strings.Repeat("hardfault", 9)), global(3, 49)))
	expect(t, "latitudes and damage", []any{f.each(latitude), f.badBytes}, []any{"47|49", 20})
}

var hostileFormats = slices.Concat(
	message("F", "big:uint64_t[8000] v;"), message("F", "loop:loop inner;"),
	topic(globalID, "vehicle_global_position", "big[65535] v;double lat;double lon;"),
	topic(gpsID, "vehicle_gps_position", "loop v;"), topic(sensorID, "sensor_gps", "float[-1] v;"),
)

func TestULogFormatsThatCannotBeLaidOut(t *testing.T) {
	expect(t, "positions", len(fly(t, slices.Concat(ulogStart(0, 0), hostileFormats, global(1, 47), data(gpsID, 1), data(sensorID, 1))).states), 0)
}

func TestULogRefusals(t *testing.T) {
	many := ulogStart(0, 0)
	for i := range maxULogFormats + 1 {
		many = append(many, message("F", fmt.Sprint("f", i, ":bool b;"))...)
	}
	for want, log := range map[string][]byte{"decrypt": []byte("ULogEnc\x01"), "newer kind": ulogStart(2, 0), "more formats": many} {
		if _, err := Read(bytes.NewReader(log), func(time.Time, *wire.Frame) error { return nil }); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want %q", err, want)
		}
	}
}

func FuzzULog(f *testing.F) {
	fuzzOnboard(f, decodeULog, readFile(f, "testdata/flight-into-zone.ulg")[:1000],
		slices.Concat(ulogStart(1, 900), ulogTopics, global(1, 47)), slices.Concat(ulogStart(0, 0), hostileFormats))
}
