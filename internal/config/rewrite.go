package config

import (
	"errors"
	"fmt"
	"reflect"
	"slices"
	"strings"
)

// WithSerial gives a file's text with another serial and every other setting as it was, and writes nothing.
func WithSerial(path, serial string) ([]byte, error) {
	want, err := Load(path)
	if err != nil {
		return nil, err
	}
	want.Serial = serial
	if err := want.Validate(); err != nil {
		return nil, err
	}
	data, readErr := readFile(path)
	text, decodeErr := decodeText(data)
	entries, parseErr := parse(data)
	if err := errors.Join(readErr, decodeErr, parseErr); err != nil {
		return nil, err
	}
	replacement := "serial = " + formatValue(&serial)
	if !slices.ContainsFunc(entries, func(e entry) bool { return e.key == "state_dir" }) { // whose default follows the serial
		replacement += "\nstate_dir = " + formatValue(&want.StateDir)
	}
	lines := strings.Split(string(text), "\n")
	for _, e := range entries {
		if e.key == "serial" {
			lines[e.line-1] = replacement
		}
	}
	text = []byte(strings.Join(lines, "\n"))
	if got, err := decode(text, path); err != nil || !reflect.DeepEqual(got, want) {
		return nil, fmt.Errorf("the serial in %s cannot be replaced: put it on one line", path)
	}
	return text, nil
}
