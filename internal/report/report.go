// Package report makes one HTML page of a flight, which checks and draws the record that it holds.
// Nothing about the flight is worked out here: that is done in the reader's browser.
package report

import (
	"bytes"
	"crypto/sha256"
	"embed"
	"encoding/base64"
	"encoding/json"
	"errors"
	"fmt"
	"regexp"
	"strings"
	"sync"

	"skyagent/internal/platform/words"
	"skyagent/internal/record"
)

//go:embed page
var pageFiles embed.FS

// ErrNoReport means that a file is not one of these pages.
var ErrNoReport = errors.New("it is no flight report")

type frame struct{ html, style, script, policy string }

var loadFrame = sync.OnceValues(func() (frame, error) {
	html, htmlErr := pageFiles.ReadFile("page/index.html")
	style, styleErr := pageFiles.ReadFile("page/style.css")
	script, scriptErr := bundle("./main.js")
	policy := fmt.Sprintf("default-src 'none'; script-src %s; style-src %s; base-uri 'none'; form-action 'none'", hashSource([]byte(script)), hashSource(style))
	return frame{string(html), string(style), script, policy}, errors.Join(htmlErr, styleErr, scriptErr)
})

func hashSource(inline []byte) string {
	sum := sha256.Sum256(inline)
	return "'sha256-" + base64.StdEncoding.EncodeToString(sum[:]) + "'"
}

// Render makes the page of an exported record, whatever its verdict. Zones may be nil.
// The page carries its own Content-Security-Policy, and a browser checks signatures only in a file, on localhost or over HTTPS.
func Render(recordFile []byte, zones *Zones) ([]byte, error) {
	f, err := loadFrame()
	if err != nil {
		return nil, err
	}
	// encoding/json escapes every <, so that no name can end its element.
	near, err := json.Marshal(zones.near(recordFile))
	if err != nil {
		return nil, err
	}
	return []byte(strings.NewReplacer(
		"{{policy}}", f.policy, "{{style}}", f.style, "{{script}}", f.script,
		"{{zones}}", string(words.EscapeJSON(near)), "{{record}}", base64.StdEncoding.EncodeToString(recordFile),
	).Replace(f.html)), nil
}

var recordElement = regexp.MustCompile(`(?m)^<script id="record"[^>\n]*>`)

// Extract gets the record back out of a report, and runs none of the page. Its error is ErrNoReport for any other file.
// A record may quote a report's markup, so neither a damaged record nor a file that opens with no tag is taken for one.
func Extract(page []byte) ([]byte, error) {
	if !bytes.HasPrefix(bytes.TrimLeft(page, "\ufeff \t\r\n"), []byte("<")) || record.Resembles(page) {
		return nil, ErrNoReport
	}
	found := recordElement.FindAllIndex(page, 2)
	if len(found) == 0 {
		return nil, ErrNoReport
	}
	if len(found) > 1 {
		return nil, errors.New("the report holds more than one record, so it was edited: ask for the record itself")
	}
	encoded, _, closed := bytes.Cut(page[found[0][1]:], []byte("</script>"))
	file, err := base64.StdEncoding.Strict().AppendDecode(nil, encoded)
	if !closed || err != nil {
		return nil, errors.New("the record in the report is cut or damaged: ask for another copy")
	}
	return file, nil
}
