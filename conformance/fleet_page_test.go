//go:build conformance

package conformance

import (
	"bufio"
	"bytes"
	"encoding/json"
	"fmt"
	"net/http"
	"net/http/httptest"
	"os"
	"os/exec"
	"reflect"
	"regexp"
	"strings"
	"sync/atomic"
	"testing"

	"skyagent/internal/fleet"
	"skyagent/internal/geofence"
	"skyagent/internal/guard"
	"skyagent/internal/record"
	"skyagent/internal/report"
	"skyagent/internal/sim/autopilot"
	"skyagent/internal/sim/ledger"
	"skyagent/internal/sim/rig"
	"skyagent/internal/sim/testenv"
	"skyagent/internal/status"
	"skyagent/internal/status/health"
	"skyagent/internal/web"
)

const fleetToken, droneToken = "the-token-of-the-fleet", "the-token-of-a-drone"

// startFleetPage runs fleet serve until stop, which presses Ctrl-C.
func startFleetPage(t *testing.T, args ...string) (url string, stop func()) {
	t.Helper()
	cmd := exec.CommandContext(t.Context(), testenv.Binary(t), append([]string{"fleet", "serve", "--listen", "127.0.0.1:0", "--refresh", "1s", "--cache", t.TempDir()}, args...)...)
	var log bytes.Buffer
	cmd.Env, cmd.Stderr = append(os.Environ(), "SKYAGENT_TOKEN="+fleetToken), &log
	stdout, _ := cmd.StdoutPipe()
	if err := cmd.Start(); err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { _ = cmd.Wait() })
	line, err := bufio.NewReader(stdout).ReadString('\n')
	if err != nil {
		t.Fatal(cmd.Wait(), log.String())
	}
	return strings.TrimSpace(strings.TrimPrefix(line, "Fleet page: ")), func() {
		_ = cmd.Process.Signal(os.Interrupt)
		if err := cmd.Wait(); err != nil || strings.Contains(line+log.String(), "the-token") {
			t.Errorf("after Ctrl-C: %v\n%s%s", err, line, log.String())
		}
	}
}

func fetchFleet(t *testing.T, url, token string) (code int, body map[string]any) {
	t.Helper()
	request, _ := http.NewRequest(http.MethodGet, url, nil)
	request.Header.Set("Authorization", "Bearer "+token)
	response, err := http.DefaultClient.Do(request)
	if err != nil {
		t.Fatal(err)
	}
	defer response.Body.Close()
	if err := json.NewDecoder(response.Body).Decode(&body); err != nil {
		t.Fatal(err)
	}
	return response.StatusCode, body
}

// troubledFleet has a plain drone, one in the air with markup wherever it fits, one of digests, and one that withheld a flight.
func troubledFleet(t *testing.T, chain *ledger.Ledger, inBreach *atomic.Bool) []*rig.Aircraft {
	aircraft := rig.NewFleet(chain, 4)
	plain, marked, private, withholding := aircraft[0], aircraft[1], aircraft[2], aircraft[3]
	marked.Serial, marked.Home, withholding.Home = markupName, rig.Home, geofence.Offset(rig.Home, -500, 300)
	plain.Home = geofence.Offset(rig.Home, 200, 700)
	chain.PutZone(markupName, 1, rig.Box(95, 140))
	chain.PutZone("Hospital", 2, rig.Box(-700, -400))
	plain.Publish(plain.Fly(rig.Sortie{Minutes: 4})...)
	marked.Publish(marked.Fly(rig.Sortie{Minutes: 3, Events: []record.Event{{Kind: "unknown", Detail: markupName}}})...)
	marked.Publish(marked.Fly(rig.Sortie{Breaches: []string{markupName}})...)
	private.PublishDigests(private.Fly(rig.Sortie{Breaches: []string{"Hospital"}})...)
	for i := range 3 {
		if sealed := withholding.Fly(rig.Sortie{}); i != 1 {
			withholding.Publish(sealed...)
		}
	}
	drone := httptest.NewServer(web.Guarded(http.HandlerFunc(func(w http.ResponseWriter, _ *http.Request) {
		s := status.Status{
			Serial: markupName, State: guard.Warning, Zone: markupName, Publish: "track", Vehicle: status.Vehicle{Linked: true, Airborne: true},
			Protection: guard.Protection{State: guard.Yielded, Reason: markupName},
			Health:     []health.Problem{{Code: "x", Severity: health.Warning, Message: markupName, Fix: markupName}},
		}
		if inBreach.Load() {
			s.State, s.Health[0].Severity = guard.Breach, health.Critical
		}
		web.WriteJSON(w, http.StatusOK, s)
	}), droneToken))
	t.Cleanup(drone.Close)
	marked.URL, withholding.URL = drone.URL+"/?token="+droneToken, drone.URL
	return aircraft
}

