package record

import (
	"crypto/ed25519"
	"encoding/hex"
	"encoding/json"
	"flag"
	"math/rand/v2"
	"os"
	"reflect"
	"slices"
	"testing"

	"github.com/gagliardetto/solana-go"
)

var (
	key    = solana.PrivateKey(ed25519.NewKeyFromSeed(make([]byte, 32)))
	owner  = key.PublicKey()
	update = flag.Bool("update", false, "rewrite the published vectors")
)

func chain(segments ...*Segment) (sealed [][]byte) {
	for i, segment := range segments {
		if segment.Index = uint64(i); i > 0 {
			segment.Previous = HashOf(sealed[i-1])
		}
		sealed = append(sealed, Seal(segment.Body(), key))
	}
	return sealed
}

func randomFlight(random *rand.Rand, id byte, length int) (segments []*Segment) {
	for range length {
		s := &Segment{Flight: FlightID{id}, Serial: "S", Salt: [16]byte{byte(random.Uint32()), byte(random.Uint32())}}
		for range 1 + random.IntN(4) {
			n := func() int64 { return random.Int64N(3600e6) - 1800e6 }
			s.Entries = append(s.Entries, []Entry{
				Point{n(), n(), n(), n(), n(), n(), n(), n(), 3}, Point{FixType: 6}, Date{n(), n(), FromGPS},
				Zones{n(), random.Uint64(), Hash{1}}, Event{n(), "breach", "Zürich", ""}, Gap{n(), n(), "no GPS fix"},
			}[random.IntN(6)])
		}
		segments = append(segments, s)
	}
	segments[length-1].Last = true
	return segments
}

func TestNoChangeToARecordVerifiesAsWhole(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 1))
	for range 4 {
		segments := randomFlight(random, 1, 3+random.IntN(3))
		sealed := chain(segments...)
		file := File(owner, sealed)
		if r := VerifyFile(file); r.Verdict != Whole || !reflect.DeepEqual(r.Segments, segments) {
			t.Fatalf("the original gave %+v", r)
		}
		expect := func(want Verdict, what string, at int, changed []byte) {
			t.Helper()
			if r := VerifyFile(changed); r.Verdict != want {
				t.Fatalf("%s at %d: %s (%s), want %s", what, at, r.Verdict, r.Reason, want)
			}
		}
		for at := range file {
			changed := slices.Clone(file)
			changed[at] ^= byte(1 + random.IntN(255))
			expect(Altered, "a changed byte", at, changed)
			expect(Incomplete, "a cut", at, file[:at]) // at each segment's end too
		}
		expect(Altered, "an added byte", len(file), append(slices.Clone(file), 0))
		otherFlight, twin := chain(randomFlight(random, 2, len(sealed))...), chain(randomFlight(random, 1, len(sealed))...)
		for i := range sealed {
			expect(Incomplete, "a dropped segment", i, File(owner, slices.Delete(slices.Clone(sealed), i, i+1)))
			expect(Altered, "a repeated segment", i, File(owner, slices.Insert(slices.Clone(sealed), i, sealed[i])))
			for _, donor := range [][][]byte{otherFlight, twin} {
				expect(Altered, "a splice", i, File(owner, slices.Replace(slices.Clone(sealed), i, i+1, donor[i])))
			}
			for j := range i {
				swapped := slices.Clone(sealed)
				swapped[i], swapped[j] = swapped[j], swapped[i]
				expect(Altered, "a swap", i, File(owner, swapped))
			}
		}
	}
}

func TestASignatureIsNeverValidForATransaction(t *testing.T) {
	var message solana.Message
	if err := message.UnmarshalBase64(solana.Data{Content: []byte(signingPrefix + string(make([]byte, 200))), Encoding: solana.EncodingBase64}.String()); err == nil && message.GetVersion() <= solana.MessageVersionV1 {
		t.Error("the signed bytes parse as a message")
	}
	body := randomFlight(rand.New(rand.NewPCG(2, 2)), 1, 1)[0].Body()
	if ed25519.Verify(owner[:], body, Seal(body, key)[len(body):]) {
		t.Error("the bare body is signed")
	}
}

