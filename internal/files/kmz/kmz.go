// Package kmz wraps a KML document in the archive that viewers expect.
package kmz

import (
	"archive/zip"
	"io"
	"time"
)

// Write streams an archive whose one member is what writeKML writes.
func Write(w io.Writer, writeKML func(io.Writer) error) error {
	archive := zip.NewWriter(w)
	// A fixed date, so that the same document gives the same bytes.
	doc, err := archive.CreateHeader(&zip.FileHeader{Name: "doc.kml", Method: zip.Deflate, Modified: time.Date(2000, 1, 1, 0, 0, 0, 0, time.UTC)})
	if err != nil {
		return err
	}
	if err := writeKML(doc); err != nil {
		return err
	}
	return archive.Close()
}
