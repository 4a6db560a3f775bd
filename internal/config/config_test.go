package config

import (
	"encoding/binary"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"reflect"
	"strings"
	"testing"
	"unicode/utf16"
)

const header = "serial = \"SKY-001\"\n"

func loadText(t *testing.T, text string) (*Config, string, error) {
	t.Helper()
	path := filepath.Join(t.TempDir(), "drone.toml")
	if err := os.WriteFile(path, []byte(text), 0o600); err != nil {
		t.Fatal(err)
	}
	c, err := Load(path)
	return c, path, err
}

func expect(t *testing.T, text string, want *Config) {
	t.Helper()
	got, path, err := loadText(t, text)
	if want.File = path; err != nil || !reflect.DeepEqual(got, want) {
		t.Errorf("%q\ngot  %+v, %v\nwant %+v", text, got, err, want)
	}
}

func TestExampleHoldsEveryKeyAtItsDefault(t *testing.T) {
	data, err := os.ReadFile("../../configs/skyagent.example.toml")
	if err != nil {
		t.Fatal(err)
	}
	want := Default("SKY-001")
	expect(t, header, want)
	want.Log.AccountIntervalSet = true
	expect(t, string(data), want)
	for _, s := range want.settings() {
		if _, name := splitKey(s.key); !strings.Contains(string(data), "\n"+name+" = ") {
			t.Errorf("the example lacks %s", s.key)
		}
	}
}

