//go:build conformance

package conformance

import (
	"bufio"
	"cmp"
	"encoding/json"
	"fmt"
	"io"
	"net"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"runtime"
	"slices"
	"strings"
	"sync"
	"syscall"
	"testing"
	"time"

	"skyagent/internal/files/zonefile"
	"skyagent/internal/geofence"
	"skyagent/internal/platform/durable"
	"skyagent/internal/sim/autopilot"
	"skyagent/internal/sim/ledger"
	"skyagent/internal/sim/rig"
	"skyagent/internal/sim/testenv"
	"skyagent/internal/status"
)

const markupName = "<img src=x onerror=alert(1)>"

// pageText maps selectors to the patterns that their text must match.
type pageText map[string]string

// pageStep is a Step of browser/driver.js.
type pageStep struct {
	Open       string   `json:"open,omitempty"`
	Devices    []string `json:"devices,omitempty"`
	See        pageText `json:"see,omitempty"`
	Reload     bool     `json:"reload,omitempty"`
	Click      string   `json:"click,omitempty"`
	Press      []string `json:"press,omitempty"`
	Drag       []int    `json:"drag,omitempty"`
	Wheel      int      `json:"wheel,omitempty"`
	Pinch      []int    `json:"pinch,omitempty"`
	Download   string   `json:"download,omitempty"`
	Evaluate   string   `json:"evaluate,omitempty"`
	Until      string   `json:"until,omitempty"`
	Screenshot string   `json:"screenshot,omitempty"`
}

// browser has the page open on a phone both ways up, and on any other device asked for.
type browser struct {
	t       *testing.T
	steps   *json.Encoder
	answers *json.Decoder
	offline bool // failed requests are expected
}

// driver is the one browser that all tests share. It ends with this process, which holds its stdin.
var driver *exec.Cmd

// driverSocket starts it. It takes screenshots into $SKYAGENT_SCREENSHOTS, if that is set.
var driverSocket = sync.OnceValues(func() (string, error) {
	chromium, pathErr := exec.LookPath("chromium")
	driver = exec.Command("node", "browser/driver.js", chromium, os.Getenv("SKYAGENT_SCREENSHOTS"))
	driver.Stderr = os.Stderr
	_, inErr := driver.StdinPipe()
	stdout, outErr := driver.StdoutPipe()
	if err := cmp.Or(pathErr, inErr, outErr, driver.Start()); err != nil {
		return "", err
	}
	line, err := bufio.NewReader(stdout).ReadString('\n')
	return strings.TrimSpace(line), err
})

// turns keeps the tabs from starving one another, which a page takes for lost contact.
var turns = make(chan struct{}, max(2, runtime.GOMAXPROCS(0)))

func openBrowser(t *testing.T, url string, others ...string) *browser {
	t.Helper()
	if _, err := exec.LookPath("chromium"); err != nil {
		testenv.Missing(t, "chromium is not on PATH; conformance/run installs it")
	}
	turns <- struct{}{}
	t.Cleanup(func() { <-turns })
	path, err := driverSocket()
	if err != nil {
		t.Fatalf("the browser did not start: %v", err)
	}
	socket, err := net.Dial("unix", path)
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { _ = socket.Close() })
	b := &browser{t: t, steps: json.NewEncoder(socket), answers: json.NewDecoder(socket)}
	b.do(pageStep{Open: url, Devices: append([]string{"portrait", "landscape"}, others...)})
	return b
}

// do performs a step on every device, and returns the result of each.
func (b *browser) do(step pageStep) []string {
	b.t.Helper()
	var answer struct {
		Results, Faults []string
		Error           string
	}
	if err := cmp.Or(b.steps.Encode(step), b.answers.Decode(&answer)); err != nil || answer.Error != "" {
		b.t.Fatalf("the browser gave up at %+v: %s", step, cmp.Or(answer.Error, fmt.Sprint(err)))
	}
	for _, fault := range answer.Faults {
		if !b.offline || !strings.Contains(fault, "Failed to load resource") {
			b.t.Errorf("at %+v: %s", step, fault)
		}
	}
	return answer.Results
}

