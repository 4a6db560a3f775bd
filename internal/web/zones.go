package web

import (
	"bytes"
	"encoding/json"
	"fmt"
	"io"
)

// writeZoneList streams a ZoneList, which whole would double the daemon's memory.
func writeZoneList(w io.Writer, backend Backend) error {
	space, list := backend.Zones()
	heading, err := json.Marshal(list)
	if err != nil {
		return err
	}
	_, _ = fmt.Fprintf(w, `%s,"zones":[`, bytes.TrimSuffix(heading, []byte("}"))) // a failure shows in the next write
	encoder := json.NewEncoder(w)
	for i := range space.Index.Len() {
		if i > 0 {
			_, _ = fmt.Fprint(w, ",")
		}
		if err := encoder.Encode(space.Piece(i)); err != nil {
			return err
		}
	}
	_, err = fmt.Fprintln(w, "]}")
	return err
}
