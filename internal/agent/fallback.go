package agent

import (
	"context"
	"time"

	"skyagent/internal/config"
	"skyagent/internal/guard"
	"skyagent/internal/mavlink/wire"
	"skyagent/internal/platform/backoff"
	"skyagent/internal/status/health"
)

// remindEvery reaches, on the ground, a station whose heartbeats the autopilot does not pass on to us.
const remindEvery = time.Minute

const rejectedText = "Config rejected: "

// fallBack holds every log, since the rejected edit may have meant to publish less.
func (a *Agent) fallBack(f *config.Fallback) {
	a.logger.HoldAll(true)
	a.fallback.Store(f)
	effects := "Nothing is published, the action is still " + a.Config.Geofence.Action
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
// An OSD shows only the latest text, so in flight a reminder waits until no zone is being warned of.
func (a *Agent) tellOfFallback(ctx context.Context) {
	var (
		told                   *config.Fallback
		toldAt                 time.Time
		due, wasArmed, watched bool
	)
	for backoff.Sleep(ctx, onboardPoll) == nil {
		f := a.fallback.Load()
		if f == nil {
			continue
		}
		m, station := a.flight.latest(), a.link.Status().GroundStation
		v, level := m.vehicle, m.verdict.Level
		due = due || !v.Linked || v.Armed && !wasArmed || station && !watched || !v.Armed && time.Since(toldAt) > remindEvery
		wasArmed, watched = v.Armed, station
		warning := v.Armed && (level == guard.Warning || level == guard.Breach)
		if !v.Linked || f == told && (!due || warning) {
			continue
		}
		if a.link.SendText(wire.SeverityWarning, rejectedText+"old one in use, logs held") &&
			(!f.NoPermits || a.link.SendText(wire.SeverityWarning, rejectedText+"permits may be off")) {
			told, toldAt, due = f, time.Now(), false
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
