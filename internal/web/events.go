package web

import (
	"encoding/json"
	"fmt"
	"net/http"
	"sync"
	"time"

	"skyagent/internal/guard"
)

const (
	maxListeners  = 32
	listenerQueue = 64
	writeTimeout  = 10 * time.Second
)

// Event is one of the guard's events on GET /v1/events.
type Event struct {
	Kind   string       `json:"kind"`
	Zone   string       `json:"zone,omitempty"`
	Action guard.Action `json:"action,omitempty"`
	Detail string       `json:"detail,omitempty"`
	Text   string       `json:"text"`
	Time   time.Time    `json:"time,omitzero"`
	BootMs uint32       `json:"time_boot_ms"`
	Lat    *float64     `json:"lat,omitempty"` // absent unless trusted
	Lng    *float64     `json:"lng,omitempty"`
}

// Hub hands events to listeners. The zero value is ready.
type Hub struct {
	mu        sync.Mutex // never held across I/O
	listeners map[chan guard.Event]bool
}

// Publish never blocks. A listener that has fallen behind is cut off, so that
// it knows it missed something.
func (h *Hub) Publish(event *guard.Event) {
	h.mu.Lock()
	defer h.mu.Unlock()
	for listener := range h.listeners {
		select {
		case listener <- *event:
		default:
			delete(h.listeners, listener)
			close(listener)
		}
	}
}

func (h *Hub) listen() (events chan guard.Event, ok bool) {
	h.mu.Lock()
	defer h.mu.Unlock()
	if len(h.listeners) >= maxListeners {
		return nil, false
	}
	if h.listeners == nil {
		h.listeners = map[chan guard.Event]bool{}
	}
	events = make(chan guard.Event, listenerQueue)
	h.listeners[events] = true
	return events, true
}

func (h *Hub) leave(events chan guard.Event) {
	h.mu.Lock()
	defer h.mu.Unlock()
	delete(h.listeners, events)
}

func newEvent(e guard.Event) Event {
	event := Event{Kind: e.Kind, Zone: e.Zone, Action: e.Action, Detail: e.Detail, Text: e.Text, Time: e.Fix.UTC, BootMs: e.Fix.BootMs}
	if e.Kind != string(guard.Unknown) && e.Fix.Doubt == "" {
		event.Lat, event.Lng = &e.Fix.Lat, &e.Fix.Lng
	}
	return event
}

// streamEvents sends each event at once, and the status every second, whose
// absence tells a listener that the daemon has gone.
func streamEvents(backend Backend) http.HandlerFunc {
	return func(w http.ResponseWriter, r *http.Request) {
		events, ok := backend.Events().listen()
		if !ok {
			Refuse(w, http.StatusServiceUnavailable, fmt.Sprintf("%d listeners are connected already", maxListeners))
			return
		}
		defer backend.Events().leave(events)
		w.Header().Set("Content-Type", "text/event-stream")
		control := http.NewResponseController(w)
		send := func(name string, value any) bool {
			data, err := json.Marshal(value)
			if err != nil || control.SetWriteDeadline(time.Now().Add(writeTimeout)) != nil {
				return false
			}
			_, err = fmt.Fprintf(w, "event: %s\ndata: %s\n\n", name, data)
			return err == nil && control.Flush() == nil
		}
		tick := time.NewTicker(time.Second)
		defer tick.Stop()
		for open := send("status", backend.Status()); open; {
			select {
			case event, kept := <-events:
				open = kept && send("event", newEvent(event))
			case <-tick.C:
				open = send("status", backend.Status())
			case <-r.Context().Done():
				return
			}
		}
	}
}
