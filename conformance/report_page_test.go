//go:build conformance

package conformance

import (
	"bytes"
	"crypto/sha256"
	"encoding/base64"
	"fmt"
	"math"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"strings"
	"testing"

	"skyagent/internal/geofence"
	"skyagent/internal/record"
	"skyagent/internal/sim/testenv"
)

// drawnFlight has a point each second, at so many metres north and east of home, and up.
type drawnFlight struct {
	serial  string
	home    geofence.Point
	seconds int64
	path    func(s float64) (north, east, up float64)
	notes   map[int64][]record.Entry // by second. A gap also leaves its points out
}

func (f drawnFlight) file() []byte {
	var sealed [][]byte
	var silentUntil int64
	segment := record.Segment{Flight: record.FlightID{0xf1}, Serial: f.serial, Entries: []record.Entry{
		record.Date{UnixMS: 1797847200000, Source: record.FromGPS}, record.Zones{Slot: 7, Digest: record.Hash{1}}, record.Event{Kind: "clear"},
	}}
	for s := range f.seconds + 1 {
		if north, east, up := f.path(float64(s)); s*1000 >= silentUntil {
			p := geofence.Offset(f.home, north, east)
			segment.Entries = append(segment.Entries, record.Point{
				At: s * 1000, LatE7: int64(p.Lat * 1e7), LngE7: int64(math.Remainder(p.Lng, 360) * 1e7), HeightDM: int64(up * 10), AltitudeDM: int64(up*10) + 400, FixType: 3,
			})
		}
		for _, note := range f.notes[s] {
			if gap, ok := note.(record.Gap); ok {
				silentUntil = gap.Until
			}
			segment.Entries = append(segment.Entries, note)
		}
		if segment.Last = s == f.seconds; segment.Last || s%50 == 49 {
			sealed = append(sealed, record.Seal(segment.Body(), droneKey))
			segment.Previous, segment.Index, segment.Entries = record.HashOf(sealed[len(sealed)-1]), segment.Index+1, nil
		}
	}
	return record.File(droneKey.PublicKey(), sealed)
}

// box is a GeoJSON ring.
func (f drawnFlight) box(south, west, north, east float64) (ring [][2]float64) {
	for _, corner := range [][2]float64{{south, west}, {south, east}, {north, east}, {north, west}, {south, west}} {
		p := geofence.Offset(f.home, corner[0], corner[1])
		ring = append(ring, [2]float64{math.Remainder(p.Lng, 360), p.Lat})
	}
	return ring
}

// report runs the command, with the zones in a file of that name.
func (f drawnFlight) report(t *testing.T, name, zoneFile string, zones map[string][][][2]float64) string {
	t.Helper()
	out := filepath.Join(t.TempDir(), name+".html")
	args := []string{"flights", "report", scratchFile(t, "flight.skyrec", f.file()), "--out", out}
	var features []any
	for name, rings := range zones {
		features = append(features, map[string]any{"type": "Feature", "properties": map[string]any{"name": name}, "geometry": map[string]any{"type": "Polygon", "coordinates": rings}})
	}
	if zones != nil {
		args = append(args, "--zones", scratchFile(t, zoneFile, jsonOf(t, map[string]any{"type": "FeatureCollection", "features": features})))
	}
	if got := testenv.Run(t, args...); got.Code != 0 {
		t.Fatalf("%+v", got)
	}
	return out
}

func noteAt(s int64, kind, zone, detail string) []record.Entry {
	return []record.Entry{record.Event{At: s * 1000, Kind: kind, Zone: zone, Detail: detail}}
}

// eastbound flies 1,000 m east, in breach from 200 to 400 m, with a gap from 600 to 800 m.
func eastbound(home geofence.Point) drawnFlight {
	return drawnFlight{
		serial: "SKY-001", home: home, seconds: 100, path: func(s float64) (float64, float64, float64) { return 0, 10 * s, min(2*s, 60) },
		notes: map[int64][]record.Entry{20: noteAt(20, "breach", "Harbour", ""), 40: noteAt(40, "clear", "", ""), 60: {record.Gap{At: 60_000, Until: 80_000, Reason: "no GPS fix"}}},
	}
}

