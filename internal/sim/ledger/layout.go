package ledger

import (
	"crypto/sha256"
	"encoding/binary"
	"math"
	"unicode/utf8"

	"github.com/gagliardetto/solana-go"
)

// Account sizes, discriminator included.
const (
	logSpace       = 76
	zoneSpace      = 316
	authoritySpace = 40
)

var (
	logTag       = discriminator("account:DroneLogs")
	zoneTag      = discriminator("account:NoFlyZone")
	authorityTag = discriminator("account:Authority")

	createLogTag    = discriminator("global:create_drone_log")
	createZoneTag   = discriminator("global:create_no_fly_zone")
	deleteZoneTag   = discriminator("global:delete_no_fly_zone")
	setAuthorityTag = discriminator("global:set_authority")

	logSeed       = []byte("drone_log")
	zoneSeed      = []byte("no_fly_zone")
	authoritySeed = []byte("authority")
)

func discriminator(name string) string {
	sum := sha256.Sum256([]byte(name))
	return string(sum[:8])
}

// reader decodes Borsh. After the first fault it returns zeros and bad stays set.
type reader struct {
	rest []byte
	bad  bool
}

func (r *reader) take(n int) []byte {
	if r.bad = r.bad || n > len(r.rest); r.bad {
		return make([]byte, n)
	}
	head := r.rest[:n]
	r.rest = r.rest[n:]
	return head
}

func (r *reader) u32() uint32           { return binary.LittleEndian.Uint32(r.take(4)) }
func (r *reader) u64() uint64           { return binary.LittleEndian.Uint64(r.take(8)) }
func (r *reader) key() solana.PublicKey { return solana.PublicKey(r.take(32)) }

func (r *reader) f64() float64 {
	value := math.Float64frombits(r.u64())
	r.bad = r.bad || math.IsNaN(value)
	return value
}

func (r *reader) count(itemSize uint64) int {
	n := r.u32()
	if uint64(n)*itemSize > uint64(len(r.rest)) {
		r.bad = true
		return 0
	}
	return int(n)
}

func (r *reader) text() string {
	text := r.take(r.count(1))
	r.bad = r.bad || !utf8.Valid(text)
	return string(text)
}

func (r *reader) points() [][2]float64 {
	points := make([][2]float64, r.count(16))
	for i := range points {
		points[i] = [2]float64{r.f64(), r.f64()}
	}
	return points
}

// writer encodes Borsh.
type writer []byte

func (w writer) u32(v uint32) writer           { return binary.LittleEndian.AppendUint32(w, v) }
func (w writer) u64(v uint64) writer           { return binary.LittleEndian.AppendUint64(w, v) }
func (w writer) f64(v float64) writer          { return w.u64(math.Float64bits(v)) }
func (w writer) key(k solana.PublicKey) writer { return append(w, k[:]...) }
func (w writer) text(s string) writer          { return append(w.u32(uint32(len(s))), s...) }

func (w writer) points(points [][2]float64) writer {
	w = w.u32(uint32(len(points)))
	for _, p := range points {
		w = w.f64(p[0]).f64(p[1])
	}
	return w
}

// Log is the content of a DroneLogs account.
type Log struct {
	Address  solana.PublicKey
	Serial   string
	TimeUnix uint64
	Lat, Lng float64
}

func readLog(r *reader) Log {
	return Log{Serial: r.text(), TimeUnix: r.u64(), Lat: r.f64(), Lng: r.f64()}
}

func (g Log) encode() []byte {
	return writer(logTag).text(g.Serial).u64(g.TimeUnix).f64(g.Lat).f64(g.Lng)
}

type zone struct {
	zoneID    uint64
	polygonID string
	owner     solana.PublicKey
	points    [][2]float64
}

func readZone(r *reader) zone { return zone{r.u64(), r.text(), r.key(), r.points()} }

func (z zone) encode() []byte {
	return writer(zoneTag).u64(z.zoneID).text(z.polygonID).key(z.owner).points(z.points)
}
