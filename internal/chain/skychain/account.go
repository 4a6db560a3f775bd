package skychain

import (
	"bytes"
	"errors"

	"github.com/gagliardetto/solana-go"

	"skyagent/internal/geofence"
)

// Account sizes as the program allocates them.
const (
	ZoneSize      = 316
	LogSize       = 76
	AuthoritySize = 40
	oldCircleSize = 68
)

// MaxVertices is the most that we give one zone, which leaves room for its rules. The
// program takes as many as fit, and DecodeZone reads them all.
const MaxVertices = 10

// The first eight bytes of each kind of account.
var (
	ZoneDiscriminator      = []byte{0x10, 0x0f, 0x53, 0x1e, 0x3e, 0x92, 0x6d, 0xea}
	LogDiscriminator       = []byte{0x24, 0x96, 0x9d, 0x3f, 0xb3, 0x89, 0xac, 0xa9}
	AuthorityDiscriminator = []byte{0x24, 0x6c, 0xfe, 0x12, 0xa7, 0x90, 0x1b, 0x24}
)

// ErrOldCircle marks the first zone layout, which anyone could once create.
var ErrOldCircle = errors.New("old 68-byte circle, which anyone could create")

// Zone is a NoFlyZone account.
type Zone struct {
	geofence.Zone
	Owner solana.PublicKey
	// StaleRules were written for another ring or zone_id. They would count again if that came back.
	StaleRules bool
}

// Log is a DroneLogs account.
type Log struct {
	Serial   string
	TimeUnix uint64
	Lat, Lng float64
}

// IsZone reports whether data claims to be a NoFlyZone account.
func IsZone(data []byte) bool { return bytes.HasPrefix(data, ZoneDiscriminator) }

// DecodeZone reads a NoFlyZone account into zone, reusing its ring. It returns
// where the ring ends: an edit to fewer vertices leaves stale ones after that.
// The geometry is not judged here; see geofence.Validate.
func DecodeZone(data []byte, zone *Zone) (used int, err error) {
	if used, err = DecodeOutline(data, zone); err != nil {
		return used, err
	}
	b, marked, valid := readBlock(data, used, len(zone.ID))
	if zone.StaleRules = marked && !valid; valid {
		zone.Rules = new(rulesOf(b[:], nil))
	}
	return used, nil
}

// DecodeOutline is DecodeZone without the rules.
func DecodeOutline(data []byte, zone *Zone) (used int, err error) {
	zone.Rules, zone.StaleRules = nil, false
	r := open(data, ZoneDiscriminator, "NoFlyZone")
	if r.err == nil && len(data) == oldCircleSize {
		return 0, &LayoutError{Offset: len(ZoneDiscriminator), Err: ErrOldCircle}
	}
	zone.ZoneID = r.uint64("zone_id")
	zone.ID = r.string("polygon_id")
	zone.Owner = r.key("owner")
	zone.Ring = zone.Ring[:0]
	for range r.count("polygon", vertexBytes) {
		zone.Ring = append(zone.Ring, geofence.Point{Lat: r.float64("lat"), Lng: r.float64("lng")})
	}
	return r.offset, r.err
}

// Measure counts the vertices of a NoFlyZone account, and says where they end, without decoding it.
func Measure(data []byte) (vertices, used int) {
	r := open(data, ZoneDiscriminator, "NoFlyZone")
	r.uint64("zone_id")
	r.take("polygon_id", r.count("polygon_id", 1))
	r.key("owner")
	vertices = r.count("polygon", vertexBytes)
	return vertices, r.offset + vertices*vertexBytes
}

// DecodeLog reads a DroneLogs account.
func DecodeLog(data []byte) (Log, error) {
	r := open(data, LogDiscriminator, "DroneLogs")
	log := Log{Serial: r.string("drone_serial"), TimeUnix: r.uint64("time_unix"), Lat: r.float64("lat"), Lng: r.float64("long")}
	return log, r.err
}

// DecodeAuthority reads the Authority account and returns the wallet it names.
func DecodeAuthority(data []byte) (solana.PublicKey, error) {
	r := open(data, AuthorityDiscriminator, "Authority")
	wallet := r.key("authority")
	return wallet, r.err
}

// LastDatedSecond ends the year 9999, the last that RFC 3339 can write.
const LastDatedSecond = 253402300799
