package e2e

import (
	"bufio"
	"io"
	"net/http"
	"net/http/cookiejar"
	"os"
	"path/filepath"
	"regexp"
	"strings"
	"syscall"
	"testing"

	"skyagent/internal/sim/autopilot"
	"skyagent/internal/sim/ledger"
	"skyagent/internal/sim/rig"
	"skyagent/internal/sim/testenv"
	"skyagent/internal/status"
)

const anyPort = `listen = "127.0.0.1:0"`

func urlOf(t *testing.T, daemon *rig.Daemon) (url string) {
	rig.Eventually(t, "the listening address", func() bool {
		url = regexp.MustCompile(`127\.0\.0\.1:\d+`).FindString(regexp.MustCompile(`listening.*127.*`).FindString(daemon.Output()))
		return url != ""
	})
	return "http://" + url
}

func fetch(t *testing.T, client *http.Client, method, url string, headers ...string) (int, string) {
	t.Helper()
	request, _ := http.NewRequestWithContext(t.Context(), method, url, nil)
	for _, header := range headers {
		if name, value, _ := strings.Cut(header, ": "); name == "Host" {
			request.Host = value
		} else if name != "" {
			request.Header.Set(name, value)
		}
	}
	response, err := client.Do(request)
	if err != nil {
		t.Fatal(err)
	}
	defer response.Body.Close()
	body, _ := io.ReadAll(response.Body)
	return response.StatusCode, string(body)
}

func readRepoFile(t *testing.T, name string) string {
	text, err := os.ReadFile(filepath.Join(testenv.Root(), name))
	if err != nil {
		t.Fatal(err)
	}
	return string(text)
}

func TestMetricsHealthAndEvents(t *testing.T) {
	t.Parallel()
	w := rig.NewWorld(t, rig.Settings{HTTP: anyPort}, autopilot.Options{}, ledger.Options{})
	w.Ledger.PutZone("Far", 1, rig.Box(900, 1000))
	daemon := w.Start()
	url := urlOf(t, daemon)
	daemon.Await("a clear state and the balance", func(s status.Status) bool { return s.State == "clear" && s.Wallet != nil && s.Wallet.Lamports != nil })
	stream, err := http.Get(url + "/v1/events")
	if err != nil {
		t.Fatal(err)
	}
	defer stream.Body.Close()
	w.Ledger.PutZone("a\n\ndata: b", 2, rig.Box(-10, 10))
	for lines := bufio.NewScanner(stream.Body); !strings.Contains(lines.Text(), `"kind":"breach","zone":"a\n\ndata: b"`); {
		if !lines.Scan() || lines.Text() == "data: b" {
			t.Fatalf("the stream gave %q, %v", lines.Text(), lines.Err())
		}
	}
	daemon.AwaitState("breach")

	_, metrics := fetch(t, http.DefaultClient, "GET", url+"/metrics")
	if !containsAll(metrics, `skyagent_state{serial="SKY-001",state="breach"} 1`, `skyagent_zones{serial="SKY-001"} 2`, `skyagent_breaches_total{serial="SKY-001"} 1`) {
		t.Errorf("got %s", metrics)
	}
	names, manual := regexp.MustCompile(`skyagent_\w+`), readRepoFile(t, "docs/api.md")
	for _, name := range names.FindAllString(readRepoFile(t, "deploy/prometheus/alerts.yml")+manual+metrics, -1) {
		if !strings.Contains(metrics, name+"{") || !strings.Contains(manual, "`"+name+"`") {
			t.Errorf("%s is not both served and documented", name)
		}
	}
	for _, c := range []struct {
		method, path, header string
		want                 int
	}{
		{"GET", "/healthz", "Host: localhost:1", 200}, {"GET", "/", "Host: [::1]", 200}, {"GET", "/v1/map", "", 200},
		{"GET", "/v1/status", "Host: rebound.example", 403}, {"GET", "/", "Host: 127.0.0.1.example", 403},
		{"POST", "/v1/zones/sync", "", 404}, {"POST", "/v1/status", "", 405},
		{"GET", "/v1/flights/none/csv", "", 404}, {"GET", "/v1/map?radius_m=NaN", "", 400},
		{"GET", "/v1/flights/none/map", "", 404}, {"GET", "/v1/flights/none/map?radius_m=-1", "", 400},
	} {
		if got, body := fetch(t, http.DefaultClient, c.method, url+c.path, c.header); got != c.want {
			t.Errorf("%+v: %d %.100s", c, got, body)
		}
	}
	w.Autopilot.SetGPSFix(1)
	daemon.AwaitState("unknown")
	if got, body := fetch(t, http.DefaultClient, "GET", url+"/healthz"); got != 503 || !strings.Contains(body, "no_position") {
		t.Errorf("with no fix: %d %s", got, body)
	}
}

