package agent

import (
	"context"
	"errors"
	"fmt"
	"log/slog"
	"strings"
	"time"

	"skyagent/internal/status"
	"skyagent/internal/status/health"
)

// settleSeconds is how long a problem must have come or gone before it is logged.
const settleSeconds = 3

// monitor logs events and changes of health, away from the flight path.
func (a *Agent) monitor(ctx context.Context) {
	a.Log.Info("started", "serial", a.Config.Serial, "version", a.Version, "link", a.Config.MAVLink.Endpoint, "cluster", a.Config.Chain.Cluster)
	tick := time.NewTicker(time.Second)
	defer tick.Stop()
	journal := problemJournal{log: a.Log, logged: map[health.Code]bool{}, differs: map[health.Code]int{}}
	for {
		select {
		case <-ctx.Done():
			return
		case event := <-a.flight.events:
			a.Log.Info(event.Text, "event", event.Kind)
		case <-tick.C:
			a.Clock.Poll()
			m := a.flight.latest()
			a.track.note(&m.vehicle)
			journal.update(a.problems(m))
		}
	}
}

// problems adds what can be derived from the present state to what the parts reported.
func (a *Agent) problems(m moment) []health.Problem {
	board := &a.health
	board.SetIf(m.stalled(), health.Stalled, "no position is being checked")
	a.link.Status().Report(board, a.Config.MAVLink.Endpoint, &m.vehicle)
	a.cache.Report(a.Config.Chain.StaleAfter)
	frozen := a.client.Frozen()
	board.SetIf(len(frozen) > 0, health.EndpointFrozen, "%s", strings.ReplaceAll(fmt.Sprint(errors.Join(frozen...)), "\n", "; "))
	m.space.ReportGap(board, m.verdict.Gap)
	status.ReportProtection(board, a.protection(&m))
	a.logger.Check()
	a.reportFence()
	a.reportOutlook(&m.vehicle)
	return board.Problems()
}

// problemJournal logs a problem once when it comes and once when it goes.
type problemJournal struct {
	log     *slog.Logger
	logged  map[health.Code]bool
	differs map[health.Code]int // updates in a row that disagreed with logged
}

func (j *problemJournal) update(problems []health.Problem) {
	present := map[health.Code]health.Problem{}
	for _, problem := range problems {
		present[problem.Code] = problem
	}
	for _, kind := range health.Kinds {
		problem, stands := present[kind.Code]
		if stands == j.logged[kind.Code] {
			j.differs[kind.Code] = 0
			continue
		}
		if j.differs[kind.Code]++; j.differs[kind.Code] < settleSeconds {
			continue
		}
		j.logged[kind.Code], j.differs[kind.Code] = stands, 0
		if !stands {
			j.log.Info("no longer reported", "problem", kind.Code)
			continue
		}
		level := map[health.Severity]slog.Level{health.Critical: slog.LevelError, health.Warning: slog.LevelWarn}[kind.Severity]
		j.log.Log(context.Background(), level, problem.Message, "problem", kind.Code, "fix", problem.Fix)
	}
}
