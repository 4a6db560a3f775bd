package cache

import (
	"bufio"
	"crypto/sha256"
	"encoding/binary"
	"encoding/json"
	"errors"
	"fmt"
	"hash/crc32"
	"io"
	"math"
	"os"
	"path/filepath"

	"skyagent/internal/files/zonefile"
	"skyagent/internal/geofence"
	"skyagent/internal/platform/durable"
)

// A compiled file is this line, a line of JSON, the zones, and a CRC-32 of all that.
// Each zone is its id, its zone_id and its rings, with 64-bit counts and degrees, little-endian.
// Then come varints: the number of its rules, from 1 or 0 for none, and at their first use the rules.
const (
	compiledMagic   = "skyagent zones 2\n"
	rulelessMagic   = "skyagent zones 1\n" // its zones end with their rings
	compiledPattern = "zones-%s.bin"
)

var errCompiled = errors.New("the compiled zones are damaged, or of a later version")

// compiledPath differs for each selection, since zones that were left out are not kept.
func compiledPath(dir string, spec zonefile.Spec) string {
	sum := sha256.Sum256(fmt.Appendf(nil, "%q %q", spec.Path, spec.Where))
	return filepath.Join(dir, fmt.Sprintf(compiledPattern, fmt.Sprintf("%x", sum[:8])))
}

func writeCompiled(path string, c *contents) error {
	if err := durable.MkdirAll(filepath.Dir(path), 0o700); err != nil {
		return err
	}
	// Readable by all, so that the daemon can use what root compiled. The folder is private.
	return durable.WriteWith(path, 0o644, func(file io.Writer) error {
		sum := crc32.NewIEEE()
		out := bufio.NewWriter(io.MultiWriter(file, sum))
		_, _ = out.WriteString(compiledMagic) // Flush repeats any error
		if err := json.NewEncoder(out).Encode(c); err != nil {
			return err
		}
		var buffer []byte
		numbers := map[*geofence.Rules]int64{nil: 0}
		for zone := range c.index.Zones() {
			buffer = appendZone(buffer[:0], zone)
			if number, known := numbers[zone.Rules]; known {
				buffer = appendVarints(buffer, number)
			} else {
				number = int64(len(numbers))
				numbers[zone.Rules], buffer = number, appendRules(appendVarints(buffer, number), zone.Rules)
			}
			_, _ = out.Write(buffer)
		}
		if err := out.Flush(); err != nil {
			return err
		}
		_, err := file.Write(sum.Sum(nil))
		return err
	})
}

func appendZone(b []byte, zone geofence.Zone) []byte {
	put := binary.LittleEndian.AppendUint64
	b = put(put(append(put(b, uint64(len(zone.ID))), zone.ID...), zone.ZoneID), uint64(len(zone.Holes)))
	for _, ring := range append([][]geofence.Point{zone.Ring}, zone.Holes...) {
		b = put(b, uint64(len(ring)))
		for _, p := range ring {
			b = put(put(b, math.Float64bits(p.Lat)), math.Float64bits(p.Lng))
		}
	}
	return b
}

func appendRules(b []byte, r *geofence.Rules) []byte {
	for _, l := range []geofence.Limit{r.Floor, r.Ceiling} {
		b = appendVarints(b, int64(math.Float32bits(l.M)), int64(l.Datum))
	}
	b = append(appendVarints(b, int64(r.Kind), int64(len(r.Doubt))), r.Doubt...)
	b = appendVarints(b, int64(len(r.Times)))
	for _, w := range r.Times {
		b = appendVarints(b, int64(w.Start), int64(w.End), int64(w.From.Event), int64(w.From.Minutes), int64(w.To.Event), int64(w.To.Minutes), int64(w.OffsetMin), int64(w.Days))
	}
	return b
}

func appendVarints(b []byte, numbers ...int64) []byte {
	for _, n := range numbers {
		b = binary.AppendVarint(b, n)
	}
	return b
}