func (b *browser) see(screenshot string, text pageText) {
	b.t.Helper()
	b.do(pageStep{See: text, Screenshot: screenshot})
}

func (b *browser) expect(script, want string) {
	b.t.Helper()
	for _, got := range b.do(pageStep{Evaluate: script}) {
		if got != want {
			b.t.Errorf("%s\ngives %q, want %q", script, got, want)
		}
	}
}

func freePageAddress(t *testing.T) string {
	t.Helper()
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	if err != nil {
		t.Fatal(err)
	}
	defer listener.Close()
	return listener.Addr().String()
}

func TestPageFollowsAFlight(t *testing.T) {
	t.Parallel()
	address, name := freePageAddress(t), regexp.QuoteMeta(markupName)
	w := rig.NewWorld(t, rig.Settings{HTTP: fmt.Sprintf("listen = %q", address), Geofence: `lookahead = "3s"`}, autopilot.Options{}, ledger.Options{})
	w.Ledger.PutZone(markupName+"#1", 1, rig.Box(70, 110))
	w.Ledger.PutZone(markupName+"#2", 1, rig.Box(110, 170))
	daemon := w.Start()
	daemon.AwaitState("clear")
	b := openBrowser(t, "http://"+address+"/")
	b.see("clear", pageText{
		"#word": "^CLEAR$", "#in-view": "^" + name + " · No-flyAt every height, always$", "#balance": `^1\.0000 SOL$`,
		"#cache": "2 polygons", "#logbook-note": "No flights",
	})

	// The drone hovers at each stage, so a slow browser misses none.
	hoverAt := func(northM float64) {
		w.Autopilot.SetVelocity(15, 0)
		rig.Eventually(t, "the next stage", func() bool {
			lat, _ := w.Autopilot.Position()
			return lat >= rig.Box(northM, northM)[0][0]
		})
		w.Autopilot.SetVelocity(0, 0)
	}
	w.TakeOff()
	hoverAt(25)
	b.see("warning", pageText{"#word": "^WARNING$", "#subject": "^" + name + "$", "#detail": `\d+ m`, "#announcement": "^WARNING"})
	hoverAt(100) // far enough in for the band to show past its cross
	b.see("breach", pageText{"#word": "^BREACH$", "#subject": "^" + name + "$", "#detail": `fly S, \d+ m`})
	b.do(pageStep{Click: "#zoom-in", See: pageText{"#zoom-auto[aria-pressed=false]": "Auto"}})

	w.Land()
	w.Autopilot.SetGPSFix(1)
	b.see("unknown", pageText{"#word": "^UNKNOWN$", "#problems": "Fix: ", "#map-note": "Last known", "#flights": "1 breach · (on chain|waiting)"})
	for _, gpx := range b.do(pageStep{Download: "#flights a[href$=gpx]"}) {
		if !strings.Contains(gpx, `<trkpt lat="45.5`) {
			t.Errorf("the download is not the track: %.300s", gpx)
		}
	}

	// The flight is looked at with no position at all, and then from 50 km away.
	b.offline = true
	daemon.Stop()
	w.Autopilot.GlitchGPS(50_000)
	w.Ledger.PutZone("Elsewhere", 2, rig.Box(49_000, 51_000))
	w.Start().AwaitState("unknown")
	b.see("", pageText{"#word": "^UNKNOWN$"})
	b.do(pageStep{Reload: true, See: pageText{"#map-note": "^Waiting for a position$"}})
	isPast := pageText{"#past-title": " · 1 breach$", "#past-breaches": `^0:\d\d into the flight: ` + name + "$", "#map-note": "^$", "#in-view": "^" + name}
	b.do(pageStep{Click: "#flights button", See: isPast, Until: `probe.paints("conflict")`, Screenshot: "past"})
	b.do(pageStep{Click: "#alerts-switch"})
	w.Autopilot.SetGPSFix(3)
	b.hear(breachAlarm)
	b.see("", pageText{"#word": "^BREACH$", "#subject": "^Elsewhere$"})
	b.see("past-whole", isPast)
	b.do(pageStep{Click: "#back-to-live", See: pageText{"#in-view": "^Elsewhere"}, Until: `!probe.paints("conflict")`})

	// What was fetched before a look at the past is not shown as live after it.
	b.do(pageStep{Click: "#flights button", See: isPast})
	b.expect(`document.getElementById("back-to-live").click(); document.getElementById("in-view").textContent`, "")
}

