package skychain

import (
	"bytes"
	"crypto/sha256"
	"encoding/binary"
	"encoding/hex"
	"encoding/json"
	"flag"
	"fmt"
	"os"
	"strings"
	"testing"

	"skyagent/internal/geofence"
)

var update = flag.Bool("update", false, "rewrite the published vectors")

func TestPublishedVectors(t *testing.T) {
	type vector struct {
		Name    string          `json:"name"`
		Account string          `json:"account"`
		Rules   *geofence.Rules `json:"rules"`
		SHA256  string          `json:"sha256"`
	}
	var vectors []vector
	zone := geofence.Zone{ID: "Park#1", ZoneID: 7, Ring: []geofence.Point{{Lat: 60, Lng: 25}, {Lat: 60, Lng: 25.5}, {Lat: 60.25, Lng: 25}}}
	add := func(name string, account []byte) {
		sum := sha256.Sum256(AppendCondensed(nil, account, new(Zone)))
		vectors = append(vectors, vector{name, hex.EncodeToString(account), decoded(t, account).Rules, hex.EncodeToString(sum[:])})
	}
	write := func(text string) []byte {
		zone.Rules = nil
		if err := json.Unmarshal([]byte(text), &zone.Rules); err != nil {
			t.Fatal(err)
		}
		return written(nil, zone, Rings(zone, false)...)
	}
	var days []string
	for n := range 12 {
		days = append(days, fmt.Sprintf(`{"start":"2027-%02d-%02dT08:00:00Z","end":"2027-%02[1]d-%02[2]dT10:00:00Z"}`, 1+n/3, 1+2*(n%3)))
	}
	add("no rules", write(`null`))
	add("a floor and a ceiling", write(`{"kind":"CONTROLLED","floor":{"m":457.2,"datum":"AMSL"},"ceiling":{"m":2895.6,"datum":"STD"}}`))
	add("date ranges", write(`{"times":[{"end":"2026-12-31T23:59:59Z"},{"start":"2027-03-01T06:00:30Z","end":"2027-03-02T18:00:00Z"},{"start":"2027-06-01T00:00:00Z"}]}`))
	add("the sun, and a night", write(`{"times":[{"from":"sunrise-00:30","to":"dusk","offset_min":-210},{"from":"22:00","to":"06:00","offset_min":-210,"days":"SAT,SUN"}]}`))
	add("in doubt and widened", write(`{"doubt":"smudged","times":[`+strings.Join(days, ",")+`]}`))
	example := write(`{"kind":"PROHIBITED","floor":{"m":50,"datum":"AGL"},"times":[{"start":"2027-01-01T00:00:00Z","end":"2027-01-31T23:59:59Z","offset_min":120,"days":"MON,TUE,WED,THU,FRI","from":"08:00","to":"sunset"}]}`)
	add("the manual's example", example)
	add("another client moved a vertex", written(example, zone, append(zone.Ring[:2:2], geofence.Point{Lat: 60.5, Lng: 25})))
	add("another client changed the zone_id", written(example, geofence.Zone{ID: zone.ID, ZoneID: 8}, zone.Ring))

	const used, spare = ringOffset + len("Park#1") + 3*vertexBytes, ringOffset + len("Park#1") + MaxVertices*vertexBytes
	b, _, _ := readBlock(example, used, len(zone.ID))
	manual, _ := os.ReadFile("../../../docs/registry.md")
	if shown := hex.EncodeToString(bytes.TrimRight(b[:], "\x00")); !strings.Contains(strings.ReplaceAll(string(manual), " ", ""), shown) {
		t.Errorf("the manual's example is not %s", shown)
	}
	b[versionAt]++
	binary.LittleEndian.PutUint32(b[checksumAt:], b.checksum(example[:used], len(zone.ID)))
	copy(example[spare:], b[:headBytes])
	add("a later version", example)

	const path = "../../../docs/rule-vectors.json"
	want, err := json.MarshalIndent(vectors, "", " ")
	if want = append(want, '\n'); *update && err == nil {
		err = os.WriteFile(path, want, 0o644)
	}
	if published, _ := os.ReadFile(path); err != nil || !bytes.Equal(published, want) {
		t.Errorf("the encoding differs from the published vectors, which accounts on chain rely on (%v)", err)
	}
}
