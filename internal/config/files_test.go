package config

import (
	"os"
	"path/filepath"
	"reflect"
	"strings"
	"testing"
)

func TestZoneFilesLoadOrNameTheLine(t *testing.T) {
	dir := t.TempDir()
	read := func(text string) (*Config, error) {
		path := filepath.Join(dir, "c.toml")
		if err := os.WriteFile(path, []byte(text), 0o600); err != nil {
			t.Fatal(err)
		}
		return Load(path)
	}
	const head, files = "serial = \"S\"\n[zones]\nchain = false\n", "[[zones.files]]\npath = \"a.kml\"\n[[zones.files]]\npath = \"/b.txt\"\nwhere = [\"class=P\"]\n"
	c, err := read(head + files)
	if err != nil || c.Zones.Files[0].Path != filepath.Join(dir, "a.kml") || c.Zones.Files[1].Where[0] != "class=P" {
		t.Fatal(c, err)
	}
	if again, err := read(string(c.Render())); err != nil || !reflect.DeepEqual(again.Zones, c.Zones) {
		t.Fatal(again, err)
	}
	for _, fault := range [][3]string{
		{files, "", "line 3: zones.chain: is false, and no file"},
		{"class=P", "class", "line 8: zones.files: where: bad selector"},
		{`["class=P"]`, `"class=P"`, "line 8: zones.files: where: must be a list"},
		{"where", "coverage_km", "line 8: zones.files: unknown key"},
		{"path = \"/b.txt\"\n", "", "line 6: zones.files: path is required"},
		{"a.kml", "~/a.kml", "line 5: zones.files: path: ~ is not expanded"},
		{files, "[zones.files]\npath = \"a\"", "double brackets"},
	} {
		if _, err := read(head + strings.Replace(files, fault[0], fault[1], 1)); err == nil || !strings.Contains(err.Error(), fault[2]) {
			t.Errorf("got %v, want %s", err, fault[2])
		}
	}
}