// fillAtCentre names the fill of the map 20 pixels west of the aircraft.
const fillAtCentre = `(() => {
  const map = document.getElementById("map"), [r, g, b] = map.getContext("2d").getImageData(map.width / 2 - 20 * devicePixelRatio, map.height / 2, 1, 1).data;
  const colour = "#" + [r, g, b].map((n) => n.toString(16).padStart(2, "0")).join("");
  return ["ground", "above-fill", "below-fill", "advisory-fill"].find((name) => getComputedStyle(map).getPropertyValue("--" + name) === colour) ?? "other";
})()`

func TestPageDrawsAFilesZoneWithItsHole(t *testing.T) {
	t.Parallel()
	address := freePageAddress(t)
	w := rig.NewWorld(t, rig.Settings{
		HTTP: fmt.Sprintf("listen = %q", address), Log: `publish = "off"`, Zones: "chain = false\n[[zones.files]]\npath = \"field.geojson\"",
	}, autopilot.Options{}, ledger.Options{})
	outer := [][2]float64{{45.498, -73.503}, {45.498, -73.497}, {45.502, -73.497}, {45.502, -73.503}}
	w.WriteZones("field.geojson", map[string][][][2]float64{"Park": {outer, rig.Box(-80, 80)}})
	w.Start().AwaitState("clear")
	b := openBrowser(t, "http://"+address+"/")
	b.see("hole", pageText{"#word": "^CLEAR$", "#nearest": "^80 m · Park$", "#in-view": "Park", "#cache": "field.geojson", "#balance": "Not needed"})
	b.expect(fillAtCentre, "ground")
	w.WriteZones("field.geojson", map[string][][][2]float64{"Twice": {slices.Concat(outer, outer)}})
	b.see("", pageText{"#word": "^BREACH$", "#in-view": "Twice"})
	b.expect(fillAtCentre, "other")
	w.WriteZones("field.geojson", map[string][][][2]float64{"Far": {rig.Box(300_000, 301_000)}})
	b.see("uncovered", pageText{"#word": "^UNKNOWN$", "#subject": "^No zone within 200 km$", "#problems": "zones.files"})
}

func ruledZone(name string, south, north, west, east float64, rules geofence.Rules) geofence.Zone {
	zone := geofence.Zone{ID: name, Rules: &rules}
	for _, corner := range [][2]float64{{south, west}, {south, east}, {north, east}, {north, west}} {
		zone.Ring = append(zone.Ring, geofence.Offset(rig.Home, corner[0], corner[1]))
	}
	return zone
}

func writeRuledZones(t *testing.T, w *rig.World, zones ...geofence.Zone) {
	t.Helper()
	path := filepath.Join(filepath.Dir(w.ConfigPath), "field.geojson")
	if err := durable.WriteWith(path, 0o600, func(to io.Writer) error { return zonefile.WriteGeoJSON(to, slices.Values(zones)) }); err != nil {
		t.Fatal(err)
	}
}

