// Package local answers commands about this computer's drone. It builds no agent and opens no link.
package local

import (
	"context"
	"errors"
	"fmt"
	"io/fs"
	"time"

	"skyagent/internal/cache"
	"skyagent/internal/chain/solana"
	"skyagent/internal/config"
	"skyagent/internal/failure"
	"skyagent/internal/geofence"
	"skyagent/internal/guard"
	"skyagent/internal/identity"
	"skyagent/internal/logger"
	"skyagent/internal/mavlink"
	"skyagent/internal/platform/clock"
	"skyagent/internal/platform/durable"
	"skyagent/internal/platform/keyfile"
	"skyagent/internal/platform/machine"
	"skyagent/internal/status"
	"skyagent/internal/status/health"
	"skyagent/internal/vehicle"
	"skyagent/internal/web/control"
)

// Drone is the running daemon, or the state folder when none runs.
type Drone interface {
	Status(context.Context) (status.Status, error)
	Zones(context.Context) (status.ZoneList, error)
	SyncZones(ctx context.Context, reset bool) error
	Flights(context.Context) ([]status.Flight, error)
	Flight(ctx context.Context, id string) (status.Flight, error)
}

// Open reaches the daemon if one runs.
func Open(ctx context.Context, cfg *config.Config, version string, progress func(done, total int64)) Drone {
	if daemon := control.Connect(ctx, cfg); daemon != nil {
		return daemon
	}
	return &Folder{Config: cfg, Version: version, Clock: clock.New(clock.Host()), Progress: progress}
}

// Folder answers from the state folder. It reads the zones only when asked about them.
type Folder struct {
	Config   *config.Config
	Version  string
	Clock    *clock.Clock
	Progress func(done, total int64)                // of reading a large zone file; may be nil
	Waiting  func(reason error, wait time.Duration) // for an endpoint; may be nil
	At       *geofence.Point                        // where the aircraft is, if the caller knows

	health health.Board
	cache  *cache.Sources

	rejection error // these two are as in Settings
	guessed   bool
}

// LoadZones reads the cache, and any zone file that is newer, once. It refuses a config with which the daemon could not start.
func (f *Folder) LoadZones(ctx context.Context) error {
	if f.cache != nil {
		return nil
	}
	if f.guessed {
		return f.rejection
	}
	if err := checkZoneAccess(f.Config); err != nil {
		return err
	}
	f.health.Shell = f.Config.Shell()
	if _, err := f.Config.MAVLink.SigningKey(); err != nil {
		return err
	}
	chain := &f.Config.Chain
	client, err := solana.New(solana.Options{Cluster: chain.Cluster, URLs: chain.RPC, Dates: f.Clock.Dates, Waiting: f.Waiting})
	if err == nil {
		f.cache = cache.NewSources(cache.Options{Dir: f.Config.StateDir, Cluster: chain.Cluster, Program: chain.ProgramID, Client: client, Clock: f.Clock, Health: &f.health}, cache.Settings(f.Config.Zones))
		f.cache.Progress = f.Progress
		f.cache.Load()
		if errors.Is(f.cache.ReadFiles(ctx), context.Canceled) { // each source tells of any other failure
			return ctx.Err()
		}
	}
	return err
}

