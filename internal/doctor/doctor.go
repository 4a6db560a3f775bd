// Package doctor makes the checks before a flight, and names the fix for each
// that fails. It sends no mode command, parameter or transaction.
package doctor

import (
	"context"
	"fmt"
	"net/http"
	"slices"
	"sync/atomic"
	"time"

	"skyagent/internal/config"
	"skyagent/internal/local"
	"skyagent/internal/platform/clock"
	"skyagent/internal/status"
	"skyagent/internal/status/health"
	"skyagent/internal/web/control"
)

const (
	checkTime  = 9 * time.Second // for all but the baud search
	graceTime  = time.Second     // for a check to say that it ran out of time
	daemonTime = 4 * time.Second

	restartFix = "On the ground, {restart}."
	sudoFix    = "Run doctor again with sudo."
)

// Check is one finding. A check that is not OK always has a Fix.
type Check struct {
	Name    string `json:"name"`
	OK      bool   `json:"ok"`
	Skipped bool   `json:"skipped,omitempty"` // another check failed first
	Message string `json:"message"`
	Fix     string `json:"fix"`
	// Problem is the daemon's name for the fault, if it has one.
	Problem health.Code `json:"problem,omitempty"`

	format string // of Message, with args: a bundle shows the one and not the other
	args   []any
}

// Mark is the check's result in a word.
func (c Check) Mark() string {
	switch {
	case c.OK:
		return "ok"
	case c.Skipped:
		return "--"
	}
	return "FAIL"
}

// Report is every check, in a fixed order.
type Report struct {
	OK     bool    `json:"ok"`
	Checks []Check `json:"checks"`
	// Notices are the problems that no check shows, and that fail nothing.
	Notices     []health.Problem `json:"notices,omitempty"`
	LastFailure *status.Failure  `json:"last_failure,omitempty"`
	Bundle      string           `json:"bundle,omitempty"` // the file, if one was written

	status *status.Status // nil if it could not be read
}

// Options say what to examine.
type Options struct {
	Config *config.Config
	// Rejected is the fault of the file on disk, if Config is the last good one.
	Rejected error
	Host     Host
	// Airdrop is asked whether to request test SOL, when the cluster has a
	// faucet and the balance is low. Nil says no.
	Airdrop func(question string) bool
	// Progress, if set, is told of each slow step.
	Progress func(text string)
	// Transport reaches the endpoints; nil is the network.
	Transport http.RoundTripper
}

type exam struct {
	Options
	clock *clock.Clock
	known atomic.Pointer[status.Status] // from the check of the zones
}

var (
	linkChecks = []string{"port", "heartbeat", "stream_rate", "fix", "warnings", "clock"}
	allChecks  = slices.Concat([]string{"secrets", "key", "identity"}, linkChecks, []string{"mission", "way_home", "disk", "rpc_1", "program", "balance", "cache", "coverage", "height"})
)

