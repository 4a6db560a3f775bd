//go:build conformance

package conformance

import (
	"context"
	"fmt"
	"net/http"
	"net/http/httptest"
	"regexp"
	"slices"
	"strings"
	"sync/atomic"
	"testing"

	"skyagent/internal/geofence"
	"skyagent/internal/guard"
	"skyagent/internal/mavlink/wire"
	"skyagent/internal/route"
	"skyagent/internal/sim/autopilot"
	"skyagent/internal/sim/ledger"
	"skyagent/internal/sim/rig"
	"skyagent/internal/status"
	"skyagent/internal/status/health"
	"skyagent/internal/web"
)

// alarm is a sound's pitches in hertz, and its vibration in milliseconds.
type alarm struct{ notes, vibration string }

var (
	lostAlarm    = alarm{"880,660,440", "500,80,500,80,700"}
	notHeldAlarm = alarm{"1760,1320,1760,1320,1760,1320,1760,1320", "80,50,80,50,80,50,80,50,80,50,80,50,80,50,80"}
	breachAlarm  = alarm{"1400,1000,1400,1000", "300,40,300,40,300,40,300"}
	holdAlarm    = alarm{"1175", "900"}
	warningAlarm = alarm{"990,990", "140,110,140"}
	lapseAlarm   = alarm{"740,555", "500,120,140"}
	homeAlarm    = alarm{"620,780,1040", "120,90,120,90,480"}
)

// hear waits for an alarm, and forgets all that has been heard.
func (b *browser) hear(a alarm) {
	b.t.Helper()
	b.do(pageStep{Until: fmt.Sprintf("probe.heard.some((h) => String(h.notes) === %q && h.vibration === %q) && probe.heard.splice(0).length", a.notes, a.vibration)})
}

// hearNothing listens for longer than a breach takes to sound again. A busy machine may lose contact, which ends a silence.
func (b *browser) hearNothing() {
	b.t.Helper()
	b.expect(fmt.Sprintf(`probe.heard.length = 0;
new Promise((done) => setTimeout(() => done(String(probe.heard[0]?.notes ?? "").replace(%q, "")), 2400))`, lostAlarm.notes), "")
}

// stage is an agent whose answers the test writes, behind the real server.
type stage struct {
	web.Backend
	now     atomic.Pointer[scene]
	hanging atomic.Bool
}

type scene struct {
	status.Status
	around web.Map
}

func (s *stage) Status() status.Status                            { return s.now.Load().Status }
func (s *stage) Map(float64) web.Map                              { return s.now.Load().around }
func (s *stage) Flights(context.Context) ([]status.Flight, error) { return nil, nil }

func latLng(northM, eastM float64) [2]float64 {
	p := geofence.Offset(rig.Home, northM, eastM)
	return [2]float64{p.Lat, p.Lng}
}

// set shows a clear flight south of a stadium, with these changes.
func (s *stage) set(changes ...func(*scene)) {
	here := latLng(0, 0)
	next := scene{
		Status: status.Status{
			Serial: rig.Serial, Cluster: "localnet", State: guard.Clear, Action: "hold", WarnDistanceM: 50, LookaheadS: 10,
			Protection: guard.Protection{State: guard.Ready},
			Mission:    status.Mission{State: status.None, Conflicts: []route.Conflict{}}, WayHome: status.WayHome{State: guard.Clear},
			Vehicle:  status.Vehicle{Linked: true, Armed: true, Airborne: true, FixType: 3, Satellites: 14},
			Position: &status.Position{Lat: here[0], Lng: here[1], HeightM: 30, NorthMS: 3, EastMS: 4},
			Nearest:  &status.Nearest{Zone: "Stadium", DistanceM: 70},
		},
		around: web.Map{
			Centre: &here, Track: [][2]float64{latLng(-110, -150), latLng(-60, -80)},
			Zones:   []web.MapPiece{{Piece: status.Piece{Name: "Stadium", Ring: rig.Box(70, 170)}, Effect: web.Binds}},
			WayHome: []web.MapLeg{{From: here, To: latLng(-120, -40)}},
		},
	}
	next.Zones.Synced = true
	for _, change := range changes {
		change(&next)
	}
	s.now.Store(&next)
}

