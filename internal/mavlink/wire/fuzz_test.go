package wire

import (
	"bytes"
	"slices"
	"testing"
)

// framesAnywhere tries every offset. Certain are the good frames that overlap no
// other. Of a frame and its cargo, the parser takes whichever is complete first,
// because waiting out a false length would delay positions.
func framesAnywhere(data []byte) (possible, certain []string) {
	var f Frame
	coveredTo, certainTo := 0, 0
	for i := range data {
		size, verdict := Parse(data[i:], &f)
		if verdict == Good {
			possible = append(possible, string(data[i:i+size]))
			if i < certainTo {
				certain, certainTo = certain[:len(certain)-1], 0
			}
			if i >= coveredTo {
				certain, certainTo = append(certain, string(data[i:i+size])), i+size
			}
		}
		if verdict == Good || verdict == Unknown {
			coveredTo = max(coveredTo, i+size)
		}
	}
	return possible, certain
}

func isSubsequence(part, whole []string) bool {
	for _, item := range whole {
		if len(part) > 0 && part[0] == item {
			part = part[1:]
		}
	}
	return len(part) == 0
}

// checksumHolds works bit by bit, so that it shares no table with the parser.
func checksumHolds(f *Frame) bool {
	raw := f.Raw()
	if f.Signed {
		raw = raw[:len(raw)-signatureLen]
	}
	end, crc := len(raw)-crcLen, uint16(0xFFFF)
	for _, b := range append(slices.Clone(raw[1:end]), layouts[f.MessageID].crcExtra) {
		crc ^= uint16(b)
		for range 8 {
			crc = crc>>1 ^ (crc&1)*0x8408
		}
	}
	return raw[end] == byte(crc) && raw[end+1] == byte(crc>>8)
}

// However the stream is cut up, the same sound frames come out, in order.
func FuzzParser(f *testing.F) {
	key, h := countingKey(), Header{SystemID: 1, ComponentID: 1}
	stream := AppendSigned(AppendV1(Append(nil, h, position), h, beat), h, beat, &key, Stamp{Timestamp: 9})
	var carrier StatusText
	copy(carrier.Text[:], Append(nil, h, beat))
	f.Add(stream, uint16(0))
	f.Add(bytes.Repeat(append([]byte{magicV2, 200, 0, magicV1}, stream...), 14), uint16(30))
	f.Add(append(Append(nil, h, carrier), stream[:40]...), uint16(2))
	f.Fuzz(func(t *testing.T, data []byte, cut uint16) {
		possible, certain := framesAnywhere(data)
		for _, size := range []int{len(data) + 1, int(cut) + 1} {
			var p Parser
			var got []string
			for chunk := range slices.Chunk(data, size) {
				p.Feed(chunk, func(frame *Frame) {
					var again Frame
					if _, verdict := Parse(frame.Raw(), &again); verdict != Good || !checksumHolds(frame) ||
						again.Header != frame.Header || again.payload != frame.payload {
						t.Fatalf("accepted %x", frame.Raw())
					}
					if stamp, ok := frame.Verify(&key); ok && stamp.Timestamp != 9 {
						t.Fatalf("accepted the signature of %x", frame.Raw())
					}
					got = append(got, string(frame.Raw()))
				})
			}
			if !isSubsequence(certain, got) || !isSubsequence(got, possible) || p.Frames != uint64(len(got)) || p.held >= MaxFrame {
				t.Fatalf("in chunks of %d: got %x, want at least %x and at most %x; %d bytes held", size, got, certain, possible, p.held)
			}
		}
	})
}