func vectorFlight(id byte, cutShort bool) [][]byte {
	flight, salt := FlightID{id, 2, 3, 4, 5, 6}, [16]byte{0: 0xaa, 15: 0xbb}
	return chain(
		&Segment{Flight: flight, Salt: salt, Serial: "DRONE-001", Entries: []Entry{
			Zones{0, 400_000_000, Hash{0: 1, 31: 2}}, Event{0, "clear", "", ""},
			Point{0, 455000000, -735000000, 0, 300, 0, 14, 8, 3}, Event{600, KindTakeOff, "", ""},
			Point{1000, 455000900, -735000100, 52, 352, 100, 14, 8, 3},
			Date{2000, 1797811202000, FromGPS}, Point{2000, 455001810, -735000190, 98, 398, 101, 15, 7, 6},
		}},
		&Segment{Flight: flight, Salt: salt, Serial: "DRONE-001", Entries: []Entry{
			Event{2400, "breach", "Montréal", ""}, Gap{2000, 9000, "no GPS fix"},
			Date{9000, 1797811209250, FromGPS}, Point{9000, 455008000, -735000900, -3, 297, 0, 9, 25, 3},
		}},
		&Segment{Flight: flight, Salt: salt, Serial: "DRONE-001", Last: true, CutShort: cutShort, Entries: []Entry{Event{9500, "command", "Montréal", "hold"}}},
	)
}

func TestPublishedVectors(t *testing.T) {
	sealed := vectorFlight(1, false)
	file := File(owner, sealed)
	flipped := slices.Clone(file)
	flipped[150] ^= 1
	var files []map[string]any
	for _, c := range append([]vector{
		{"whole", file, Whole},
		{"cut short by power loss", File(owner, vectorFlight(1, true)), Whole},
		{"last segment dropped", File(owner, sealed[:2]), Incomplete},
		{"middle segment dropped", File(owner, [][]byte{sealed[0], sealed[2]}), Incomplete},
		{"cut inside a segment", file[:len(file)-9], Incomplete},
		{"one bit changed", flipped, Altered},
		{"reordered", File(owner, [][]byte{sealed[1], sealed[0], sealed[2]}), Altered},
		{"spliced", File(owner, [][]byte{sealed[0], vectorFlight(9, false)[1], sealed[2]}), Altered},
		{"a byte appended", append(slices.Clone(file), 0), Altered},
	}, storyVectors()...) {
		r := VerifyFile(c.file)
		if r.Verdict != c.want {
			t.Errorf("%s: %s", c.name, r.Verdict)
		}
		points := [][]any{}
		for _, p := range r.Track().Positions {
			var date any
			if !p.Time.IsZero() {
				date = p.Time.UnixMilli()
			}
			points = append(points, []any{date, p.Lat, p.Lng, p.HeightM, p.AltitudeM, p.SpeedMS, p.Satellites, p.AccuracyM, p.FixType})
		}
		files = append(files, map[string]any{"name": c.name, "hex": hex.EncodeToString(c.file), "verdict": c.want, "points": points, "figures": r.Figures()})
	}
	want, _ := json.MarshalIndent(map[string]any{
		"owner": owner, "track_memo": TrackMemo(sealed[0]), "digest_memo": DigestMemo(sealed[0]), "files": files,
	}, "", " ")
	const path = "../../docs/record-vectors.json"
	if *update {
		if err := os.WriteFile(path, append(want, '\n'), 0o644); err != nil {
			t.Fatal(err)
		}
	}
	if got, err := os.ReadFile(path); err != nil || string(got) != string(want)+"\n" {
		t.Errorf("the encoding differs from the published vectors, which stored records rely on (%v)", err)
	}
}

func FuzzRecord(f *testing.F) {
	sealed := vectorFlight(1, false)
	f.Add(sealed[0][:len(sealed[0])-ed25519.SignatureSize])
	f.Add(File(owner, sealed))
	f.Fuzz(func(t *testing.T, data []byte) {
		if r := VerifyFile(data); r.Verdict == Whole && !slices.Equal(File(r.Owner, r.Sealed), data) {
			t.Error("a whole file has bytes that no signature covers")
		}
		// Anyone can sign a body with a key of their own.
		r := Verify(owner, [][]byte{Seal(data, key)})
		if r.Summary().Points != len(r.Track().Positions) {
			t.Error("the summary and the track disagree")
		}
		checkAgainstSummary(t, r)
	})
}
