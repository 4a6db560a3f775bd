package flightlog

import (
	"encoding/binary"
	"fmt"
	"slices"
	"strings"
	"testing"

	"skyagent/internal/vehicle"
)

const textFormats = `FMT, 128, 89, FMT, BBnNZ, Type,Length,Name,Format,Columns
FMT, 1, 0, POS, QLLff, TimeUS,Lat,Lng,Alt,RelHomeAlt
FMT, 2, 0, GPS, QBBIHLLffB, TimeUS,I,Status,GMS,GWk,Lat,Lng,Spd,GCrs,U
FMT, 3, 0, MSG, QZ, TimeUS,Message
FMT, 4, 0, MODE, QMB, TimeUS,Mode,ModeNum
FMT, 5, 0, EV, QB, TimeUS,Id
FMT, 6, 0, PARM, QNf, TimeUS,Name,Value
FMT, 7, 0, XKF4, QBIb, TimeUS,C,SS,PI
FMT, 8, 0, NKF4, QIb, TimeUS,SS,PI
FMT, 9, 0, XKF1, QBfff, TimeUS,C,VN,VE,VD
FMT, 10, 0, ORGN, QBLLe, TimeUS,Type,Lat,Lng,Alt
`

const textLog = textFormats + `GPS, 1000000, 0, 3, 129618000, 2460, 47.1, 8.1, 10, 90, 1
POS, 1000000, 47, 8, 500, 30
MSG, 1100000, ArduPlane V4.5.5 (a, b)
MODE, 1200000, Auto, 10
PARM, 1200000, WP_LOITER_RAD, 90
PARM, 1200000, SYSID_THISMAV, 5
ORGN, 1200000, 1, 47.5, 8.5, 470
POS, 1500000, 47.0001, 8, 500, 30
POS, 2000000, 47.00`

func TestTextDataFlash(t *testing.T) {
	for _, log := range []string{textLog, "\ufeff" + strings.NewReplacer("\n", "\r\n", ", ", ",").Replace(textLog)} {
		f := fly(t, []byte(log))
		expect(t, "end", describe(f.end), "autopilot 3 type 1 mode 0xa armed true airborne true at 47.0001,8 500 m velocity 0,10 2027-03-01 12:00:00")
		expect(t, "first type, system, radius, home, damage",
			[]any{f.states[0].Type, f.end.SystemID, int(f.end.Handling().LoiterRadiusM), f.end.HomeLat, f.badBytes > 0}, []any{1, 5, 94, 47.5, true})
	}
}

func TestDataFlashMeaning(t *testing.T) {
	pos := func(s int) string { return fmt.Sprintf("POS, %d000000, 47, 8, 500, 30\n", s) }
	gps := func(s, instance, status, used int) string {
		return fmt.Sprintf("GPS, %d000000, %d, %d, 0, 0, 4%d, 8, 0, 0, %d\n", s, instance, status, instance, used)
	}
	armed := func(s vehicle.State) any { return fmt.Sprint(s.Armed, s.Airborne) }
	north := func(s vehicle.State) any { return s.Fix.VN }
	for name, c := range map[string]struct {
		lines string
		of    func(vehicle.State) any
		want  string
	}{
		"fused positions that start late":    {gps(1, 0, 3, 1) + gps(2, 0, 3, 1) + pos(2), latitude, "47"},
		"raw GPS alone, from the one in use": {gps(1, 0, 3, 1) + gps(1, 1, 3, 0) + gps(2, 1, 3, 1) + gps(2, 0, 3, 0), latitude, "40|41"},
		"fused positions of 0,0 only":        {gps(1, 0, 3, 1) + "POS, 1000000, 0, 0, 0, 0\n", latitude, "40"},
		"a spare receiver with no fix":       {gps(1, 0, 3, 1) + gps(1, 1, 1, 0) + pos(1) + gps(2, 0, 1, 1) + pos(2), doubt, "|no GPS fix"},
		"GPS logged seldom":                  {gps(1, 0, 3, 1) + pos(1) + pos(3) + pos(5) + pos(7) + gps(9, 0, 3, 1) + pos(9), doubt, "||||"},
		"GPS that falls silent":              {gps(1, 0, 3, 1) + gps(2, 0, 3, 1) + pos(2) + pos(9), doubt, "|no GPS fix"},
		"the estimator and the core in use": {
			"PARM, 0, AHRS_EKF_TYPE, 3\nXKF4, 1000000, 1, 831, 1\nXKF4, 1000000, 0, 167, 1\nNKF4, 1000000, 167, 0\n" + pos(1) +
				"XKF4, 2000000, 1, 167, 1\n" + pos(2) + "XKF4, 3000000, 1, 17215, 1\n" + pos(3), doubt, "|estimator has no position|GPS glitch"},
		"armed by an event":    {pos(1) + "EV, 2000000, 10\nEV, 2000000, 18\n" + pos(2) + "EV, 3000000, 28\n" + pos(3), armed, "false false|true false|true true"},
		"armed before the log": {pos(1) + "EV, 2000000, 11\n" + pos(2), armed, "true true|false false"},
		"velocity from the estimator, then from the steps": {
			"XKF1, 1000000, 0, 7, 0, 0\nXKF1, 1000000, 1, 9, 0, 0\n" + pos(1) + pos(4) + "POS, 5000000, 47.0001, 8, 500, 30\nPOS, 6000000, 48, 8, 500, 30\n", north, "7|0|11.12|0"},
	} {
		expect(t, name, fly(t, []byte(textFormats+c.lines)).each(c.of), c.want)
	}
}

// packed lays values out with no padding, as both formats do.
func packed(values ...any) (data []byte) {
	for _, v := range values {
		if text, ok := v.(string); ok {
			v = []byte(text)
		}
		var err error
		if data, err = binary.Append(data, binary.LittleEndian, v); err != nil {
			panic(err)
		}
	}
	return data
}

func dataFlashDefinition(id, size uint8, name, types, columns string) []byte {
	pad := func(text string, n int) string { return text + strings.Repeat("\x00", n-len(text)) }
	return packed(dataFlashFMT, id, size, pad(name, 4), pad(types, 16), pad(columns, 64))
}

func TestOldDataFlash(t *testing.T) {
	f := fly(t, slices.Concat(
		dataFlashDefinition(130, 45, "GPS", "BIHBcLLeeEefI", "Status,TimeMS,Week,NSats,HDop,Lat,Lng,RelAlt,Alt,Spd,GCrs,VZ,T"),
		dataFlashDefinition(130, 5, "GPS", "Z", "Status"), // longer than its length
		dataFlashDefinition(1, 6, "MODE", "Mh", "Mode,ThrCrs"),
		packed("\xa3\x95\x01\x05", int16(400)),
		packed("\xa3\x95\x82\x03", uint32(129618000), uint16(2460), uint8(9), int16(120), []int32{-353547178, -1491696673, 2050, -1025, 500, 18000}, float32(1), uint32(127615)),
	))
	expect(t, "end", describe(f.end), "autopilot 3 type 0 mode 0x5 armed true airborne true at -35.3547178,-149.1696673 -10.25 m velocity -5,0 2027-03-01 12:00:00")
	expect(t, "uptime and height", []any{f.end.Fix.BootMs, f.end.Fix.AltRel}, []any{127615, 20.5})
}

func FuzzDataFlash(f *testing.F) {
	fuzzOnboard(f, decodeDataFlash, readFile(f, "testdata/flight-into-zone.bin")[:1100])
}

func FuzzDataFlashText(f *testing.F) { fuzzOnboard(f, decodeDataFlashText, []byte(textLog)) }
