package web

import (
	"bytes"
	"embed"
	"fmt"
	"io/fs"
	"net/http"
	"slices"
	"strconv"
	"strings"

	"skyagent/internal/export"
	"skyagent/internal/record"
)

//go:embed page
var pageFiles embed.FS

// Map is the answer to GET /v1/map.
type Map struct {
	Centre    *[2]float64  `json:"centre"` // the last trusted position
	Zones     []MapPolygon `json:"zones"`  // nearest first
	Truncated bool         `json:"truncated"`
	Track     [][2]float64 `json:"track"`
}

// MapPolygon is a polygon near the aircraft.
type MapPolygon struct {
	Polygon
	Permitted bool `json:"permitted"`
}

const defaultMapRadiusM, maxMapRadiusM = 2000, 200_000

func addPage(mux *http.ServeMux, backend Backend) {
	files, _ := fs.Sub(pageFiles, "page") // fails only on a malformed name
	mux.Handle("GET /{$}", http.FileServerFS(files))
	mux.Handle("GET /{file}", http.FileServerFS(files))
	mux.HandleFunc("GET /v1/map", func(w http.ResponseWriter, r *http.Request) {
		radiusM, err := float64(defaultMapRadiusM), error(nil)
		if text := r.URL.Query().Get("radius_m"); text != "" {
			radiusM, err = strconv.ParseFloat(text, 64)
		}
		if err != nil || !(radiusM > 0) {
			refuse(w, http.StatusBadRequest, "radius_m must be a positive number")
			return
		}
		reply(w, backend.Map(min(radiusM, maxMapRadiusM)), nil)
	})
	mux.HandleFunc("GET /v1/flights/{id}/{format}", func(w http.ResponseWriter, r *http.Request) {
		format := r.PathValue("format")
		if !slices.Contains(export.Formats, format) {
			refuse(w, http.StatusNotFound, "the formats are "+strings.Join(export.Formats, ", "))
			return
		}
		flight, err := backend.Flight(r.Context(), r.PathValue("id"))
		var file []byte
		if err == nil {
			file, err = FlightFile(flight, format)
		}
		if err != nil {
			reply(w, nil, err)
			return
		}
		w.Header().Set("Content-Type", export.ContentType(format))
		w.Header().Set("Content-Disposition", fmt.Sprintf("attachment; filename=flight-%s%s", flight.ID, export.Extension(format)))
		_, _ = w.Write(file) // the client has gone
	})
}

// FlightFile renders a flight in one of export.Formats.
func FlightFile(flight Flight, format string) ([]byte, error) {
	if format == "record" {
		return flight.Record, nil
	}
	var file bytes.Buffer
	err := export.Write(&file, format, record.VerifyFile(flight.Record).Track())
	return file.Bytes(), err
}
