package wire

import (
	"encoding/hex"
	"fmt"
	"strings"
	"testing"
	"time"
)

func countingKey() (key Key) {
	for i := range key {
		key[i] = byte(i)
	}
	return key
}

// The vector was signed by pymavlink.
func TestSignedVector(t *testing.T) {
	const want = "fd0901000001bf000000000000001208000403493e0140420f000000feed402579dd"
	key, stamp := countingKey(), Stamp{LinkID: 1, Timestamp: 1_000_000}
	raw := AppendSigned(nil, Header{SystemID: 1, ComponentID: 191}, beat, &key, stamp)
	if got := hex.EncodeToString(raw); got != want {
		t.Fatalf("signed as %s", got)
	}
	var f Frame
	Parse(raw, &f)
	if got, ok := f.Verify(&key); !ok || got != stamp {
		t.Errorf("verified as %+v, %v", got, ok)
	}
	if _, ok := f.Verify(&Key{1}); ok {
		t.Error("another key fits")
	}
	for bit := range 8 * len(raw) {
		raw[bit/8] ^= 1 << (bit % 8)
		if _, verdict := Parse(raw, &f); verdict == Good {
			if _, ok := f.Verify(&key); ok {
				t.Errorf("the signature holds with bit %d flipped", bit)
			}
		}
		raw[bit/8] ^= 1 << (bit % 8)
	}
}

func TestTimestamp(t *testing.T) {
	for unix, want := range map[int64]uint64{0: 0, 1420070410: 1_000_000, 1 << 40: 1<<48 - 1} {
		if got := Timestamp(time.Unix(unix, 0)); got != want {
			t.Errorf("unix %d gives %d, want %d", unix, got, want)
		}
	}
}

func TestKeyIsNeverPrinted(t *testing.T) {
	key := countingKey()
	if text := fmt.Sprintf("%v %x %#v %d", key, key, &key, key); strings.ContainsAny(text, "0123456789") {
		t.Errorf("printed %s", text)
	}
}
