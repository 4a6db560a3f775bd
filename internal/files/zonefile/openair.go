package zonefile

import (
	"cmp"
	"errors"
	"fmt"
	"io"
	"math"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"unicode"

	"skyagent/internal/geofence"
	"skyagent/internal/platform/words"
)

const (
	openAirNumber = `\d+(?:\.\d*)?(?:E[+-]\d+)?`
	openAirAngle  = `(` + openAirNumber + `(?:[\s:°']+` + openAirNumber + `){0,2})[\s°'"]*`
)

var (
	openAirPlace         = regexp.MustCompile(`^\s*` + openAirAngle + `([NS])[\s,]*` + openAirAngle + `([EW])`)
	openAirCentreComment = regexp.MustCompile(`(?i)^\W+V\s*X\s*=`)
	// openAirKeys are the properties that records give, for where.
	openAirKeys = map[string]string{
		"AC": "class", "AY": "type", "AN": "name", "AI": "identifier", "AL": "floor", "AH": "ceiling",
		"AA": "activation", "AF": "frequency", "AG": "station", "AX": "transponder",
	}
	errNoOpenAirCentre = errors.New("it needs a centre: put V X= before it")
)

// airspaceDraft is the OpenAir records of one airspace so far.
type airspaceDraft struct {
	props    properties
	terrain  bool // it only draws the map
	capitals bool // its records are in them, so a line that starts "to" or "an" is prose
	outline  []geofence.Point
	circles  [][]geofence.Point
	airway   []geofence.Point
	err      error

	centre          *geofence.Point
	nextCentre      *geofence.Point // what the next airspace starts with
	centred         bool            // this one sets or uses it
	moved           bool            // an unread line may have moved it since
	anticlockwise   bool
	widthM          float64
	reachM          float64 // the widest radius, for the place of an airspace that cannot be read
	vertices, lines int
	curved          bool
}

func (f *findings) readOpenAir(text io.Reader, size int64) error {
	d := &airspaceDraft{props: properties{}}
	unended, before, closed, open := false, len(f.areas), 0, 0
	err := f.eachLine(text, func(l line) error {
		if l.text == "" || strings.ContainsAny(l.text[:1], "*;#") {
			if openAirCentreComment.MatchString(l.text) {
				d.doubtCentre("")
			}
			return nil
		}
		end := strings.IndexFunc(l.text+" ", func(r rune) bool { return !unicode.IsLetter(r) })
		record, data := strings.ToUpper(l.text[:end]), strings.TrimSpace(l.text[end:])
		capitals := record == l.text[:end]
		if !capitals && d.capitals && record != "AC" && !strings.ContainsAny(record[:1], "DV") {
			record = ""
		}
		_, repeated := d.props[openAirKeys[record]]
		if terrain := record == "TO" || record == "TC"; terrain || (record == "AC" || record == "AN") && (repeated || d.terrain || d.drawn() || len(d.props) == 0) {
			if d.isOpen() {
				open++
			} else if len(d.outline) > 0 && !d.curved {
				closed++
			}
			f.addOpenAir(d)
			d = &airspaceDraft{props: properties{}, terrain: terrain, capitals: capitals, centre: d.nextCentre, nextCentre: d.nextCentre}
		}
		if err := d.read(record, data); err != nil {
			d.err = cmp.Or(d.err, fmt.Errorf("line %d, %.40q: %w", l.number, l.text, err))
			if strings.HasPrefix(record, "V") || strings.Contains(data, "=") {
				d.doubtCentre(record)
			}
		}
		if d.lines++; d.lines-len(d.outline)-len(d.airway) > maxHeldValues {
			return errFeatureSize
		}
		if unended = l.unended; f.vertices+len(d.outline)+len(d.airway)+d.vertices > maxFileVertices {
			return errVertices
		}
		return nil
	})
	if f.addOpenAir(d); err == nil && len(f.areas) == before {
		return errUnknown
	}
	// The format has no end mark, but a publisher who closes every ring would have closed the last.
	const blockBytes = 512
	f.ending = map[bool]Ending{false: Unmarked, true: Unended}[unended]
	if unended && size%blockBytes == 0 {
		f.cutShort("it stops within a line, at the end of a disk block; if it is whole, end its last line")
	} else if unended && (d.err != nil || !d.drawn()) || d.isOpen() && open == 0 && (closed >= 3 || closed > 0 && unended) {
		f.cutShort("it stops within an airspace")
	}
	return err
}

