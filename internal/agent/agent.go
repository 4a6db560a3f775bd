// Package agent wires the link, the guard, the cache and the logger into the daemon, and starts and
// stops them. It judges no position itself.
package agent

import (
	"context"
	"errors"
	"io"
	"log/slog"
	"math"
	"net"
	"net/http"
	"sync"
	"sync/atomic"
	"time"

	"skyagent/internal/cache"
	"skyagent/internal/chain/skychain"
	"skyagent/internal/chain/solana"
	"skyagent/internal/config"
	"skyagent/internal/geofence"
	"skyagent/internal/logger"
	"skyagent/internal/logger/upload"
	"skyagent/internal/mavlink"
	"skyagent/internal/mavlink/nativefence"
	"skyagent/internal/mavlink/wire"
	"skyagent/internal/platform/backoff"
	"skyagent/internal/platform/clock"
	"skyagent/internal/platform/keyfile"
	"skyagent/internal/status"
	"skyagent/internal/status/health"
	"skyagent/internal/web"
	"skyagent/internal/web/control"
)

const (
	// flushTime bounds the last upload; stopTime bounds the whole stop, even on a stalled disk.
	flushTime = 6 * time.Second
	stopTime  = 8 * time.Second
	retryTime = 5 * time.Second
	// loadTime is how long after the start a request may wait for the stored zones.
	loadTime = 2 * time.Second
)

// Options configure an Agent. Only Config is required.
type Options struct {
	Config    *config.Config
	Version   string
	Log       *slog.Logger
	Clock     *clock.Clock
	Transport http.RoundTripper // for RPC; nil is the network
	Systemd   bool              // report to the service manager, if there is one

	File     string           // of the config; with it, the last good config and the last failure are kept
	Fallback *config.Fallback // set if Config stands in for a rejected File

	signingKey *wire.Key // handed on to a fall-back, since its file may be what is gone

	Told     func(text string)                                 // hears each verdict that is sent to the pilot, from any goroutine; it must not block
	OpenPort func(context.Context) (io.ReadWriteCloser, error) // nil is the configured endpoint
	// SimulatedClock leaves out what would stop synctest's clock: the control socket,
	// and the checkpoint at arming and disarming, which can wait on the sync's mutex.
	SimulatedClock bool
}

// Agent is the daemon for one drone.
type Agent struct {
	Options
	health  health.Board
	client  *solana.Client
	cache   *cache.Sources
	logger  *logger.Logger
	link    *mavlink.Link
	flight  *flightPath
	plans   *mavlink.PlanKeeper
	outlook outlook
	hub     web.Hub
	track   recentTrack
	fence   *nativefence.Keeper // nil unless opted in

	terrain geofence.Terrain               // nil without a terrain_dir; it never blocks
	load    func() (*config.Config, error) // reads the config afresh; nil if it has no file

	lastFailure atomic.Pointer[status.Failure]
	fallback    atomic.Pointer[config.Fallback] // nil unless the file was last found rejected
	forwarding  atomic.Pointer[status.Forwarding]
	paramsAsked atomic.Bool
}

// New wires an agent, with no I/O but reading the MAVLink signing key and who owns its files.
func New(options Options) (*Agent, error) {
	a := &Agent{Options: options}
	cfg := a.Config
	a.health.Shell = cfg.Shell()
	if a.Log == nil {
		a.Log = slog.New(slog.DiscardHandler)
	}
	if a.Clock == nil {
		a.Clock = clock.New(clock.Host())
	}
	endpoint, err := mavlink.ParseEndpoint(cfg.MAVLink.Endpoint)
	if err != nil {
		return nil, err
	}
	if key, err := cfg.MAVLink.SigningKey(); err == nil {
		a.signingKey = key
	} else if a.Fallback == nil || a.signingKey == nil {
		return nil, err
	}
	a.client, err = solana.New(solana.Options{Cluster: cfg.Chain.Cluster, URLs: cfg.Chain.RPC, Dates: a.Clock.Dates, Transport: a.Transport})
	if err != nil {
		return nil, err
	}
	a.cache = cache.NewSources(cache.Options{
		Dir: cfg.StateDir, Cluster: cfg.Chain.Cluster, Program: cfg.Chain.ProgramID,
		Client: a.client, Clock: a.Clock, Health: &a.health,
	}, cache.Settings(cfg.Zones))
	private := cfg.Log.Publish == "digest"
	a.logger = logger.New(logger.Options{
		Dir: cfg.StateDir, MaxBytes: int64(cfg.Log.MaxStorageMB) << 20, OnBoard: !cfg.Log.Publishes(), Offline: cfg.Offline(),
		AccountInterval: cfg.Log.AccountInterval, NoAccounts: private && !cfg.Log.AccountIntervalSet,
		Options: upload.Options{
			Serial: cfg.Serial, Program: skychain.Program{ID: cfg.Chain.ProgramID}, Client: a.client, Clock: a.Clock, Health: &a.health,
			Private: private, FlushInterval: cfg.Log.FlushInterval, MaxPriorityFee: cfg.Chain.MaxPriorityFee,
			MaxLamportsPerDay: uint64(math.Round(cfg.Chain.MaxSOLPerDay * solana.LamportsPerSOL)),
		},
	})
	a.link = mavlink.NewLink(mavlink.Options{Endpoint: endpoint, SystemID: cfg.MAVLink.SystemID, ComponentID: cfg.MAVLink.ComponentID, SigningKey: a.signingKey, StateDir: cfg.StateDir, Open: a.OpenPort, Holds: cfg.Geofence.Guard().Commands(), TuneFor: a.tuneFor})
	a.terrain = newTerrain(cfg.Geofence.TerrainDir)
	a.plans = a.link.KeepPlan(a.vehicle)
	a.flight = newFlightPath(a)
	a.fence = newFenceKeeper(a)
	if a.Fallback != nil {
		a.fallBack(a.Fallback)
	}
	return a, nil
}

