package status

import (
	"cmp"
	"fmt"

	"skyagent/internal/guard"
	"skyagent/internal/route"
)

// None is the state of a mission when there is none on board, and of the way home on the ground.
const None guard.Level = "none"

// Mission is the check of the mission on board.
type Mission struct {
	State     guard.Level      `json:"state"`
	Reason    string           `json:"reason,omitempty"`
	Conflicts []route.Conflict `json:"conflicts"`
}

// UncheckedMission is a mission of which nothing can be said.
func UncheckedMission(reason string) Mission {
	return Mission{State: guard.Unknown, Reason: reason, Conflicts: []route.Conflict{}}
}

// WayHome is the check of a return that begins now.
type WayHome struct {
	State  guard.Level `json:"state"`
	Zone   string      `json:"zone,omitempty"`
	Reason string      `json:"reason,omitempty"`
}

// Summary names the first conflict, and counts the rest.
func (m *Mission) Summary() string {
	if len(m.Conflicts) == 0 {
		return ""
	}
	c := m.Conflicts[0]
	text := fmt.Sprintf("%s, from %s to %s", c.Zone, c.From, c.To)
	if c.From == c.To {
		text = fmt.Sprintf("%s, at %s", c.Zone, c.To)
	}
	if more := len(m.Conflicts) - 1; more > 0 {
		text += fmt.Sprintf(", and %d more", more)
	}
	return text
}

func (m *Mission) String() string {
	switch m.State {
	case None:
		return "none on board"
	case guard.Clear:
		return "clear"
	case guard.Warning:
		return "warning: it meets no zone, but passes near or over one"
	case guard.Breach:
		return "BREACH: " + m.Summary()
	}
	return "unknown: " + m.Reason
}

func (w *WayHome) String() string {
	switch w.State {
	case None:
		return "not flying"
	case guard.Clear:
		return "clear"
	case guard.Warning:
		return "warning: it passes near or over " + cmp.Or(w.Zone, "a zone")
	case guard.Breach:
		return "BREACH: a return would cross " + w.Zone
	}
	return "unknown: " + w.Reason
}