// expectRow holds the page's nth row to a row of fleet status.
func (b *browser) expectRow(n int, d fleet.Drone) {
	b.t.Helper()
	row := fmt.Sprintf(".drone:nth-child(%d) ", n)
	want := pageText{row + ".serial": "^" + regexp.QuoteMeta(d.Serial) + "$", row + ".funds": fmt.Sprintf(`^%.4f SOL, `, float64(*d.Lamports)/1e9)}
	if d.Flights == nil {
		want[row+".title"], want[row+".flights"], want[row+".breaches"] = "Digests only", "^Flights not known$", "^breaches not known$"
	} else {
		want[row+".flights"], want[row+".last"] = fmt.Sprintf(`^(At least )?%d flight`, *d.Flights), d.LastFlight.UTC().Format("2006-01-02 15:04 UTC")
		if want[row+".breaches"] = "^breaches not known$"; d.Breaches != nil {
			want[row+".breaches"] = fmt.Sprintf(`^(at least )?%d breach`, *d.Breaches)
		}
	}
	for i, problem := range d.Problems {
		want[fmt.Sprintf("%s.problem:nth-child(%d)", row, i+1)] = "^." + regexp.QuoteMeta(problem.Message[1:]) + "$"
	}
	b.see("", want)
	b.expect(fmt.Sprintf("document.querySelectorAll(%q).length", row+".problem"), fmt.Sprint(len(d.Problems)))
}

// expectZoom goes by the height of the view that the page next asks for.
func (b *browser) expectZoom(gesture pageStep, magnify float64) {
	b.t.Helper()
	const height = `(([south, , north]) => north - south)(new URL(performance.getEntriesByType("resource").findLast(({name}) => name.includes("v1/map")).name).searchParams.get("box").split(","))`
	b.do(pageStep{Evaluate: "window.before = " + height})
	gesture.Until = fmt.Sprintf("Math.abs(before / %s / %g - 1) < 0.02", height, magnify)
	b.do(gesture)
}

// stallTheReading spares the test the wait. The board's own tests hold waited_s to the clock.
const stallTheReading = `void (Response.prototype.json = async function () {
  const answer = JSON.parse(await this.text());
  return "reading" in answer ? {...answer, error: "", reading: {done: 1, total: 4, waited_s: 45}} : answer;
})`

