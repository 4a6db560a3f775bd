package doctor

import (
	"context"

	"skyagent/internal/identity"
	"skyagent/internal/platform/machine"
	"skyagent/internal/status/health"
)

func (e *exam) checkIdentity(ctx context.Context, key keyResult, daemon daemonAnswer) Check {
	if key.address.IsZero() {
		return skip("identity", "key")
	}
	checker := identity.Checker{Config: e.Config, Address: key.address, Root: e.Host.Machine}
	finding := checker.Check()
	board := health.Board{Shell: e.Config.Shell()}
	finding.Report(&board)
	problems := board.Problems()
	if daemon.client != nil { // which may know what it could not write down
		s, _ := daemon.client.Status(ctx) // other checks report a daemon that has gone
		problems = append(problems, s.Health...)
	}
	if check, failed := failOn("identity", problems, health.KeyReused, health.CardMoved); failed {
		return check
	}
	switch finding.ConfirmedBy {
	case "":
		return pass("identity", "the key is not known to be another serial's; whether the card has moved is unknown, as the daemon has noted no id that this machine gives")
	case machine.Installation:
		return pass("identity", "the key is that of %s, on the same installation; whether the card has moved is unknown, as the daemon can read no id of the board", finding.Serial)
	}
	return pass("identity", "the key is that of %s, on the same machine by its %s", finding.Serial, finding.ConfirmedBy)
}
