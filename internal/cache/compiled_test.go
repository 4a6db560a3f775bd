package cache

import (
	"encoding/binary"
	"hash/crc32"
	"os"
	"path/filepath"
	"slices"
	"testing"

	"skyagent/internal/geofence"
)

var compiledRing = []geofence.Point{{Lat: 52, Lng: 9}, {Lat: 52, Lng: 9.1}, {Lat: 52.1, Lng: 9}}

func TestCompiledZonesKeepTheirRules(t *testing.T) {
	full := &geofence.Rules{
		Floor: geofence.Limit{M: 152.4, Datum: geofence.Sea}, Ceiling: geofence.Limit{M: 2895.6, Datum: geofence.Pressure}, Kind: geofence.Danger, Doubt: "a doubt",
		Times: []geofence.Window{{End: 1}, {
			Start: 1_800_000_000, End: 5_000_000_000, OffsetMin: -210, Days: 0x41,
			From: geofence.Moment{Event: geofence.Dawn, Minutes: -30}, To: geofence.Moment{Event: geofence.Sunset, Minutes: 2000},
		}},
	}
	var zones []geofence.Zone
	for _, rules := range []*geofence.Rules{nil, full, {Kind: geofence.Prohibited}, full, nil} {
		zones = append(zones, geofence.Zone{ID: "A", Ring: compiledRing, Rules: rules})
	}
	index, err := geofence.NewIndex(slices.Values(zones))
	path := filepath.Join(t.TempDir(), "zones.bin")
	if err != nil || writeCompiled(path, &contents{index: index}) != nil {
		t.Fatal("not written: ", err)
	}
	back, err := readCompiled(path)
	if err != nil || back.index.Len() != len(zones) {
		t.Fatal(back, err)
	}
	for i, zone := range zones {
		if !back.index.Rules(i).Equal(zone.Rules) {
			t.Errorf("zone %d has %s, want %s", i, back.index.Rules(i), zone.Rules)
		}
	}
	data, _ := os.ReadFile(path)
	for i := range data {
		damaged := slices.Clone(data)
		damaged[i] ^= 0x7e
		if err := os.WriteFile(path, damaged, 0o600); err != nil {
			t.Fatal(err)
		}
		if _, err := readCompiled(path); err == nil {
			t.Errorf("damage to byte %d went unseen", i)
		}
	}
}

func TestCompiledZonesFromBeforeRulesAlwaysHold(t *testing.T) {
	zone := geofence.Zone{ID: "A", Ring: compiledRing}
	data := appendZone(appendZone([]byte("skyagent zones 1\n{\"stamp\":\"2 10 20\"}\n"), zone), zone)
	path := filepath.Join(t.TempDir(), "zones.bin")
	if err := os.WriteFile(path, binary.BigEndian.AppendUint32(data, crc32.ChecksumIEEE(data)), 0o600); err != nil {
		t.Fatal(err)
	}
	if old, err := readCompiled(path); err != nil || old.index.Len() != 2 || old.index.HasRules() {
		t.Error(old, err)
	}
}
