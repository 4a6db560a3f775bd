// Package web serves the page, the API and the metrics. It commands nothing, and does not import the
// agent.
package web

import (
	"context"
	"encoding/json"
	"errors"
	"net"
	"net/http"
	"time"

	"skyagent/internal/cache"
	"skyagent/internal/geofence"
	"skyagent/internal/status"
)

// Backend is the agent, as the API sees it.
type Backend interface {
	Status() status.Status
	Zones() (*cache.Airspace, status.ZoneList)
	SyncZones(ctx context.Context, reset bool) error
	Flights(context.Context) ([]status.Flight, error)
	Flight(ctx context.Context, id string) (status.Flight, error)
	Map(radiusM float64) Map
	Advisory() geofence.Kinds
	Events() *Hub
}

// Public returns the read-only routes.
func Public(backend Backend) *http.ServeMux {
	mux := http.NewServeMux()
	mux.HandleFunc("GET /v1/status", func(w http.ResponseWriter, _ *http.Request) {
		reply(w, backend.Status(), nil)
	})
	mux.HandleFunc("GET /v1/zones", func(w http.ResponseWriter, _ *http.Request) {
		w.Header().Set("Content-Type", "application/json")
		_ = writeZoneList(w, backend) // the client has gone
	})
	mux.HandleFunc("GET /v1/flights", func(w http.ResponseWriter, r *http.Request) {
		flights, err := backend.Flights(r.Context())
		reply(w, status.FlightList{Flights: flights}, err)
	})
	mux.HandleFunc("GET /v1/flights/{id}", func(w http.ResponseWriter, r *http.Request) {
		flight, err := backend.Flight(r.Context(), r.PathValue("id"))
		reply(w, flight, err)
	})
	mux.Handle("GET /v1/events", streamEvents(backend))
	mux.Handle("GET /metrics", metrics(backend))
	mux.Handle("GET /healthz", healthz(backend))
	addPage(mux, backend)
	return mux
}

// Control adds the routes for commands. They are served only on the socket in
// the state folder, which that folder's permissions guard.
func Control(backend Backend) http.Handler {
	mux := Public(backend)
	mux.HandleFunc("POST /v1/zones/sync", func(w http.ResponseWriter, r *http.Request) {
		reply(w, struct{}{}, backend.SyncZones(r.Context(), r.URL.Query().Has("reset")))
	})
	return mux
}

type failure struct {
	Error string `json:"error"`
}

func reply(w http.ResponseWriter, result any, err error) {
	switch {
	case errors.Is(err, status.ErrNoFlight):
		Refuse(w, http.StatusNotFound, err.Error())
	case err != nil:
		Refuse(w, http.StatusInternalServerError, err.Error())
	default:
		WriteJSON(w, http.StatusOK, result)
	}
}

// Refuse answers with a failure.
func Refuse(w http.ResponseWriter, status int, reason string) { WriteJSON(w, status, failure{reason}) }

// WriteJSON answers with a value.
func WriteJSON(w http.ResponseWriter, status int, value any) {
	w.Header().Set("Content-Type", "application/json")
	w.WriteHeader(status)
	_ = json.NewEncoder(w).Encode(value) // the client has gone
}

// Serve answers on listener until ctx ends.
func Serve(ctx context.Context, listener net.Listener, handler http.Handler) {
	server := &http.Server{
		Handler: handler, ReadHeaderTimeout: 10 * time.Second, IdleTimeout: time.Minute, MaxHeaderBytes: 16 << 10,
		BaseContext: func(net.Listener) context.Context { return ctx },
	}
	defer context.AfterFunc(ctx, func() { _ = server.Close() })()
	_ = server.Serve(listener) // ends only when closed
}
