package record

import (
	"bytes"
	"crypto/ed25519"
	"encoding/binary"
	"errors"
	"fmt"

	"github.com/gagliardetto/solana-go"
)

// MaxFileBytes is over a month of flying.
const MaxFileBytes = 64 << 20

const (
	magic       = "SKYREC\x00"
	headerBytes = len(magic) + 1 + solana.PublicKeyLength
	lengthBytes = 4
)

// Verdict says whether a record can be relied on.
type Verdict string

// The verdicts.
const (
	Whole      Verdict = "whole"      // every segment, from the first to the last, as signed
	Incomplete Verdict = "incomplete" // what is there is as signed, but some is missing
	Altered    Verdict = "altered"    // something is not as signed
)

// Record is one flight's segments, and the verdict on them.
type Record struct {
	Owner    solana.PublicKey
	Sealed   [][]byte   // those that passed, up to the first that did not
	Segments []*Segment // the same, decoded
	Verdict  Verdict
	Reason   string // unless whole
}

// File lays out an exported record. Each length is followed by its complement,
// so that a changed length is not taken for a file that was cut.
func File(owner solana.PublicKey, sealed [][]byte) []byte {
	file := append(append([]byte(magic), Version), owner[:]...)
	for _, segment := range sealed {
		length := uint16(len(segment))
		file = append(binary.BigEndian.AppendUint16(binary.BigEndian.AppendUint16(file, length), ^length), segment...)
	}
	return file
}

// Resembles tells a record, however damaged or cut, from a file that never was one: it has
// the magic but for one byte, or somewhere holds a segment that decodes, after its two lengths.
func Resembles(file []byte) bool {
	if len(file) < len(magic) {
		return bytes.HasPrefix([]byte(magic), file)
	}
	wrong := 0
	for i := range len(magic) {
		if file[i] != magic[i] {
			wrong++
		}
	}
	for rest := file; wrong > 1; rest = rest[1:] {
		if len(rest) < lengthBytes {
			return false
		}
		length := binary.BigEndian.Uint16(rest)
		if ^length != binary.BigEndian.Uint16(rest[2:]) || length < ed25519.SignatureSize || length > MaxSegmentBytes {
			continue
		}
		body := rest[lengthBytes:min(lengthBytes+int(length)-ed25519.SignatureSize, len(rest))]
		if _, err := DecodeBody(body); err == nil {
			break
		}
	}
	return true
}

// VerifyFile judges an exported record. It needs no key but the public one in the file.
func VerifyFile(file []byte) *Record {
	switch {
	case !bytes.HasPrefix(file, []byte(magic)) && !bytes.HasPrefix([]byte(magic), file):
		return &Record{Verdict: Altered, Reason: "it does not start as a flight record does; export one with --format record"}
	case len(file) == 0:
		return &Record{Verdict: Incomplete, Reason: "the file is empty: it is not a flight record, or was cut before its header"}
	case len(file) < headerBytes:
		return &Record{Verdict: Incomplete, Reason: "the file is cut inside its header"}
	case file[len(magic)] != Version:
		return &Record{Verdict: Altered, Reason: fmt.Sprintf("version %d: %v", file[len(magic)], ErrNewer)}
	}
	sealed, rest, badLength := split(file[headerBytes:])
	r := Verify(solana.PublicKey(file[len(magic)+1:headerBytes]), sealed)
	switch {
	case r.Verdict == Altered || len(rest) == 0:
	case badLength:
		r.Verdict, r.Reason = Altered, fmt.Sprintf("the length at byte %d is damaged", len(file)-len(rest))
	case len(r.Segments) > 0 && r.Segments[len(r.Segments)-1].Last:
		r.Verdict, r.Reason = Altered, "bytes follow the last segment"
	default:
		r.Verdict, r.Reason = Incomplete, "the file is cut inside a segment"
	}
	return r
}

func split(rest []byte) (sealed [][]byte, _ []byte, badLength bool) {
	for len(rest) >= lengthBytes {
		length := binary.BigEndian.Uint16(rest)
		if ^length != binary.BigEndian.Uint16(rest[2:]) {
			return sealed, rest, true
		}
		end := lengthBytes + int(length)
		if end > len(rest) {
			break
		}
		sealed, rest = append(sealed, rest[lengthBytes:end]), rest[end:]
	}
	return sealed, rest, false
}

// Verify judges segments that claim to be one flight of owner's, in order.
func Verify(owner solana.PublicKey, sealed [][]byte) *Record {
	r := &Record{Owner: owner, Verdict: Whole}
	for position, raw := range sealed {
		segment, err := Open(raw, owner)
		if err == nil {
			err = r.follow(segment)
		}
		if err != nil {
			r.Verdict, r.Reason = Altered, fmt.Sprintf("segment %d of the file: %v", position, err)
			return r
		}
		r.Sealed, r.Segments = append(r.Sealed, raw), append(r.Segments, segment)
	}
	if n := len(r.Segments); n == 0 || !r.Segments[n-1].Last {
		r.lacks("the flight's end is missing")
	}
	return r
}

func (r *Record) lacks(reason string) {
	if r.Verdict == Whole {
		r.Verdict, r.Reason = Incomplete, reason
	}
}

// follow checks that next can come after the segments so far.
func (r *Record) follow(next *Segment) error {
	var due uint64
	if n := len(r.Segments); n > 0 {
		before := r.Segments[n-1]
		switch due = before.Index + 1; {
		case next.Flight != before.Flight || next.Serial != before.Serial:
			return errors.New("it belongs to another flight")
		case before.Last || next.Index <= before.Index:
			return errors.New("it is out of order, or repeated")
		case next.Index == due && next.Previous != HashOf(r.Sealed[n-1]):
			return errors.New("it does not hold the hash of the one before")
		}
	}
	if next.Index != due {
		r.lacks(fmt.Sprintf("segment %d is missing", due))
	}
	return nil
}
