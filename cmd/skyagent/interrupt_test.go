package main

import (
	"fmt"
	"io"
	"net/http"
	"net/http/httptest"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"skyagent/internal/platform/keyfile"
	"skyagent/internal/sim/ledger"
	"skyagent/internal/sim/rig"
)

func TestCtrlCWhileWaitingForTheChain(t *testing.T) {
	t.Parallel()
	roster := preflightFile(t, fmt.Sprintf("serial,owner\nA,%s\n", vectorZone))
	for _, line := range []string{"zones sync", "doctor", "authority show", "flights recover", "zones prune --dry-run", "fleet status --cache " + t.TempDir() + " --roster " + roster} {
		asked := make(chan struct{}, 100)
		node := httptest.NewServer(http.HandlerFunc(func(_ http.ResponseWriter, r *http.Request) {
			_, _ = io.Copy(io.Discard, r.Body) // or the server would not see the caller go
			asked <- struct{}{}
			<-r.Context().Done()
		}))
		t.Cleanup(node.Close)
		drone := rig.New(t, rig.Settings{Endpoint: "serial:/dev/null", RPC: node.URL})
		s := onTerminal(t, "", strings.Fields(line+" --config "+drone.ConfigPath)...)
		rig.Eventually(t, "a request", func() bool { return len(asked) > 0 })
		if output, code := s.interrupt(); code != exitFailed || !slices.Equal(asSeen(output), []string{"skyagent: interrupted"}) {
			t.Errorf("%s: exit %d, %q", line, code, output)
		}
	}
}

func TestCtrlCAtAQuestionAndWhileSending(t *testing.T) {
	t.Parallel()
	chain := ledger.New(ledger.Options{})
	sending := make(chan struct{}, 100)
	node := httptest.NewServer(ledger.Faulty(chain, func(method string) ledger.Fault {
		if method != "sendTransaction" {
			return ledger.Fault{}
		}
		sending <- struct{}{}
		return ledger.RPCError(-32005, "the node is behind", nil)
	}))
	t.Cleanup(node.Close)
	keyPath := filepath.Join(t.TempDir(), "payer.json")
	payer, err := keyfile.Create(keyPath)
	if err != nil {
		t.Fatal(err)
	}
	chain.Fund(payer.PublicKey(), 5e9)
	fund := []string{"fleet", "fund", "--level", "2", "--keypair", keyPath, "--rpc", node.URL, "--history", keyPath + ".jsonl", "--roster", rig.WriteRoster(t, rig.NewAircraft(chain, "A"))}

	s := onTerminal(t, "", fund...)
	s.await("[y/N]")
	output, code := s.interrupt()
	if seen := asSeen(output); code != exitFailed || seen[len(seen)-1] != "skyagent: interrupted, so nothing was sent" || !strings.Contains(seen[len(seen)-2], "[y/N]") {
		t.Errorf("exit %d, %q", code, output)
	}

	s = onTerminal(t, "", append(fund, "--yes")...)
	rig.Eventually(t, "a transaction", func() bool { return len(sending) > 0 })
	output, code = s.interrupt()
	if seen := asSeen(output); code != exitFailed || seen[len(seen)-1] != "skyagent: interrupted after 0 transactions; the same command resumes" {
		t.Errorf("exit %d, %q", code, output)
	}
}

func TestAnInterruptKeepsOnlyItsAdvice(t *testing.T) {
	for message, want := range map[string]string{
		"context canceled":                                                                 "interrupted",
		"interrupted: context canceled":                                                    "interrupted",
		"interrupted run.tlog: context canceled":                                           "interrupted",
		"the demo failed: no autopilot was heard":                                          "interrupted",
		"the demo failed: interrupted before this":                                         "interrupted before this",
		"interrupted, and the next run goes on from here: host: interrupt signal received": "interrupted, and the next run goes on from here",
	} {
		if got := interruptMessage(message); got != want {
			t.Errorf("%q gave %q", message, got)
		}
	}
}
