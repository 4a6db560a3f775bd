package zonefile

import (
	"fmt"
	"os"

	"skyagent/internal/platform/durable"
)

// Limits on a zone file, each several times what a large country publishes.
const (
	maxZoneFileBytes = 128 << 20 // also for all the KML in a KMZ, unpacked
	maxZoneNesting   = 64
	maxFileVertices  = 5_000_000
	maxKMLElements   = 2_000_000
)

var (
	errZoneFileSize = fmt.Errorf("larger than the limit of %d MiB: split the file", maxZoneFileBytes>>20)
	errZoneNesting  = fmt.Errorf("nested deeper than the limit of %d levels", maxZoneNesting)
)

func readBounded(path string) ([]byte, error) {
	if info, err := os.Stat(path); err == nil && info.Size() > maxZoneFileBytes {
		return nil, fmt.Errorf("%s: %w", path, errZoneFileSize)
	}
	data, err := durable.ReadUpTo(path, maxZoneFileBytes) // a pipe has no size
	if len(data) > maxZoneFileBytes {
		return nil, fmt.Errorf("%s: %w", path, errZoneFileSize)
	}
	return data, err
}

func checkJSONNesting(text []byte) error {
	depth, quoted := 0, false
	for i := 0; i < len(text); i++ {
		switch c := text[i]; {
		case c == '"':
			quoted = !quoted
		case quoted:
			if c == '\\' {
				i++
			}
		case c == '{' || c == '[':
			if depth++; depth > maxZoneNesting {
				return errZoneNesting
			}
		case c == '}' || c == ']':
			depth--
		}
	}
	return nil
}