// Run makes every check. Those that do not depend on each other run at once.
func Run(ctx context.Context, options Options) Report {
	e := &exam{Options: options, clock: clock.New(options.Host.Clock)}
	if e.Progress == nil {
		e.Progress = func(string) {}
	}
	timed, cancel := context.WithTimeout(ctx, checkTime)
	defer cancel()
	patience, giveUp := context.WithTimeout(ctx, checkTime+graceTime)
	defer giveUp()

	findShell := start(patience, e.Config.Shell) // now, as a baud search or an airdrop outlasts patience
	key := start(patience, e.checkKey)
	secrets := start(patience, e.checkSecrets)
	disk := start(patience, e.checkDisk)
	daemon := start(patience, func() daemonAnswer { return e.findDaemon(timed) })
	link := start(patience, func() sighting { return e.look(timed, daemon.or(daemonAnswer{hung: true})) })
	wallet := func() keyResult { return key.or(keyResult{check: stalled("key")}) }
	whose := start(patience, func() Check { return e.checkIdentity(timed, wallet(), daemon.or(daemonAnswer{})) })
	chain := start(patience, func() chainResult { return e.checkChain(timed, wallet) })
	zones := start(patience, func() []Check {
		return e.checkZones(timed, daemon.or(daemonAnswer{}), func() sighting { return link.or(sighting{}) })
	})
	height := start(patience, func() []Check { return e.checkHeight(link.or(sighting{})) })
	outlook := start(patience, func() []Check {
		return checkOutlook(timed, daemon.or(daemonAnswer{}), func() sighting { return link.or(sighting{}) })
	})
	var nativeFence *task[Check]
	if e.Config.Geofence.UploadFence {
		nativeFence = start(patience, func() Check { return checkFence(timed, daemon.or(daemonAnswer{})) })
	}

	seen := link.or(sighting{port: stalled("port")})
	e.searchBaud(ctx, &seen)
	onChain := chain.or(chainResult{program: stalled("program"), balance: stalled("balance")})
	var chainChecks []Check
	place := "with the chain off"
	if !e.Config.Offline() {
		chainChecks, place = append(slices.Concat(onChain.endpoints...), onChain.program), "on "+e.Config.Chain.Cluster
	}
	if e.Config.Log.Publishes() {
		e.offerAirdrop(ctx, &onChain)
		chainChecks = append(chainChecks, onChain.balance)
	}
	checks := slices.Concat(
		[]Check{e.checkConfig(place), secrets.or(stalled("secrets")), wallet().check, whose.or(stalled("identity"))},
		e.judgeLink(seen),
		outlook.or([]Check{stalled("mission"), stalled("way_home")}),
		[]Check{disk.or(stalled("disk"))},
		chainChecks,
		zones.or([]Check{stalled("cache"), skip("coverage", "cache")}),
		height.or([]Check{stalled("height")}),
	)
	if nativeFence != nil {
		checks = append(checks, nativeFence.or(stalled("fence")))
	}
	r := Report{Checks: checks}
	r.lastWord(ctx, daemon.or(daemonAnswer{}), e.known.Load())
	shell := findShell.or(health.Shell{Config: e.Config.File, Serial: e.Config.Serial})
	for i, check := range r.Checks {
		r.Checks[i].Message, r.Checks[i].Fix = shell.Complete(check.Message), shell.Fix(check.Fix)
	}
	r.OK = !slices.ContainsFunc(r.Checks, func(c Check) bool { return !c.OK })
	return r
}

func pass(name, format string, args ...any) Check {
	return Check{Name: name, OK: true, Message: fmt.Sprintf(format, args...), format: format, args: args}
}

func fail(name, fix, format string, args ...any) Check {
	return Check{Name: name, Message: fmt.Sprintf(format, args...), Fix: fix, format: format, args: args}
}

func skip(name, cause string) Check {
	message := "not checked, because " + cause + " failed"
	return Check{Name: name, Skipped: true, Message: message, Fix: "Mend " + cause + " first.", format: message}
}

func stalled(name string) Check {
	return fail(name, "Run doctor again. If it recurs, look in `sudo dmesg` for a failing card or device.", "the check did not finish")
}

// failOn turns the first of these problems that stands into a failed check.
func failOn(name string, problems []health.Problem, codes ...health.Code) (Check, bool) {
	for _, problem := range problems {
		if slices.Contains(codes, problem.Code) {
			return failed(name, problem), true
		}
	}
	return Check{}, false
}

// task is work that may never end, as a call on a dead disk cannot be cancelled.
type task[T any] struct {
	done   chan struct{}
	late   <-chan struct{}
	result T
}

func start[T any](patience context.Context, work func() T) *task[T] {
	t := &task[T]{done: make(chan struct{}), late: patience.Done()}
	go func() {
		t.result = work()
		close(t.done)
	}()
	return t
}

// or waits for the result, and returns fallback if patience ends first.
func (t *task[T]) or(fallback T) T {
	select {
	case <-t.done:
	case <-t.late:
	}
	select {
	case <-t.done:
		return t.result
	default:
		return fallback
	}
}

type daemonAnswer struct {
	client *control.Client // nil if none answered
	hung   bool            // something took the call and said nothing
	denied bool            // one may run where the caller may not look
}

func (e *exam) findDaemon(ctx context.Context) daemonAnswer {
	ctx, cancel := context.WithTimeout(ctx, daemonTime)
	defer cancel()
	client := control.Connect(ctx, e.Config)
	return daemonAnswer{client, client == nil && ctx.Err() != nil, client == nil && local.CheckAccess(e.Config) != nil}
}
