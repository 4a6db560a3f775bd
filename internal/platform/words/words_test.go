package words

import (
	"encoding/json"
	"encoding/xml"
	"strings"
	"testing"
)

func TestCount(t *testing.T) {
	got := strings.Join([]string{Count(0, "zone"), Count(1, "zone"), Count(uint64(21), "zone"), Count(1, "log is", "logs are"), Count(2, "log is", "logs are")}, ", ")
	if want := "0 zones, 1 zone, 21 zones, 1 log is, 2 logs are"; got != want {
		t.Errorf("got %q, want %q", got, want)
	}
}

func TestEscapesHideControlsAndReadBack(t *testing.T) {
	const name = "Zü\\\x7f\u0085\u009b\u202e\u2066\u200f\U000e0041\t\n<"
	for format, c := range map[string]struct {
		marshal   func(any) ([]byte, error)
		escape    func([]byte) []byte
		unmarshal func([]byte, any) error
	}{"JSON": {json.Marshal, EscapeJSON, json.Unmarshal}, "XML": {xml.Marshal, EscapeXML, xml.Unmarshal}} {
		encoded, _ := c.marshal(name)
		text, back := string(c.escape(encoded)), ""
		if err := c.unmarshal([]byte(text), &back); err != nil || back != name || Printable(text) != text || !strings.Contains(text, "Zü") {
			t.Errorf("%s: %q reads back as %q: %v", format, text, back, err)
		}
	}
}
