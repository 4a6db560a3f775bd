package status

import (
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
