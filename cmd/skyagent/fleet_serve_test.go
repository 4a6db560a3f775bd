package main

import (
	"bytes"
	"net"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"skyagent/internal/config"
	"skyagent/internal/sim/ledger"
	"skyagent/internal/sim/rig"
)

func TestTheFleetPageKeepsTheRulesOfADrones(t *testing.T) {
	const fromFile, fromVariable, fromConfig = "secret-from-a-file", "secret-from-a-variable", "secret-from-a-config"
	file := func(text string) string {
		path := filepath.Join(t.TempDir(), "token")
		if err := os.WriteFile(path, []byte(text), 0o600); err != nil {
			t.Fatal(err)
		}
		return path
	}
	cfg := &config.Config{HTTP: config.HTTP{Token: fromConfig}}
	for _, c := range []struct {
		listen, file, variable string
		cfg                    *config.Config
		token, refusal         string
	}{
		{listen: fleetListen},
		{listen: "[::1]:0"},
		{listen: ":0", cfg: cfg, token: fromConfig},
		{listen: ":0", cfg: cfg, variable: fromVariable, token: fromVariable},
		{listen: ":0", cfg: cfg, variable: fromVariable, file: file("\ufeff" + fromFile + "\r\n"), token: fromFile},
		{listen: ":0", refusal: "needs a token"},
		{listen: "0.0.0.0:80", cfg: &config.Config{}, refusal: "needs a token"},
		{listen: "", refusal: "HOST:PORT"},
		{listen: "localhost:65536", refusal: "HOST:PORT"},
		{listen: fleetListen, variable: "secret", refusal: "16 or more"},
		{listen: fleetListen, file: file("\n"), refusal: "is empty"},
		{listen: fleetListen, file: fromFile, refusal: "cannot be read"},
	} {
		t.Setenv(tokenVariable, c.variable)
		cmd := newFleetServeCommand()
		if c.file != "" {
			_ = cmd.Flags().Set("token-file", c.file)
		}
		page, err := pageAccess(cmd, c.listen, c.cfg)
		if c.refusal == "" && (err != nil || page.Token != c.token) {
			t.Errorf("%+v gives %+v, %v", c, page, err)
		}
		if c.refusal != "" && (exitStatus(err) != exitUsage || !strings.Contains(err.Error(), c.refusal) || strings.Contains(err.Error(), "secret")) {
			t.Errorf("%+v gives %v", c, err)
		}
	}
}

func TestTheFleetPageNamesAPortThatIsTaken(t *testing.T) {
	taken, err := net.Listen("tcp", "127.0.0.1:0")
	if err != nil {
		t.Fatal(err)
	}
	defer taken.Close()
	t.Setenv(tokenVariable, "")
	address, roster := taken.Addr().String(), rig.WriteRoster(t, rig.NewAircraft(ledger.New(ledger.Options{}), "A"))
	var stdout, stderr bytes.Buffer
	code := execute([]string{"fleet", "serve", "--roster", roster, "--rpc", "http://" + address, "--cache", t.TempDir(), "--listen", address}, &stdout, &stderr)
	if code != exitFailed || stdout.Len() > 0 || !strings.Contains(stderr.String(), "another address with --listen") {
		t.Errorf("exit %d: %s%s", code, &stdout, &stderr)
	}
}
