//go:build conformance

package conformance

import (
	"bytes"
	"cmp"
	"encoding/base64"
	"encoding/hex"
	"encoding/json"
	"fmt"
	"math"
	"math/rand/v2"
	"os"
	"os/exec"
	"path/filepath"
	"reflect"
	"slices"
	"strings"
	"sync"
	"testing"

	"skyagent/internal/geofence"
	"skyagent/internal/record"
	"skyagent/internal/report"
	"skyagent/internal/sim/testenv"
)

// reportVisit is a Visit of browser/report.js.
type reportVisit struct {
	File     string `json:"file"`
	Phone    bool   `json:"phone,omitempty"`
	NoScript bool   `json:"noScript,omitempty"`
	Before   string `json:"before,omitempty"`
	Evaluate string `json:"evaluate,omitempty"`
	Download bool   `json:"download,omitempty"`
}

type reportSeen struct {
	Text       string
	Value      json.RawMessage
	Downloaded []byte
	Faults     []string
}

func chromiumPath(t *testing.T) string {
	t.Helper()
	path, err := exec.LookPath("chromium")
	if err != nil {
		testenv.Missing(t, "chromium is not on PATH; conformance/run installs it")
	}
	return path
}

// reportBrowser is the one that all tests share, in turn. It ends with this process, which holds its stdin.
var reportBrowser struct {
	sync.Mutex
	cmd     *exec.Cmd
	visits  *json.Encoder
	answers *json.Decoder
}

// visitReports fails the test on any request, error in the console, dialog or sideways scroll.
func visitReports(t *testing.T, visits ...reportVisit) (seen []reportSeen) {
	t.Helper()
	b := &reportBrowser
	b.Lock()
	defer b.Unlock()
	chromium := chromiumPath(t)
	turns <- struct{}{}
	defer func() { <-turns }()
	if b.cmd == nil {
		cmd := exec.Command("node", "browser/report.js", chromium, os.Getenv("SKYAGENT_SCREENSHOTS"))
		cmd.Stderr = os.Stderr
		stdin, inErr := cmd.StdinPipe()
		stdout, outErr := cmd.StdoutPipe()
		if err := cmp.Or(inErr, outErr, cmd.Start()); err != nil {
			t.Fatalf("the browser did not start: %v", err)
		}
		b.cmd, b.visits, b.answers = cmd, json.NewEncoder(stdin), json.NewDecoder(stdout)
	}
	if err := cmp.Or(b.visits.Encode(visits), b.answers.Decode(&seen)); err != nil {
		t.Fatalf("the browser gave up: %v", err)
	}
	for i := range seen {
		for _, fault := range seen[i].Faults {
			t.Errorf("%s: %s", filepath.Base(visits[i].File), fault)
		}
	}
	return seen
}

func jsonOf(t *testing.T, value any) []byte {
	t.Helper()
	encoded, err := json.Marshal(value)
	if err != nil {
		t.Fatal(err)
	}
	return encoded
}

func (s reportSeen) decode(t *testing.T, into any) {
	t.Helper()
	if err := json.Unmarshal(s.Value, into); err != nil {
		t.Fatalf("%v: %.200s", err, s.Value)
	}
}

func (s reportSeen) wantText(t *testing.T, name string, parts ...string) {
	t.Helper()
	for _, part := range parts {
		if !strings.Contains(s.Text, part) {
			t.Errorf("%s does not say %q:\n%.3000s", name, part, s.Text)
		}
	}
}

func scratchFile(t *testing.T, name string, data []byte) string {
	t.Helper()
	path := filepath.Join(t.TempDir(), name)
	if err := os.WriteFile(path, data, 0o600); err != nil {
		t.Fatal(err)
	}
	return path
}

