package zonefile

import (
	"cmp"
	"errors"
	"fmt"
	"io"
	"math"
	"regexp"
	"strconv"
	"strings"
	"unicode"

	"skyagent/internal/geofence"
)

const (
	openAirNumber = `\d+(?:\.\d*)?(?:E[+-]\d+)?`
	openAirAngle  = `(` + openAirNumber + `(?:\s*:\s*` + openAirNumber + `){0,2})\s*`
)

var (
	openAirPlace = regexp.MustCompile(`^\s*` + openAirAngle + `([NS])[\s,]*` + openAirAngle + `([EW])`)
	// openAirKeys are the properties that records give, for where.
	openAirKeys = map[string]string{
		"AC": "class", "AY": "type", "AN": "name", "AI": "identifier", "AL": "floor", "AH": "ceiling",
		"AA": "activation", "AF": "frequency", "AG": "station", "AX": "transponder",
	}
	errNoOpenAirCentre = errors.New("it needs a centre: put V X= before it")
)

// airspaceDraft is the OpenAir records of one airspace so far.
type airspaceDraft struct {
	props   properties
	terrain bool // it only draws the map
	outline []geofence.Point
	circles [][]geofence.Point
	airway  []geofence.Point
	err     error

	centre        *geofence.Point
	anticlockwise bool
	widthM        float64
	reachM        float64 // the widest radius, for the place of an airspace that cannot be read
	vertices      int
}

func (f *findings) readOpenAir(text io.Reader) error {
	d := &airspaceDraft{props: properties{}}
	unended, before := false, len(f.areas)
	err := f.eachLine(text, func(l line) error {
		if l.text == "" || strings.ContainsAny(l.text[:1], "*;#") {
			return nil
		}
		end := strings.IndexFunc(l.text+" ", func(r rune) bool { return !unicode.IsLetter(r) })
		record, data := strings.ToUpper(l.text[:end]), strings.TrimSpace(l.text[end:])
		_, repeated := d.props[openAirKeys[record]]
		if terrain := record == "TO" || record == "TC"; terrain || (record == "AC" || record == "AN") && (repeated || d.terrain || len(d.props) == 0) {
			f.addOpenAir(d)
			d = &airspaceDraft{props: properties{}, terrain: terrain}
		}
		if err := d.read(record, data); err != nil && d.err == nil {
			d.err = fmt.Errorf("line %d, %.40q: %w", l.number, l.text, err)
		}
		if unended = l.unended; f.vertices+len(d.outline)+len(d.airway)+d.vertices > maxFileVertices {
			return errVertices
		}
		return nil
	})
	if f.addOpenAir(d); err == nil && len(f.areas) == before {
		return errUnknown
	}
	if unended && (d.err != nil || !d.drawn()) {
		f.cutShort("it stops within an airspace")
	}
	return err
}

func (d *airspaceDraft) drawn() bool { return len(d.outline)+len(d.circles)+len(d.airway) > 0 }

func (f *findings) addOpenAir(d *airspaceDraft) {
	// Neither a record that only sets colours nor a title above the first is an airspace.
	if d.terrain || !d.drawn() && d.centre == nil && d.props.text("name", "floor", "ceiling") == "" && (d.err == nil || errors.Is(d.err, errNoRecord)) {
		return
	}
	a := f.newArea(d.props)
	for _, span := range d.props["activation"].values {
		start, end, _ := strings.Cut(strings.NewReplacer("NONE", "", "T24:00", "T23:59:59").Replace(strings.ToUpper(span)), "/")
		a.setPeriods(append(a.periods, newPeriod(start, end, false)))
	}
	if d.err != nil || !d.drawn() {
		places := append(d.outline, d.airway...)
		for _, circle := range d.circles {
			places = append(places, circle...)
		}
		if d.centre != nil {
			places = append(places, *d.centre)
		}
		a.loseWithin(cmp.Or(d.err, errors.New("the airspace has no outline")), places, d.reachM)
		return
	}
	floor := d.props.floor()
	for _, ring := range append(d.circles, d.outline) {
		if ring != nil {
			a.addPolygon([]shape{{points: ring}}, floor)
		}
	}
	if d.airway != nil {
		a.addCorridor(d.airway, d.widthM, floor)
	}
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
	case "AT", "SP", "SB", "TO", "TC": // labels and colours
		return nil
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
	return errNoRecord
}

func (d *airspaceDraft) set(assignment string) error {
	name, value, _ := strings.Cut(assignment, "=")
	switch name, value = strings.TrimSpace(name), strings.TrimSpace(value); {
	case name == "X":
		places, err := openAirPlaces(value, 1)
		if d.centre = nil; err == nil {
			d.centre = &places[0]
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
	if d.centre == nil {
		return errNoOpenAirCentre
	}
	var fromM, toM, from, to float64
	if record == "DB" {
		ends, err := openAirPlaces(data, 2)
		if err != nil {
			return err
		}
		fromM, from = polar(*d.centre, ends[0])
		toM, to = polar(*d.centre, ends[1])
	} else {
		numbers, err := openAirNumbers(data, map[string]int{"DC": 1, "DA": 3}[record])
		fromM, toM, from, to = numbers[0]*metresPerNauticalMile, numbers[0]*metresPerNauticalMile, numbers[1], numbers[2]
		if err != nil {
			d.reachM = max(d.reachM, fromM)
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
		if n, bad := strconv.ParseFloat(strings.TrimSpace(fields[i]), 64); bad == nil && n >= 0 && n < 1e6 {
			numbers[i] = n
		} else {
			fields = nil
			break
		}
	}
	if len(fields) != count {
		err = fmt.Errorf("it needs %d numbers with decimal points, and commas only between them", count)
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
	for i, part := range strings.Split(text, ":") {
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
