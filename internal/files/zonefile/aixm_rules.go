package zonefile

import (
	"cmp"
	"fmt"
	"regexp"
	"slices"
	"strings"

	"skyagent/internal/geofence"
)

var aixmClock = regexp.MustCompile(`^UTC(?:([+-])(\d\d?)(:\d\d)?)?$`)

// aixmTimesAndKind takes an airspace's hours only from timesheets that are the whole story.
func aixmTimesAndKind(airspace *element, p properties) (r reading) {
	if types := slices.Compact(p.all("type")); len(types) == 1 { // time slices may differ
		r.Kind = kindOf(aixmKinds, types[0])
	}
	why := ""
	for _, note := range airspace.find("Note") {
		if text := noteText(note); note.text("propertyName") == "activation" || strings.Contains(text, "NOTAM") {
			why = cmp.Or(why, text, "a note")
		}
	}
	activations := airspace.find("AirspaceActivation")
	for _, activation := range activations {
		status, sheets := activation.text("status"), activation.find("Timesheet")
		switch notes := activation.find("Note"); {
		case len(notes) > 0:
			why = cmp.Or(why, noteText(notes[0]), "a note")
		case status == "INACTIVE" && len(activations) > 1:
		case status != "ACTIVE" && status != "IN_USE" && status != "INTERMITTENT":
			why = cmp.Or(why, status, "no status")
		case len(sheets) == 0:
			r.Times = append(r.Times, geofence.Window{})
		default:
			for _, sheet := range sheets {
				why = cmp.Or(why, r.readTimesheet(sheet))
			}
		}
	}
	timeSlices := airspace.all("timeSlice", "AirspaceTimeSlice")
	if r.settleTimes(); r.Times != nil && (len(timeSlices) != 1 || timeSlices[0].text("interpretation") == "TEMPDELTA") {
		why = cmp.Or(why, "several time slices")
	}
	if why != "" {
		r.Times = nil
		r.doubt("the activation is not certain: %q", why)
	}
	return r
}

func noteText(note *element) string { return note.text("translatedNote", "LinguisticNote", "note") }

// readTimesheet returns the first thing in it that is more than a weekday and its hours.
func (r *reading) readTimesheet(sheet *element) (beyond string) {
	plain := []string{"timeReference", "day", "startTime", "endTime", "startEvent", "endEvent", "daylightSavingAdjust"}
	usual := map[string]string{"startDate": "01-01", "endDate": "31-12", "excluded": "NO"}
	for _, e := range sheet.children {
		if text := e.text(); text != usual[e.tag] && text != "" && !slices.Contains(plain, e.tag) {
			return e.tag + " " + text
		}
	}
	m := aixmClock.FindStringSubmatch(sheet.text("timeReference"))
	if m == nil {
		return strings.TrimSpace("timeReference " + sheet.text("timeReference"))
	}
	end := func(side string) string {
		if clock := sheet.text(side + "Time"); clock != "" {
			return fmt.Sprintf("%s%s%s%02s%s", sheet.text(side+"Event"), clock, cmp.Or(m[1], "+"), m[2], m[3])
		}
		return sheet.text(side + "Event")
	}
	w := r.withHours(geofence.Window{Days: r.days([]string{sheet.text("day")})}, end("start"), end("end"))
	if sheet.text("daylightSavingAdjust") == "YES" && w.From.Event == geofence.Midnight {
		if w.To.Event != geofence.Midnight {
			return "daylightSavingAdjust YES"
		}
		w.From.Minutes -= 60
		r.addDoubt("its hours are one earlier in summer")
	}
	r.Times = append(r.Times, w)
	return ""
}

// aixmHeights reads a limit and the one that widens it, which alone is no limit.
func aixmHeights(volume *element, limit, widening string) (all []height) {
	if volume.text(limit) == "" && volume.text(widening) != "" {
		return []height{{text: widening + " without " + limit, garbled: true}}
	}
	for _, tag := range []string{limit, widening} {
		reference := volume.text(tag + "Reference")
		for _, e := range volume.all(tag) {
			if e.text() != "" {
				all = append(all, height{}.with(e.text()).with(e.attr("uom")).with(reference))
			}
		}
	}
	return all
}
