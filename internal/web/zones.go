package web

import (
	"encoding/json"
	"fmt"
	"io"

	"skyagent/internal/cache"
	"skyagent/internal/status"
)

// writeZoneList streams a ZoneList, which whole would double the daemon's memory.
func writeZoneList(w io.Writer, summary status.Zones, set *cache.Set) error {
	encoder := json.NewEncoder(w)
	write := func(prefix string, value any) error {
		if _, err := io.WriteString(w, prefix); err != nil {
			return err
		}
		return encoder.Encode(value)
	}
	if err := write(`{"summary":`, summary); err != nil {
		return err
	}
	if err := write(`,"rejected":`, set.Rejected); err != nil {
		return err
	}
	_, _ = fmt.Fprint(w, `,"zones":[`) // a failure shows in the next write
	separator := ""
	for zone := range set.Zones() {
		if err := write(separator, status.NewPiece(zone)); err != nil {
			return err
		}
		separator = ","
	}
	_, err := fmt.Fprintln(w, "]}")
	return err
}
