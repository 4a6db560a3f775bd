package doctor

import (
	"context"
	"slices"
	"strings"

	"skyagent/internal/status"
	"skyagent/internal/status/health"
)

// sameFault names the check that finds a problem by itself, in its own words. A problem that is not here is shown all the same.
var sameFault = map[health.Code]string{
	health.ConfigRejected: "config", health.ConfigExposed: "secrets", health.KeyUnavailable: "key",
	health.PortUnavailable: "port", health.NoAutopilot: "heartbeat", health.WarningsNotForwarded: "warnings", health.NoTime: "clock",
	health.ZonesUnsynced: "cache", health.ZonesStale: "cache", health.SourceUnloaded: "file", health.SourceFailed: "file",
	health.TerrainMissing: "terrain", health.WalletEmpty: "balance", health.ProgramMismatch: "program",
	health.FenceRefused: "fence", health.FenceNotEnforced: "fence", health.FenceFailed: "fence",
}

// addStatus shows each problem once: in the failed check that found it too, else as a check
// of its own that fails if it is critical, else among the notices.
func (r *Report) addStatus(s *status.Status) {
	r.status, r.LastFailure = s, s.LastFailure
	for _, problem := range s.Health {
		i := slices.IndexFunc(r.Checks, func(c Check) bool { return c.Problem == problem.Code })
		if i < 0 {
			i = slices.IndexFunc(r.Checks, func(c Check) bool {
				kind := strings.TrimRight(c.Name, "_0123456789")
				return !c.OK && !c.Skipped && c.Problem == "" && kind == sameFault[problem.Code]
			})
		}
		switch {
		case i >= 0:
			r.Checks[i].adopt(problem, s.Running)
		case problem.Code == health.NotRunning: // doctor is also for before the first start
			problem.Severity = health.Warning
			fallthrough
		case problem.Severity == health.Warning, problem.Severity == health.Info:
			r.Notices = append(r.Notices, problem)
		default: // a severity of a later daemon is not taken for harmless
			r.Checks = append(r.Checks, failed(string(problem.Code), problem))
		}
	}
}

func (c *Check) adopt(problem health.Problem, byDaemon bool) {
	switch {
	case c.Problem != "" || !byDaemon || strings.Contains(c.Message, problem.Message):
	case strings.Contains(problem.Message, c.Message):
		c.Message = problem.Message
	default:
		c.Message += "; the daemon says: " + problem.Message
	}
	c.Problem = problem.Code
}

func failed(name string, problem health.Problem) Check {
	check := fail(name, problem.Fix, "%s", problem.Message)
	check.Problem = problem.Code
	return check
}

// lastWord asks the daemon again, since the checks have waited out what was passing. With no daemon, stored is all that is known.
func (r *Report) lastWord(ctx context.Context, daemon daemonAnswer, stored *status.Status) {
	if daemon.client != nil {
		ctx, cancel := context.WithTimeout(ctx, graceTime)
		defer cancel()
		if s, err := daemon.client.Status(ctx); err == nil {
			stored = &s
		} else {
			r.Checks = append(r.Checks, fail("daemon", restartFix, "the daemon has stopped answering: %v", err))
		}
	}
	if stored != nil {
		r.addStatus(stored)
	}
}

func (e *exam) checkSecrets() Check {
	if message, command := e.Config.Exposure(); message != "" {
		board := health.Board{}
		board.Set(health.ConfigExposed, "%s", message)
		board.SetCommand(health.ConfigExposed, command)
		return failed("secrets", board.Problems()[0])
	}
	return pass("secrets", "no other user can read a token in the config")
}