// measureMap reads the map as a person would: by its scale bar, from the mark of the start.
const measureMap = `(probes) => {
	const svg = [...document.querySelectorAll("#map svg")].find((each) => each.getClientRects().length), find = (selector) => svg.querySelector(selector);
	const [length, unit] = find(".scale-length").textContent.split(" "), pxPerM = find(".scale").getBBox().width / (length * (unit === "km" ? 1000 : 1));
	const start = find(".start").getBBox();
	svg.scrollIntoView();
	return probes.map(([north, east]) => {
		const at = new DOMPoint(start.x + 8 + east * pxPerM, start.y + 9 - north * pxPerM), { x, y } = at.matrixTransform(svg.getScreenCTM());
		const hit = document.elementsFromPoint(x, y);
		return [...["flown", "in-breach"].filter((look) => find("." + look).isPointInStroke(at)),
			...["entry", "end", "area"].filter((part) => hit.some((node) => node.classList.contains(part)))].join(" ");
	});
}`

func TestReportMapIsToScaleEverywhere(t *testing.T) {
	t.Parallel()
	type probe struct {
		north, east float64
		want        string
	}
	short := []probe{
		{0, 100, "flown"}, {0, 200, "flown in-breach entry"}, {0, 300, "in-breach area"}, {0, 500, "flown"}, {0, 700, ""}, {0, 900, "flown"}, {0, 1000, "flown end"},
		{50, 300, "area"}, {140, 300, ""}, {210, 300, "area"}, {-150, 300, ""},
	}
	var visits []reportVisit
	var probes [][]probe
	add := func(page string, phone bool, these []probe) {
		var places [][2]float64
		for _, p := range these {
			places = append(places, [2]float64{p.north, p.east})
		}
		visits, probes = append(visits, reportVisit{File: page, Phone: phone, Evaluate: fmt.Sprintf("(%s)(%s)", measureMap, jsonOf(t, places))}), append(probes, these)
	}
	for name, home := range map[string]geofence.Point{"montreal": {Lat: 45.5, Lng: -73.5}, "antimeridian": {Lat: -16.8, Lng: 179.997}, "svalbard": {Lat: 78.2, Lng: 15.6}} {
		f := eastbound(home)
		page := f.report(t, name, "zones.geojson", map[string][][][2]float64{"Harbour": {f.box(-100, 220, 400, 400), f.box(100, 260, 180, 340)}})
		add(page, name == "svalbard", short)
	}
	hover := drawnFlight{serial: "HOVER", seconds: 30, home: geofence.Point{Lat: 1, Lng: 1}, path: func(float64) (float64, float64, float64) { return 0, 0, 0 }}
	add(hover.report(t, "hover", "zones.geojson", map[string][][][2]float64{"Yard": {hover.box(20, -20, 40, 20)}}), false, []probe{{0, 0, "flown end"}, {30, 0, "area"}, {-30, 0, ""}})

	long := drawnFlight{serial: "LONG", seconds: 3 * 3600, home: geofence.Point{Lat: 60, Lng: 24}, notes: map[int64][]record.Entry{}, path: func(s float64) (float64, float64, float64) {
		return s * 100_000 / 10800, 8000 * math.Sin(s*math.Pi/3600), min(s, 100+15*math.Sin(s/200))
	}}
	for s := int64(100); s < long.seconds; s += 100 {
		long.notes[s], long.notes[s+10] = noteAt(s, "warning", "Mast", ""), noteAt(s+10, "clear", "", "")
	}
	long.notes[3600] = noteAt(3600, "breach", "Mast", "")
	mast := map[string][][][2]float64{"Mast": {long.box(33330, -150, 33430, 150)}, "Airfield": {long.box(60000, -4000, 70000, 3000)}, "Elsewhere": {long.box(0, 50_000, 100, 50_100)}}
	add(long.report(t, "long", "zones.geojson", mast), false, []probe{{33_333, 0, "flown in-breach entry area"}, {62_000, 2000, "area"}, {100_000, 0, "flown end"}})

	all := visitReports(t, visits...)
	for i, seen := range all {
		var got []string
		seen.decode(t, &got)
		for j, p := range probes[i] {
			if got[j] != p.want {
				t.Errorf("%s has %q at %v m north and %v m east, want %q", filepath.Base(visits[i].File), got[j], p.north, p.east, p.want)
			}
		}
		seen.wantText(t, visits[i].File, "not signed, and may differ from those of the day", "zones.geojson, sha256:")
	}
	last := all[len(all)-1]
	last.wantText(t, "the long flight", "3 h 0 min 0 s", "10,801", "Breaches close up", "within 5 km", "that only warn or say clear are left out")
	if strings.Contains(last.Text, "Elsewhere") || strings.Count(last.Text, "\n") > 300 {
		t.Errorf("the long flight says too much:\n%s", last.Text)
	}
}