func TestATokenGuardsEveryRoute(t *testing.T) {
	t.Parallel()
	const token = "0123456789abcdef-secret"
	w := rig.NewWorld(t, rig.Settings{HTTP: `listen = "0.0.0.0:8787"`}, autopilot.Options{}, ledger.Options{})
	if result := w.Run("run", "--check"); result.Code != 2 || !strings.Contains(result.Stderr, "needs a token") {
		t.Errorf("an open address gave %+v", result)
	}
	w.Settings.HTTP = anyPort + "\ntoken = \"" + token + "\""
	w.Configure(w.Settings)
	daemon := w.Start()
	url := urlOf(t, daemon)
	jar, _ := cookiejar.New(nil)
	phone := &http.Client{Jar: jar}
	if got, _ := fetch(t, phone, "GET", url+"/?token="+token); got != 200 {
		t.Errorf("the link gave %d", got)
	}
	for _, path := range []string{"/", "/v1/status", "/v1/zones", "/v1/flights", "/v1/flights/none/map", "/metrics"} {
		none, _ := fetch(t, http.DefaultClient, "GET", url+path+"?token=wrong")
		wrong, _ := fetch(t, http.DefaultClient, "GET", url+path, "Authorization: Bearer "+token+"x")
		bearer, body := fetch(t, http.DefaultClient, "GET", url+path, "Authorization: Bearer "+token, "Host: drone.local")
		cookie, _ := fetch(t, phone, "GET", url+path)
		if none != 401 || wrong != 401 || bearer == 401 || bearer == 403 || cookie == 401 || strings.Contains(body+daemon.Output(), token) {
			t.Errorf("%s: none %d, wrong %d, bearer %d, cookie %d", path, none, wrong, bearer, cookie)
		}
	}
}

func TestReload(t *testing.T) {
	t.Parallel()
	w := rig.NewWorld(t, rig.Settings{}, autopilot.Options{}, ledger.Options{})
	w.Ledger.PutZone("Near", 1, rig.Box(80, 100))
	daemon := w.Start("JOURNAL_STREAM=1:1")
	daemon.AwaitState("clear")
	w.TakeOff()
	daemon.Await("the flight", func(s status.Status) bool { return s.Vehicle.Armed })
	reload := func(geofence string) {
		w.Settings.Geofence = geofence
		w.Configure(w.Settings)
		if err := daemon.Process.Signal(syscall.SIGHUP); err != nil {
			t.Fatal(err)
		}
	}
	reload("warn_distanse_m = 100")
	if status := daemon.AwaitProblem("config_rejected"); status.State != "clear" {
		t.Errorf("a bad config left %+v", status)
	}
	rig.Eventually(t, "a line for the journal", func() bool { return strings.Contains(daemon.Output(), "\n<4>the new config was refused") })
	reload("warn_distance_m = 100")
	if status := daemon.AwaitProblem("reload_waiting"); status.WarnDistanceM != 50 || rig.HasProblem(status, "config_rejected") {
		t.Errorf("in flight: %+v", status)
	}
	w.Land()
	daemon.Await("the new config", func(s status.Status) bool { return s.State == "warning" && uploaded(s) })
	daemon.Stop()
	var logbook status.FlightList
	if w.JSON(&logbook, "flights", "list"); len(logbook.Flights) != 1 || logbook.Flights[0].CutShort || strings.Count(daemon.Output(), "was refused") != 1 {
		t.Errorf("flights %+v, journal:\n%s", logbook.Flights, daemon.Output())
	}
}
