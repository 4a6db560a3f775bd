package agent

import (
	"context"
	"sync"
	"time"

	"skyagent/internal/chain/solana"
	"skyagent/internal/identity"
	"skyagent/internal/platform/machine"
)

const (
	// identityPoll finds a network card whose driver loaded late, and retries a note that could not be written.
	identityPoll = time.Minute
	// settlePoll is how soon the operator's answer to a problem takes effect.
	settlePoll = time.Second
)

// record runs the logger, once it is known whose the key is. Nothing that is found stops it.
func (a *Agent) record(ctx context.Context, key solana.PrivateKey, stop <-chan struct{}) {
	checker := &identity.Checker{Config: a.Config, Address: key.PublicKey(), Root: machine.Root()}
	finding, err := a.checkIdentity(checker)
	if err != nil {
		a.Log.Warn("a move to another machine may go unnoticed", "error", err)
	}
	a.logger.FormerSerials = finding.FormerSerials()
	var watching sync.WaitGroup
	watching.Go(func() { a.watchIdentity(checker, finding, stop) })
	a.logger.Run(ctx, key, stop)
	watching.Wait()
}

// checkIdentity tells the health board and the logger how the key stands.
func (a *Agent) checkIdentity(checker *identity.Checker) (identity.Finding, error) {
	finding, err := checker.Keep()
	finding.Report(&a.health)
	a.logger.SetMoved(finding.MovedBy != "")
	return finding, err
}

func (a *Agent) watchIdentity(checker *identity.Checker, finding identity.Finding, stop <-chan struct{}) {
	for {
		wait := identityPoll
		if finding.Reused() || finding.MovedBy != "" {
			wait = settlePoll
		}
		select {
		case <-stop:
			return
		case <-time.After(wait):
			finding, _ = a.checkIdentity(checker) // the first failure was logged
		}
	}
}