func TestRenderLoadsBack(t *testing.T) {
	c := Default(`Zoë "1"\`)
	c.StateDir, c.Keypair = "/a b", "/a b/key.json"
	c.Chain.Cluster, c.Chain.RPC = "localnet", []string{"http://127.0.0.1:1/a?b", "http://127.0.0.1:2"}
	text := string(c.Render())
	expect(t, text, c)
	_, body, _ := strings.Cut(text, "\n\n")
	c.Log.AccountIntervalSet = true
	expect(t, strings.ReplaceAll(body, "# ", ""), c)
}

func TestDefaultsFollowOtherKeys(t *testing.T) {
	c, path, err := loadText(t, "serial = 'a/b'\nstate_dir = 'state'\nchain = {cluster = 'localnet'}\nhttp.listen = ''")
	if err != nil {
		t.Fatal(err)
	}
	if c.Keypair != filepath.Join(filepath.Dir(path), "state", "key.json") || c.Chain.RPC[0] != "http://127.0.0.1:8899" || c.HTTP.Listen != "" {
		t.Errorf("got %+v", c)
	}
}

func TestMainnetConsentInEitherPlace(t *testing.T) {
	want := Default("SKY-001")
	want.Chain.Cluster, want.Chain.AllowMainnet, want.Chain.RPC = "mainnet", true, []string{"http://127.0.0.1:1"}
	const chain = "[chain]\ncluster = 'mainnet'\nrpc = ['http://127.0.0.1:1']\n"
	expect(t, header+"allow_mainnet = true\n"+chain, want)
	expect(t, header+chain+"allow_mainnet = true\n", want)
}

func TestEncodings(t *testing.T) {
	const text = "serial = 'SKY-001' # “é”\r\n[geofence]\r\nwarn_distance_m = 75\r\n"
	want := Default("SKY-001")
	want.Geofence.WarnDistanceM = 75
	for _, text := range []string{text, "\ufeff" + text} {
		expect(t, text, want)
		for _, order := range []binary.ByteOrder{binary.LittleEndian, binary.BigEndian} {
			wide, err := binary.Append(nil, order, utf16.Encode([]rune(text)))
			if err != nil {
				t.Fatal(err)
			}
			expect(t, string(wide), want)
		}
	}
}

func TestBadConfigs(t *testing.T) {
	const (
		chain = header + "[chain]\n"
		url   = "https://SECRET:SECRET@rpc.invalid/SECRET?k=SECRET"
	)
	for _, test := range []struct {
		text string
		line int
		want string
	}{
		{"", 1, "serial: is required"},
		{"\nserial = '" + strings.Repeat("é", 16) + "x'", 2, "33 bytes"},
		{"serial = '../x'", 1, "set state_dir"},
		{`serial = "a\u001b"`, 1, "invisible"},
		{"serial = 12", 1, "double quotes"},
		{"serial = SKY-001", 1, `"quotes"`},
		{"serial = “SKY-001”", 1, "smart quotes"},
		{"serial = \"SKY-001\n", 1, "unclosed quote"},
		{"serial = '\xe9'", 1, "UTF-8"},
		{header + header, 2, "twice"},
		{chain + "[chain]", 3, "twice"},
		{header + "allow_mainnet = true\n[chain]\nallow_mainnet = false", 4, "twice"},
		{header + `keypair = "C:\keys"`, 2, "backslash"},
		{header + "keypair = '~/key.json'", 2, "full path"},
		{header + "keypair = 'SECRET" + strings.Repeat("x", 82) + "'", 2, "secret key"},
		{header + "state_dir = ''", 2, "empty"},
		{header + "[chian]", 2, "unknown table [chian]"},
		{header + "[[chain]]", 2, "write [chain]"},
		{header + "action = 'hold'", 2, "under [geofence]"},
		{chain + "keypair = 'k'", 3, "above the first"},
		{chain + "clustre = 'devnet'", 3, "did you mean cluster?"},
		{chain + "Cluster = 'devnet'", 3, "did you mean cluster?"},
		{chain + "rpc_url = '" + url + "'", 3, "did you mean rpc?"},
		{chain + "rpc = '" + url + "'", 3, "brackets"},
		{chain + "rpc = [" + url + "]", 3, "write"},
		{chain + "rpc = ['" + url + "%zz x']", 3, "entry 1"},
		{chain + "rpc = []", 3, "needs an endpoint"},
		{chain + "cluster = '" + url + "'", 3, "localnet, devnet"},
		{chain + "'" + url + "' = 1", 3, "unknown key"},
		{chain + "cluster = 'mainnet'", 3, "allow_mainnet = true"},
		{chain + "cluster = 'mainnet'\nallow_mainnet = true", 3, "needs an endpoint"},
		{chain + "cluster = 'mainnet'\nallow_mainnet = true\nrpc = ['https://API.mainnet-beta.solana.com.:443/SECRET']", 5, "public"},
		{chain + "allow_mainnet = [1]", 3, "true or false"},
		{chain + "program_id = 'abc'", 3, "base58"},
		{chain + "sync_interval = 30", 3, `"30s"`},
		{chain + "max_sol_per_day = nan", 3, "out of range"},
		{chain + "max_priority_fee = -1", 3, "whole number"},
		{header + "mavlink.system_id = 256", 2, "0 to 255"},
		{header + "mavlink = {component_id = 1}", 2, "191 to 194"},
		{header + "mavlink.endpoint = '" + url + "'", 2, "mavlink.endpoint"},
		{header + "geofence.action = 'stop'", 2, "warn, hold, rtl, land"},
		{header + "geofence.warn_distance_m = inf", 2, "0 to 5000"},
		{header + "log.account_interval = '500ms'", 2, `"1s"`},
		{header + "http.listen = ':8787'", 2, "loopback"},
	} {
		_, path, err := loadText(t, test.text)
		if _, ok := errors.AsType[*Error](err); !ok {
			t.Errorf("%q: got %v, want an *Error", test.text, err)
			continue
		}
		message, placed := strings.CutPrefix(err.Error(), fmt.Sprintf("%s: line %d: ", path, test.line))
		if !placed || !strings.Contains(message, test.want) || strings.Contains(message, "SECRET") {
			t.Errorf("%q: got %q, want line %d and %q", test.text, err, test.line, test.want)
		}
	}
}

func TestWithSerialKeepsEveryOtherSetting(t *testing.T) {
	for text, want := range map[string]string{
		"# mine\r\nserial = 'A'\r\n[geofence]\r\naction = 'hold' # tested\r\n": "# mine\nserial = \"B\"\nstate_dir = \"/var/lib/skyagent/A\"\n[geofence]\naction = 'hold' # tested\n",
		"state_dir = 's'\n\"serial\"='A'":                                      "state_dir = 's'\nserial = \"B\"",
		"serial = '''\nA'''":                                                   "",
	} {
		_, path, err := loadText(t, text)
		if err != nil {
			t.Fatal(err)
		}
		if got, err := WithSerial(path, "B"); string(got) != want || (err != nil) != (want == "") {
			t.Errorf("%q: got %q, %v", text, got, err)
		}
	}
}

func TestAnErrorRepeatsNoTokenGivenToAnotherKey(t *testing.T) {
	for _, value := range []string{"secret0123456789ab", "c2Vj/secret+56789ab=", "rpc.test/v2/secret0123456789ab", "rpc.test/?key=secret"} {
		for _, line := range []string{"log.publish = %q", "chain.cluster = %q", "geofence.action = %q", "zones.advisory = [%q]", "mavlink.endpoint = %q"} {
			if _, _, err := loadText(t, "serial = 'S'\n"+strings.Replace(line, "%q", "'"+value+"'", 1)); err == nil || strings.Contains(err.Error(), "secret") {
				t.Errorf("%s: got %v", line, err)
			}
		}
	}
}
