//go:build conformance

package conformance

import (
	"bytes"
	"encoding/json"
	"errors"
	"fmt"
	"math/rand/v2"
	"os"
	"path/filepath"
	"reflect"
	"slices"
	"testing"

	"skyagent/internal/record"
)

func TestPythonVerifierAgreesOnTheVectors(t *testing.T) {
	output, err := pythonModule(t, "verifier", "--vectors", "../docs/record-vectors.json").Output()
	if err != nil {
		t.Fatalf("%v: %s", err, output)
	}
}

// randomRecordEntry mostly moves on from the clock as a flight does, and sometimes leaps.
func randomRecordEntry(r *rand.Rand, clock *int64) record.Entry {
	within := func(limit int64) int64 { return r.Int64N(2*limit) - limit }
	oneOf := func(texts ...string) string { return texts[r.IntN(len(texts))] }
	*clock += 500 * r.Int64N(4)
	at := *clock
	if r.IntN(30) == 0 {
		at = within([]int64{1e4, 1e7, 2e12}[r.IntN(3)])
	}
	switch r.IntN(12) {
	case 0:
		return record.Date{At: at, UnixMS: 1797811200000 + at + within([]int64{3000, 1e9, 1e15}[r.IntN(3)]), Source: uint8(r.IntN(3))}
	case 1:
		return record.Zones{At: at, Slot: r.Uint64(), Digest: []record.Hash{{}, {1}, record.HashOf(nil)}[r.IntN(3)]}
	case 2, 3, 4, 5:
		kind := oneOf("breach", "breach", "breach", "clear", "warning", "unknown", "permit", "source", "moved", "takeoff")
		return record.Event{At: at, Kind: kind, Zone: oneOf("Montréal", "B", ""), Detail: oneOf("", "doubtful", "no GPS fix")}
	case 6:
		return record.Gap{At: at, Until: at + within(5000), Reason: "no GPS fix"}
	}
	return record.Point{
		At: at, LatE7: within(92e7), LngE7: within(182e7), HeightDM: within(5000), AltitudeDM: within(50000),
		SpeedDMS: r.Int64N(500), Satellites: r.Int64N(40), AccuracyDM: r.Int64N(100), FixType: uint8(r.IntN(128)),
	}
}

// randomSealedFlight passes each body through edit before signing, to reach the checks behind the signature.
func randomSealedFlight(r *rand.Rand, edit func(body []byte) []byte) (sealed [][]byte) {
	segment := record.Segment{Flight: record.FlightID{byte(r.IntN(2))}, Serial: "DRONE-001", Previous: record.Hash{byte(r.Uint32())}}
	var clock int64
	for left := 1 + r.IntN(5); left > 0; left-- {
		segment.Last, segment.CutShort, segment.Entries = left == 1, left == 1 && r.IntN(3) == 0, nil
		for range r.IntN(12) {
			segment.Entries = append(segment.Entries, randomRecordEntry(r, &clock))
		}
		sealed = append(sealed, record.Seal(edit(segment.Body()), droneKey))
		segment.Previous = record.HashOf(sealed[len(sealed)-1])
		segment.Index++
	}
	return sealed
}

// recordVariants gives a whole record, then damaged ones.
func recordVariants(r *rand.Rand) [][]byte {
	file := func(parts ...[][]byte) []byte { return record.File(droneKey.PublicKey(), slices.Concat(parts...)) }
	flip := func(data []byte) []byte {
		data[r.IntN(len(data))] ^= 1 << r.IntN(8)
		return data
	}
	cut := func(data []byte) []byte { return data[:r.IntN(len(data))] }
	sealed, other := randomSealedFlight(r, slices.Clone), randomSealedFlight(r, slices.Clone)
	i, shuffled := r.IntN(len(sealed)), slices.Clone(sealed)
	r.Shuffle(len(shuffled), reflect.Swapper(shuffled))
	return [][]byte{
		file(sealed), flip(file(sealed)), cut(file(sealed)), cut(flip(file(sealed)[:44])), append(file(sealed), 0),
		file(sealed[:i]), file(sealed[:i], sealed[i+1:]), file(sealed[:i+1], sealed[i:]), file(shuffled),
		file(sealed[:i], other[min(i, len(other)):]), record.File(strangerKey.PublicKey(), sealed),
		file(randomSealedFlight(r, flip)), file(randomSealedFlight(r, cut)),
	}
}

type verifierReport struct {
	Verdict  record.Verdict
	Signer   string
	CutShort bool `json:"cut_short"`
	Points   [][]any
	Figures  any // as JSON gives them, so that every name counts
}

func reportInGo(t *testing.T, file []byte) verifierReport {
	t.Helper()
	verified := record.VerifyFile(file)
	report := verifierReport{Verdict: verified.Verdict, CutShort: verified.Summary().CutShort, Points: [][]any{}}
	figures, err := json.Marshal(verified.Figures())
	if err = errors.Join(err, json.Unmarshal(figures, &report.Figures)); err != nil {
		t.Fatal(err)
	}
	if !verified.Owner.IsZero() {
		report.Signer = verified.Owner.String()
	}
	for _, p := range verified.Track().Positions {
		var date any
		if !p.Time.IsZero() {
			date = float64(p.Time.UnixMilli())
		}
		report.Points = append(report.Points,
			[]any{date, p.Lat, p.Lng, p.HeightM, p.AltitudeM, p.SpeedMS, float64(p.Satellites), p.AccuracyM, float64(p.FixType)})
	}
	return report
}

func TestPythonVerifierAgreesOnRandomAndDamagedRecords(t *testing.T) {
	r, dir := rand.New(rand.NewPCG(5, 3)), t.TempDir()
	var paths []string
	var wanted []verifierReport
	for flight := range 200 {
		for variant, file := range recordVariants(r) {
			path := filepath.Join(dir, fmt.Sprintf("%d-%d", flight, variant))
			if err := os.WriteFile(path, file, 0o600); err != nil {
				t.Fatal(err)
			}
			paths, wanted = append(paths, path), append(wanted, reportInGo(t, file))
		}
	}
	verifier := pythonModule(t, "verifier", paths...)
	output, err := verifier.Output()
	if verifier.ProcessState.ExitCode() != 1 {
		t.Fatalf("want exit 1, as some are not whole: %v", err)
	}
	answers, seen := json.NewDecoder(bytes.NewReader(output)), map[record.Verdict]int{}
	for i, want := range wanted {
		var got verifierReport
		if err := answers.Decode(&got); err != nil || !reflect.DeepEqual(got, want) {
			t.Fatalf("%s: %v\nPython %+v\n    Go %+v", filepath.Base(paths[i]), err, got, want)
		}
		seen[got.Verdict]++
	}
	t.Log(seen)
	if min(seen[record.Whole], seen[record.Incomplete], seen[record.Altered]) < 200 {
		t.Errorf("too few of some verdict: %v", seen)
	}
}
