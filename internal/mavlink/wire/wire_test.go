package wire

import (
	"bytes"
	"encoding/binary"
	"encoding/hex"
	"math/rand/v2"
	"reflect"
	"testing"
)

var (
	beat     = Heartbeat{Type: 18, Autopilot: 8, SystemStatus: 4, MavlinkVersion: 3}
	position = GlobalPositionInt{BootMs: 1000, Lat: 473977420, Lon: 85455940, AltMM: 488000, RelativeAltMM: 10000, VX: 100, VY: -200}
)

func parseAll(p *Parser, data []byte) (frames []Frame) {
	p.Feed(data, func(f *Frame) { frames = append(frames, *f) })
	return frames
}

// The vectors were encoded by pymavlink.
func TestVectors(t *testing.T) {
	for _, c := range []struct {
		hex       string
		component uint8
		message   Message
		encode    func([]byte, Header, Message) []byte
	}{
		{"fe090001bf00000000001208000403058c", 191, beat, AppendV1},
		{"fd0900000001bf000000000000001208000403aec6", 191, beat, Append},
		{"fd0901000001bf000000000000001208000403493e0140420f000000feed402579dd", 191, beat, nil},
		{"fd180000000101210000e80300004c52401c44f417054072070010270000640038ffc326", 1, position, Append},
		{"fd2000000001bf4c00000000803f000088410000000000000000000000000000000000000000b000010126c3", 191,
			CommandLong{Command: 176, TargetSystem: 1, TargetComponent: 1, Params: [7]float32{1, 17}}, Append},
		{"fd0100000001014d0000b083c5", 1, CommandAck{Command: 176}, Append},
		{"fd0500000001bf2c00000400010101d072", 191, MissionCount{Count: 4, TargetSystem: 1, TargetComponent: 1, MissionType: 1}, Append},
	} {
		raw, _ := hex.DecodeString(c.hex)
		header := Header{SystemID: 1, ComponentID: c.component}
		if c.encode != nil && !bytes.Equal(c.encode(nil, header, c.message), raw) {
			t.Errorf("encoded %x, want %s", c.encode(nil, header, c.message), c.hex)
		}
		var p Parser
		frames := parseAll(&p, bytes.Repeat(raw, 2))
		if len(frames) != 2 || p.BadBytes != 0 {
			t.Fatalf("%s: %+v", c.hex, p.Counts)
		}
		f, got := frames[1], reflect.New(reflect.TypeOf(c.message))
		if !f.Decode(got.Interface().(Message)) || got.Elem().Interface() != c.message ||
			f.Header != header || !bytes.Equal(f.Raw(), raw) || f.Signed != (c.encode == nil) {
			t.Errorf("%s decoded as %+v", c.hex, got)
		}
	}
}

func TestMessageLengths(t *testing.T) {
	for m, want := range map[Message]int{
		Heartbeat{}: 9, SysStatus{}: 31, SystemTime{}: 12, ParamRequestRead{}: 20, ParamValue{}: 25, GPSRawInt{}: 52,
		GlobalPositionInt{}: 28, MissionRequest{}: 5, MissionCurrent{}: 18, MissionRequestList{}: 3, MissionCount{}: 9,
		MissionAck{}: 8, MissionRequestInt{}: 5, RequestDataStream{}: 6, MissionItemInt{}: 38, CommandLong{}: 33,
		CommandAck{}: 10, EKFStatusReport{}: 26, EstimatorStatus{}: 42,
		HomePosition{}: 60, ExtendedSysState{}: 2, StatusText{}: 54,
	} {
		if got := binary.Size(m); got != want {
			t.Errorf("%T has %d bytes, want %d", m, got, want)
		}
	}
}

func TestNoiseNeitherLosesNorDelaysAFrame(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 2))
	good := Append(nil, Header{SystemID: 1}, position)
	var p Parser
	for round := range 2000 {
		data := []byte{magicV2, 255, 0, 0, 0, 1, 1, 33, 0, 0}[:random.IntN(11)]
		for range random.IntN(40) {
			data = append(data, []byte{magicV1, magicV2, 0, byte(random.Uint32())}[random.IntN(4)])
		}
		data = append(append(data, good[:random.IntN(len(good)-2)]...), good...)
		cut := random.IntN(len(data))
		if n := len(parseAll(&p, data[:cut])) + len(parseAll(&p, data[cut:])); n != 1 {
			t.Fatalf("round %d: %d frames from %x", round, n, data)
		}
	}
}

func TestFrameCarriedInsideAnotherMessageIsNotDelivered(t *testing.T) {
	inner := Append(nil, Header{SystemID: 1}, position)
	outer := append([]byte{magicV2, byte(len(inner)), 0, 0, 0, 1, 1, 110, 0, 0}, inner...)
	outer = binary.LittleEndian.AppendUint16(outer, crcAdd(checksum(outer[1:]), 84))
	var p Parser
	if parseAll(&p, outer); p.Counts != (Counts{Unknown: 1}) {
		t.Errorf("got %+v", p.Counts)
	}
}

func TestStatusTextIsShortPrintableASCII(t *testing.T) {
	long := string(bytes.Repeat([]byte("x"), 60))
	if got := NewStatusText(4, "é\x1b"+long).String(); got != "??"+long[:48] {
		t.Errorf("got %q", got)
	}
}