// Run works until ctx ends, then flushes for a bounded time. Once it has
// started, no fault of disk, network or key ends it: the pilot is still warned.
func (a *Agent) Run(ctx context.Context) error {
	if err := control.CheckAlone(ctx, a.Config.StateDir); err != nil {
		return err
	}
	defer a.client.Close()
	flushing, endFlush := context.WithCancel(context.WithoutCancel(ctx))
	defer endFlush()
	landed, loaded := make(chan struct{}), make(chan struct{})
	loading, endLoading := context.WithTimeout(ctx, loadTime)
	defer endLoading()

	var parts sync.WaitGroup
	if a.File != "" {
		a.catchCrashes()
		parts.Go(func() { a.noteRecovery(ctx) })
		parts.Go(func() { a.tellOfFallback(ctx) })
	}
	parts.Go(func() {
		a.link.Run(ctx, a.flight)
		a.heedEditedConfig()
		close(landed)
	})
	parts.Go(func() {
		a.recall() // before the first verdict, which needs the zones
		a.cache.Load()
		close(loaded)
		endLoading()
		a.cache.Run(ctx, a.Config.Chain.SyncInterval)
		_ = a.cache.Checkpoint() // costs only the accuracy of the cache's age
	})
	parts.Go(func() {
		<-loaded // the cache pins the chain that logs may go to
		a.runLogger(flushing, landed)
	})
	parts.Go(func() { a.monitor(ctx) })
	if a.fence != nil {
		parts.Go(func() { a.fence.Run(ctx) })
	}
	parts.Go(func() { a.keepTerrain(ctx) })
	parts.Go(func() { a.watchSetup(ctx) })
	parts.Go(func() { a.watchExposure(ctx) })
	if a.Config.Geofence.AuthorizeArming {
		parts.Go(func() { a.tellScript(ctx) })
		parts.Go(func() { a.watchScript(ctx) })
	}
	parts.Go(func() { a.watchParams(ctx) })
	parts.Go(func() { a.plans.Run(ctx) })
	parts.Go(func() { a.watchMission(ctx) })
	parts.Go(func() { a.watchWayHome(ctx) })
	parts.Go(func() { a.authorize(ctx) })
	if a.Config.Geofence.Guard().Commands() {
		parts.Go(func() { a.remember(ctx) })
	}
	if !a.SimulatedClock {
		parts.Go(func() { a.checkpointAroundFlights(ctx) })
		parts.Go(func() {
			a.keepLastGood() // first, so that a daemon that answers has kept it
			a.serve(ctx, after(loading, web.Control(a)), func() (net.Listener, error) { return control.Listen(a.Config.StateDir) }, nil)
		})
	}
	if listen := a.Config.HTTP.Listen; listen != "" {
		parts.Go(func() {
			a.serve(ctx, after(loading, web.Guarded(web.Public(a), a.Config.HTTP.Token)), func() (net.Listener, error) { return net.Listen("tcp", listen) }, func(err error) {
				a.health.SetIf(err != nil, health.HTTPUnavailable, "the API is off: %v", err)
			})
		})
	}
	if a.Systemd {
		parts.Go(func() { a.feedWatchdog(ctx) })
	}

	<-ctx.Done()
	if errors.Is(context.Cause(ctx), errReplaced) {
		endFlush()
	}
	defer time.AfterFunc(flushTime, endFlush).Stop()
	stopped := make(chan struct{})
	go func() {
		parts.Wait()
		a.Log.Info("stopped", "pending", a.logger.Counts().Pending)
		close(stopped)
	}()
	select {
	case <-stopped:
	case <-time.After(stopTime):
	}
	return nil
}

// runLogger waits for a usable key; meanwhile the logger's queue holds the flight.
func (a *Agent) runLogger(ctx context.Context, stop <-chan struct{}) {
	for {
		key, err := keyfile.Load(a.Config.Keypair)
		a.health.SetIf(err != nil, health.KeyUnavailable, "flights are not recorded: %v", err)
		if err == nil {
			a.record(ctx, key, stop)
			return
		}
		select {
		case <-stop:
			return
		case <-time.After(retryTime):
		}
	}
}

func (a *Agent) serve(ctx context.Context, handler http.Handler, listen func() (net.Listener, error), report func(error)) {
	for ctx.Err() == nil {
		listener, err := listen()
		if report != nil {
			report(err)
		}
		if err == nil {
			a.Log.Info("listening", "address", listener.Addr().String())
			web.Serve(ctx, listener, handler)
		}
		_ = backoff.Sleep(ctx, retryTime)
	}
}

// after holds requests until the stored zones are read: a status before then would say that none were ever synced.
func after(loading context.Context, handler http.Handler) http.Handler {
	return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		<-loading.Done()
		handler.ServeHTTP(w, r)
	})
}

func (a *Agent) checkpointAroundFlights(ctx context.Context) {
	for armed := false; backoff.Sleep(ctx, time.Second) == nil; {
		if now := a.vehicle().Armed; now != armed {
			armed = now
			_ = a.cache.Checkpoint() // a failure is on the health board
		}
	}
}
