//go:build conformance

package conformance

import (
	"bytes"
	"encoding/hex"
	"encoding/json"
	"go/ast"
	"go/parser"
	"go/token"
	"go/types"
	"maps"
	"math/rand/v2"
	"path/filepath"
	"reflect"
	"regexp"
	"slices"
	"strings"
	"testing"

	"skyagent/internal/mavlink/wire"
	"skyagent/internal/sim/testenv"
)

const casesPerMessage = 40

var wordStart = regexp.MustCompile(`(.)([A-Z][a-z])|([a-z])([A-Z])`)

// eachField visits the fields of a message under MAVLink's names.
func eachField(message reflect.Value, names fieldNames, visit func(name string, field reflect.Value)) {
	for i := range message.NumField() {
		ours := message.Type().Field(i).Name
		switch theirs := strings.Fields(names[ours]); {
		case len(theirs) == 0:
			visit(strings.ToLower(wordStart.ReplaceAllString(ours, "${1}${3}_${2}${4}")), message.Field(i))
		case len(theirs) > 1:
			for j, name := range theirs {
				visit(name, message.Field(i).Index(j))
			}
		case theirs[0] != notInPymavlink:
			visit(theirs[0], message.Field(i))
		}
	}
}

func isTextField(name string) bool { return name == "text" || name == "tune" || name == "param_id" }

func randomizeField(r *rand.Rand, name string, field reflect.Value) {
	switch {
	case isTextField(name):
		for i := range min(r.IntN(2*field.Len()), field.Len()) {
			field.Index(i).SetUint(uint64(' ' + r.IntN(95)))
		}
	case field.Kind() == reflect.Array:
		for i := range field.Len() {
			randomizeField(r, name, field.Index(i))
		}
	case field.CanFloat():
		field.SetFloat(r.NormFloat64() * 1000)
	case field.CanInt():
		field.SetInt(int64(r.Uint64()))
	default:
		field.SetUint(r.Uint64())
	}
}

// holdsJSON reports whether field has the value that pymavlink printed. No value means zero.
func holdsJSON(name string, field reflect.Value, theirs json.RawMessage) bool {
	if theirs == nil {
		return field.IsZero()
	}
	if isTextField(name) {
		var text string
		return json.Unmarshal(theirs, &text) == nil && text == wire.CString(field.Bytes())
	}
	value := reflect.New(field.Type())
	return json.Unmarshal(theirs, value.Interface()) == nil && value.Elem().Equal(field)
}

type codecCase struct {
	Name    string         `json:"name"`
	Version int            `json:"version"`
	Header  wire.Header    `json:"header"`
	Fields  map[string]any `json:"fields"`
	Frame   string         `json:"frame"`
	message reflect.Value
}

// newCodecCase fills the first fields only, in half the cases, so that MAVLink 2 truncates.
func newCodecCase(r *rand.Rand, name string, version int) codecCase {
	kind := wireMessages[name]
	if kind.zero.ID() > 255 {
		version = 2
	}
	c := codecCase{
		Name: name, Version: version, Fields: map[string]any{}, message: reflect.New(reflect.TypeOf(kind.zero)).Elem(),
		Header: wire.Header{Seq: uint8(r.Uint32()), SystemID: uint8(r.Uint32()), ComponentID: uint8(r.Uint32())},
	}
	filled := r.IntN(2 * (c.message.NumField() + 6))
	eachField(c.message, kind.names, func(name string, field reflect.Value) {
		if len(c.Fields) < filled {
			randomizeField(r, name, field)
		}
		if c.Fields[name] = field.Interface(); isTextField(name) {
			c.Fields[name] = wire.CString(field.Bytes())
		}
	})
	encode := wire.Append
	if version == 1 {
		encode = wire.AppendV1
	}
	c.Frame = hex.EncodeToString(encode(nil, c.Header, c.message.Interface().(wire.Message)))
	return c
}

type codecAnswer struct {
	Name, Frame string
	Fields      map[string]json.RawMessage
}

func (c codecCase) check(t *testing.T, theirs codecAnswer) {
	t.Helper()
	if theirs.Frame != c.Frame || theirs.Name != c.Name {
		t.Fatalf("%+v\npymavlink encodes %s %s", c, theirs.Name, theirs.Frame)
	}
	raw, _ := hex.DecodeString(theirs.Frame)
	var frame wire.Frame
	decoded := reflect.New(c.message.Type())
	if size, verdict := wire.Parse(raw, &frame); verdict != wire.Good || size != len(raw) ||
		frame.Header != c.Header || int(frame.Version) != c.Version || !frame.Decode(decoded.Interface().(wire.Message)) {
		t.Fatalf("%+v: we cannot read pymavlink's frame", c)
	}
	// MAVLink 1 drops extensions, and pymavlink says which those are.
	if c.Version == 2 && !decoded.Elem().Equal(c.message) {
		t.Fatalf("%+v: we read %+v", c, decoded)
	}
	eachField(decoded.Elem(), wireMessages[c.Name].names, func(name string, field reflect.Value) {
		if !holdsJSON(name, field, theirs.Fields[name]) {
			t.Fatalf("%+v: %s is %v to us and %s to pymavlink", c, name, field, theirs.Fields[name])
		}
	})
}

func TestPymavlinkCodesEveryMessageAsWeDo(t *testing.T) {
	t.Parallel()
	r := rand.New(rand.NewPCG(20, 15))
	var cases []codecCase
	var input bytes.Buffer
	for _, name := range slices.Sorted(maps.Keys(wireMessages)) {
		for i := range casesPerMessage {
			c := newCodecCase(r, name, 1+i%2)
			if err := json.NewEncoder(&input).Encode(c); err != nil {
				t.Fatal(err)
			}
			cases = append(cases, c)
		}
	}
	cmd := pythonModule(t, "mavlink.codec")
	cmd.Stdin = &input
	output, err := cmd.Output()
	if err != nil {
		t.Fatal(err)
	}
	answers := json.NewDecoder(bytes.NewReader(output))
	for _, c := range cases {
		var answer codecAnswer
		if err := answers.Decode(&answer); err != nil {
			t.Fatal(err)
		}
		c.check(t, answer)
	}
}

func TestPymavlinkIsShownEveryMessageType(t *testing.T) {
	t.Parallel()
	var covered, declared []string
	for _, kind := range wireMessages {
		covered = append(covered, reflect.TypeOf(kind.zero).Name())
	}
	paths, _ := filepath.Glob(filepath.Join(testenv.Root(), "internal", "mavlink", "wire", "*.go"))
	for _, path := range paths {
		file, err := parser.ParseFile(token.NewFileSet(), path, nil, 0)
		if err != nil {
			t.Fatal(err)
		}
		for _, declaration := range file.Decls {
			if method, ok := declaration.(*ast.FuncDecl); ok && method.Recv != nil && method.Name.Name == "ID" {
				declared = append(declared, types.ExprString(method.Recv.List[0].Type))
			}
		}
	}
	slices.Sort(covered)
	if slices.Sort(declared); !slices.Equal(covered, declared) {
		t.Errorf("package wire declares\n%v\nbut wireMessages lists\n%v", declared, covered)
	}
}