// doubtCentre lends no centre past a line that may have been meant to move it.
func (d *airspaceDraft) doubtCentre(record string) {
	if d.nextCentre = nil; !d.centred {
		d.centre = nil
	} else if strings.HasPrefix(record, "V") {
		d.moved = true
	}
}

// isOpen reports an outline of points alone that does not end where it began.
func (d *airspaceDraft) isOpen() bool {
	return len(d.outline) > 0 && !d.curved && !d.terrain && d.outline[0] != d.outline[len(d.outline)-1]
}

// rings parts an outline that closes and then draws another, as when only a heading was commented out.
func (d *airspaceDraft) rings() (rings [][]geofence.Point) {
	for rest := d.outline; len(rest) > 0; {
		end := 3 + slices.Index(rest[min(3, len(rest)):], rest[0])
		if end < 3 || len(rest)-end <= 3 || rest[0] == rest[len(rest)-1] {
			end = len(rest) - 1
		}
		rings = append(rings, rest[:end+1])
		// One that is left open may close on its own first point, or on the shared one.
		if more := rest[end+1:]; len(more) > 0 && !slices.Contains(more[3:], more[0]) {
			rings = append(rings, rest[end:])
		}
		rest = rest[end+1:]
	}
	return append(rings, d.circles...)
}

func (d *airspaceDraft) drawn() bool { return len(d.outline)+len(d.circles)+len(d.airway) > 0 }

func (f *findings) addOpenAir(d *airspaceDraft) {
	// Neither a record that only sets colours nor a title above the first is an airspace.
	if d.terrain || !d.drawn() && !d.centred && d.props.text("name", "floor", "ceiling") == "" && (d.err == nil || errors.Is(d.err, errNoRecord)) {
		return
	}
	a := f.newArea(d.props)
	if d.err != nil || !d.drawn() {
		places := append(d.outline, d.airway...)
		for _, circle := range d.circles {
			places = append(places, circle...)
		}
		if d.centred && d.centre != nil {
			places = append(places, *d.centre)
		}
		a.loseWithin(cmp.Or(d.err, errors.New("the airspace has no outline")), places, d.reachM)
		return
	}
	rules := f.rulesOf(openAirTimesAndKind(d.props), d.props)
	for _, ring := range d.rings() {
		a.addPolygon([]shape{{points: ring}}, rules)
	}
	if d.airway != nil {
		a.addCorridor(d.airway, d.widthM, rules)
	}
}

func openAirTimesAndKind(p properties) (r reading) {
	r.Kind, r.customaryFeet = kindOf(openAirKinds, p.all("type", "class")...), true
	for _, span := range p["activation"].values {
		var w geofence.Window
		if start, end, ok := strings.Cut(span, "/"); ok {
			w = r.dates([]string{strings.TrimSpace(start)}, []string{strings.TrimSpace(end)})
		} else if strings.EqualFold(span, "NONE") {
			r.addDoubt("it is activated by NOTAM")
		} else {
			r.doubt("the times %q cannot be read", span)
		}
		r.Times = append(r.Times, w)
	}
	r.settleTimes()
	return r
}

var errNoRecord = errors.New("it is no OpenAir record: if it is a comment, start it with *")

func (d *airspaceDraft) read(record, data string) error {
	if key := openAirKeys[record]; key != "" {
		value, _, _ := strings.Cut(strings.ReplaceAll(" "+data, "\t", " "), " *")
		d.props.add(key, value)
		return nil
	}
	if end := strings.IndexAny(data, "*;"); end >= 0 {
		data = data[:end]
	}
	data = strings.ToUpper(printableName(data))
	switch record {
	case "V":
		return d.set(data)
	case "DP", "DY":
		line := map[string]*[]geofence.Point{"DP": &d.outline, "DY": &d.airway}[record]
		places, err := openAirPlaces(data, 1)
		*line = append(*line, places...)
		return err
	case "DC", "DA", "DB":
		return d.addArc(record, data)
	}
	if len(record) == 2 && strings.ContainsAny(record[:1], "AST") { // labels, colours and each publisher's own, which draw nothing
		return nil
	}
	return errNoRecord
}

