package web

import (
	"embed"
	"fmt"
	"io/fs"
	"net/http"
	"slices"
	"strconv"
	"strings"

	"skyagent/internal/files/trackfile"
	"skyagent/internal/geofence"
	"skyagent/internal/status"
)

//go:embed page
var pageFiles embed.FS

// PageFiles holds the page. The fleet's borrows its modules and its style.
var PageFiles, _ = fs.Sub(pageFiles, "page") // fails only on a malformed name

// Map is the answer to GET /v1/map.
type Map struct {
	Centre    *[2]float64  `json:"centre"` // the last trusted position
	Zones     []MapPiece   `json:"zones"`  // nearest first
	Truncated bool         `json:"truncated"`
	Track     [][2]float64 `json:"track"`
	Mission   []MapLeg     `json:"mission"`
	WayHome   []MapLeg     `json:"way_home"`
}

// MapLeg is a stretch of a route. With a radius, it is the disc about To.
type MapLeg struct {
	From     [2]float64 `json:"from"`
	To       [2]float64 `json:"to"`
	RadiusM  float64    `json:"radius_m"`
	Conflict bool       `json:"conflict"`
}

// MapPiece is a piece near the aircraft.
type MapPiece struct {
	status.Piece
	Permitted bool    `json:"permitted"`
	Effect    Effect  `json:"effect"`
	RulesText string  `json:"rules_text,omitempty"`
	BeginsInS float64 `json:"begins_in_s,omitempty"` // if it is not in force, and begins within a day
}

// LastingPiece is a piece as it is drawn for no one height or time.
func LastingPiece(piece status.Piece, advisory geofence.Kinds) MapPiece {
	return MapPiece{Piece: piece, Effect: lastingEffect(piece.Rules, advisory), RulesText: piece.Rules.String()}
}

// Effect is what a zone means for the aircraft now, at its present altitude.
type Effect string

// The effects.
const (
	Binds       Effect = "binds"
	NotInForce  Effect = "not_in_force"
	Above       Effect = "above"
	Below       Effect = "below"
	Advisory    Effect = "advisory"
	Informative Effect = "informative"
	Limited     Effect = "limited" // on a past flight's or a fleet's map: it has heights or hours
)

const defaultMapRadiusM, maxMapRadiusM = 2000, 200_000

// mapRadius refuses the request if its radius is no good.
func mapRadius(w http.ResponseWriter, r *http.Request) (radiusM float64, ok bool) {
	text := r.URL.Query().Get("radius_m")
	if text == "" {
		return defaultMapRadiusM, true
	}
	radiusM, err := strconv.ParseFloat(text, 64)
	if ok = err == nil && radiusM > 0; !ok {
		Refuse(w, http.StatusBadRequest, "radius_m must be a positive number")
	}
	return min(radiusM, maxMapRadiusM), ok
}

func addPage(mux *http.ServeMux, backend Backend) {
	mux.Handle("GET /{$}", http.FileServerFS(PageFiles))
	mux.Handle("GET /{file}", http.FileServerFS(PageFiles))
	mux.HandleFunc("GET /v1/map", func(w http.ResponseWriter, r *http.Request) {
		if radiusM, ok := mapRadius(w, r); ok {
			reply(w, backend.Map(radiusM), nil)
		}
	})
	mux.HandleFunc("GET /v1/flights/{id}/map", func(w http.ResponseWriter, r *http.Request) {
		radiusM, ok := mapRadius(w, r)
		if !ok {
			return
		}
		flight, err := backend.Flight(r.Context(), r.PathValue("id"))
		if err != nil {
			reply(w, nil, err)
			return
		}
		space, _ := backend.Zones()
		reply(w, mapFlight(flight.Record, space, backend.Advisory(), radiusM), nil)
	})
	mux.HandleFunc("GET /v1/flights/{id}/{format}", func(w http.ResponseWriter, r *http.Request) {
		format := r.PathValue("format")
		if !slices.Contains(trackfile.Formats, format) {
			Refuse(w, http.StatusNotFound, "the formats are "+strings.Join(trackfile.Formats, ", "))
			return
		}
		flight, err := backend.Flight(r.Context(), r.PathValue("id"))
		var file []byte
		if err == nil {
			file, err = trackfile.Render(flight.Record, format)
		}
		if err != nil {
			reply(w, nil, err)
			return
		}
		w.Header().Set("Content-Type", trackfile.ContentType(format))
		w.Header().Set("Content-Disposition", fmt.Sprintf("attachment; filename=flight-%s%s", flight.ID, trackfile.Extension(format)))
		_, _ = w.Write(file) // the client has gone
	})
}
