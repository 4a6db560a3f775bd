// Package record is the signed flight record's format: segments, memos, files,
// and their verification. It does no I/O. docs/record-format.md specifies the bytes.
package record

import (
	"crypto/ed25519"
	"crypto/sha256"
	"encoding/binary"
	"encoding/hex"
	"errors"
	"fmt"
	"slices"

	"github.com/gagliardetto/solana-go"
)

// Version is the format's version.
const Version = 1

// MaxSegmentBytes lets a segment's memo fit a legacy transaction.
const MaxSegmentBytes = 720

// signingPrefix keeps a signature from ever being valid for a transaction: no
// Solana message starts with 0xff, and its off-chain ones go on "solana".
const signingPrefix = "\xffskyagent record\x00"

const (
	flagLast     = 1
	flagCutShort = 2
)

// ErrNewer means a format version that this build does not know.
var ErrNewer = errors.New("it is of a format version that this skyagent does not know; upgrade")

// FlightID is random, so that it stays unique when a state folder is lost.
type FlightID [6]byte

func (id FlightID) String() string { return hex.EncodeToString(id[:]) }

// Hash is the SHA-256 of a sealed segment.
type Hash = [sha256.Size]byte

// HashOf hashes a sealed segment, signature included.
func HashOf(sealed []byte) Hash { return sha256.Sum256(sealed) }

// Segment is a stretch of one flight. It decodes without its neighbours.
type Segment struct {
	Last     bool // it ends the flight
	CutShort bool // it was sealed after a power loss, or as the agent stopped in flight
	Flight   FlightID
	Index    uint64 // within the flight, from 0
	Previous Hash   // of the segment before, across flights too; zero for a drone's first
	Salt     [16]byte
	Serial   string
	Entries  []Entry
}

// Body encodes everything that is signed.
func (s *Segment) Body() []byte {
	var flags byte
	if s.Last {
		flags |= flagLast
	}
	if s.CutShort {
		flags |= flagCutShort
	}
	b := append([]byte{Version, flags}, s.Flight[:]...)
	b = binary.AppendUvarint(b, s.Index)
	b = append(append(b, s.Previous[:]...), s.Salt[:]...)
	b = appendText(b, s.Serial)
	var points predictor
	for _, entry := range s.Entries {
		b = entry.appendTo(b, &points)
	}
	return b
}

// Fits reports whether the segment, once sealed, is within MaxSegmentBytes.
func (s *Segment) Fits() bool { return len(s.Body())+ed25519.SignatureSize <= MaxSegmentBytes }

// DecodeBody is the reverse of Body.
func DecodeBody(body []byte) (*Segment, error) {
	r := &reader{rest: body}
	if version := r.byte(); r.err == nil && version != Version {
		return nil, fmt.Errorf("version %d: %w", version, ErrNewer)
	}
	flags := r.byte()
	s := &Segment{Last: flags&flagLast != 0, CutShort: flags&flagCutShort != 0}
	if flags > flagLast|flagCutShort || (s.CutShort && !s.Last) {
		r.fail("bad flags")
	}
	r.fill(s.Flight[:])
	s.Index = r.unsigned()
	r.fill(s.Previous[:])
	r.fill(s.Salt[:])
	s.Serial = r.text()
	var points predictor
	for len(r.rest) > 0 && r.err == nil {
		s.Entries = append(s.Entries, readEntry(r, &points))
	}
	return s, r.err
}

// Seal signs exactly these bytes, and appends the signature.
func Seal(body []byte, key solana.PrivateKey) []byte {
	return slices.Concat(body, ed25519.Sign(ed25519.PrivateKey(key), slices.Concat([]byte(signingPrefix), body)))
}

// Open checks a sealed segment's signature, and decodes it.
func Open(sealed []byte, owner solana.PublicKey) (*Segment, error) {
	n := len(sealed) - ed25519.SignatureSize
	if n < 0 || !ed25519.Verify(owner[:], slices.Concat([]byte(signingPrefix), sealed[:n]), sealed[n:]) {
		return nil, errors.New("its signature does not match")
	}
	return DecodeBody(sealed[:n])
}