func (d *airspaceDraft) set(assignment string) error {
	name, value, _ := strings.Cut(assignment, "=")
	switch name, value = strings.TrimSpace(name), strings.TrimSpace(value); {
	case name == "X":
		places, err := openAirPlaces(value, 1)
		if d.centre, d.centred = nil, true; err == nil {
			d.centre, d.nextCentre, d.moved = &places[0], &places[0], false
		}
		return err
	case name == "D" && (value == "+" || value == "-"):
		d.anticlockwise = value == "-"
	case name == "W":
		numbers, err := openAirNumbers(value, 1)
		d.widthM = max(d.widthM, numbers[0]*metresPerNauticalMile)
		return err
	case name != "Z": // the zoom at which a map shows it
		return errors.New("the variables are X, D, W and Z, and D is + or -")
	}
	return nil
}

func (d *airspaceDraft) addArc(record, data string) error {
	if d.centre == nil || d.moved {
		d.reachM = math.Inf(1) // it may be anywhere
		return errNoOpenAirCentre
	}
	d.centred, d.curved = true, d.curved || record != "DC"
	var fromM, toM, from, to float64
	if record == "DB" {
		ends, err := openAirPlaces(data, 2)
		if err != nil {
			if fromM = maxCircleRadiusM / 10; len(ends) > 0 {
				fromM, _ = polar(*d.centre, ends[0])
			}
			d.reachM = max(d.reachM, fromM)
			return err
		}
		fromM, from = polar(*d.centre, ends[0])
		toM, to = polar(*d.centre, ends[1])
	} else {
		numbers, err := openAirNumbers(strings.TrimSuffix(data, "NM"), map[string]int{"DC": 1, "DA": 3}[record])
		fromM, toM, from, to = numbers[0]*metresPerNauticalMile, numbers[0]*metresPerNauticalMile, numbers[1], numbers[2]
		if err != nil {
			lead, _ := strconv.ParseFloat(strings.TrimRight(strings.Split(leadNumber.FindString(data), ",")[0], "."), 64)
			d.reachM = max(d.reachM, (lead+1)*metresPerNauticalMile)
			return err
		}
	}
	sweep := math.Mod(to-from+720, 360)
	if d.anticlockwise {
		sweep -= 360
	} else if sweep == 0 {
		sweep = 360
	}
	points, err := arc(*d.centre, fromM, toM, from, sweep)
	if record == "DC" && err == nil {
		d.circles, d.vertices = append(d.circles, points[1:]), d.vertices+len(points)
	} else {
		d.outline = append(d.outline, points...)
	}
	return err
}

// openAirNumbers gives what it could read even with an error.
func openAirNumbers(text string, count int) (numbers [3]float64, err error) {
	fields := strings.Split(text, ",")
	for i := range min(count, len(fields)) {
		if n, bad := strconv.ParseFloat(strings.TrimSpace(fields[i]), 64); bad == nil && (n >= 0 || i > 0 && n >= -360) && n < 1e6 {
			numbers[i] = n
		} else {
			fields = nil
			break
		}
	}
	if len(fields) != count {
		err = fmt.Errorf("it needs %s: write decimal points, and commas only between numbers", words.Count(count, "number"))
	}
	return numbers, err
}

// openAirPlaces allows a remark after the last, unless that starts like more data.
func openAirPlaces(text string, count int) (places []geofence.Point, err error) {
	for range count {
		m := openAirPlace.FindStringSubmatch(strings.TrimLeft(text, ", "))
		if m == nil {
			return places, errors.New("a place is written 52:36:25 N 009:18:00 E, latitude first")
		}
		p := geofence.Point{Lat: openAirDegrees(m[1], m[2] == "S"), Lng: openAirDegrees(m[3], m[4] == "W")}
		if offEarth(p) || math.Abs(p.Lng) > 180 {
			return places, errors.New("its degrees, minutes or seconds are out of range")
		}
		places, text = append(places, p), strings.TrimLeft(text, ", ")[len(m[0]):]
	}
	if rest := strings.TrimLeft(text, ", "); rest != "" && unicode.IsDigit(rune(rest[0])) {
		return places, errors.New("more numbers follow the place")
	}
	return places, nil
}

// openAirDegrees takes 60 seconds, which rounding gives.
func openAirDegrees(text string, negative bool) (degrees float64) {
	for i, part := range strings.FieldsFunc(text, func(r rune) bool { return strings.ContainsRune(" :°'", r) }) {
		n, err := strconv.ParseFloat(strings.TrimSpace(part), 64)
		if err != nil || i > 0 && n > 60 {
			return math.NaN()
		}
		degrees += n / math.Pow(60, float64(i))
	}
	if negative {
		return -degrees
	}
	return degrees
}
