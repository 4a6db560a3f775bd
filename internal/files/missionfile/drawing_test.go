package missionfile

import (
	"archive/zip"
	"bytes"
	"fmt"
	"io"
	"strings"
	"testing"

	"skyagent/internal/route"
	"skyagent/internal/sim/testenv"
)

const (
	gpxRoute = `<rte><name>Out</name><rtept lat="47" lon="8"><name>x</name></rtept><rtept lon=" 8.1" lat="47.1"/></rte>`
	gpxTrack = `<trk><trkseg><trkpt lat="48" lon="8"/><trkpt lat="48.1" lon="8"/></trkseg><trkseg/><trkseg><trkpt lat="49" lon="8"/></trkseg></trk>`
	gpxLoose = `<wpt lat="47" lon="8"/><wpt lat="47.1" lon="8.1"/>`
	kmlLine  = "<LineString><coordinates>\n8,47,60\t8.1, 47.1 </coordinates></LineString>"
	kmlTrack = `<gx:Track><when/><gx:coord>8 48 5</gx:coord><gx:coord/><gx:coord>8  48.1 5</gx:coord></gx:Track>`
	kmlArea  = `<Polygon><outerBoundaryIs><LinearRing><coordinates>1,1 2,2 1,2</coordinates></LinearRing></outerBoundaryIs></Polygon>`
)

func gpxOf(body string) string { return `<?xml version="1.0"?><gpx>` + body + `</gpx>` }
func kmlOf(body string) string {
	return `<kml><Folder><Placemark><name>A</name>` + body + `</Placemark></Folder></kml>`
}

func zipOf(namesAndTexts ...string) string {
	var file bytes.Buffer
	archive := zip.NewWriter(&file)
	for i := 0; i < len(namesAndTexts); i += 2 {
		member, _ := archive.Create(namesAndTexts[i])
		_, _ = io.WriteString(member, namesAndTexts[i+1])
	}
	_ = archive.Close()
	return file.String()
}

func TestDrawnRoutes(t *testing.T) {
	const first, second = "path{47 8}{47.1 8.1} return{47.1 8.1}{47 8} ", "path{48 8}{48.1 8} return{48.1 8}{48 8} "
	for _, c := range []struct{ text, legs, note string }{
		{gpxOf(gpxRoute), first, "first point stands in"},
		{gpxOf(gpxRoute + gpxTrack), first + second + "point{49 8}{49 8} ", "3 separate paths"},
		{gpxOf(gpxTrack), second + "point{49 8}{49 8} ", "no point were not checked: 1"},
		{gpxOf(gpxRoute) + gpxOf(gpxRoute), first + first, "2 separate paths"},
		{gpxOf(gpxLoose), first, "joined in the order"},
		{gpxOf(gpxLoose + gpxRoute), first, "tracks were not checked: 2"},
		{gpxOf(`<trk><trkpt lat="0" lon="0"/><trkpt lat="48" lon="8"/><trkpt lat="48.1" lon="8"/></trk>`), second, "0,0 were not checked: 1"},
		{kmlOf(kmlLine), first, "first point stands in"},
		{kmlOf("<gx:MultiTrack>" + kmlTrack + "</gx:MultiTrack>"), second, "first point stands in"},
		{kmlOf("<MultiGeometry>" + kmlLine + kmlArea + kmlTrack + "</MultiGeometry>"), first + second, "--zones, were not checked: 1"},
		{kmlOf(kmlLine + "<Point><coordinates>1,1</coordinates></Point>"), first, "one point were not checked: 1"},
		{zipOf("doc.kml", "<kml><NetworkLink/></kml>", "a/b.KML", kmlOf(kmlLine), "__MACOSX/._b.kml", "\x00", "c.kml", kmlOf(kmlTrack)), first + second, "NetworkLinks"},
	} {
		way, err := planRoute(c.text)
		got := ""
		for _, leg := range way.Legs {
			got += fmt.Sprintf("%s%v%v ", leg.Kind, leg.From.At, leg.To.At)
		}
		if err != nil || got != c.legs || !strings.Contains(fmt.Sprint(way.Notes), c.note) {
			t.Errorf("%q: got %q, %q, %v", c.text, got, way.Notes, err)
		}
	}
}

func TestDrawnPointsAreLabelled(t *testing.T) {
	for text, want := range map[string]string{gpxOf(gpxRoute): `route 1 "Out" point 2`, gpxOf(gpxLoose): "waypoint 2", kmlOf(kmlLine): `path 1 "A" point 2`} {
		if way, err := planRoute(text); err != nil || way.Legs[0].To.Label != want {
			t.Errorf("%q: got %+v, %v", text, way, err)
		}
	}
}

func TestDrawnRouteErrors(t *testing.T) {
	for text, want := range map[string]string{
		kmlOf(kmlArea): "goes after --zones", zipOf("doc.kml", kmlOf(kmlArea)): "goes after --zones", "<html></html>": "goes after --zones",
		kmlOf("<Point/>"): "draw the route", "<kml><NetworkLink/></kml>": "not followed", gpxOf(""): "no route, track or waypoint",
		gpxOf(gpxRoute)[:90]: "cut short", zipOf("a.gpx", gpxOf(gpxRoute)): "unpack", "PK\x03\x04": "not a KMZ",
		gpxOf(strings.ReplaceAll(gpxRoute, ".", ",")):                                   "decimal points",
		gpxOf("\n" + `<wpt lat="47"/>`):                                                 "line 2",
		gpxOf(`<wpt lat="147" lon="8"/>`):                                               "swapped",
		gpxOf(`<wpt lat="NaN" lon="NaN"/>`):                                             "lacks a latitude",
		kmlOf(strings.ReplaceAll(kmlLine, ".", ",")):                                    "point 2",
		kmlOf(strings.ReplaceAll(kmlTrack, ".", ",")):                                   "point 2",
		kmlOf(strings.ReplaceAll(kmlLine, "47,", "147,")):                               "in that order",
		strings.Repeat("<a>", 100):                                                      "64 levels",
		zipOf("doc.kml", strings.Repeat(" ", maxPlanBytes+1)):                           "32 MiB",
		kmlOf(strings.ReplaceAll(kmlLine, "\n", strings.Repeat("1,1 ", maxPathPoints))): "250000 points",
	} {
		if _, err := planRoute(text); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%.200q: got %v, want %q", text, err, want)
		}
	}
}

func TestRealZoneFileAsARoute(t *testing.T) {
	if _, err := Read(testenv.Shared(t, "data/airspace/qgc_polygon.kml")); err == nil || !strings.Contains(err.Error(), "goes after --zones") {
		t.Errorf("got %v", err)
	}
}

func fuzzDrawing(f *testing.F, seeds ...string) {
	for _, seed := range seeds {
		f.Add(seed)
	}
	f.Fuzz(func(t *testing.T, text string) {
		way, err := planRoute(text)
		if err == nil && len(way.Legs) == 0 {
			t.Fatal("a route with no legs would pass as clear")
		}
		for _, leg := range way.Legs {
			if route.CheckPoint(leg.From.At) != nil || route.CheckPoint(leg.To.At) != nil {
				t.Fatalf("%+v", leg)
			}
		}
	})
}

func FuzzGPX(f *testing.F) { fuzzDrawing(f, gpxOf(gpxLoose+gpxRoute+gpxTrack), gpxOf(gpxLoose)) }
func FuzzKML(f *testing.F) {
	fuzzDrawing(f, kmlOf(kmlLine+kmlTrack+kmlArea), zipOf("doc.kml", kmlOf(kmlLine)))
}
