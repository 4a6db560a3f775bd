package agent

import (
	"context"
	"time"

	"skyagent/internal/config"
	"skyagent/internal/mavlink/wire"
	"skyagent/internal/platform/backoff"
	"skyagent/internal/status/health"
)

// remindEvery reaches, on the ground, a station whose heartbeats the autopilot does not pass on to us.
const remindEvery = time.Minute

// fallBack holds every log, since the rejected edit may have meant to publish less.
func (a *Agent) fallBack(f *config.Fallback) {
	a.logger.HoldAll(true)
	a.fallback.Store(f)
	effects := "Nothing is published"
	if f.NoPermits {
		effects += ", permits that the file no longer gives are off"
	}
	if f.NoAPI {
		effects += ", the page and API are off as http.token is in doubt"
	}
	if a.Fallback != nil {
		effects += ". The old config is in " + a.Config.LastGoodPath()
	}
	a.health.Set(health.ConfigRejected, "the new config was refused, and the old one still runs: %v. %s", f.Rejection, effects)
}

// tellOfFallback tells the pilot at once, and again whenever somebody new may be listening or is about to fly.
func (a *Agent) tellOfFallback(ctx context.Context) {
	var (
		told              *config.Fallback
		toldAt            time.Time
		wasArmed, watched bool
	)
	for backoff.Sleep(ctx, onboardPoll) == nil {
		f, v, station := a.fallback.Load(), a.vehicle(), a.link.Status().GroundStation
		if !v.Linked || v.Armed && !wasArmed || station && !watched || !v.Armed && time.Since(toldAt) > remindEvery {
			told = nil
		}
		wasArmed, watched = v.Armed, station
		if f == nil || f == told || !v.Linked || !a.link.SendText(wire.SeverityWarning, "Config rejected: old one in use, logs held") {
			continue
		}
		if !f.NoPermits || a.link.SendText(wire.SeverityWarning, "Config rejected: permits may be off") {
			told, toldAt = f, time.Now()
		}
	}
}

func (a *Agent) keepLastGood() {
	if a.File == "" || a.Fallback != nil {
		return
	}
	if err := a.Config.KeepLastGood(a.File); err != nil {
		a.Log.Warn("a rejected config may find no last good one to fall back on", "error", err)
	}
}
