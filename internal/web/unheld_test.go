package web

import (
	"net/http"
	"net/http/httptest"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"skyagent/internal/guard"
	"skyagent/internal/status"
)

type fixedBackend struct {
	Backend
	now status.Status
	hub Hub
}

func (b *fixedBackend) Status() status.Status { return b.now }
func (b *fixedBackend) Events() *Hub          { return &b.hub }

func TestNotHeldStandsWhileTheAircraftRunsOn(t *testing.T) {
	at := func(level guard.Level, zone string, seconds float64, protection guard.ProtectionState) status.Status {
		return status.Status{State: level, Zone: zone, Seconds: seconds, Protection: guard.Protection{State: protection}}
	}
	failed := guard.Event{Kind: guard.KindFailed, Action: guard.Hold, Zone: "A"}
	closing, stopped := at(guard.Warning, "A", 3, guard.Yielded), at(guard.Warning, "A", 0, guard.Yielded)
	for name, c := range map[string]struct {
		events []guard.Event
		after  time.Duration
		now    status.Status
		want   bool
	}{
		"a pilot who brakes":   {nil, 0, closing, false},
		"just said":            {[]guard.Event{failed}, 4 * time.Second, stopped, true},
		"stopped since":        {[]guard.Event{failed}, 6 * time.Second, stopped, false},
		"still closing":        {[]guard.Event{failed, {Kind: "warning"}}, time.Minute, closing, true},
		"inside":               {[]guard.Event{failed}, time.Minute, at(guard.Breach, "A", 0, guard.Yielded), true},
		"after the last hold":  {[]guard.Event{failed}, time.Minute, at(guard.Warning, "A", 3, guard.Failed), true},
		"another zone":         {[]guard.Event{failed}, time.Minute, at(guard.Warning, "B", 3, guard.Yielded), false},
		"ready again":          {[]guard.Event{failed}, 0, at(guard.Warning, "A", 3, guard.Ready), false},
		"held again since":     {[]guard.Event{failed, {Kind: guard.KindCommand}}, 0, closing, false},
		"clear since":          {[]guard.Event{failed, {Kind: "clear"}}, 0, closing, false},
		"a return, still held": {[]guard.Event{{Kind: guard.KindFailed, Action: guard.Return, Zone: "A"}}, 0, closing, false},
	} {
		synctest.Test(t, func(t *testing.T) {
			backend, answer := &fixedBackend{now: c.now}, httptest.NewRecorder()
			for _, event := range c.events {
				backend.hub.Publish(&event)
			}
			time.Sleep(c.after)
			Public(backend).ServeHTTP(answer, httptest.NewRequest(http.MethodGet, "/v1/status", nil))
			if got := strings.Contains(answer.Body.String(), `"not_held":true`); got != c.want {
				t.Errorf("%s: not_held is %t", name, got)
			}
		})
	}
}
