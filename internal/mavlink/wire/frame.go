// Package wire encodes and parses MAVLink 1 and 2 frames, for the few messages
// that skyagent uses. It does no I/O. PARAM_SET is left out on purpose.
package wire

import (
	"encoding/binary"
	"fmt"
	"math"
)

const (
	magicV1, magicV2   = 0xFE, 0xFD
	headerV1, headerV2 = 6, 10
	crcLen             = 2
	signatureLen       = 13
	flagSigned         = 0x01
	maxPayload         = 255

	// MaxFrame is the length of the longest frame.
	MaxFrame = headerV2 + maxPayload + crcLen + signatureLen
)

// Message is one of this package's message structs, or a pointer to one.
type Message interface{ ID() uint32 }

// Header says who sent a frame.
type Header struct {
	Seq         uint8
	SystemID    uint8
	ComponentID uint8
}

// Frame is a frame whose checksum held. It owns its bytes: copy it to keep it.
type Frame struct {
	Header
	MessageID uint32
	Version   uint8 // 1 or 2
	Signed    bool  // it carries a signature, which only Verify checks

	size    int
	raw     [MaxFrame]byte
	payload [maxPayload]byte // zero-padded, which undoes truncation
}

// Raw returns the frame as it arrived, with any signature.
func (f *Frame) Raw() []byte { return f.raw[:f.size] }

// Decode fills the message that m points to, and reports whether the frame
// holds a message of that type.
func (f *Frame) Decode(m Message) bool {
	if m.ID() != f.MessageID {
		return false
	}
	_, err := binary.Decode(f.payload[:], binary.LittleEndian, m)
	return err == nil
}

// Append adds m to dst as an unsigned MAVLink 2 frame.
func Append(dst []byte, h Header, m Message) []byte { return appendV2(dst, 0, h, m) }

func appendV2(dst []byte, flags uint8, h Header, m Message) []byte {
	start := len(dst)
	dst = append(dst, magicV2, 0, flags, 0, h.Seq, h.SystemID, h.ComponentID, byte(m.ID()), byte(m.ID()>>8), byte(m.ID()>>16))
	dst = appendPayload(dst, m)
	for len(dst) > start+headerV2+1 && dst[len(dst)-1] == 0 {
		dst = dst[:len(dst)-1]
	}
	dst[start+1] = byte(len(dst) - start - headerV2)
	return appendChecksum(dst, start, m)
}

// AppendV1 adds m to dst as a MAVLink 1 frame, which drops extension fields. A message whose
// id needs more than a byte exists only in MAVLink 2, and is added as that.
func AppendV1(dst []byte, h Header, m Message) []byte {
	if m.ID() > math.MaxUint8 {
		return Append(dst, h, m)
	}
	start, size := len(dst), layouts[m.ID()].baseLen
	dst = append(dst, magicV1, size, h.Seq, h.SystemID, h.ComponentID, byte(m.ID()))
	dst = appendPayload(dst, m)[:start+headerV1+int(size)]
	return appendChecksum(dst, start, m)
}

func appendPayload(dst []byte, m Message) []byte {
	dst, err := binary.Append(dst, binary.LittleEndian, m)
	if err != nil {
		panic(fmt.Sprintf("wire: %T is not a message struct: %v", m, err))
	}
	return dst
}

func appendChecksum(dst []byte, start int, m Message) []byte {
	return binary.LittleEndian.AppendUint16(dst, crcAdd(checksum(dst[start+1:]), layouts[m.ID()].crcExtra))
}
