package zonefile

import (
	"cmp"
	"fmt"
	"io"
)

// Limits on a zone file, each several times what a large country publishes. Within them, reading fits a small board.
const (
	maxZoneFileBytes = 128 << 20 // also for all that is read from an archive, unpacked
	maxZoneNesting   = 64
	maxFileVertices  = 5_000_000
	maxFileParts     = 500_000  // features, or polygons and faults
	maxHeldBytes     = 32 << 20 // of what is held whole: an XML feature, a JSON string, an archive in an archive
	maxHeldValues    = 500_000  // elements or values in one feature, its vertices aside

	// Past these, rules are widened.
	maxPeriods     = 10_000 // of a zone, before those that differ only in days are merged
	maxZoneWindows = 128
	maxRulesBytes  = 16 << 20 // of all that differ
	maxDoubtBytes  = 240
)

var (
	errZoneFileSize = fmt.Errorf("larger than the limit of %d MiB: split the file", maxZoneFileBytes>>20)
	errZoneNesting  = fmt.Errorf("nested deeper than the limit of %d levels", maxZoneNesting)
	errVertices     = fmt.Errorf("more than the limit of %d vertices: split the file", maxFileVertices)
	errParts        = fmt.Errorf("more than the limit of %d features or polygons: split the file", maxFileParts)
	errFeatureSize  = fmt.Errorf("one feature is over the limit of %d MiB or %d values: split it", maxHeldBytes>>20, maxHeldValues)
)

// fail stops the reading, at the latest when more bytes are asked for.
func (f *findings) fail(err error) { f.err = cmp.Or(f.err, err) }

func (f *findings) charge(parts, vertices int) {
	if f.parts += parts; max(f.parts, len(f.areas)) > maxFileParts {
		f.fail(errParts)
	}
	if f.vertices += vertices; f.vertices > maxFileVertices {
		f.fail(errVertices)
	}
}

// hold counts one more value that is kept until release.
func (f *findings) hold() {
	if f.heldValues++; f.heldValues > maxHeldValues {
		f.fail(errFeatureSize)
	}
}

func (f *findings) release() { f.heldValues, f.heldBytes = 0, 0 }

// meter is what every parser reads through. It reports progress, and ends at the first failure.
type meter struct {
	io.Reader
	file        *findings
	done, total int64
}

func (m *meter) Read(p []byte) (int, error) {
	f := m.file
	if f.heldBytes > maxHeldBytes {
		f.fail(errFeatureSize)
	}
	if f.fail(f.cancelled()); f.err != nil {
		return 0, f.err
	}
	n, err := m.Reader.Read(p)
	before := m.done
	m.done, f.heldBytes = m.done+int64(n), f.heldBytes+n
	if f.Progress != nil && m.total > 1<<20 && (m.done>>20 != before>>20 || n > 0 && m.done == m.total) {
		f.Progress(m.done, m.total)
	}
	return n, err
}