// openStage serves under a name that is not loopback's, so that the browser withholds what it does from a Pi on plain HTTP.
func openStage(t *testing.T) (*stage, *browser) {
	t.Helper()
	const token = "a-token-for-this-test"
	s := &stage{}
	s.set()
	routes := web.Guarded(web.Public(s), token)
	server := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		if s.hanging.Load() {
			_, _ = fmt.Fprint(w, `{"state":"clear",`)
			_ = http.NewResponseController(w).Flush()
			<-r.Context().Done()
			return
		}
		routes.ServeHTTP(w, r)
	}))
	t.Cleanup(server.Close)
	return s, openBrowser(t, strings.Replace(server.URL, "127.0.0.1", "drone.test", 1)+"/?token="+token)
}

func protecting(state guard.ProtectionState, reason string) func(*scene) {
	return func(s *scene) { s.Protection = guard.Protection{State: state, Reason: reason} }
}

func nearing(zone string) func(*scene) {
	return func(s *scene) { s.State, s.Zone, s.DistanceM, s.Seconds = guard.Warning, zone, 70, 6 }
}

func inside(zone string) func(*scene) {
	return func(s *scene) {
		s.State, s.Zone, s.WayOut, s.Nearest = guard.Breach, zone, &status.WayOut{Direction: "S", DistanceM: 12}, &status.Nearest{Zone: zone}
		s.around.Zones[0].Ring = rig.Box(-12, 88)
	}
}

func blind(s *scene) {
	const reason = "no 3D fix"
	s.State, s.Reason, s.Position, s.Nearest, s.around.WayHome = guard.Unknown, reason, nil, nil, nil
	s.Protection, s.WayHome = guard.Protection{State: guard.Failed, Reason: reason}, status.WayHome{State: guard.Unknown, Reason: reason}
}

func homeBehind(zone string) func(*scene) {
	return func(s *scene) {
		s.WayHome, s.around.WayHome = status.WayHome{State: guard.Breach, Zone: zone}, []web.MapLeg{{From: latLng(0, 0), To: latLng(230, -60), Conflict: true}}
	}
}

func missionBeside(s *scene) {
	turn := latLng(20, 150)
	s.Mission.State, s.around.Mission = guard.Clear, []web.MapLeg{{From: latLng(-110, -150), To: latLng(0, 0)}, {From: latLng(0, 0), To: turn}, {From: turn, To: turn, RadiusM: 35}}
}

func missionThrough(zone string) func(*scene) {
	return func(s *scene) {
		missionBeside(s)
		entry := latLng(70, 75)
		s.Mission = status.Mission{State: guard.Breach, Conflicts: []route.Conflict{{Leg: 4, Kind: "path", From: "item 3", To: "item 4", Zone: zone, Lat: entry[0], Lng: entry[1]}}}
		s.around.Mission = append(s.around.Mission, web.MapLeg{From: latLng(20, 150), To: latLng(200, -120), Conflict: true})
	}
}

type changes = []func(*scene)

func TestPageShowsEachStateOfProtection(t *testing.T) {
	t.Parallel()
	s, b := openStage(t)
	for _, c := range []struct {
		name, word, subject, shape string
		changes
	}{
		{"ready", "READY", "Protection is on", "solid", nil},
		{"off", "OFF", "Protection is off", "solid", changes{protecting(guard.Off, `geofence.action is "warn"`)}},
		{"holding", "HOLDING", "Stadium", "double", changes{nearing("Stadium"), protecting(guard.Holding, "Stadium")}},
		{"yielded", "YIELDED", "Pilot took over", "dotted", changes{nearing("Stadium"), protecting(guard.Yielded, "pilot took over")}},
		{"not-held", "NOT HELD", "TAKE OVER NOW", "striped", changes{inside("Stadium"), protecting(guard.Failed, "the hold did not work")}},
		{"worn-out", "NO HOLD", "Held too many times", "solid", changes{nearing("Stadium"), protecting(guard.Failed, "held too many times")}},
		{"blind", "NO HOLD", "No 3D fix", "solid", changes{blind}},
		{"newer", "UNKNOWN", "Protection is unknown", "solid", changes{protecting("a state of a later release", "")}},
	} {
		s.set(c.changes...)
		b.see("protection-"+c.name, pageText{"#protection-word": "^" + c.word + "$", "#protection-subject": "^" + c.subject + "$", "#protection-announcement": c.word})
		b.expect("probe.shapeOfProtection()", c.shape)
	}

	longName := markupName + strings.Repeat(" Aérodrome de Saint-Hubert", 4)
	s.set(inside(longName), protecting(guard.Holding, longName), missionThrough(longName), homeBehind(longName), func(s *scene) {
		s.Serial, s.Doubt, s.HeadroomM = strings.Repeat("W", 32), "the aircraft may be under the floor", new(1960.0)
		s.Upcoming = &status.Upcoming{Zone: longName, Seconds: 200, DistanceM: 300}
		s.Health = []health.Problem{{Severity: "critical", Message: markupName}}
	})
	name := regexp.QuoteMeta(markupName)
	b.do(pageStep{Click: "#alerts-switch", Screenshot: "crowded", See: pageText{"#protection-subject": name, "#headroom": "^1960 m$", "#nearest": name, "#mission": name, "#way-home": name, "#findings": name}})
}

