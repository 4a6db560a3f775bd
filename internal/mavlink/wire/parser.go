package wire

import "encoding/binary"

// Verdict is what Parse found.
type Verdict int

// The verdicts.
const (
	Noise   Verdict = iota // no frame starts here
	Short                  // a frame may start here, but more bytes are needed
	Damaged                // shaped like a frame, with a wrong checksum or length
	Unknown                // probably a sound frame, of a message not defined here
	Good
)

func isMagic(b byte) bool { return b == magicV1 || b == magicV2 }

// Parse judges the start of data, and fills f when the verdict is Good. Size is
// the length that the header claims, for Damaged, Unknown and Good.
func Parse(data []byte, f *Frame) (size int, verdict Verdict) {
	switch {
	case len(data) > 0 && !isMagic(data[0]):
		return 0, Noise
	case len(data) < headerV1+crcLen:
		return 0, Short
	}
	header, id, trailer := headerV1, uint32(data[5]), 0
	if data[0] == magicV2 {
		if data[2]&^flagSigned != 0 {
			return 0, Noise
		}
		if len(data) < headerV2 {
			return 0, Short
		}
		header, id, trailer = headerV2, binary.LittleEndian.Uint32(data[6:])>>8, int(data[2])*signatureLen
	}
	end := header + int(data[1])
	size = end + crcLen + trailer
	if len(data) < size {
		return 0, Short
	}
	crc, want := checksum(data[1:end]), binary.LittleEndian.Uint16(data[end:])
	if id >= uint32(len(layouts)) || layouts[id].baseLen == 0 {
		if someExtraFits(crc, want) {
			return size, Unknown
		}
		return size, Damaged
	}
	if crcAdd(crc, layouts[id].crcExtra) != want || (header == headerV1 && data[1] < layouts[id].baseLen) {
		return size, Damaged
	}
	f.MessageID, f.Signed = id, trailer > 0
	f.Version, f.Header = 1, Header{data[2], data[3], data[4]}
	if header == headerV2 {
		f.Version, f.Header = 2, Header{data[4], data[5], data[6]}
	}
	f.size = copy(f.raw[:], data[:size])
	clear(f.payload[copy(f.payload[:], data[header:end]):])
	return size, Good
}

// Counts is what a Parser has seen.
type Counts struct {
	Frames   uint64 // delivered
	Unknown  uint64 // frames of other messages, passed over
	BadBytes uint64
}

// Parser finds frames in a stream without allocating. The zero value is ready.
type Parser struct {
	Counts

	held  int
	buf   [4 * MaxFrame]byte
	frame Frame
}

// Feed takes the next bytes of the stream and calls visit for each frame that
// they complete. The frame is overwritten after visit returns.
func (p *Parser) Feed(data []byte, visit func(*Frame)) {
	for len(data) > 0 {
		n := copy(p.buf[p.held:], data)
		data = data[n:]
		rest := p.scan(p.buf[:p.held+n], len(data) > 0, visit)
		p.held = copy(p.buf[:], rest)
	}
}

// Reset drops a part-read frame, for when the stream has broken.
func (p *Parser) Reset() {
	p.BadBytes += uint64(p.held)
	p.held = 0
}

// scan returns the bytes that cannot be judged yet.
func (p *Parser) scan(data []byte, moreFollows bool, visit func(*Frame)) []byte {
	for len(data) > 0 {
		size, verdict := Parse(data, &p.frame)
		switch {
		case verdict == Good:
			p.Frames++
			visit(&p.frame)
		case verdict == Unknown && (size == len(data) || isMagic(data[size]) || !p.hidesFrame(data, size)):
			p.Unknown++
		case verdict == Short && (moreFollows || !p.hidesFrame(data, len(data))):
			return data
		default:
			size = 1
			p.BadBytes++
		}
		data = data[size:]
	}
	return nil
}

// hidesFrame reports whether a good frame starts inside data[1:end]. If so the
// header at data[0] is noise, and waiting out its length would delay a position.
func (p *Parser) hidesFrame(data []byte, end int) bool {
	for i := 1; i < end; i++ {
		if !isMagic(data[i]) {
			continue
		}
		if _, verdict := Parse(data[i:], &p.frame); verdict == Good {
			return true
		}
	}
	return false
}