func vectorFiles(t *testing.T) (files [][]byte) {
	t.Helper()
	var vectors struct{ Files []struct{ Hex string } }
	text, err := os.ReadFile("../docs/record-vectors.json")
	if err != nil || json.Unmarshal(text, &vectors) != nil {
		t.Fatalf("the vectors cannot be read: %v", err)
	}
	for _, vector := range vectors.Files {
		file, err := hex.DecodeString(vector.Hex)
		if err != nil {
			t.Fatal(err)
		}
		files = append(files, file)
	}
	return files
}

// swappedReport is the page of one record, edited to hold another, so nothing that was worked out from the first can help.
func swappedReport(t *testing.T, name string, original []byte, encoded string) string {
	t.Helper()
	page, err := report.Render(original, nil)
	held := []byte(base64.StdEncoding.EncodeToString(original))
	if err != nil || bytes.Count(page, held) != 1 {
		t.Fatalf("the page does not hold its record once: %v", err)
	}
	return scratchFile(t, name+".html", bytes.Replace(page, held, []byte(encoded), 1))
}

// oddRecords are signed, but written as our own writer never would.
func oddRecords() (files [][]byte) {
	head := (&record.Segment{Last: true, Serial: "S"}).Body()
	uvar := func(fill byte, n int, last byte) []byte { return append(bytes.Repeat([]byte{fill}, n), last) }
	point := func(residual []byte) []byte { return append([]byte{128 + 3}, bytes.Repeat(residual, 8)...) }
	event := func(zone string) []byte {
		return slices.Concat([]byte("\x03\x00\x06breach"), []byte{byte(len(zone))}, []byte(zone), []byte{0})
	}
	for _, entries := range [][]byte{
		point(uvar(0x80, 9, 0)), point(uvar(0x80, 10, 0)), point(uvar(0x80, 9, 2)), // padded, padded too far, over 64 bits
		bytes.Repeat(point(uvar(0xff, 9, 1)), 4), bytes.Repeat(point(append([]byte{0xfe}, uvar(0xff, 8, 1)...)), 4), // sums that wrap
		event("\xef\xbb\xbfA"), event("\xed\xa0\x80\xf4\x90\xc0\xafx\xe2\x82"), event(strings.Repeat("é", 127)), {0}, {5}, {127},
	} {
		files = append(files, record.File(droneKey.PublicKey(), [][]byte{record.Seal(slices.Concat(head, entries), droneKey)}))
	}
	first := record.Seal((&record.Segment{Serial: "\xfe"}).Body(), droneKey)
	otherSerial := record.Seal((&record.Segment{Last: true, Index: 1, Previous: record.HashOf(first), Serial: "\xff"}).Body(), droneKey)
	last, badFlags := record.Seal(head, droneKey), record.Seal(slices.Concat([]byte{1, 2}, head[2:]), droneKey)
	afterLast := record.Seal((&record.Segment{Last: true, Index: 1, Previous: record.HashOf(last), Serial: "S"}).Body(), droneKey)
	for _, sealed := range [][][]byte{{first, otherSerial}, {last, afterLast}, {badFlags}, {nil}, {first[:63]}, {record.Seal(nil, droneKey)}} {
		files = append(files, record.File(droneKey.PublicKey(), sealed))
	}
	return files
}

type flightReading struct {
	Verdict string
	Signer  string `json:",omitempty"` // which the page gives in its text
	Figures map[string]any
	Points  [][]any
}

// readingInPage gives what the page read in the Python verifier's form.
const readingInPage = `({ checked, pass, figures }) => ({ verdict: checked.verdict, figures, points: pass.steps.filter((step) => step.type === "point").map((p) =>
	[p.offset === null ? null : p.at + p.offset, p.lat, p.lng, p.heightM, p.altitudeM, p.speedMS, p.satellites, p.accuracyM, p.fixType]) })`