func TestPageShowsFloorsCeilingsAndHours(t *testing.T) {
	t.Parallel()
	address := freePageAddress(t)
	w := rig.NewWorld(t, rig.Settings{
		HTTP: fmt.Sprintf("listen = %q", address), Log: `publish = "off"`, Zones: "chain = false\nadvisory = [\"CONDITIONAL\"]\n[[zones.files]]\npath = \"field.geojson\"",
	}, autopilot.Options{}, ledger.Options{})
	agl := func(metres float32) geofence.Limit { return geofence.Limit{M: metres, Datum: geofence.Ground} }
	from := func(wait time.Duration) []geofence.Window {
		return []geofence.Window{{Start: geofence.Instant(time.Now().Add(wait).Unix())}}
	}
	here := func(name string, rules geofence.Rules) geofence.Zone { return ruledZone(name, -90, 90, -90, 90, rules) }
	writeRuledZones(t, w,
		here("Approach", geofence.Rules{Kind: geofence.NeedsAuthorisation, Floor: agl(80), Ceiling: agl(300)}),
		ruledZone("Prison", 130, 220, -190, -70, geofence.Rules{Kind: geofence.Prohibited}),
		ruledZone("Range#1", 120, 210, -30, 40, geofence.Rules{Times: from(200 * time.Minute)}),
		ruledZone("Range#2", 120, 210, 40, 110, geofence.Rules{Times: from(200 * time.Minute)}),
		ruledZone("Nests", -200, -120, -200, -70, geofence.Rules{Ceiling: agl(10)}),
		ruledZone("Park", -210, -120, -40, 90, geofence.Rules{Kind: geofence.Conditional}),
		ruledZone("Club", -110, 20, 110, 220, geofence.Rules{Kind: geofence.NoRestriction}),
	)
	w.Start().Await("a position", func(s status.Status) bool { return s.Position != nil })
	w.TakeOff()
	b := openBrowser(t, "http://"+address+"/")
	b.see("rules", pageText{
		"#looks":   "^No-flyBelow youAdvisoryAbove youNot in forceInformation$",
		"#in-view": `^(?=[^]*Approach · Above youREQ_AUTHORISATION\n80 m AGL to 300 m AGL)(?=[^]*Range · Not in forceBegins in 3 h)(?=[^]*Nests · Below youUp to 10 m AGL)`,
	})
	b.expect(fillAtCentre, "above-fill")
	b.see("rules", pageText{"#word": "^CLEAR$", "#subject": "^Under a zone's floor$", "#headroom": `^4\d m$`, "#height": `^2\d to 3\d m\nFrom home$`})

	for _, c := range []struct {
		name  string
		rules geofence.Rules
		after time.Duration // it begins
		fill  string
		text  pageText
	}{
		{"Near", geofence.Rules{Floor: agl(40)}, 0, "other", pageText{"#word": "WARNING", "#detail": "^No-fly zone above$", "#headroom": `^\d m$`}},
		{"Low", geofence.Rules{Floor: agl(29)}, 0, "other", pageText{"#word": "BREACH", "#detail": `descend \d+ m`, "#doubt": "may be under the floor"}},
		{"Under", geofence.Rules{Ceiling: agl(10)}, 0, "below-fill", pageText{"#word": "WARNING", "#detail": `^No-fly zone below\n1\d m over a ceiling`}},
		{"Soft", geofence.Rules{Kind: geofence.Conditional}, 0, "advisory-fill", pageText{"#word": "WARNING", "#detail": "^Inside an advisory zone$"}},
		{"Show", geofence.Rules{}, 5 * time.Minute, "ground", pageText{"#upcoming": `^Show begins here in \d min\nWay out: fly `, "#doubt": "^$"}},
		{"Soon", geofence.Rules{}, 30 * time.Second, "ground", pageText{"#word": "WARNING", "#detail": "^About to be", "#upcoming": `^Soon begins here in \d+ s`}},
	} {
		if c.after > 0 {
			c.rules.Times = from(c.after)
		}
		writeRuledZones(t, w, here(c.name, c.rules))
		c.text["#in-view"] = "^" + c.name
		b.see(strings.ToLower(c.name), c.text)
		b.expect(fillAtCentre, c.fill)
	}
}

