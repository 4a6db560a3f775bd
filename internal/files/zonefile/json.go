package zonefile

import (
	"bytes"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"slices"
	"strconv"
	"strings"

	"github.com/go-json-experiment/json/jsontext"

	"skyagent/internal/files/charset"
	"skyagent/internal/geofence"
)

// object is any object of GeoJSON, ED-269, ED-318 or Esri JSON. Only its geometry is read as it streams by.
type object struct {
	members     map[string]any
	geometry    *object  // or an ED-269 volume's horizontalProjection
	parts       []object // of a GeometryCollection
	volumes     []object // of an ED-269 zone, where GeoJSON has one geometry
	coordinates nest
	esriKind    string // rings, paths or points
	features    int    // how many were read from it, or -1 if it is no collection
}

// get ignores case, as publishers do.
func (o *object) get(key string) any {
	if value, ok := o.members[key]; ok {
		return value
	}
	for name, value := range o.members {
		if strings.EqualFold(name, key) {
			return value
		}
	}
	return nil
}

func (o *object) text(key string) string {
	if value := o.get(key); value != nil {
		return fmt.Sprint(value)
	}
	return ""
}

// nest is a position, or a list of them to any depth.
type nest struct {
	depth int // 1 is a position, and 2 a list of positions, both held in shape; 0 is empty, and -1 uneven
	shape
	lists []nest
}

func (n nest) allPoints() []geofence.Point {
	all := slices.Clone(n.points)
	for _, list := range n.lists {
		all = append(all, list.allPoints()...)
	}
	return all
}

func (n nest) shapes() []shape {
	shapes := make([]shape, len(n.lists))
	for i, list := range n.lists {
		shapes[i] = list.shape
	}
	return shapes
}

// jsonReader keeps its first error in the findings, and reads nothing from then on.
type jsonReader struct {
	*findings
	in        *jsontext.Decoder
	syntax    error
	positions int
}

func (r *jsonReader) ok() bool { return r.syntax == nil && r.err == nil }

func (r *jsonReader) token() (t jsontext.Token) {
	if r.ok() {
		t, r.syntax = r.in.ReadToken()
	}
	if r.in.StackDepth() > maxZoneNesting {
		r.fail(errZoneNesting)
	}
	r.heldBytes = 0
	return t
}

// each calls visit at the start of each value of an array or object, with its name if it has one.
func (r *jsonReader) each(visit func(name string)) {
	isObject := r.token().Kind() == '{'
	for r.ok() && r.in.PeekKind() != '}' && r.in.PeekKind() != ']' {
		name := ""
		if isObject || r.in.PeekKind() == 0 {
			name = r.token().String()
		}
		if r.ok() {
			visit(name)
		}
	}
	r.token()
}

func (r *jsonReader) value() any {
	r.hold()
	switch r.in.PeekKind() {
	case '{':
		members := map[string]any{}
		r.each(func(name string) { members[name] = r.value() })
		return members
	case '[':
		items := []any{}
		r.each(func(string) { items = append(items, r.value()) })
		return items
	}
	switch t := r.token(); t.Kind() {
	case '"':
		return t.String()
	case '0':
		return json.Number(t.String())
	case 't', 'f':
		return t.Bool()
	}
	return nil
}

func (r *jsonReader) skip() {
	for depth, first := r.in.StackDepth(), true; r.ok() && (first || r.in.StackDepth() > depth); first = false {
		r.token()
	}
}

func (r *jsonReader) object() object {
	o := object{members: map[string]any{}, features: -1}
	if r.hold(); r.in.PeekKind() != '{' {
		o.members["type"] = fmt.Sprintf("%.40v", r.value())
		return o
	}
	r.each(func(name string) {
		switch key, kind := strings.ToLower(name), r.in.PeekKind(); {
		case kind == '[' && (key == "features" || key == "uaszonelist"):
			o.features = max(o.features, 0) + r.features()
		case kind == '[' && key == "geometries":
			r.each(func(string) { o.parts = append(o.parts, r.object()) })
		case kind == '[' && key == "geometry":
			o.volumes = []object{}
			r.each(func(string) { o.volumes = append(o.volumes, r.object()) })
		case kind != 'n' && (key == "geometry" || key == "horizontalprojection"):
			o.geometry = new(r.object())
		case kind == '[' && (key == "rings" || key == "paths" || key == "points"):
			o.esriKind, o.coordinates = key, r.nest()
		case kind == '[' && key == "coordinates":
			o.coordinates = r.nest()
		case key == "mission": // of a plan, and perhaps long
			r.skip()
		default:
			o.members[name] = r.value()
		}
	})
	return o
}

func (r *jsonReader) features() (count int) {
	r.each(func(string) {
		r.release()
		if o := r.object(); r.ok() {
			r.fail(r.take(&o))
		}
		count++
	})
	return count
}

func (r *jsonReader) nest() (n nest) {
	r.token()
	if p, ok, is := r.position(); is {
		n.depth = 1
		n.add(p, ok)
		return n
	}
	return r.list()
}

func (n *nest) add(p geofence.Point, ok bool) {
	if !ok && n.err == nil {
		n.err = fmt.Errorf("vertex %d is not [longitude, latitude], as numbers without quotes", len(n.points)+1)
	}
	n.points = append(n.points, p)
}

