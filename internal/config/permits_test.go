package config

import (
	"os"
	"path/filepath"
	"reflect"
	"strings"
	"testing"
)

func TestPermitsLoadOrNameTheLine(t *testing.T) {
	const good = "[[permits]]\nzone_id = \"18446744073709551615\"\nstart = 2027-05-01T09:00:00+02:00\nend = \"2027-05-01T08:00:00Z\"\nreference = \"A1\"\n"
	read := func(text string) (*Config, error) {
		path := filepath.Join(t.TempDir(), "c.toml")
		if err := os.WriteFile(path, []byte(text), 0o600); err != nil {
			t.Fatal(err)
		}
		return Load(path)
	}
	const head = "serial = \"S\"\n" + good
	c, err := read(head)
	if err != nil || *c.Geofence.Permits[0].ZoneID != 1<<64-1 || c.Geofence.Permits[0].Start.Hour() != 7 {
		t.Fatal(c, err)
	}
	if again, err := read(string(c.Render())); err != nil || !reflect.DeepEqual(again.Geofence, c.Geofence) {
		t.Fatal(again, err)
	}
	for _, fault := range [][3]string{
		{"+02:00", "", "line 9: permits: start needs"},
		{"T08", "T06", "line 10: permits: end must be after"},
		{"reference = \"A1\"", "", "line 7: permits: reference is required"},
		{"reference", "ref", "line 11: permits: unknown key"},
		{"start", "zone = \"Z\"\nstart", "line 8: permits: give exactly one"},
	} {
		if _, err := read(head + strings.Replace(good, fault[0], fault[1], 1)); err == nil || !strings.Contains(err.Error(), fault[2]) {
			t.Errorf("got %v, want %s", err, fault[2])
		}
	}
}