func TestPageShowsTheMissionAndTheWayHome(t *testing.T) {
	t.Parallel()
	s, b := openStage(t)
	for _, c := range []struct {
		name, mission, home, findings string
		painted                       string // the mission, the way home, a conflict
		changes
	}{
		{"none", "None on board", "Not flying", "", "false,false,false", changes{func(s *scene) {
			s.WayHome.State, s.around.WayHome, s.around.Track, s.Vehicle.Armed, s.Vehicle.Airborne = status.None, nil, nil, false, false
			s.Position.NorthMS, s.Position.EastMS = 0, 0
		}}},
		{"clear", "✓ Clear", "✓ Clear", "", "true,true,false", changes{missionBeside}},
		{"mission-blocked", "✕ Leg 4 meets Stadium", "✓ Clear", "Leg 4 (path, item 3 to item 4) meets Stadium", "true,true,true", changes{missionThrough("Stadium")}},
		{"near", "! Near a zone", "! Near Stadium", "The mission meets no zone, but passes near or over oneA return now would pass near or over Stadium", "true,true,false", changes{missionBeside, func(s *scene) {
			s.Mission.State, s.WayHome = guard.Warning, status.WayHome{State: guard.Warning, Zone: "Stadium"}
		}}},
		{"home-blocked", "None on board", "✕ Blocked: Stadium", "A return now would cross Stadium", "false,true,true", changes{homeBehind("Stadium")}},
		{"unknown", "Unknown: not read yet", "Unknown: no 3D fix", "Mission: Not read yetWay home: No 3D fix", "false,false,false", changes{blind, func(s *scene) {
			s.Mission = status.UncheckedMission("not read yet")
		}}},
	} {
		s.set(c.changes...)
		exactly := func(text string) string { return "^" + regexp.QuoteMeta(text) + "$" }
		b.do(pageStep{
			See:   pageText{"#mission": exactly(c.mission), "#way-home": exactly(c.home), "#findings": exactly(c.findings)},
			Until: fmt.Sprintf(`String(["mission", "way-home", "conflict"].map(probe.paints)) === %q`, c.painted), Screenshot: "routes-" + c.name,
		})
	}
}

func TestPageSoundsEachAlarm(t *testing.T) {
	t.Parallel()
	s, b := openStage(t)
	s.set(inside("Stadium"))
	b.see("", pageText{"#word": "BREACH", "#limits-brief": "^Screen may sleep$", "#limits": "cannot keep the screen awake"})
	b.expect("probe.heard.length", "0")
	s.set()
	b.see("", pageText{"#word": "CLEAR"})
	b.do(pageStep{Click: "#alerts-switch", See: pageText{"#alerts-switch": "^Alerts on$"}})
	for _, c := range []struct {
		alarm
		changes
	}{
		{homeAlarm, changes{homeBehind("Stadium")}},
		{lapseAlarm, changes{blind}},
		{warningAlarm, changes{nearing("Stadium")}},
		{holdAlarm, changes{nearing("Stadium"), protecting(guard.Holding, "Stadium")}},
		{notHeldAlarm, changes{nearing("Stadium"), protecting(guard.Failed, "the hold did not work")}},
		{breachAlarm, changes{inside("Stadium")}},
		{homeAlarm, changes{inside("Stadium"), homeBehind("Harbour")}}, // the lesser is heard too
		{breachAlarm, changes{inside("Stadium")}},                      // and the greater repeats
	} {
		s.set(c.changes...)
		b.hear(c.alarm)
	}
	b.see("alerts-whole", nil)
	b.do(pageStep{Click: "#silence", See: pageText{"#silence:disabled": "Silence"}})
	b.hearNothing()
	s.set(inside("Prison"))
	b.hear(breachAlarm)
	b.do(pageStep{Click: "#alerts-switch", See: pageText{"#alerts-switch": "^Turn on alerts$"}})
	s.set(inside("Harbour"))
	b.see("", pageText{"#subject": "^Harbour$"})
	b.hearNothing()

	// As on an iPhone.
	b.do(pageStep{Evaluate: `sessionStorage.setItem("no vibration", "yes")`})
	b.do(pageStep{Reload: true, Evaluate: "probe.heard.push({notes: []})", Click: "#alerts-switch", Until: fmt.Sprintf("String(probe.heard[0].notes).includes(%q)", breachAlarm.notes)})
	b.see("no-vibration", pageText{"#limits-brief": `^No vibration\nScreen may sleep$`, "#limits": "cannot vibrate"})
}

