package zonefile

import (
	"cmp"
	"errors"
	"fmt"
	"math"
	"math/cmplx"
	"slices"
	"strconv"
	"strings"

	"skyagent/internal/geofence"
	"skyagent/internal/platform/words"
)

// borderReachM is how far from a border the points that an outline joins it at may lie.
const borderReachM = 20_000

// gml draws the curves of GML 3.2, as aviation uses them.
type gml struct {
	system string                      // the document's srsName, if it has one
	linked map[string][]geofence.Point // borders and points, by id
}

// longitudeFirst is false for EPSG:4326, which is also what AIXM means when it names no system.
func longitudeFirst(system string) bool {
	return strings.Contains(strings.ToUpper(system), "CRS8") || strings.Contains(system, "CRS:8")
}

func lengthOf(e *element, tag string) (float64, error) {
	for _, length := range e.all(tag) {
		return parseLength(length.text(), length.attr("uom"))
	}
	return 0, fmt.Errorf("a %s has no %s", e.tag, tag)
}

// positions reads the coordinates below e, in order.
func (g *gml) positions(e *element, system string) (s shape) {
	system = cmp.Or(e.attr("srsName"), system)
	switch {
	case system != "" && !lngLatCRS.MatchString(system):
		return shape{err: fmt.Errorf("srsName is %.80q: %w", system, errProjected)}
	case e.attr("href") != "" && len(e.children) == 0:
		if s.points = slices.Clip(g.linked[idOf(e.attr("href"))]); len(s.points) != 1 {
			return shape{err: fmt.Errorf("it refers to the point %.80q, which is not in the file", e.attr("href"))}
		}
	case e.tag == "pos" || e.tag == "posList" || e.tag == "coordinates":
		return parsePositions(e, longitudeFirst(system))
	}
	for _, child := range e.children {
		more := g.positions(child, system)
		s.points, s.err = append(s.points, more.points...), cmp.Or(s.err, more.err)
	}
	return s
}

func parsePositions(e *element, lngFirst bool) (s shape) {
	var numbers []float64
	for field := range strings.FieldsFuncSeq(e.text(), func(r rune) bool { return r <= ' ' || r == ',' && e.tag == "coordinates" }) {
		n, err := strconv.ParseFloat(field, 64)
		if err != nil {
			n, s.err = math.Inf(1), fmt.Errorf("%.40q is not a number with a decimal point", field)
		}
		numbers = append(numbers, n)
	}
	size := 2
	if e.attr("srsDimension") == "3" || e.tag == "pos" && len(numbers) == 3 {
		size = 3
	}
	if len(numbers)%size != 0 {
		return shape{err: fmt.Errorf("a %s has %s no whole positions", e.tag, words.Count(len(numbers), "number, which makes", "numbers, which make"))}
	}
	for at := range slices.Chunk(numbers, size) {
		if !lngFirst {
			at[0], at[1] = at[1], at[0]
		}
		s.points = append(s.points, geofence.Point{Lat: at[1], Lng: at[0]})
	}
	return s
}

// stretch is a segment of a curve, or a whole border of which a part is followed.
type stretch struct {
	shape
	border bool
}

// line joins the curves below e.
func (g *gml) line(f *findings, e *element, system string) (s shape) {
	stretches := g.stretches(f, e, system, new(int))
	for i, part := range stretches {
		if part.border {
			before, after := stretches[(i+len(stretches)-1)%len(stretches)], stretches[(i+1)%len(stretches)]
			if before.border || after.border || len(before.points) == 0 || len(after.points) == 0 {
				part.shape = shape{part.points, errors.New("it follows a border, and does not say from where to where")}
			} else {
				part.shape = alongBorder(part.points, before.points[len(before.points)-1], after.points[0])
			}
		}
		if s.points, s.err = append(s.points, part.points...), cmp.Or(s.err, part.err); len(s.points) > maxFileVertices {
			f.fail(errVertices)
			break
		}
	}
	return s
}

func (g *gml) stretches(f *findings, e *element, system string, vertices *int) (all []stretch) {
	system = cmp.Or(e.attr("srsName"), system)
	var s shape
	switch e.tag {
	case "curveMember":
		if link := e.attr("href"); link != "" && len(e.children) == 0 {
			if border := g.linked[idOf(link)]; len(border) > 1 {
				return []stretch{{shape{points: border}, true}}
			}
			return []stretch{{shape: shape{err: fmt.Errorf("it follows the border %.80q, which is not in the file", link)}}}
		}
		fallthrough
	case "Ring", "Curve", "ElevatedCurve", "CompositeCurve", "OrientableCurve", "baseCurve", "segments", "centreline", "border":
		for _, child := range e.children {
			if f.err == nil && (e.tag != "Curve" && e.tag != "ElevatedCurve" || child.tag == "segments") {
				all = append(all, g.stretches(f, child, system, vertices)...)
			}
		}
		if e.attr("orientation") == "-" {
			slices.Reverse(all)
			for i := range all {
				all[i].points = reversed(all[i].points)
			}
		}
		return all
	case "name", "description", "identifier":
		return nil
	case "Arc", "ArcString", "Circle":
		s = throughPoints(g.positions(e, system), e.tag == "Circle")
	case "LinearRing", "LineString", "LineStringSegment":
		s = g.positions(e, system)
	case "GeodesicString", "Geodesic":
		ends := g.positions(e, system)
		for i := 0; i < len(ends.points) && len(s.points) <= maxFileVertices; i++ {
			s.points = appendGeodesic(s.points, ends.points[i])
		}
		s.err = ends.err
	case "ArcByCenterPoint", "CircleByCenterPoint":
		s = g.arc(e, system)
	default:
		s = shape{g.positions(e, system).points, fmt.Errorf("a curve drawn as %.40s is not read", e.tag)}
	}
	if *vertices += len(s.points); *vertices > maxFileVertices {
		f.fail(errVertices)
	}
	return []stretch{{shape: s}}
}