// measureProfile reads the profile by its axes, at pairs of seconds and metres.
const measureProfile = `(probes) => {
	const svg = document.querySelector("#profile svg"), tick = (text) => [...svg.querySelectorAll(".axis")].find((each) => each.textContent === text);
	const x = (text) => Number(tick(text).getAttribute("x")), y = (text) => tick(text).getAttribute("y") - 3.5;
	return probes.map(([s, m]) => {
		const at = new DOMPoint(x("0:00") + (x("1:00") - x("0:00")) * s / 60, y("0 m") + (y("60 m") - y("0 m")) * m / 60);
		return [...["flown", "in-breach", "unjudged"].filter((look) => svg.querySelector("." + look).isPointInStroke(at)),
			...["breach-band", "gap-band"].filter((band) => svg.querySelector("." + band).isPointInFill(at))].join(" ");
	}).join();
}`

func TestReportPutsEachThingAtItsTime(t *testing.T) {
	t.Parallel()
	f := eastbound(geofence.Point{Lat: 45.5, Lng: -73.5})
	f.notes[90] = noteAt(90, "permit", "Yard", "OPS-7")
	plain := record.Segment{Last: true, Serial: "PLAIN", Entries: []record.Entry{record.Date{UnixMS: 1797847200000, Source: record.FromGPS}}}
	for s := range int64(101) {
		plain.Entries = append(plain.Entries, record.Point{At: s * 1000, LatE7: -335e6, LngE7: 151e7 + 100*s, HeightDM: 600, FixType: 3})
	}
	var visits []reportVisit
	for _, file := range [][]byte{f.file(), record.File(droneKey.PublicKey(), [][]byte{record.Seal(plain.Body(), droneKey)})} {
		page := swappedReport(t, fmt.Sprint("timed-", len(visits)), file, base64.StdEncoding.EncodeToString(file))
		visits = append(visits, reportVisit{File: page, Evaluate: "(" + measureProfile + ")([[10, 20], [10, 40], [25, 50], [50, 60], [70, 60]])"})
	}
	all := visitReports(t, visits...)
	all[0].wantText(t, "the flight", "In breach for 20 s in all", "there may be more", "Duration\n1 min 40 s", "First position\n45.50000°\u00a0N, 73.50000°\u00a0W",
		"1\t10:00:20\t0:20\t20 s\tHarbour\n45.50000°\u00a0N, 73.49744°\u00a0W", "10:01:30\t1:30\tYard\tOPS-7", "10:01:00\t1:00\t20 s\tA gap, with no position: no GPS fix",
		"10:00:20\t0:20\tBreach\tHarbour\n10:00:40\t0:40\tClear")
	if got := string(all[0].Value); got != `"flown,,in-breach breach-band,flown,gap-band"` {
		t.Errorf("the profile has %s", got)
	}
	all[1].wantText(t, "a record of a date and points alone", "Record whole", "Not known if a zone was breached", "33.50000°\u00a0S, 151.00000°\u00a0E", "Not judged by the drone")
}

// trespass gives the directives that stop a request or an added script.
const trespass = `new Promise((resolve) => {
	const stopped = [];
	addEventListener("securitypolicyviolation", (event) => stopped.push(event.effectiveDirective) === 3 && resolve(stopped.sort().join()));
	fetch("data:,").catch(() => {});
	new Image().src = "data:,";
	document.body.append(Object.assign(document.createElement("script"), { textContent: "document.title = 1" }));
	setTimeout(() => resolve(stopped.join()), 10000);
})`