func readCompiled(path string) (*contents, error) {
	file, err := os.Open(path)
	if err != nil {
		return nil, err
	}
	defer file.Close()
	info, err := file.Stat()
	if err != nil {
		return nil, err
	}
	sum := crc32.NewIEEE()
	r := &compiledReader{Reader: bufio.NewReaderSize(io.TeeReader(io.LimitReader(file, info.Size()-crc32.Size), sum), 64<<10), left: info.Size()}
	c := new(contents)
	magic := string(r.take(uint64(len(compiledMagic)), 1))
	if header, _ := r.ReadBytes('\n'); magic != compiledMagic && magic != rulelessMagic || json.Unmarshal(header, c) != nil {
		return nil, errCompiled
	}
	builder := geofence.NewBuilder(0, 0)
	zone := geofence.Zone{Filled: true}
	for _, end := r.Peek(1); end == nil; _, end = r.Peek(1) {
		if r.zone(&zone); magic == compiledMagic {
			zone.Rules = r.rules()
		}
		if r.failed || builder.Add(zone) != nil {
			return nil, errCompiled
		}
	}
	var stored uint32
	if binary.Read(file, binary.BigEndian, &stored) != nil || stored != sum.Sum32() {
		return nil, errCompiled
	}
	c.index = builder.Build()
	return c, nil
}

// compiledReader believes no count that is beyond the file's size, since the sum is checked last.
type compiledReader struct {
	*bufio.Reader
	left    int64
	scratch []byte
	failed  bool
	known   []*geofence.Rules
}

// take's result lasts until the next call. After a failure it is empty.
func (r *compiledReader) take(count, size uint64) []byte {
	if r.failed = r.failed || count > uint64(r.left)/size; r.failed {
		return nil
	}
	n := int(count * size)
	if r.left -= int64(n); cap(r.scratch) < n {
		r.scratch = make([]byte, n)
	}
	if _, err := io.ReadFull(r, r.scratch[:n]); err != nil {
		r.failed = true
		return nil
	}
	return r.scratch[:n]
}

func (r *compiledReader) number() uint64 {
	if data := r.take(1, 8); data != nil {
		return binary.LittleEndian.Uint64(data)
	}
	return 0
}

func (r *compiledReader) ring(into []geofence.Point) []geofence.Point {
	degrees := func(b []byte) float64 { return math.Float64frombits(binary.LittleEndian.Uint64(b)) }
	for data := r.take(r.number(), 16); len(data) > 0; data = data[16:] {
		into = append(into, geofence.Point{Lat: degrees(data), Lng: degrees(data[8:])})
	}
	return into
}

func (r *compiledReader) zone(z *geofence.Zone) {
	z.ID = string(r.take(r.number(), 1))
	z.ZoneID = r.number()
	holes := r.number()
	for z.Ring, z.Holes = r.ring(z.Ring[:0]), nil; uint64(len(z.Holes)) < holes && !r.failed; {
		hole := r.ring(nil)
		z.Holes, r.failed = append(z.Holes, hole), len(hole) == 0
	}
}

func (r *compiledReader) varint() int64 {
	n, err := binary.ReadVarint(r)
	r.failed = r.failed || err != nil
	return n
}

func (r *compiledReader) rules() *geofence.Rules {
	switch number := r.varint(); {
	case number == 0:
		return nil
	case number > 0 && number <= int64(len(r.known)):
		return r.known[number-1]
	}
	limit := func() geofence.Limit {
		return geofence.Limit{M: math.Float32frombits(uint32(r.varint())), Datum: geofence.Datum(r.varint())}
	}
	moment := func() geofence.Moment {
		return geofence.Moment{Event: geofence.Event(r.varint()), Minutes: int16(r.varint())}
	}
	rules := &geofence.Rules{Floor: limit(), Ceiling: limit(), Kind: geofence.Kind(r.varint()), Doubt: string(r.take(uint64(r.varint()), 1))}
	for left := r.varint(); left > 0 && !r.failed; left-- {
		rules.Times = append(rules.Times, geofence.Window{
			Start: geofence.Instant(r.varint()), End: geofence.Instant(r.varint()), From: moment(), To: moment(), OffsetMin: int16(r.varint()), Days: geofence.Days(r.varint()),
		})
	}
	r.known = append(r.known, rules)
	return rules
}