func TestFleetPageShowsWhatStatusSays(t *testing.T) {
	t.Parallel()
	chain, name := ledger.New(ledger.Options{}), regexp.QuoteMeta(markupName)
	node, err := chain.Listen()
	if err != nil {
		t.Fatal(err)
	}
	defer node.Close()
	var inBreach atomic.Bool
	aircraft := troubledFleet(t, chain, &inBreach)
	args := []string{"--roster", rig.WriteRoster(t, aircraft...), "--rpc", node.URL + "/the-token-in-a-path?key=the-token-in-a-query"}
	printed := testenv.Run(t, append([]string{"fleet", "status", "--json", "--cache", t.TempDir()}, args...)...)
	var said fleet.Status
	var saidWhole map[string]any
	if json.Unmarshal([]byte(printed.Stdout), &said) != nil || json.Unmarshal([]byte(printed.Stdout), &saidWhole) != nil || len(said.Drones) != 4 {
		t.Fatalf("%+v", printed)
	}

	chain.SetOffline(true)
	url, stop := startFleetPage(t, args...)
	b := openBrowser(t, strings.Replace(url, "127.0.0.1", "drone.test", 1)+"?token="+fleetToken) // as from another machine
	b.do(pageStep{Evaluate: "performance.setResourceTimingBufferSize(10000)"})
	b.see("fleet-unread", pageText{
		"#summary": "^4 drones1 flying$", "#drones": "Not read yet.*Now warning|Now warning.*Not read yet", "#map-note": "zones are not known",
		"#troubles": "^The chain cannot be read: .*An empty map does not mean",
	})
	chain.SetOffline(false)
	b.do(pageStep{Screenshot: "fleet", Until: `probe.paints("accent") && probe.paints("binds-edge")`, See: pageText{
		"#summary": "^4 drones1 with problems1 with breaches3 not fully known1 flying$", ".breaches": "^0 breaches recorded, some flying not known$",
		"#troubles": "^$", "#map-note": "^$", "#in-view": name + " · No-fly",
	}})
	for n, i := range []int{3, 1, 0, 2} {
		b.expectRow(n+1, said.Drones[i])
	}
	if code, served := fetchFleet(t, url+"v1/status", fleetToken); code != http.StatusOK || !reflect.DeepEqual(served["drones"], saidWhole["drones"]) {
		t.Errorf("the page's status is not the command's:\n%v\n%v", served, saidWhole)
	}
	if code, _ := fetchFleet(t, url+"v1/status", droneToken); code != http.StatusUnauthorized {
		t.Errorf("with another token: HTTP %d", code)
	}

	// By keyboard: select the second drone, and then its newest flight.
	b.do(pageStep{Evaluate: `document.querySelector(".pick").focus()`})
	b.do(pageStep{Press: []string{"Tab", "Enter"}, Screenshot: "fleet-drone", See: pageText{
		"#selected": "^" + name + "$", "#flights": "1 breach.*Breach at 0:20 for 10 s: " + name + ".*no breach recorded, but not fully watched.*Doubt: .*" + name,
		".selected .pick > .now": "^Now warning: " + name + " · flying · protection yielded: " + name, ".selected .remarks": name + `\. ` + name,
	}})
	b.do(pageStep{Press: []string{"Tab", "Space"}, Screenshot: "fleet-flight", Until: `probe.paints("conflict")`, See: pageText{"#selected": name + ", .* UTC$", "#centre": `^45\.5009, -73\.497\d$`}})
	inBreach.Store(true)
	b.see("", pageText{"#summary": "1 in breach now$", ".drone:first-child .title": name + ".*Flying: breach", ".drone:first-child .problem": name})
	b.expect(`document.activeElement.textContent + document.documentElement.outerHTML.includes("the-token")`, "Mapfalse")
	for _, file := range b.do(pageStep{Download: "#logbook-csv"}) {
		if strings.Count(file, "\n") != 6 {
			t.Errorf("the logbook is not of five flights:\n%s", file)
		}
	}
	for _, file := range b.do(pageStep{Download: "#flights a[href$=report]", See: pageText{"#flights-note": "saved as a file: open that"}}) {
		if signed, err := report.Extract([]byte(file)); err != nil || record.VerifyFile(signed).Verdict != record.Whole {
			t.Errorf("the saved report holds no whole record: %v", err)
		}
	}

	b.do(pageStep{Drag: []int{0, 20}, See: pageText{"#centre": `^45\.50(1|2)\d, -73\.497\d$`, "#zoom-auto[aria-pressed=false]": "Fit"}})
	b.expectZoom(pageStep{Wheel: 240}, 0.5)
	b.expectZoom(pageStep{Pinch: []int{40, 160}}, 4)
	b.expectZoom(pageStep{Press: []string{"-"}}, 0.5)
	b.do(pageStep{Press: strings.Fields(strings.Repeat("ArrowUp ", 6)), Until: `!probe.paints("accent")`, See: pageText{"#in-view-note": "^None"}})
	b.do(pageStep{Press: []string{"Escape"}, Until: `probe.paints("accent")`, See: pageText{"#selected": "^All flights$", "#in-view": "Hospital"}})

	chain.SetOffline(true)
	b.see("fleet-stale", pageText{"#troubles": "so this is the last reading: .", "#reading": `^Chain read \d+ s ago`})
	b.expect(`document.documentElement.outerHTML.includes("the-token")`, "false")
	b.expectRow(3, said.Drones[0])
	b.do(pageStep{Evaluate: stallTheReading, See: pageText{"#troubles": "^The reading has spent 45 s on one drone", "#stale:not([hidden])": "old"}})

	// Opened by its address, the report runs its script under our headers, and says what to do.
	_, listed := fetchFleet(t, url+"v1/flights", fleetToken)
	flight := listed["flights"].([]any)[0].(map[string]any)
	b.do(pageStep{
		Evaluate: fmt.Sprintf(`void (window.tab = open("v1/flights/%s/%s/report"))`, flight["owner"], flight["key"]),
		Until:    `/plain HTTP/.test(tab.document.querySelector("#verdict")?.textContent)`,
	})
	b.do(pageStep{Evaluate: "tab.close()"})

	b.offline = true
	stop()
	b.see("fleet-lost", pageText{"#lost:not([hidden])": "^No contact with skyagent"})
	b.expect(`document.body.innerText.includes("Now breach")`, "false")
}

func TestFleetHearsARealDaemon(t *testing.T) {
	t.Parallel()
	address := freePageAddress(t)
	w := rig.NewWorld(t, rig.Settings{HTTP: fmt.Sprintf("listen = %q\ntoken = %q", address, droneToken)}, autopilot.Options{}, ledger.Options{})
	daemon := w.Start()
	daemon.AwaitState("clear")
	w.TakeOff()
	daemon.Await("the take-off", func(s status.Status) bool { return s.Vehicle.Airborne })
	own := &rig.Aircraft{Serial: rig.Serial, Key: w.Key, URL: "http://" + address + "/?token=" + droneToken}
	rekeyed := rig.NewAircraft(w.Ledger, rig.Serial)
	rekeyed.URL = own.URL
	var said fleet.Status
	w.JSON(&said, "fleet", "status", "--roster", rig.WriteRoster(t, own, rekeyed), "--cache", t.TempDir())
	if live := said.Drones[0].Live; live.State != guard.Clear || !*live.Flying || live.Protection.State != guard.Off || live.Publish != "track" || live.UnsentLogs == nil {
		t.Errorf("%+v", live)
	}
	if live := said.Drones[1].Live; live.Contact != fleet.WrongDrone {
		t.Errorf("under another owner: %+v", live)
	}
}