func TestReportKeepsAStrangersTextAsText(t *testing.T) {
	t.Parallel()
	const breakout = "</script><script>alert(1)</script><!--<script>"
	serial, zone, detail := markupName+"\u202e{{record}}\u2028", "\n"+`<script id="record">AAAA</script>`+"\u2066{{script}}", "=1+1 &amp; </style></svg>\x00\xff"
	f := eastbound(geofence.Point{Lat: 45.5, Lng: -73.5})
	f.serial = serial
	f.notes = map[int64][]record.Entry{
		10: noteAt(10, "breach", zone, detail), 20: noteAt(20, "permit", breakout, detail), 30: noteAt(30, "unknown", "", breakout), 40: noteAt(40, markupName, strings.Repeat("W", 128), ""),
		50: noteAt(50, "constructor", "", ""), 60: {record.Gap{At: 60_000, Until: 70_000, Reason: breakout}}, 80: noteAt(80, "source", markupName, detail),
	}
	fileName := markupName + "<!--\u202e\n.geojson"
	page := f.report(t, "markup", fileName, map[string][][][2]float64{breakout: {f.box(-100, 200, 100, 900)}, markupName + "\u2028\u202e": {f.box(120, 0, 200, 900)}})
	const inspect = `({ tags: document.querySelectorAll("script, img, iframe, [onerror]").length, all: [...document.body.querySelectorAll("header, main, section")].map((part) => part.textContent).join() + document.title,
		command: document.getElementById("command").textContent, verify: document.getElementById("verify-command").textContent })`
	all := visitReports(t, reportVisit{File: page, Evaluate: inspect, Download: true}, reportVisit{File: page, Evaluate: inspect, Download: true, Phone: true}, reportVisit{File: page, Evaluate: trespass})
	if stopped := string(all[2].Value); stopped != `"connect-src,img-src,script-src-elem"` {
		t.Errorf("the policy stopped only %s", stopped)
	}
	for _, seen := range all[:2] {
		var got struct {
			Tags                 int
			All, Command, Verify string
		}
		seen.decode(t, &got)
		if got.Tags != 3 || strings.ContainsAny(got.All, "\u202e\u2028\u2066\x00") {
			t.Errorf("a name became more than text: %+v", got)
		}
		seen.wantText(t, "the page", "Record whole", markupName+"\ufffd{{record}}\ufffd", `<script id="record">AAAA</script>`, "=1+1 &amp; </style></svg>", breakout, markupName+"<!--",
			"“constructor”", fmt.Sprintf("%x", sha256.Sum256(f.file())))

		// The page's own advice, as written, in a folder that holds only the page.
		shell := exec.CommandContext(t.Context(), "sh", "-ec", "cp markup.html report.html\n"+got.Command+"\n"+strings.Replace(got.Verify, "ADDRESS", droneKey.PublicKey().String(), 1))
		shell.Dir, shell.Env = filepath.Dir(page), append(os.Environ(), "PATH="+filepath.Dir(testenv.Binary(t))+":"+os.Getenv("PATH"))
		output, err := shell.CombinedOutput()
		extracted, _ := os.ReadFile(filepath.Join(shell.Dir, "flight.skyrec"))
		if err != nil || !bytes.Equal(extracted, f.file()) || !bytes.Equal(seen.Downloaded, f.file()) {
			t.Errorf("the record did not come back out: %v: %s", err, output)
		}
	}
}

func TestReportIsDoneWhenPlainChromiumPrintsIt(t *testing.T) {
	t.Parallel()
	f := eastbound(geofence.Point{Lat: 45.5, Lng: -73.5})
	f.seconds = 3600
	page, dir := f.report(t, "printed", "", nil), t.TempDir()
	cmd := exec.CommandContext(t.Context(), chromiumPath(t), "--headless", "--no-sandbox", "--disable-gpu", "--no-proxy-server", "--host-resolver-rules=MAP * ~NOTFOUND",
		"--disable-background-networking", "--disable-component-update", "--user-data-dir="+dir, "--print-to-pdf="+filepath.Join(dir, "pdf"), page)
	turns <- struct{}{}
	output, err := cmd.CombinedOutput()
	<-turns
	pdf, _ := os.ReadFile(filepath.Join(dir, "pdf"))
	pages := len(regexp.MustCompile(`/Type /Page\b`).FindAll(pdf, -1))
	// The title names the flight only once it is drawn.
	if err != nil || !bytes.Contains(pdf, []byte("(Flight report f10000000000, SKY-001)")) || pages < 2 || pages > 3 || bytes.Contains(pdf, []byte("/Subtype /Image")) {
		t.Errorf("%v: a PDF of %d pages that starts %.300q\n%s", err, pages, pdf, output)
	}
}
