package main

import (
	"io"
	"iter"

	"github.com/spf13/cobra"

	"skyagent/internal/files/zonefile"
	"skyagent/internal/geofence"
	"skyagent/internal/platform/durable"
)

type zoneWriter func(io.Writer, iter.Seq[geofence.Zone]) error

var zoneWriters = map[string]zoneWriter{"geojson": zonefile.WriteGeoJSON, "kml": zonefile.WriteKML, "kmz": zonefile.WriteKMZ}

// zonesOutput is --out and --format of a command that writes zones.
func zonesOutput() outFlags { return outFlags{choices: []string{"geojson", "kml", "kmz"}} }

func chooseZoneWriter(cmd *cobra.Command, out *outFlags) (zoneWriter, error) {
	format, err := out.choose(cmd)
	return zoneWriters[format], err
}

func saveZones(path string, write zoneWriter, zones iter.Seq[geofence.Zone]) error {
	return durable.WriteWith(path, 0o644, func(w io.Writer) error { return write(w, zones) })
}
