package board

import (
	"embed"
	"fmt"
	"io/fs"
	"net/http"
	"net/url"

	"skyagent/internal/files/trackfile"
	"skyagent/internal/fleet"
	"skyagent/internal/geofence"
	"skyagent/internal/report"
	"skyagent/internal/status"
	"skyagent/internal/web"
)

//go:embed page
var ownFiles embed.FS

// pageFiles lays this page over the drone's, whose modules it imports.
type pageFiles struct{}

func (pageFiles) Open(name string) (fs.File, error) {
	if file, err := ownFiles.Open("page/" + name); err == nil {
		return file, nil
	}
	return web.PageFiles.Open(name)
}

// Routes are all read-only, and none asks anything of the chain or a drone. Put web.Guarded round them.
func (b *Board) Routes() http.Handler {
	mux := http.NewServeMux()
	mux.Handle("GET /{$}", http.FileServerFS(pageFiles{}))
	mux.Handle("GET /{file}", http.FileServerFS(pageFiles{}))
	mux.HandleFunc("GET /v1/progress", func(w http.ResponseWriter, _ *http.Request) { web.WriteJSON(w, http.StatusOK, b.progress()) })
	mux.HandleFunc("GET /v1/status", b.serveStatus)
	mux.HandleFunc("GET /v1/extent", b.serveExtent)
	mux.HandleFunc("GET /v1/map", b.serveMap)
	mux.HandleFunc("GET /v1/flights", b.onceRead(b.serveFlights))
	mux.HandleFunc("GET /v1/flights/{owner}/{key}/record", b.onceRead(b.withFlight(serveRecord)))
	mux.HandleFunc("GET /v1/flights/{owner}/{key}/report", b.onceRead(b.withFlight(b.serveReport)))
	mux.HandleFunc("GET /v1/logbook.csv", b.onceRead(b.serveLogbook))
	return mux
}

// onceRead keeps an empty list from being taken for no flights.
func (b *Board) onceRead(next http.HandlerFunc) http.HandlerFunc {
	return func(w http.ResponseWriter, r *http.Request) {
		if s, _ := b.snapshot(); s.ReadAt.IsZero() {
			web.Refuse(w, http.StatusServiceUnavailable, "the chain has not been read yet: see /v1/progress")
			return
		}
		next(w, r)
	}
}

func (b *Board) selection(query url.Values) []*flight {
	_, flights := b.snapshot()
	return selected(flights, query)
}

func (b *Board) serveStatus(w http.ResponseWriter, _ *http.Request) {
	var encoded []byte
	b.locked(func() { encoded = b.status })
	w.Header().Set("Content-Type", "application/json")
	_, _ = w.Write(encoded) // the client has gone
}

func (b *Board) serveFlights(w http.ResponseWriter, r *http.Request) {
	web.WriteJSON(w, http.StatusOK, map[string]any{"flights": b.selection(r.URL.Query())})
}

func (b *Board) serveExtent(w http.ResponseWriter, r *http.Request) {
	zones := b.registry.boxesOf(b.registry.set().Index)
	web.WriteJSON(w, http.StatusOK, map[string]any{"extent": extentOf(b.selection(r.URL.Query()), zones)})
}

func (b *Board) serveMap(w http.ResponseWriter, r *http.Request) {
	v, err := parseView(r.URL.Query())
	if err != nil {
		web.Refuse(w, http.StatusBadRequest, err.Error())
		return
	}
	m, set := newMap(), b.registry.set()
	m.ZonesKnown = set.Synced
	m.addZones(v, set.Index, b.registry.boxesOf(set.Index), b.Advisory)
	m.addFlights(v, b.selection(r.URL.Query()))
	web.WriteJSON(w, http.StatusOK, m)
}

func (b *Board) withFlight(next func(http.ResponseWriter, *flight)) http.HandlerFunc {
	return func(w http.ResponseWriter, r *http.Request) {
		found := b.selection(url.Values{"owner": {r.PathValue("owner")}, "flight": {r.PathValue("key")}})
		if len(found) == 0 {
			web.Refuse(w, http.StatusNotFound, "no such flight has been read: see /v1/flights")
			return
		}
		next(w, found[0])
	}
}

func serveRecord(w http.ResponseWriter, f *flight) {
	w.Header().Set("Content-Type", trackfile.ContentType("record"))
	w.Header().Set("Content-Disposition", fmt.Sprintf("attachment; filename=flight-%s%s", f.Key, trackfile.Extension("record")))
	_, _ = w.Write(f.File()) // the client has gone
}

func (b *Board) serveReport(w http.ResponseWriter, f *flight) {
	set := b.registry.set()
	summary := set.Summary(b.registry.clock)
	zones := &report.Zones{
		Index: set.Index, Origin: "those of the registry when this page was made",
		Sources: []status.Source{{Name: status.ChainSource, Zones: summary.Count, AgeS: summary.AgeS, OK: summary.Synced}},
	}
	if summary.Rejected > 0 {
		zones.Lacks = []geofence.Gap{{Reason: "some accounts of the registry are unusable"}}
	}
	page, err := report.Render(f.File(), zones)
	if err != nil {
		web.Refuse(w, http.StatusInternalServerError, err.Error())
		return
	}
	// The report carries a policy of its own, which cannot forbid framing. Ours would stop its inline script.
	w.Header().Set("Content-Security-Policy", "frame-ancestors 'none'")
	w.Header().Set("Content-Type", "text/html; charset=utf-8")
	w.Header().Set("Content-Disposition", fmt.Sprintf("inline; filename=flight-%s.html", f.Key))
	_, _ = w.Write(page) // the client has gone
}

func (b *Board) serveLogbook(w http.ResponseWriter, r *http.Request) {
	period, err := fleet.ParsePeriod(r.URL.Query().Get("from"), r.URL.Query().Get("to"))
	if err != nil {
		web.Refuse(w, http.StatusBadRequest, err.Error())
		return
	}
	s, _ := b.snapshot()
	w.Header().Set("Content-Type", "text/csv; charset=utf-8")
	w.Header().Set("Content-Disposition", "attachment; filename=logbook.csv")
	_ = fleet.WriteLogbook(w, s.Logbook(period)) // the client has gone
}
