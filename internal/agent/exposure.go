package agent

import (
	"context"
	"time"

	"skyagent/internal/platform/backoff"
	"skyagent/internal/status/health"
)

// watchExposure reports a token that others can read, until the file's mode is mended.
func (a *Agent) watchExposure(ctx context.Context) {
	for err := ctx.Err(); err == nil && a.Config.File != ""; err = backoff.Sleep(ctx, 2*time.Second) {
		message, command := a.Config.Exposure()
		if message != "" { // first, or the journal could catch a fix with no command
			a.health.SetCommand(health.ConfigExposed, command)
		}
		a.health.SetIf(message != "", health.ConfigExposed, "%s", message)
	}
}