// Status describes what is stored. The state is always unknown.
func (f *Folder) Status(ctx context.Context) (status.Status, error) {
	if f.guessed {
		return f.guessedStatus(), nil
	}
	if err := f.LoadZones(ctx); err != nil {
		return status.Status{}, err
	}
	cfg := f.Config
	s := status.Status{
		Serial: cfg.Serial, Version: f.Version, Cluster: cfg.Chain.Cluster, Publish: cfg.Log.Publish, State: guard.Unknown, Reason: "the daemon is not running",
		Action: cfg.Geofence.Action, WarnDistanceM: cfg.Geofence.WarnDistanceM, LookaheadS: cfg.Geofence.Lookahead.Seconds(),
		Protection: cfg.Geofence.Guard().Blind(string(vehicle.NoLink)), Fence: status.NativeFence{State: status.FenceOff},
		Mission: status.UncheckedMission(string(vehicle.NoLink)), WayHome: status.WayHome{State: guard.Unknown, Reason: string(vehicle.NoLink)},
		Link: status.Link{Endpoint: cfg.MAVLink.Endpoint}, TimeSource: f.Clock.Source(),
		Zones: f.cache.Airspace().Summary(f.Clock), Sources: f.cache.Airspace().Sources(f.Clock),
	}
	if cfg.Geofence.UploadFence {
		s.Fence = status.NativeFence{State: status.FencePending, Reason: string(vehicle.NoLink)}
	}
	f.health.Set(health.NotRunning, "no daemon runs for %s", cfg.Serial)
	if err := logger.ReadLogbook(cfg.StateDir, func(book logger.Logbook) error { s.Logs = book.Counts(); return nil }); err != nil {
		f.health.Set(health.StorageFailed, "the flight record cannot be read: %v", err)
	}
	if key, err := keyfile.Load(cfg.Keypair); err == nil { // doctor and the daemon report a bad key
		checker := identity.Checker{Config: cfg, Address: key.PublicKey(), Root: machine.Root()}
		checker.Check().Report(&f.health)
	}
	mavlink.LinkStatus{}.Report(&f.health, cfg.MAVLink.Endpoint, &vehicle.State{Doubt: vehicle.NoLink})
	f.cache.Report(cfg.Chain.StaleAfter)
	if at, space := f.At, f.cache.Airspace(); at != nil {
		s.Position, s.Nearest = &status.Position{Lat: at.Lat, Lng: at.Lng}, status.NearestTo(*at, space.Index)
		space.ReportGap(&f.health, space.Gaps.At(*at))
	}
	if isVisitor(cfg) { // who need not be able to write there
		f.health.Clear(health.SourceUnsaved)
	}
	status.ReportProtection(&f.health, s.Protection)
	reportRejection(&f.health, f.rejection)
	s.Health, s.LastFailure = f.health.Problems(), failure.Last(cfg.StateDir)
	return s, nil
}

// Zones lists the cached pieces.
func (f *Folder) Zones(ctx context.Context) (status.ZoneList, error) {
	if err := f.LoadZones(ctx); err != nil {
		return status.ZoneList{}, err
	}
	space := f.cache.Airspace()
	list := space.List(f.Clock)
	list.Zones = make([]status.Piece, space.Index.Len())
	for i := range list.Zones {
		list.Zones[i] = space.Piece(i)
	}
	return list, nil
}

// SyncZones syncs the cache.
func (f *Folder) SyncZones(ctx context.Context, reset bool) error {
	if err := f.LoadZones(ctx); err != nil {
		return err
	}
	defer f.cache.Client.Close()
	if err := durable.TryWriting(f.Config.StateDir); errors.Is(err, fs.ErrPermission) {
		return &PermissionError{f.Config.StateDir}
	}
	return f.cache.SyncNow(ctx, reset)
}

func (f *Folder) readLogbook(read func(logger.Logbook) error) error {
	if err := CheckAccess(f.Config); err != nil {
		return err
	}
	return logger.ReadLogbook(f.Config.StateDir, read)
}

// Flights lists the logbook.
func (f *Folder) Flights(context.Context) ([]status.Flight, error) {
	flights := []status.Flight{}
	err := f.readLogbook(func(book logger.Logbook) (err error) {
		flights, err = book.Flights()
		return err
	})
	return flights, err
}

// Flight returns one flight with its record.
func (f *Folder) Flight(_ context.Context, id string) (flight status.Flight, err error) {
	err = f.readLogbook(func(book logger.Logbook) (err error) {
		flight, err = book.Flight(id)
		return err
	})
	if err == nil && flight.ID == "" {
		err = fmt.Errorf("no flight is stored in %s: try 'skyagent flights recover'", f.Config.StateDir)
	}
	return flight, err
}
