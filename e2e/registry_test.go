package e2e

import (
	"bytes"
	"encoding/json"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"

	"skyagent/internal/chain/solana"
	"skyagent/internal/platform/keyfile"
	"skyagent/internal/sim/ledger"
	"skyagent/internal/sim/rig"
	"skyagent/internal/sim/testenv"
)

const registryFile = `{"type":"FeatureCollection","features":[{"type":"Feature","properties":{"name":"Stadium"},
"geometry":{"type":"Polygon","coordinates":[[[-73.5,45.5],[-73.49,45.5],[-73.49,45.51],[-73.5,45.5]]]}}]}`

func writeRegistryFile(t *testing.T) string {
	path := filepath.Join(t.TempDir(), "zones.geojson")
	if err := os.WriteFile(path, []byte(registryFile), 0o600); err != nil {
		t.Fatal(err)
	}
	return path
}

func TestImportDryRunNeedsNoConfig(t *testing.T) {
	file := writeRegistryFile(t)
	t.Setenv("SKYAGENT_CONFIG", file+".absent")
	result := testenv.Run(t, "zones", "import", file, "--dry-run", "--json", "--out", file+".out")
	var report struct {
		Zones, Pieces int
		Skipped       []any
	}
	if err := json.Unmarshal([]byte(result.Stdout), &report); err != nil || result.Code != 0 || report.Zones != 1 || report.Pieces != 1 || report.Skipped == nil {
		t.Fatalf("%+v: %v", result, err)
	}
	if pieces, _ := os.ReadFile(file + ".out"); !containsAll(string(pieces), "polygon_id", "Stadium") {
		t.Errorf("--out holds %s", pieces)
	}
	for _, flag := range []string{"--out=" + file, "--tolerance=NaN", "--max-floor=-1"} {
		if result := testenv.Run(t, "zones", "import", file, "--dry-run", flag); result.Code != 2 {
			t.Errorf("%s: %+v", flag, result)
		}
	}
}

func TestImportSaysWhatItWidens(t *testing.T) {
	var days []string
	for day := 1; day < 28; day += 2 {
		days = append(days, fmt.Sprintf(`{"start":"2100-01-%02dT08:00:00Z","end":"2100-01-%02[1]dT10:00:00Z"}`, day))
	}
	file := filepath.Join(t.TempDir(), "zones.geojson")
	rules := `"name":"Stadium","rules":{"times":[` + strings.Join(days, ",") + `]}`
	if err := os.WriteFile(file, []byte(strings.Replace(registryFile, `"name":"Stadium"`, rules, 1)), 0o600); err != nil {
		t.Fatal(err)
	}
	if result := testenv.Run(t, "zones", "import", file, "--dry-run"); !containsAll(result.Stdout, "widened to: from 2100-01-01T08:00:00Z", "zones prune", "Stadium: 2100-01-27T10:00:00Z") {
		t.Errorf("%+v", result)
	}
}

func TestRegistryCommandsAskAndRefuse(t *testing.T) {
	t.Parallel()
	dir, file := t.TempDir(), writeRegistryFile(t)
	keyPath := filepath.Join(dir, "authority.json")
	key, err := keyfile.Create(keyPath)
	if err != nil {
		t.Fatal(err)
	}
	chain := ledger.New(ledger.Options{Admin: key.PublicKey()})
	chain.Fund(key.PublicKey(), solana.LamportsPerSOL)
	server, err := chain.Listen()
	if err != nil {
		t.Fatal(err)
	}
	defer server.Close()
	drone := rig.New(t, rig.Settings{Endpoint: "udp:127.0.0.1:14550", RPC: server.URL + "/?api-key=SECRETTOKEN"})
	paths := strings.NewReplacer("FILE", file, "KEY", keyPath, "DIR", dir,
		"OTHER", filepath.Join(filepath.Dir(drone.ConfigPath), "key.json"), "WALLET", drone.Key.PublicKey().String())

	for _, step := range []struct {
		line, stdin, want string
		code, landed      int
	}{
		{"authority show", "", "not set", 0, 0},
		{"zones import FILE --dry-run", "", "no authority yet", 0, 0},
		{"zones import FILE --keypair KEY --yes", "", "authority set", 1, 0},
		{"authority set WALLET --keypair KEY --yes", "", "leave out NEW_AUTHORITY", 1, 0},
		{"authority set --keypair KEY", "y\n", "Done and read back", 0, 1},
		{"authority set --keypair KEY", "", "Nothing to change", 0, 1},
		{"authority show", "", key.PublicKey().String(), 0, 1},
		{"zones import FILE", "", "--keypair", 2, 1},
		{"zones import FILE --dry-run --keypair KEY --yes", "", "1 to create", 0, 1},
		{"zones import FILE --keypair KEY", "", "--yes", 1, 1},
		{"zones import FILE --keypair KEY", "no\n", "--yes", 1, 1},
		{"zones import FILE --keypair OTHER --yes", "", "Unauthorized", 1, 1},
		{"zones import FILE --keypair KEY --yes --history DIR", "", "history cannot be kept", 1, 1},
		{"zones import FILE --keypair KEY --yes --history KEY", "", "history cannot be kept", 1, 1},
		{"zones import FILE --keypair KEY --json", "Yes\r\n", `"verified": true`, 0, 2},
		{"zones import FILE --keypair KEY", "", "Nothing to change", 0, 2},
		{"zones prune", "", "--keypair", 2, 2},
		{"zones prune --keypair KEY --json", "", `"expired_before": "20`, 0, 2},
		{"zones delete Stadium stadum --keypair KEY --yes", "", `did you mean "Stadium"?`, 1, 2},
		{"zones delete Stadium#1 --keypair KEY --yes", "", "deleted whole", 1, 2},
		{"zones delete Stadium --keypair OTHER --yes --json", "", `"error": "Unauthorized`, 1, 2},
		{"zones delete Stadium Stadium --keypair KEY --yes", "", "1 to delete", 0, 3},
	} {
		args := strings.Fields(step.line)
		for i := range args {
			args[i] = paths.Replace(args[i])
		}
		var stdout, stderr bytes.Buffer
		cmd := exec.CommandContext(t.Context(), testenv.Binary(t), append(args, "--config", drone.ConfigPath)...)
		cmd.Stdin, cmd.Stdout, cmd.Stderr = strings.NewReader(step.stdin), &stdout, &stderr
		err := cmd.Run()
		output := stdout.String() + stderr.String()
		if cmd.ProcessState.ExitCode() != step.code || !strings.Contains(output, step.want) || len(chain.Transactions()) != step.landed {
			t.Fatalf("%v and %d transactions, want %+v\n%s", err, len(chain.Transactions()), step, output)
		}
		if strings.Contains(step.line, "--json") != json.Valid(stdout.Bytes()) {
			t.Fatalf("standard output is %q", stdout.String())
		}
	}

	content, _ := os.ReadFile(filepath.Join(drone.StateDir, "registry-history.jsonl"))
	history := string(content)
	for _, tx := range chain.Transactions() {
		if !strings.Contains(history, `"event":"finalized","signature":"`+tx.Signature.String()) {
			t.Errorf("the history lacks %s", tx.Signature)
		}
	}
	if !strings.Contains(history, "Unauthorized") || strings.Contains(history, "SECRETTOKEN") || strings.Contains(history, key.String()) {
		t.Errorf("the history is\n%s", history)
	}
}