// Hiding the page must clear the verdict at once, before any timer or request.
const hideAndRead = `Object.defineProperty(document, "hidden", {value: true, configurable: true});
document.dispatchEvent(new Event("visibilitychange"));
document.getElementById("word").textContent`

// Timers fire in order, so the page's own come first however slow the machine.
const readAfterTheLimit = `new Promise((done) => setTimeout(() => done(document.getElementById("word").textContent), 3500))`

func TestPageNeverKeepsAStaleClear(t *testing.T) {
	t.Parallel()
	const token = "a-token-for-this-test"
	address := freePageAddress(t)
	w := rig.NewWorld(t, rig.Settings{HTTP: fmt.Sprintf("listen = %q\ntoken = %q", address, token)}, autopilot.Options{}, ledger.Options{})
	w.Ledger.PutZone("Harbour", 1, rig.Box(200, 300))
	daemon := w.Start()
	daemon.AwaitState("clear")
	b := openBrowser(t, "http://"+address+"/?token="+token)
	isClear := pageText{"#word": "^CLEAR$", "#map-note": "^$"}
	isLost := pageText{"#word": "^NO CONTACT$", "#protection-word": "^UNKNOWN$", "#way-home": "^Unknown$", "#map-note": "Not live", "title": "^NO CONTACT"}
	b.see("", isClear)
	b.expect(hideAndRead, "NO CONTACT")
	b.do(pageStep{Evaluate: "delete document.hidden", See: isClear})

	b.do(pageStep{Click: "#alerts-switch", See: pageText{"#alerts-switch": "^Alerts on$"}})
	b.offline = true
	if err := daemon.Process.Signal(syscall.SIGSTOP); err != nil {
		t.Fatal(err)
	}
	b.expect(readAfterTheLimit, "NO CONTACT")
	b.see("hung", isLost)
	b.hear(lostAlarm)
	if err := daemon.Process.Signal(syscall.SIGCONT); err != nil {
		t.Fatal(err)
	}
	b.see("", isClear)
	daemon.Stop()
	b.see("", isLost)
	daemon = w.Start()
	b.see("", isClear)

	daemon.Stop()
	w.Settings.HTTP = strings.Replace(w.Settings.HTTP, token, "another-"+token, 1)
	w.Configure(w.Settings)
	w.Start()
	b.see("", pageText{"#word": "^NO CONTACT$", "#detail": `\?token=`})
}

func TestPageOfTheServedDemo(t *testing.T) {
	t.Parallel()
	demo := exec.Command(testenv.Binary(t), "demo", "--serve", "--listen", "127.0.0.1:0")
	stdout, err := demo.StdoutPipe()
	if err := cmp.Or(err, demo.Start()); err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { _ = demo.Process.Kill() })
	line, err := bufio.NewReader(stdout).ReadString('\n')
	if err != nil {
		t.Fatalf("no URL: %v", err)
	}
	b := openBrowser(t, strings.TrimSpace(strings.TrimPrefix(line, "Status page:")), "desktop")
	b.see("demo", pageText{"#serial": "DEMO-001", "#aircraft": "Flying", "#in-view": "Stadium"})

	// A zone astride the antimeridian, and one that is 2,000 km wide, seen from inside each.
	b.expect(`import("./geometry.js").then((g) => g.project([[0, 179.999], [0, -179.999]], [0, -180]).map(([x]) => Math.round(x)))`, "-111,111")
	b.expect(`import("./geometry.js").then((g) => g.bounds([g.clip(g.project([[-9, 170], [9, 170], [9, 190], [-9, 190]], [0, -175]), [-50, -50], [50, 50])]).flat().map(Math.round))`, "-50,-50,50,50")

	if err := cmp.Or(demo.Process.Signal(os.Interrupt), demo.Wait()); err != nil {
		t.Errorf("after SIGINT: %v", err)
	}
}
