package doctor

import (
	"encoding/json"
	"net/http"
	"net/http/httptest"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"skyagent/internal/config"
	"skyagent/internal/status"
	"skyagent/internal/status/health"
)

func TestEveryProblemOfTheDaemonShowsOnce(t *testing.T) {
	s := status.Status{
		Serial: "S", Running: true, Position: &status.Position{}, Zones: status.Zones{Synced: true},
		Vehicle: status.Vehicle{Linked: true, PositionHz: 5}, Link: status.Link{GPSAheadS: new(0.0)},
		LastFailure: &status.Failure{Kind: "watchdog", Message: "it stalled"},
	}
	later := []health.Kind{{Code: "later_critical", Severity: health.Critical}, {Code: "later_warning", Severity: health.Warning}, {Code: "later_grave", Severity: "grave"}}
	for _, kind := range slices.Concat(health.Kinds, later) {
		if kind.Code != health.NotRunning {
			s.Health = append(s.Health, health.Problem{Code: kind.Code, Severity: kind.Severity, Message: "about " + string(kind.Code) + "!", Fix: "Mend it."})
		}
	}
	daemon := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, _ *http.Request) { _ = json.NewEncoder(w).Encode(s) }))
	defer daemon.Close()
	cfg, dir := config.Default("S"), t.TempDir()
	cfg.StateDir, cfg.Keypair, cfg.MAVLink.Endpoint = dir, filepath.Join(dir, "key.json"), "serial:"+dir+"/tty:9600"
	cfg.Zones.Chain, cfg.Log.Publish, cfg.HTTP.Listen = false, "off", daemon.Listener.Addr().String()

	report := Run(t.Context(), Options{Config: cfg, Host: Host{Proc: dir, Dev: dir}})
	text, _ := json.Marshal(report)
	for _, problem := range s.Health {
		fails := slices.ContainsFunc(report.Checks, func(c Check) bool { return !c.OK && c.Problem == problem.Code })
		mustFail := problem.Severity != health.Warning && problem.Severity != health.Info
		if n := strings.Count(string(text), problem.Message); n != 1 || mustFail && !fails || problem.Code == "later_warning" && fails {
			t.Errorf("%s shows %d times, and fails a check: %t", problem.Code, n, fails)
		}
	}
	if report.OK || report.LastFailure == nil {
		t.Errorf("got %s", text)
	}
}
