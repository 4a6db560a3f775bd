package guard

import (
	"regexp"
	"strings"
	"testing"
)

// expectAtAGlance takes a pattern for what must show before an OSD scrolls.
func expectAtAGlance(t *testing.T, alert Alert, pattern string) {
	t.Helper()
	text := alert.Text
	if found := regexp.MustCompile("^" + pattern).FindString(text); found == "" || len(found) > glanceBytes || len(text) > maxAlertBytes {
		t.Errorf("%q does not show %q in its first %d characters", text, pattern, glanceBytes)
	}
	if len(text) > glanceBytes && strings.Trim(text[glanceBytes-1:glanceBytes+1], "0123456789") == "" {
		t.Errorf("a glance cuts a number in %q", text)
	}
}

var longName = strings.Repeat("Long name ", 12)

func TestFiguresComeAtAGlance(t *testing.T) {
	const distance = `\d+k?m`
	for _, m := range []float64{0.2, 9, 99.5, 999, 999.5, 9999.5, maxWayOutM} {
		for _, direction := range append(compass[:], Down) {
			way := WayOut{Direction: direction, DistanceM: m}
			if direction == Down {
				way.DistanceM = min(m, 9000)
			}
			expectAtAGlance(t, alertFor(Verdict{Level: Breach, Zone: longName, WayOut: way}), "BREACH exit "+direction+" "+distance)
			for _, s := range []float64{0, 9, 100, 300} {
				expectAtAGlance(t, upcomingAlert(Upcoming{Zone: longName, Seconds: s, WayOut: way}), `No-fly in \d+(s|min) (go )?`+direction+" "+metres(way.DistanceM))
				expectAtAGlance(t, upcomingAlert(Upcoming{Zone: longName, Seconds: s, DistanceM: m}), `No-fly in \d+(s|min) `+distance+" away")
			}
		}
		for _, s := range []float64{0.6, 10, 300} {
			warning := Verdict{Level: Warning, Zone: longName, DistanceM: m, GapM: m, Seconds: s}
			expectAtAGlance(t, alertFor(warning), "No-fly warning "+distance+` \d+s`)
			warning.Lies = Advised
			expectAtAGlance(t, alertFor(warning), "Advisory zone "+distance+` \d+s`)
			for _, warning.Lies = range []Lie{Above, Below} {
				expectAtAGlance(t, alertFor(warning), "No-fly warning "+distance+" "+string(warning.Lies))
			}
		}
	}
	expectAtAGlance(t, headroomAlert(Verdict{HeadroomM: toldHeadroomM, Overhead: longName}), "Headroom 100m under")
}

func TestOutcomesComeAtAGlance(t *testing.T) {
	for want, alert := range map[string]Alert{
		"NO-FLY BREACH":              alertFor(Verdict{Level: Breach, Zone: longName}),
		"No-fly zones: clear":        alertFor(Verdict{Level: Clear}),
		"No-fly state unknown":       alertFor(Verdict{Level: Unknown, Reason: longName}),
		"No-fly zone cache is stale": staleAlert,
		"Permit Long name":           permitAlert(longName, longName),
		"HOLD for no-fly zone":       commandAlert(Hold, longName, ""),
		"LAND for no-fly zone":       commandAlert(Land, longName, ""),
		"HOLD no clear way home":     commandAlert(Hold, longName, "no clear way home"),
		"Held, switch mode to fly":   stoppedAlert(Hold, longName),
		"Returning, switch to fly":   stoppedAlert(Return, longName),
		"Landing, switch to fly":     stoppedAlert(Land, longName),
		"NOT HELD, take over":        failureAlert(longName),
		"NOT HELD, mode changed":     runningOnAlert(longName),
		"LAND refused, still held":   refusedAlert(Land, longName),
		"Mode changed, warning only": yieldAlert(longName),
		"No hold, warning only":      protectionAlert(Protection{Yielded, longName}, Warning),
		"No hold: no GPS fix":        protectionAlert(Protection{Failed, "no GPS fix"}, Unknown),
	} {
		expectAtAGlance(t, alert, want)
		if dire := strings.Contains(want, "BREACH") || strings.Contains(want, "NOT HELD"); Alarming(alert.Text) != dire {
			t.Errorf("%q: alarming is not %v", alert.Text, dire)
		}
	}
}
