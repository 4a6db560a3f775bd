package guard

import (
	"cmp"
	"fmt"
	"hash/crc32"
	"math"
	"strings"
	"unicode"

	"golang.org/x/text/unicode/norm"
)

// maxAlertBytes is the size of STATUSTEXT's text field.
const maxAlertBytes = 50

// glanceBytes is what ArduPilot's OSD shows before it scrolls. What has happened, what to do and
// the figure to fly by come within it, and no number is cut there. Names and reasons follow.
const glanceBytes = 26

// MAV_SEVERITY values. Ground stations show and speak warning and worse.
const (
	severityCritical uint8 = 2
	severityWarning  uint8 = 4
	severityNotice   uint8 = 5
)

var staleAlert = Alert{severityWarning, "No-fly zone cache is stale, still enforced"}

func alertFor(v Verdict) Alert {
	switch v.Level {
	case Breach:
		if way := v.WayOut; way.Direction != "" {
			return Alert{severityCritical, fit(fmt.Sprintf("BREACH exit %s %s: ", way.Direction, metres(way.DistanceM)), spell(v.Zone))}
		}
		return Alert{severityCritical, fit("NO-FLY BREACH: ", spell(v.Zone))}
	case Warning:
		return warningAlert(v)
	case Clear:
		return Alert{severityNotice, "No-fly zones: clear"}
	default:
		return Alert{severityWarning, Text("No-fly state unknown: ", v.Reason)}
	}
}

func warningAlert(v Verdict) Alert {
	text := "No-fly warning " + metres(v.DistanceM)
	switch v.Lies {
	case Above:
		text = fmt.Sprintf("No-fly warning %s above", metres(v.GapM))
	case Below:
		text = fmt.Sprintf("No-fly warning %s below", metres(v.GapM))
	case Advised:
		text = "Advisory zone " + metres(v.DistanceM)
	case Imminent:
		return upcomingAlert(v.Upcoming)
	}
	if v.Seconds > 0 {
		if v.Lies == Above || v.Lies == Below {
			text += ", in" // or a glance would end in the middle of the seconds
		}
		text += fmt.Sprintf(" %.0fs", v.Seconds)
	}
	return Alert{severityWarning, fit(text+": ", spell(v.Zone))}
}

func upcomingAlert(u Upcoming) Alert {
	const noticedS = 2 // after the whole minute
	text := fmt.Sprintf("No-fly in %.0fs", math.Floor(u.Seconds))
	if u.Seconds > 100 {
		text = fmt.Sprintf("No-fly in %.0fmin", math.Floor((u.Seconds+noticedS)/60))
	}
	if way := u.WayOut; way.Direction != "" {
		figure := fmt.Sprintf(" %s %s", way.Direction, metres(way.DistanceM))
		if len(text+" go"+figure) <= glanceBytes {
			text += " go"
		}
		text += figure
	} else if u.DistanceM > 0 {
		text += fmt.Sprintf(" %s away", metres(u.DistanceM))
	}
	return Alert{severityWarning, fit(text+": ", spell(u.Zone))}
}

func headroomAlert(v Verdict) Alert {
	return Alert{severityNotice, fit(fmt.Sprintf("Headroom %.0fm under: ", math.Floor(v.HeadroomM)), spell(v.Overhead))}
}

func doubtAlert(doubt string) Alert { return Alert{severityNotice, Text("In doubt: ", doubt)} }

func metres(m float64) string {
	if m > 9999 {
		return fmt.Sprintf("%.0fkm", m/1000)
	}
	return fmt.Sprintf("%.0fm", math.Ceil(m))
}

func permitAlert(zone, reference string) Alert {
	return Alert{severityNotice, fit(fmt.Sprintf("Permit %.16s in zone: ", spell(reference)), spell(zone))}
}

func commandAlert(action Action, zone, why string) Alert {
	return Alert{severityCritical, fit(fmt.Sprintf("%s %s: ", strings.ToUpper(string(action)), cmp.Or(why, "for no-fly zone")), spell(zone))}
}

func stoppedAlert(action Action, zone string) Alert {
	doing := map[Action]string{Hold: "Held, switch mode", Return: "Returning, switch", Land: "Landing, switch"}[action]
	return Alert{severityWarning, fit(doing+" to fly: ", spell(zone))}
}

func failureAlert(zone string) Alert {
	return Alert{severityCritical, fit("NOT HELD, take over: ", spell(zone))}
}

func refusedAlert(action Action, zone string) Alert {
	return Alert{severityCritical, fit(strings.ToUpper(string(action))+" refused, still held: ", spell(zone))}
}

func yieldAlert(zone string) Alert {
	return Alert{severityWarning, fit("Mode changed, warning only: ", spell(zone))}
}

func runningOnAlert(zone string) Alert {
	return Alert{severityCritical, fit("NOT HELD, mode changed: ", spell(zone))}
}

func protectionAlert(p Protection, level Level) Alert {
	switch {
	case p.State == Ready:
		return Alert{severityNotice, "No-fly hold is ready"}
	case level == Unknown:
		return Alert{severityWarning, Text("No hold: ", p.Reason)}
	case p.State == Yielded && level == Clear: // as on every landing
		return Alert{severityNotice, fit("No hold, warning only: ", p.Reason)}
	}
	return Alert{severityWarning, fit("No hold, warning only: ", p.Reason)}
}

// Alarming reports whether a text tells of a breach, or of a hold that failed.
func Alarming(text string) bool {
	return strings.HasPrefix(text, "BREACH") || strings.HasPrefix(text, "NO-FLY BREACH") || strings.HasPrefix(text, "NOT HELD")
}

// Text words a reason, which may hold a zone's name, for the pilot.
func Text(verdict, reason string) string { return fit(verdict, spell(reason)) }

// fit shortens detail to follow verdict in one alert. It cuts from the middle,
// because neighbouring zones often differ only in how their names end.
func fit(verdict, detail string) string {
	const gap, tail = "..", 6
	if room := maxAlertBytes - len(verdict); len(detail) > room {
		detail = detail[:max(room-len(gap)-tail, 0)] + gap + detail[len(detail)-tail:]
	}
	return verdict + detail
}

// plainLetters covers what Unicode does not decompose into ASCII.
var plainLetters = strings.NewReplacer(
	"ß", "ss", "æ", "ae", "Æ", "AE", "œ", "oe", "Œ", "OE", "ø", "o", "Ø", "O", "ł", "l", "Ł", "L",
	"đ", "d", "Đ", "D", "ð", "d", "Ð", "D", "þ", "th", "Þ", "Th", "ı", "i",
	"–", "-", "—", "-", "‘", "'", "’", "'", "“", `"`, "”", `"`,
)

// spell writes a zone's name in printable ASCII. A name with nothing legible
// left gets a checksum, so that two such zones can still be told apart.
func spell(name string) string {
	legible := false
	text := strings.Map(func(r rune) rune {
		switch {
		case unicode.IsSpace(r):
			return ' '
		case unicode.Is(unicode.Mn, r):
			return -1
		case r < ' ' || r > '~':
			return '?'
		}
		legible = true
		return r
	}, plainLetters.Replace(norm.NFKD.String(name)))
	if !legible {
		return fmt.Sprintf("zone %08x", crc32.ChecksumIEEE([]byte(name)))
	}
	return strings.Join(strings.Fields(text), " ")
}