func readingsInPython(t *testing.T, files [][]byte) []flightReading {
	t.Helper()
	dir, paths, readings := t.TempDir(), make([]string, len(files)), make([]flightReading, len(files))
	for i, file := range files {
		paths[i] = filepath.Join(dir, fmt.Sprint(i))
		if err := os.WriteFile(paths[i], file, 0o600); err != nil {
			t.Fatal(err)
		}
	}
	output, _ := pythonModule(t, "verifier", paths...).Output() // it exits 1 unless all are whole
	answers := json.NewDecoder(bytes.NewReader(output))
	for i := range readings {
		if err := answers.Decode(&readings[i]); err != nil {
			t.Fatalf("the verifier stopped at file %d: %v", i, err)
		}
	}
	return readings
}

// readingsInPage reads many files with one page's script, which is quicker than drawing each.
func readingsInPage(t *testing.T, files [][]byte) (readings []flightReading) {
	t.Helper()
	script := fmt.Sprintf(`Promise.all(%s.map((text) => report.read(Uint8Array.from(atob(text), (c) => c.charCodeAt(0))).then(%s))).then(JSON.stringify)`, jsonOf(t, files), readingInPage)
	var encoded string
	visitReports(t, reportVisit{File: swappedReport(t, "reader", vectorFiles(t)[0], ""), Evaluate: script})[0].decode(t, &encoded)
	reportSeen{Value: []byte(encoded)}.decode(t, &readings)
	return readings
}

// samePoint allows for the page drawing by the rules of the figures, which clamp absurd heights and times.
func samePoint(page, python []any) bool {
	absurd := func(value any) bool {
		unixMS, dated := value.(float64)
		return dated && math.Abs(unixMS-1.8e12) > 1e11
	}
	if python = slices.Clone(python); python[0] != nil && (absurd(python[0]) || absurd(page[0])) {
		python[0] = page[0]
	}
	for _, i := range []int{3, 4} {
		python[i] = math.Max(-1e11, math.Min(1e11, python[i].(float64)))
	}
	return slices.Equal(page, python)
}

func wantSameReading(t *testing.T, name string, page, python flightReading) {
	t.Helper()
	if page.Verdict != python.Verdict || !reflect.DeepEqual(page.Figures, python.Figures) || !slices.EqualFunc(page.Points, python.Points, samePoint) {
		t.Fatalf("%s\n  page %s\nPython %s", name, jsonOf(t, page), jsonOf(t, python))
	}
}

func TestReportShowsWhatThePythonVerifierReads(t *testing.T) {
	t.Parallel()
	r := rand.New(rand.NewPCG(17, 1))
	files := slices.Concat(vectorFiles(t), oddRecords()[:5], recordVariants(r))
	var visits []reportVisit
	for i, file := range files {
		page := swappedReport(t, fmt.Sprint(i), files[0], base64.StdEncoding.EncodeToString(file))
		visits = append(visits, reportVisit{File: page, Phone: i%2 == 1, Evaluate: "(" + readingInPage + ")(report.shown)"})
	}
	wanted := readingsInPython(t, files)
	for i, seen := range visitReports(t, visits...) {
		var got flightReading
		seen.decode(t, &got)
		name, want, text := fmt.Sprint("file ", i), wanted[i], strings.ToLower(seen.Text)
		wantSameReading(t, name, got, want)
		if first := strings.Index(text, "record "); !strings.HasPrefix(text[first:], "record "+want.Verdict) || strings.Contains(text, "whole") != (want.Verdict == "whole") {
			t.Errorf("%s is %s, and the page says:\n%s", name, want.Verdict, seen.Text)
		}
		breaches := want.Figures["breaches"].([]any)
		if clear := len(breaches) == 0 && want.Figures["watched"] == true; strings.Contains(text, "no breach") != clear {
			t.Errorf("%s has the figures %v, and the page says:\n%s", name, want.Figures, seen.Text)
		}
		if len(want.Points) > 0 {
			seen.wantText(t, name, want.Signer, "Positions\n"+fmt.Sprint(len(want.Points)))
		}
		if want.Figures["place"] != nil {
			seen.wantText(t, name, "an empty map does not mean clear air", "does not say whether the record is on chain", "drone's known address")
		}
		if len(breaches) > 0 {
			seen.wantText(t, name, fmt.Sprint("\n", len(breaches), " breach"))
		}
		for label, figure := range map[string]string{"Start (UTC)": "start", "End (UTC)": "end"} {
			if date, ok := want.Figures[figure].(string); ok {
				seen.wantText(t, name, label+"\n"+date[:10]+" "+date[11:19])
			}
		}
		for label, figure := range map[string]string{"Distance": "distance_m", "Top height above home": "top_height_m", "Top altitude above sea": "top_altitude_m"} {
			if metres, ok := want.Figures[figure].(float64); ok && want.Figures["place"] != nil && math.Abs(metres) < 1000 {
				seen.wantText(t, name, fmt.Sprint(label, "\n", metres, " m"))
			}
		}
	}
}