func reversed(points []geofence.Point) []geofence.Point {
	points = slices.Clone(points)
	slices.Reverse(points)
	return points
}

// arc measures angles from the first axis towards the second: clockwise from north, or with longitude first, anticlockwise from east.
func (g *gml) arc(e *element, system string) shape {
	centre := g.positions(e, system)
	radiusM, err := lengthOf(e, "radius")
	if err = cmp.Or(centre.err, err); err != nil || len(centre.points) != 1 {
		guess := properties{}
		guess.add("radius", e.text("radius"))
		for _, p := range centre.points[:min(len(centre.points), 1)] {
			whole, _ := circleRing(p, guess.widestBufferM()) // only for its place
			centre.points = append(whole, p)
		}
		return shape{centre.points, cmp.Or(err, errors.New("an arc has no one centre"))}
	}
	from, fromErr := degreesOf(e, "startAngle")
	to, toErr := degreesOf(e, "endAngle")
	switch {
	case e.tag == "CircleByCenterPoint" || fromErr == nil && toErr == nil && from == to:
		from, to = 0, 360
	case fromErr != nil || toErr != nil || !(math.Abs(to-from) <= 360):
		whole, _ := circleRing(centre.points[0], radiusM) // only for its place
		return shape{append(whole, centre.points...), errors.New("an arc needs a startAngle and an endAngle, in degrees")}
	case longitudeFirst(system):
		from, to = 90-from, 90-to
	}
	points, err := arc(centre.points[0], radiusM, radiusM, from, to-from)
	if err != nil {
		return shape{centre.points, err}
	}
	return shape{points: points}
}

func degreesOf(e *element, tag string) (float64, error) {
	angle, err := strconv.ParseFloat(e.text(tag), 64)
	if err == nil && strings.HasPrefix(strings.ToLower(e.all(tag)[0].attr("uom")), "rad") {
		angle /= perDegree
	}
	return angle, err
}

// throughPoints draws an arc through each three points, of which the last starts the next, or the whole circle.
func throughPoints(ends shape, whole bool) (s shape) {
	if ends.err != nil || len(ends.points) < 3 || len(ends.points)%2 == 0 {
		return shape{ends.points, cmp.Or(ends.err, errors.New("an arc needs a start, a middle and an end"))}
	}
	for p := ends.points; len(p) >= 3 && len(s.points) <= maxFileVertices; p = p[2:] {
		centre := p[1]
		for range 3 { // the plane is true only about its own middle
			var at [3]complex128
			for i := range at {
				north, east := geofence.Displacement(centre, p[i])
				at[i] = complex(north, east)
			}
			w := (at[2] - at[0]) / (at[1] - at[0])
			step := at[0] + (at[1]-at[0])*(w-w*cmplx.Conj(w))/(w-cmplx.Conj(w))
			centre = geofence.Offset(centre, real(step), imag(step))
		}
		fromM, from := polar(centre, p[0])
		_, via := polar(centre, p[1])
		toM, to := polar(centre, p[2])
		sweep := math.Mod(to-from+360, 360)
		if whole {
			sweep = 360
		} else if math.Mod(via-from+360, 360) > sweep {
			sweep -= 360
		}
		points, err := arc(centre, fromM, toM, from, sweep)
		if err != nil {
			return shape{ends.points, errors.New("the three points of an arc are in line")}
		}
		s.points = append(s.points, points...)
	}
	return s
}

// alongBorder gives the vertices of a border between two points on it. Round a closed border it takes the shorter way.
func alongBorder(border []geofence.Point, from, to geofence.Point) shape {
	// nearest gives the end of the nearest edge.
	nearest := func(p geofence.Point) (at int, metres float64) {
		metres = math.Inf(1)
		var a complex128
		for i, vertex := range border {
			b := complex(geofence.Displacement(p, vertex))
			if along := real(a / (a - b)); i > 0 && a != b {
				if d := cmplx.Abs(a + (b-a)*complex(min(max(along, 0), 1), 0)); d < metres {
					at, metres = i, d
				}
			}
			a = b
		}
		return at, metres
	}
	first, firstM := nearest(from)
	last, lastM := nearest(to)
	if !(max(firstM, lastM) <= borderReachM) {
		return shape{err: errors.New("it follows a border that it does not reach")}
	}
	lo, hi := min(first, last), max(first, last)
	way, other := border[lo:hi], reversed(slices.Concat(border[hi:], border[:lo]))
	if first > last {
		way, other = reversed(way), reversed(other)
	}
	start, end := []geofence.Point{from}, []geofence.Point{to}
	if border[0] == border[len(border)-1] && lengthM(slices.Concat(start, other, end)) < lengthM(slices.Concat(start, way, end)) {
		way = other
	}
	return shape{points: way}
}

func lengthM(line []geofence.Point) (sum float64) {
	for i := 1; i < len(line); i++ {
		sum += geofence.Distance(line[i-1], line[i])
	}
	return sum
}