func TestPageSilencesOnlyTheCauseThatStands(t *testing.T) {
	t.Parallel()
	wornOut, inVain := protecting(guard.Failed, "held too many times"), protecting(guard.Failed, "the hold did not work")
	noLink := func(s *scene) { s.Vehicle = status.Vehicle{} }
	for name, c := range map[string]struct {
		silenced, next changes
		first, second  alarm
	}{
		"no hold, then no fix":             {changes{wornOut}, changes{blind}, lapseAlarm, lapseAlarm},
		"not held at another zone":         {changes{nearing("Stadium"), inVain}, changes{nearing("Prison"), inVain}, notHeldAlarm, notHeldAlarm},
		"a restart in flight with no link": {changes{homeBehind("Stadium")}, changes{blind, noLink}, homeAlarm, lapseAlarm},
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			s, b := openStage(t)
			s.set(c.silenced...)
			b.do(pageStep{Click: "#alerts-switch"})
			b.hear(c.first)
			b.do(pageStep{Click: "#silence", Evaluate: "probe.heard.length = 0"})
			s.set(c.next...)
			b.hear(c.second)
		})
	}
}

func TestPageRaisesTheAlarmWhenAnAnswerHangs(t *testing.T) {
	t.Parallel()
	s, b := openStage(t)
	s.set(missionBeside)
	const routesPainted = `(probe.paints("mission") || probe.paints("way-home"))`
	allWell := pageText{"#word": "^CLEAR$", "#protection-word": "^READY$", "#mission": "Clear", "#way-home": "Clear", "#nearest": "^70 m · Stadium$"}
	b.do(pageStep{Click: "#alerts-switch", See: allWell, Until: routesPainted})
	b.offline = true
	s.hanging.Store(true)
	b.hear(lostAlarm)
	b.expect(`/clear|ready|70 m/i.test(document.title + document.getElementById("instrument").textContent) || `+routesPainted, "false")
	b.see("lost", pageText{"#word": "^NO CONTACT$"})
	b.hear(lostAlarm)
	s.hanging.Store(false)
	b.do(pageStep{See: allWell, Until: `document.getElementById("silence").disabled`})
}

func TestPageOfARealHoldAndItsFailure(t *testing.T) {
	t.Parallel()
	for word, c := range map[string]struct {
		answer autopilot.ModeAnswer
		alarm
	}{"HOLDING": {autopilot.ObeyModes, holdAlarm}, "NOT HELD": {autopilot.IgnoreModes, notHeldAlarm}} {
		t.Run(word, func(t *testing.T) {
			t.Parallel()
			address := freePageAddress(t)
			w := rig.NewWorld(t, rig.Settings{HTTP: fmt.Sprintf("listen = %q", address), Geofence: `action = "hold"`}, autopilot.Options{}, ledger.Options{})
			w.Ledger.PutZone("Stadium", 1, rig.Box(45, 2000))
			w.Start().AwaitState("warning")
			w.Autopilot.AnswerModes(c.answer)
			w.TakeOff()
			b := openBrowser(t, "http://"+address+"/")
			b.do(pageStep{Click: "#alerts-switch", See: pageText{"#protection-word": "^READY$"}})
			w.Autopilot.SetVelocity(8, 0)
			b.see("real-"+strings.ReplaceAll(strings.ToLower(word), " ", "-"), pageText{"#protection-word": "^" + word + "$"})
			b.hear(c.alarm)
		})
	}
}