func TestReportAgreesWithThePythonVerifierOnMutations(t *testing.T) {
	t.Parallel()
	r, files := rand.New(rand.NewPCG(17, 2)), oddRecords()
	whole := vectorFiles(t)[0]
	for i := range whole {
		flipped := slices.Clone(whole)
		flipped[i] ^= 1 << r.IntN(8)
		files = append(files, flipped, whole[:i])
	}
	for range 40 {
		files = append(files, recordVariants(r)...)
	}
	got := readingsInPage(t, files)
	verdicts := map[string]int{}
	for i, want := range readingsInPython(t, files) {
		wantSameReading(t, fmt.Sprintf("file %d, %x", i, files[i]), got[i], want)
		verdicts[want.Verdict]++
	}
	t.Log(verdicts)
	if min(verdicts["whole"], verdicts["incomplete"], verdicts["altered"]) < 40 {
		t.Errorf("too few of some verdict: %v", verdicts)
	}
}

// Libraries differ on points of small order, on their other spellings, and on a scalar that is not reduced.
func TestReportAgreesWithVerifyOnOddSignatures(t *testing.T) {
	t.Parallel()
	zeroes, ones := strings.Repeat("00", 30), strings.Repeat("ff", 30)
	points := []string{
		"01" + zeroes + "00", "01" + zeroes + "80", "ee" + ones + "7f", "ee" + ones + "ff", // the neutral point
		"ec" + ones + "7f", "ec" + ones + "ff", "00" + zeroes + "00", "00" + zeroes + "80", "ed" + ones + "7f", // of order 2 and 4
		"26e8958fc2b227b045c3f489f2ef98f0d5dfac05d3c63339b13802886d53fc05", "02" + zeroes + "00", // of order 8, and off the curve
	}
	const order = "edd3f55c1a631258d69cf7a2def9de1400000000000000000000000000000010"
	var files [][]byte
	for _, key := range points {
		for _, r := range points {
			for _, s := range []string{zeroes + "0000", order} {
				raw, _ := hex.DecodeString(key + r + s)
				files = append(files, record.File([32]byte(raw), [][]byte{append((&record.Segment{Last: true}).Body(), raw[32:]...)}))
			}
		}
	}
	whole := 0
	for i, got := range readingsInPage(t, files) {
		want := record.VerifyFile(files[i]).Verdict
		if got.Verdict != string(want) {
			t.Errorf("%x is %s, and the page says %s", files[i], want, got.Verdict)
		}
		if want == record.Whole {
			whole++
		}
	}
	t.Log(whole, "of", len(files), "are whole")
}