// list reads on from after its opening bracket.
func (r *jsonReader) list() (n nest) {
	r.hold()
	for r.ok() && r.in.PeekKind() != ']' {
		depth := 2
		if r.in.PeekKind() != '[' {
			r.value()
			n.add(nowhere, false)
			continue
		}
		r.token()
		if p, ok, is := r.position(); is {
			n.add(p, ok)
		} else if inner := r.list(); inner.depth == 0 && n.depth == 2 {
			n.add(nowhere, false)
		} else {
			n.lists, depth = append(n.lists, inner), inner.depth+1
			if inner.depth <= 0 {
				depth = depthBy(inner.depth, n.depth)
			}
		}
		if n.depth == 0 {
			n.depth = depth
		} else if n.depth != depth {
			n.depth = -1
		}
	}
	if r.token(); n.depth > 2 && n.err != nil || n.depth == 2 && n.lists != nil {
		n.depth = -1
	}
	return n
}

// depthBy is the depth that a list has by a member that is empty, which fits any, or uneven.
func depthBy(member, soFar int) int {
	if member < 0 {
		return -1
	}
	return soFar
}

// position reads on from after an opening bracket, if what follows is one. A number in quotes still gives its place.
func (r *jsonReader) position() (p geofence.Point, ok, is bool) {
	if kind := r.in.PeekKind(); kind == '[' || kind == ']' {
		return p, false, false
	}
	if r.positions++; r.positions > maxFileVertices {
		r.fail(errVertices)
	}
	numbers, read := [2]float64{nowhere.Lng, nowhere.Lat}, 0
	for i := 0; r.ok() && r.in.PeekKind() != ']'; i++ {
		if kind := r.in.PeekKind(); i >= len(numbers) || kind != '0' && kind != '"' {
			r.skip()
			continue
		}
		var text []byte
		text, r.syntax = r.in.ReadValue()
		if n, err := strconv.ParseFloat(string(bytes.Trim(text, `"`)), 64); err == nil {
			if numbers[i] = n; text[0] != '"' {
				read++
			}
		}
	}
	r.token()
	return geofence.Point{Lat: numbers[1], Lng: numbers[0]}, read == len(numbers), true
}

// readJSON reads one document, or several in a row.
func (f *findings) readJSON(text io.Reader) error {
	r := &jsonReader{findings: f, in: jsontext.NewDecoder(text, jsontext.AllowDuplicateNames(true), jsontext.AllowInvalidUTF8(true))}
	for r.ok() {
		switch r.release(); r.in.PeekKind() {
		case '[':
			if r.features() == 0 && r.ok() {
				return errors.New("not GeoJSON: unexpected array with no feature")
			}
		case '{':
			if o := r.object(); r.ok() {
				r.fail(r.takeRoot(&o))
			}
		default:
			if r.token(); errors.Is(r.syntax, io.EOF) {
				return nil
			} else if r.ok() {
				return errors.New("not GeoJSON: there is text after its end")
			}
		}
	}
	return r.syntax
}

// explainJSON gives a syntax error its line and its usual cause, by reading up to it again.
func explainJSON(err error, in input, encoding charset.Encoding) error {
	syntax, ok := errors.AsType[*jsontext.SyntacticError](err)
	if !ok {
		return err
	}
	var lines lineCounter
	var rest [64]byte
	_ = in.with(func(r io.Reader) error {
		text := encoding.NewReader(r)
		_, _ = io.CopyN(&lines, text, syntax.ByteOffset) // a failure only spoils the hint
		_, _ = io.ReadFull(text, rest[:])
		return nil
	})
	hint, after := "", bytes.TrimSpace(rest[1:])
	switch at := rest[0]; {
	case errors.Is(err, io.ErrUnexpectedEOF):
		return fmt.Errorf("not GeoJSON: line %d: %w", lines+1, ErrCutShort)
	case at == 'N' || at == 'I' || at == '-' && rest[1] == 'I':
		hint = " (JSON has no NaN or Infinity)"
	case at == '/' || at == '#':
		hint = " (JSON has no comments)"
	case at == ',' && len(after) > 0 && (after[0] == '}' || after[0] == ']'):
		hint = " (remove the comma)"
	}
	return fmt.Errorf("not GeoJSON: line %d: %w%s", lines+1, syntax.Err, hint)
}

type lineCounter int

func (c *lineCounter) Write(p []byte) (int, error) {
	*c += lineCounter(bytes.Count(p, []byte("\n")))
	return len(p), nil
}

// convert reads a small value again, into a type of its own.
func convert(value, into any) error {
	text, err := json.Marshal(value)
	if err == nil {
		err = json.Unmarshal(text, into)
	}
	return err
}

// wrongShape rewords a decoding error without the names of Go types.
func wrongShape(err error) error {
	if wrong, ok := errors.AsType[*json.UnmarshalTypeError](err); ok {
		return fmt.Errorf("unexpected %s for %s", wrong.Value, wrong.Field)
	}
	return err
}

// position holds pointers because a null would otherwise be read as 0.
type position []*float64

func (p position) complete() bool { return len(p) >= 2 && p[0] != nil && p[1] != nil }
