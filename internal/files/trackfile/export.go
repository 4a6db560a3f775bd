// Package trackfile writes a flight's track in formats that other tools read. It touches neither the
// logbook nor the chain.
package trackfile

import (
	"bytes"
	"encoding/xml"
	"fmt"
	"io"
	"math"
	"strings"

	"skyagent/internal/platform/words"
	"skyagent/internal/record"
)

// Formats lists what a flight can be exported as.
var Formats = []string{"record", "geojson", "kml", "kmz", "gpx", "csv"}

var formats = map[string]struct {
	contentType, extension string
	write                  func(io.Writer, *record.Track) error
}{
	"record":  {"application/octet-stream", ".skyrec", nil},
	"geojson": {"application/geo+json", ".geojson", onMap(writeGeoJSON)},
	"kml":     {"application/vnd.google-earth.kml+xml", ".kml", onMap(writeKML)},
	"kmz":     {"application/vnd.google-earth.kmz", ".kmz", onMap(writeKMZ)},
	"gpx":     {"application/gpx+xml", ".gpx", onMap(writeGPX)},
	"csv":     {"text/csv; charset=utf-8", ".csv", writeCSV},
}

// ContentType is a format's media type, or "" if the format is unknown.
func ContentType(format string) string { return formats[format].contentType }

// Extension is a format's file ending with its dot, or "" if the format is unknown.
func Extension(format string) string { return formats[format].extension }

// Write exports a track in any format but "record", which needs the signed
// bytes and comes from record.File.
func Write(w io.Writer, format string, t *record.Track) error {
	write := formats[format].write
	if write == nil {
		return fmt.Errorf("a track cannot be written as %q; use one of %s", format, strings.Join(Formats[1:], ", "))
	}
	return write(w, t)
}

// onMap refuses, before any output, a track that would make an invalid map file.
func onMap(write func(io.Writer, *record.Track) error) func(io.Writer, *record.Track) error {
	return func(w io.Writer, t *record.Track) error {
		for i, p := range t.Positions {
			if onEarth := math.Abs(p.Lat) <= 90 && math.Abs(p.Lng) <= 180; !onEarth {
				return fmt.Errorf("point %d (%v, %v) is not on the Earth; export as csv to see it", i+1, p.Lat, p.Lng)
			}
		}
		return write(w, t)
	}
}

// Render gives an exported record in one of Formats.
func Render(recordFile []byte, format string) ([]byte, error) {
	if format == "record" {
		return recordFile, nil
	}
	var file bytes.Buffer
	err := Write(&file, format, record.VerifyFile(recordFile).Track())
	return file.Bytes(), err
}

func writeXML(w io.Writer, document any) error {
	text, err := xml.MarshalIndent(document, "", " ")
	if err == nil {
		_, err = fmt.Fprintf(w, "%s%s\n", xml.Header, words.EscapeXML(text))
	}
	return err
}
