package config

import "skyagent/internal/guard"

// Guard gives the settings in the form that the guard takes.
func (g *Geofence) Guard() guard.Settings {
	return guard.Settings{
		WarnDistanceM: g.WarnDistanceM, Lookahead: g.Lookahead, Action: guard.Action(g.Action),
		BrakingMS2: g.BrakingMS2, LinkDelay: g.LinkDelay, LoiterRadiusM: g.LoiterRadiusM, Permits: g.Permits,
	}
}
