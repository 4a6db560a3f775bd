package wire

import (
	"crypto/sha256"
	"crypto/subtle"
	"encoding/binary"
	"fmt"
	"time"
)

const (
	digestLen    = 6
	signingEpoch = 1420070400 // 2015-01-01 UTC
	maxTimestamp = 1<<48 - 1

	// TicksPerSecond is the rate of a signature's timestamp.
	TicksPerSecond = 100_000
)

// Key is the secret that both ends of a signed link hold.
type Key [32]byte

// Format keeps the key out of logs and errors.
func (Key) Format(f fmt.State, _ rune) { _, _ = f.Write([]byte("[signing key]")) }

// Stamp is the part of a signature that tells a new frame from a replayed one.
type Stamp struct {
	LinkID    uint8
	Timestamp uint64 // 48 bits of ticks since 2015
}

// Timestamp converts a date to ticks. Dates before 2015 give 0.
func Timestamp(t time.Time) uint64 {
	return uint64(min(max(t.UnixMicro()-signingEpoch*1e6, 0)/10, maxTimestamp))
}

// AppendSigned adds m to dst as a signed MAVLink 2 frame.
func AppendSigned(dst []byte, h Header, m Message, key *Key, stamp Stamp) []byte {
	start := len(dst)
	dst = appendV2(dst, flagSigned, h, m)
	dst = binary.LittleEndian.AppendUint64(dst, uint64(stamp.LinkID)|stamp.Timestamp<<8)
	dst = dst[:len(dst)-1] // link id and timestamp take seven bytes
	digest := key.digest(dst[start:])
	return append(dst, digest[:]...)
}

// Verify reports whether the frame was signed with key. Whether it is a replay
// is for the caller to judge from the stamp.
func (f *Frame) Verify(key *Key) (stamp Stamp, ok bool) {
	if !f.Signed {
		return Stamp{}, false
	}
	raw := f.Raw()
	digest := key.digest(raw[:len(raw)-digestLen])
	if subtle.ConstantTimeCompare(digest[:], raw[len(raw)-digestLen:]) != 1 {
		return Stamp{}, false
	}
	packed := binary.LittleEndian.Uint64(raw[len(raw)-signatureLen:])
	return Stamp{uint8(packed), packed >> 8 & maxTimestamp}, true
}

func (k *Key) digest(signed []byte) [digestLen]byte {
	var input [len(k) + MaxFrame]byte
	n := copy(input[:], k[:])
	n += copy(input[n:], signed)
	sum := sha256.Sum256(input[:n])
	return [digestLen]byte(sum[:])
}
