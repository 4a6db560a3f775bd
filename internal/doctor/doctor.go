// Package doctor makes the checks before a flight, and names the fix for each
// that fails. It sends no mode command, parameter or transaction.
package doctor

import (
	"context"
	"errors"
	"fmt"
	"net/http"
	"slices"
	"time"

	"skyagent/internal/config"
	"skyagent/internal/platform/clock"
	"skyagent/internal/status/health"
	"skyagent/internal/web/control"
)

const (
	checkTime  = 9 * time.Second // for all but the baud search
	graceTime  = time.Second     // for a check to say that it ran out of time
	daemonTime = 4 * time.Second
)

// Check is one finding. A check that is not OK always has a Fix.
type Check struct {
	Name    string `json:"name"`
	OK      bool   `json:"ok"`
	Skipped bool   `json:"skipped,omitempty"` // another check failed first
	Message string `json:"message"`
	Fix     string `json:"fix"`
}

// Report is every check, in a fixed order.
type Report struct {
	OK     bool    `json:"ok"`
	Checks []Check `json:"checks"`
}

// Options say what to examine.
type Options struct {
	Config *config.Config
	Host   Host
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
}

var (
	linkChecks = []string{"port", "heartbeat", "stream_rate", "fix", "warnings", "clock"}
	allChecks  = slices.Concat([]string{"key", "identity"}, linkChecks, []string{"mission", "way_home", "disk", "rpc_1", "program", "balance", "cache", "coverage", "height"})
)

// Run makes every check. Those that do not depend on each other run at once.
func Run(ctx context.Context, options Options) Report {
	e := &exam{options, clock.New(options.Host.Clock)}
	if e.Progress == nil {
		e.Progress = func(string) {}
	}
	timed, cancel := context.WithTimeout(ctx, checkTime)
	defer cancel()
	patience, giveUp := context.WithTimeout(ctx, checkTime+graceTime)
	defer giveUp()

	key := start(patience, e.checkKey)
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
		[]Check{pass("config", "%s %s", e.Config.Serial, place), wallet().check, whose.or(stalled("identity"))},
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
	return report(checks)
}

// BadConfig is the report when the settings did not load.
func BadConfig(err error) Report {
	fix := "Name a readable file with --config FILE, or write one with `skyagent init --serial SERIAL`."
	if fault, ok := errors.AsType[*config.Error](err); ok && fault.Line > 0 {
		fix = fmt.Sprintf("Edit line %d of %s: %s", fault.Line, fault.File, fault.Message)
	} else if ok && fault.Key != "" {
		fix = fmt.Sprintf("Mend %s: %s", fault.Key, fault.Message)
	}
	checks := []Check{fail("config", fix, "%v", err)}
	for _, name := range allChecks {
		checks = append(checks, skip(name, "config"))
	}
	return report(checks)
}

func report(checks []Check) Report {
	return Report{OK: !slices.ContainsFunc(checks, func(c Check) bool { return !c.OK }), Checks: checks}
}

func pass(name, format string, args ...any) Check {
	return Check{Name: name, OK: true, Message: fmt.Sprintf(format, args...)}
}

func fail(name, fix, format string, args ...any) Check {
	return Check{Name: name, Message: fmt.Sprintf(format, args...), Fix: fix}
}

func skip(name, cause string) Check {
	return Check{Name: name, Skipped: true, Message: "not checked, because " + cause + " failed", Fix: "Mend " + cause + " first."}
}

func stalled(name string) Check {
	return fail(name, "Run doctor again. If it recurs, look in `dmesg` for a failing card or device.", "the check did not finish")
}

// failOn turns the first of these problems that stands into a failed check.
func failOn(name string, problems []health.Problem, codes ...health.Code) (Check, bool) {
	for _, problem := range problems {
		if slices.Contains(codes, problem.Code) {
			return fail(name, problem.Fix, "%s", problem.Message), true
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
}

func (e *exam) findDaemon(ctx context.Context) daemonAnswer {
	ctx, cancel := context.WithTimeout(ctx, daemonTime)
	defer cancel()
	client := control.Connect(ctx, e.Config)
	return daemonAnswer{client, client == nil && ctx.Err() != nil}
}
