package setup

import "testing"

func TestInitPaths(t *testing.T) {
	here := t.TempDir()
	t.Chdir(here)
	for _, test := range []struct {
		options     Options
		root        bool
		path, state string
	}{
		{Options{Serial: "S"}, true, "/etc/skyagent/S.toml", "/var/lib/skyagent/S"},
		{Options{Serial: "S"}, false, here + "/skyagent.toml", here + "/S-state"},
		{Options{Serial: "S", ConfigPath: "/etc/skyagent/x.toml"}, true, "/etc/skyagent/x.toml", "/var/lib/skyagent/S"},
		{Options{Serial: "S", ConfigPath: "/a/x.toml", StateDir: "d"}, true, "/a/x.toml", here + "/d"},
		{Options{Serial: "../S", ConfigPath: "/a/x.toml"}, true, "/a/x.toml", "/a/x-state"},
		{Options{Serial: "../S"}, true, "", ""},
	} {
		path, state, err := test.options.paths(test.root)
		if path != test.path || state != test.state || (err != nil) != (path == "") {
			t.Errorf("%+v: got %q, %q, %v", test, path, state, err)
		}
	}
}