// A browser's "Save page" writes what the script has drawn, and not the file that it was given.
func TestReportThatABrowserSavedIsCheckedAfresh(t *testing.T) {
	t.Parallel()
	file := eastbound(geofence.Point{Lat: 45.5, Lng: -73.5}).file()
	encoded := base64.StdEncoding.EncodeToString(file)
	first := visitReports(t, reportVisit{File: swappedReport(t, "first", file, encoded), Evaluate: `"<!doctype html>" + document.documentElement.outerHTML`})[0]
	var html string
	first.decode(t, &html)
	if held, err := report.Extract([]byte(html)); err != nil || !bytes.Equal(held, file) {
		t.Errorf("the record did not come back out: %v", err)
	}
	saved, emptied := scratchFile(t, "saved.html", []byte(html)), scratchFile(t, "emptied.html", []byte(strings.Replace(html, encoded, "", 1)))
	all := visitReports(t, reportVisit{File: saved}, reportVisit{File: saved, NoScript: true}, reportVisit{File: emptied})
	if all[0].Text != first.Text {
		t.Errorf("it said:\n%s\nand now says:\n%s", first.Text, all[0].Text)
	}
	all[1].wantText(t, "the page without scripts", "NOT CHECKED")
	for _, seen := range all[1:] {
		if strings.Contains(seen.Text, "whole") || strings.Contains(seen.Text, "SKY-001") {
			t.Errorf("the earlier check still shows:\n%s", seen.Text)
		}
	}
}

func TestReportSaysWhenItCheckedNothing(t *testing.T) {
	t.Parallel()
	whole := vectorFiles(t)[0]
	encoded := base64.StdEncoding.EncodeToString(whole)
	page := swappedReport(t, "unchecked", whole, encoded)
	const failing = `SubtleCrypto.prototype.%s = async () => { throw new DOMException("no", "NotSupportedError"); }`
	visits := []reportVisit{
		{File: page, NoScript: true},
		{File: page, Before: fmt.Sprintf(failing, "importKey"), Download: true},
		{File: page, Before: fmt.Sprintf(failing, "digest")},
		{File: page, Before: `delete Crypto.prototype.subtle`},
		{File: page, Before: `SubtleCrypto.prototype.verify = async () => true`},
		{File: page, Before: `SubtleCrypto.prototype.verify = async () => false`},
		{File: page, Before: `Document.prototype.createElementNS = () => { throw new Error("half way"); }`},
	}
	last := len(encoded) - 2 // before the padding, so its lowest bit is not the record's
	for _, damaged := range []string{"not base64!", encoded[:last+1] + " ", encoded[:last] + string(encoded[last]+1) + "=", encoded + "</script>\n<script id=\"record\" type=\"text/plain\">AAAA"} {
		path := swappedReport(t, "damaged", whole, damaged)
		if got := testenv.Run(t, "verify", path); got.Code != 1 {
			t.Errorf("verify takes a record that ends %q: %+v", damaged[len(damaged)-8:], got)
		}
		visits = append(visits, reportVisit{File: path})
	}
	// A headless browser prints at the load event, so a slow check must not still read as none by then.
	const slow = `const { verify } = SubtleCrypto.prototype;
		SubtleCrypto.prototype.verify = function (...all) { return new Promise((resolve) => setTimeout(resolve, 100)).then(() => verify.apply(this, all)); };
		addEventListener("load", () => (window.atLoad = document.getElementById("verdict-word")?.textContent))`
	all := visitReports(t, append(visits, reportVisit{File: page, Before: slow, Evaluate: "atLoad"})...)
	if atLoad := string(all[len(visits)].Value); atLoad != `"Record whole"` {
		t.Errorf("a slow browser would print %s", atLoad)
	}
	for i, seen := range all[:len(visits)] {
		seen.wantText(t, fmt.Sprint(visits[i]), "NOT CHECKED", "Nothing was checked", "proves nothing by itself", "base64 -d")
		for _, claim := range []string{"whole", "altered", "breach", "drone-001"} {
			if strings.Contains(strings.ToLower(seen.Text), claim) {
				t.Errorf("%+v says %q:\n%s", visits[i], claim, seen.Text)
			}
		}
		if visits[i].Download && !bytes.Equal(seen.Downloaded, whole) {
			t.Errorf("%+v gives another record", visits[i])
		}
	}
}
