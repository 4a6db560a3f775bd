package skychain

import (
	"encoding/binary"
	"encoding/hex"
	"errors"
	"strings"
	"testing"

	"github.com/gagliardetto/solana-go"
)

var (
	program = Program{ID: solana.MustPublicKeyFromBase58("Hy29fH4BaM5PtuoVMPfQMwenb3d1ELBbfXq4YzuFxGDd")}
	owner   = solana.MustPublicKeyFromBase58("4zvwRjXUKGfvwnParsHAS3HuSVzV5cA4McphgmoCtajS")
)

func TestAddressVectors(t *testing.T) {
	check := func(want string) func(solana.PublicKey, error) {
		return func(got solana.PublicKey, err error) {
			t.Helper()
			if err != nil || got.String() != want {
				t.Errorf("got %s, %v; want %s", got, err, want)
			}
		}
	}
	check("A73iCJFHqT7VoQ3rzAC4yapVAQ1VTypxP5McPgiB5m1L")(program.AuthorityAddress())
	check("2uh3NNHmQvy1a33bRJBvrVDpB6gXj7wZfEJ63ZqLSNJN")(program.ZoneAddress("mtl-airport"))
	check("5DCJuFn3qnYTeNPMmZzrQ1f2JNzn4kswjJqyBVCwmhAa")(program.LogAddress("DRONE-001", owner, 1797811200))
}

func TestCreateLogVector(t *testing.T) {
	instruction, err := program.CreateLog(owner, Log{"DRONE-001", 1797811200, 45.5, -73.5})
	if err != nil {
		t.Fatal(err)
	}
	data, _ := instruction.Data()
	const want = "49fa27030e6d25f20900000044524f4e452d303031006c286b000000000000000000c0464000000000006052c0"
	if got := hex.EncodeToString(data); got != want {
		t.Errorf("got %s, want %s", got, want)
	}
}

func TestLongSeedNamesTheLimit(t *testing.T) {
	_, err := program.LogAddress(strings.Repeat("x", 33), owner, 1)
	if err == nil || !strings.Contains(err.Error(), "at most 32") {
		t.Errorf("got %v", err)
	}
}

func zoneAccount(id string, claimed uint32, coordinates ...float64) []byte {
	data := binary.LittleEndian.AppendUint64(append([]byte(nil), ZoneDiscriminator...), 7)
	data = append(appendString(data, id), owner[:]...)
	data = appendFloats(binary.LittleEndian.AppendUint32(data, claimed), coordinates...)
	return append(data, make([]byte, ZoneSize-len(data))...)
}

func TestDecodeZoneReadsPastTenVerticesAndIgnoresSlack(t *testing.T) {
	coordinates := make([]float64, 32)
	coordinates[31] = 9.5
	var zone Zone
	if _, err := DecodeZone(zoneAccount("ab", 16, coordinates...), &zone); err != nil || len(zone.Ring) != 16 || zone.Ring[15].Lng != 9.5 {
		t.Fatalf("got %+v, %v", zone, err)
	}
	used, err := DecodeZone(zoneAccount("ab", 3, coordinates...), &zone)
	if err != nil || len(zone.Ring) != 3 || used != 106 || zone.ID != "ab" || zone.ZoneID != 7 || zone.Owner != owner {
		t.Fatalf("got %+v, %d, %v", zone, used, err)
	}
}

func TestDecodeZoneSaysWhereItFails(t *testing.T) {
	for name, c := range map[string]struct {
		data   []byte
		offset int
	}{
		"other kind":  {LogDiscriminator, 0},
		"cut":         {zoneAccount("ab", 3)[:30], 22},
		"huge count":  {zoneAccount("ab", 0xFFFFFFFF), 54},
		"bad text":    {zoneAccount("\xff", 3), 20},
		"old circle":  {zoneAccount("", 0)[:oldCircleSize], 8},
		"no contents": {nil, 0},
	} {
		var layout *LayoutError
		if _, err := DecodeZone(c.data, new(Zone)); !errors.As(err, &layout) || layout.Offset != c.offset {
			t.Errorf("%s: got %v, want an error at byte %d", name, err, c.offset)
		}
	}
}

func FuzzAccounts(f *testing.F) {
	f.Add(zoneAccount("ab", 3, 1, 2, 3, 4, 5, 6))
	f.Add(appendFloats(appendString(append([]byte(nil), LogDiscriminator...), "S"), 1, 2, 3))
	f.Add(append(append([]byte(nil), AuthorityDiscriminator...), owner[:]...))
	f.Fuzz(func(t *testing.T, data []byte) {
		var zone Zone
		used, zoneErr := DecodeZone(data, &zone)
		if want := 56 + len(zone.ID) + 16*len(zone.Ring); zoneErr == nil && (used != want || used > len(data)) {
			t.Errorf("used %d of %d bytes, want %d", used, len(data), want)
		}
		_, logErr := DecodeLog(data)
		_, authorityErr := DecodeAuthority(data)
		if zoneErr == nil && (logErr == nil || authorityErr == nil) {
			t.Error("one account decoded as two kinds")
		}
	})
}