func TestPageOfARealHoldThatAChangeOfModeEnds(t *testing.T) {
	t.Parallel()
	const loiter, brake = 5, 17
	address := freePageAddress(t)
	w := rig.NewWorld(t, rig.Settings{HTTP: fmt.Sprintf("listen = %q", address), Geofence: `action = "hold"`}, autopilot.Options{}, ledger.Options{})
	w.Ledger.PutZone("Stadium", 1, rig.Box(80, 5000))
	w.Start().AwaitState("clear")
	w.TakeOff()
	w.Autopilot.SetMode(loiter)
	b := openBrowser(t, "http://"+address+"/")
	b.do(pageStep{Click: "#alerts-switch", See: pageText{"#protection-word": "^READY$"}})
	w.Autopilot.SetVelocity(15, 0)
	rig.Eventually(t, "NOT HELD", func() bool {
		if w.Autopilot.Mode() == brake {
			w.Autopilot.SetMode(loiter)
			w.Autopilot.SetVelocity(15, 0)
		}
		return slices.ContainsFunc(w.Autopilot.Texts(), func(said autopilot.Text) bool { return strings.HasPrefix(said.Text, "NOT HELD, mode changed") })
	})
	runsOn := pageText{"#protection-word": "^NOT HELD$", "#protection-subject": "^STOP OR TURN$"}
	b.see("real-runs-on", runsOn)
	b.hear(notHeldAlarm)
	b.do(pageStep{Reload: true, See: runsOn})
}

func TestPageOfARealMissionAndWayHome(t *testing.T) {
	t.Parallel()
	address := freePageAddress(t)
	w := rig.NewWorld(t, rig.Settings{
		HTTP: fmt.Sprintf("listen = %q", address), Log: `publish = "off"`, Geofence: "action = \"hold\"\nwarn_distance_m = 20",
		Zones: "chain = false\n[[zones.files]]\npath = \"field.geojson\"",
	}, autopilot.Options{}, ledger.Options{})
	zones := []geofence.Zone{
		ruledZone("Prison", 60, 130, 50, 150, geofence.Rules{Kind: geofence.Prohibited}),
		ruledZone("Approach", -130, 10, -260, -60, geofence.Rules{Floor: geofence.Limit{M: 150, Datum: geofence.Ground}}),
	}
	writeRuledZones(t, w, zones...)
	var items []wire.MissionItemInt
	for _, at := range [][2]float64{latLng(0, 0), latLng(100, -60), latLng(100, 210), latLng(-40, 170)} {
		items = append(items, wire.MissionItemInt{Command: 16, Frame: 3, X: int32(at[0] * 1e7), Y: int32(at[1] * 1e7), Z: 30})
	}
	w.Autopilot.SetMission(items)
	w.Autopilot.SetParam("RTL_ALT", 1500) // or a return may climb to any floor
	w.Start().AwaitState("clear")
	b := openBrowser(t, "http://"+address+"/")
	b.do(pageStep{Click: "#alerts-switch", See: pageText{"#alerts-switch": "^Alerts on$"}})
	b.do(pageStep{
		Until: `probe.paints("mission") && probe.paints("conflict")`, Screenshot: "real-mission",
		See: pageText{"#mission": `^✕ Leg \d.* meets Prison$`, "#findings": `^Leg \d \(path, .* to .*\) meets Prison`, "#way-home": "^Not flying$"},
	})

	w.TakeOff()
	w.Autopilot.SetVelocity(-6, -14)
	rig.Eventually(t, "the far side of the field", func() bool {
		_, lng := w.Autopilot.Position()
		return lng < latLng(0, -100)[1]
	})
	w.Autopilot.SetVelocity(0, 0)
	b.do(pageStep{See: pageText{"#word": "^CLEAR$", "#way-home": "^✓ Clear$", "#headroom": `^1\d\d m$`}, Until: `probe.paints("way-home")`, Screenshot: "real-way-home"})
	writeRuledZones(t, w, append(zones, ruledZone("Fire", -50, 10, -50, -30, geofence.Rules{}))...)
	b.see("real-way-blocked", pageText{"#way-home": "^✕ Blocked: Fire$", "#in-view": "Fire"})
	b.hear(homeAlarm)
}
