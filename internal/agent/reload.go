package agent

import (
	"context"
	"errors"
	"os"
	"reflect"
	"time"

	"github.com/coreos/go-systemd/v22/daemon"

	"skyagent/internal/config"
	"skyagent/internal/status/health"
)

// errReplaced stops an agent without its last upload, which its successor takes over.
var errReplaced = errors.New("replaced by a reload")

// RunReloading runs an agent, and on each reload signal replaces it with one for
// the config that load then gives. A bad config starts the fall-back at once. A change
// of agent waits for the aircraft to be disarmed, since it ends a flight's record.
func RunReloading(ctx context.Context, options Options, reload <-chan os.Signal, load func() (*config.Config, error)) error {
	a, err := New(options)
	for err == nil && a != nil {
		running, stop := context.WithCancelCause(ctx)
		successor := make(chan *Agent, 1)
		a.load = load
		go func(current *Agent) {
			successor <- current.awaitSuccessor(running, reload)
			stop(errReplaced)
		}(a)
		err = a.Run(running)
		stop(nil)
		if ctx.Err() != nil {
			break
		}
		a = <-successor
	}
	return err
}

func (a *Agent) awaitSuccessor(ctx context.Context, reload <-chan os.Signal) (next *Agent) {
	tick := time.NewTicker(time.Second)
	defer tick.Stop()
	rejected := a.Fallback != nil
	for {
		select {
		case <-ctx.Done():
			if a.Systemd {
				notify(daemon.SdNotifyStopping)
			}
			return nil
		case <-reload:
			var err error
			next, err = a.successor()
			if err != nil {
				next, rejected = a.reject(err), true
				break
			}
			rejected = rejected && next != nil // what a rejection held goes only under the mended config
			a.logger.HoldAll(rejected || next != nil && next.logger.PublishesLess(&a.logger.Options))
			a.fallback.Store(nil)
			a.health.Clear(health.ConfigRejected)
		case <-tick.C:
		}
		// An autopilot that has long been silent may be the very thing that the new config mends.
		v := a.flight.latest().vehicle
		flying := v.Armed && time.Since(v.HeartbeatAt) < time.Minute
		a.health.SetIf(next != nil && flying, health.ReloadWaiting, "the new config takes effect when the aircraft is disarmed")
		if next != nil && !flying {
			return next
		}
	}
}

// reject falls back on the running config. It gives a successor if that has a permit or a token to lose.
func (a *Agent) reject(rejection error) *Agent {
	var running config.Fallback
	if a.Fallback != nil {
		running = *a.Fallback
	}
	running.Rejection = rejection
	a.fallBack(&running)

	options := a.Options
	options.Fallback = new(running)
	if options.Config = options.Fallback.Withdraw(a.Config, a.File); reflect.DeepEqual(options.Config, a.Config) {
		return nil
	}
	next, _ := New(options) // it needs nothing that this agent has not got
	return next
}

// heedEditedConfig keeps the last upload before a restart from publishing what the next run would hold back.
func (a *Agent) heedEditedConfig() {
	if a.load == nil {
		return
	}
	if next, err := a.successor(); err != nil || next != nil && next.logger.PublishesLess(&a.logger.Options) {
		a.logger.HoldAll(true)
	}
}

// successor is nil if nothing has changed. A signing key may have, unseen.
func (a *Agent) successor() (*Agent, error) {
	cfg, err := a.load()
	if err != nil || (reflect.DeepEqual(cfg, a.Config) && cfg.MAVLink.SigningKeyFile == "" && a.Fallback == nil) {
		return nil, err
	}
	options := a.Options
	options.Config, options.Fallback = cfg, nil
	return New(options)
}
