package config

import (
	"bytes"
	"os"
	"path/filepath"
	"reflect"
	"strings"
	"testing"
)

func put(t *testing.T, path, text string) string {
	t.Helper()
	if err := os.WriteFile(path, []byte(text), 0o600); err != nil {
		t.Fatal(err)
	}
	return path
}

func ranWith(t *testing.T, path, text string) *Config {
	t.Helper()
	c, err := Load(put(t, path, text))
	if err == nil {
		err = c.KeepLastGood(path)
	}
	if err != nil {
		t.Fatal(err)
	}
	c.File = canonical(path)
	return c
}

func TestEachConfigFindsOnlyItsOwnLastGood(t *testing.T) {
	dir, far := t.TempDir(), t.TempDir()
	t.Chdir(dir)
	a := ranWith(t, "a.toml", "serial = 'A'\nstate_dir = 'a'\n[[zones.files]]\npath = 'zones.kml'")
	ranWith(t, "b.toml", "serial = 'B'\nstate_dir = 'old'")
	b := ranWith(t, "b.toml", "serial = 'B'\nstate_dir = '"+far+"'")
	put(t, "a.toml", "serial = 'B'\nstate_dir = '"+far+"'\n[")
	put(t, "c.toml", "serial = 'A'\nstate_dir = 'a'\n[")
	_ = os.Remove("b.toml")
	t.Chdir(t.TempDir())
	for name, want := range map[string]*Config{"a.toml": a, "b.toml": b, "c.toml": nil} {
		if got := LastGood(filepath.Join(dir, name)); !reflect.DeepEqual(got, want) {
			t.Errorf("%s: got %+v, want %+v", name, got, want)
		}
	}
	if got := Guess(filepath.Join(dir, "c.toml")); got != nil {
		t.Errorf("a guess took another drone's folder: %+v", got)
	}

	kept := filepath.Join(far, lastGoodName)
	text, _ := os.ReadFile(kept)
	if info, err := os.Stat(kept); err != nil || info.Mode().Perm() != 0o600 {
		t.Errorf("the copy is %v, %v", info, err)
	}
	for _, damaged := range [][]byte{nil, text[:len(text)-1], bytes.Replace(text, []byte("'B'"), []byte("'C'"), 1)} {
		put(t, kept, string(damaged))
		if got := LastGood(filepath.Join(dir, "b.toml")); got != nil {
			t.Errorf("a damaged copy, or the one before it, gave %+v", got)
		}
	}
}

func TestAFileCutWithinALineIsNotTakenForItsDefaults(t *testing.T) {
	const whole = "serial = 'A'\nstate_dir = 'a'\n# a comment\n[log]\nmax_storage_mb = 100\npublish = 'off'\n[zones]\ncoverage_km = 100\n"
	path := filepath.Join(t.TempDir(), "a.toml")
	ranWith(t, path, whole)
	for ending, good := range map[string]bool{"# a com": false, "mb = 1": false, "mb = 100": true, "'off'\n": true, "km = 10": true} {
		text := whole[:strings.Index(whole, ending)+len(ending)]
		if _, err := Load(put(t, path, text)); (err == nil) != good {
			t.Errorf("ending in %q: %v", ending, err)
		}
	}
}

func TestTheFallbackKeepsOnlyWhatTheFileStillGrants(t *testing.T) {
	const (
		access = "serial = 'A'\n[http]\nlisten = '0.0.0.0:1'\ntoken = '0123456789abcdef'\n"
		permit = "[[permits]]\nzone = 'Z'\nstart = 2027-01-01T00:00:00Z\nend = 2028-01-01T00:00:00Z\nreference = 'R'\n"
	)
	old, path, err := loadText(t, access+permit)
	if err != nil {
		t.Fatal(err)
	}
	for text, want := range map[string]Fallback{
		"oops = 1\n" + access + permit:                           {},
		access + permit + "[":                                    {NoPermits: true},
		access + strings.Replace(permit, "2028", "2026", 1):      {NoPermits: true},
		strings.Replace(access, "token", "# token", 1) + permit:  {NoAPI: true},
		strings.Replace(access, "0.0.0.0:1", "here", 1) + permit: {NoAPI: true},
		access + "token = 'another-0123456789'\n":                {NoPermits: true, NoAPI: true},
		"": {NoPermits: true, NoAPI: true},
	} {
		var got Fallback
		c := got.Withdraw(old, put(t, path, text))
		if got != want || len(c.Geofence.Permits) == 0 != want.NoPermits || c.HTTP.Listen == "" != want.NoAPI {
			t.Errorf("%q: %+v, %+v", text, got, c)
		}
	}
}

func TestASerialStandsForItsConfig(t *testing.T) {
	system := t.TempDir()
	t.Chdir(t.TempDir())
	in := func(name string) string { return filepath.Join(system, name) }
	put(t, in("A.toml"), "serial = 'A'")
	put(t, in("old.toml"), "serial = 'RENAMED'\n[broken")
	put(t, in("FILE.toml"), "serial = 'FILE'")
	put(t, in("one.toml"), "serial = 'TWIN'")
	put(t, in("two.toml"), "serial = 'TWIN'")
	gone := ranWith(t, in("GONE.toml"), "serial = 'GONE'\nstate_dir = 'gone'").File
	put(t, "FILE", "")
	put(t, LocalFile, "serial = 'HERE'")
	if os.Mkdir("A", 0o700) != nil || os.Remove(gone) != nil {
		t.Fatal("cannot set up")
	}
	for name, want := range map[string]string{
		"A": in("A.toml"), "RENAMED": in("old.toml"), "FILE": "FILE", "GONE": gone, "HERE": LocalFile, "absent.toml": "absent.toml",
	} {
		if got, err := Resolve(name, system); got != want {
			t.Errorf("%s: got %q, %v", name, got, err)
		}
	}
	for name, want := range map[string]string{"B": "are A, FILE, GONE, HERE, RENAMED, TWIN", "TWIN": "two.toml"} {
		if _, err := Resolve(name, system); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%s: %v", name, err)
		}
	}
}

func TestAnEditWithNoFinalNewlineIsNoCut(t *testing.T) {
	const (
		start  = "serial = 'A'\nstate_dir = 'a'\n[log]\n"
		permit = "[[permits]]\nzone = 'Z'\nstart = 2027-01-01T00:00:00Z\nend = 2028-01-01T00:00:00Z\nreference = 'R'\n# R1"
		rest   = "\n[zones]\ncoverage_km = 100\n"
	)
	for edited, old := range map[string]string{
		"publish = 'off'":     "publish = 'off' # for now" + rest,
		"publish = 'off' ":    "publish = 'off' # for now" + rest,
		"publish = 'off'\n  ": "publish = 'off'\n  max_storage_mb = 100" + rest,
		permit:                permit + "0\n" + permit + rest,
	} {
		path := filepath.Join(t.TempDir(), "a.toml")
		ranWith(t, path, start+old)
		if _, err := Load(put(t, path, start+edited)); err != nil {
			t.Errorf("%q: %v", edited, err)
		}
	}
}
