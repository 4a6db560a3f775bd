package demo

import (
	"context"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"sync"
	"time"

	"skyagent/internal/agent"
	"skyagent/internal/chain/solana"
	"skyagent/internal/config"
	"skyagent/internal/geofence"
	"skyagent/internal/platform/backoff"
	"skyagent/internal/platform/keyfile"
	"skyagent/internal/platform/words"
	"skyagent/internal/sim/autopilot"
	"skyagent/internal/sim/ledger"
	"skyagent/internal/status"
)

const (
	serial   = "DEMO-001"
	zoneName = "Stadium"
	funding  = solana.LamportsPerSOL
	// The zone lies due north of home.
	zoneStartM, zoneEndM, zoneHalfWidthM = 75, 105, 40
)

var home = geofence.Point{Lat: 45.5560, Lng: -73.5530}

// stage is a ledger, an autopilot, and the real agent between them.
type stage struct {
	out     io.Writer
	started time.Time
	dir     string
	owner   solana.PublicKey
	config  *config.Config
	ledger  *ledger.Ledger
	server  *ledger.Server
	drone   *autopilot.Autopilot
	agent   *agent.Agent
	words   chan string // to the pilot, and not yet narrated
	shortM  float64     // how far from the zone the drone was stopped
	stop    func()
}

func newStage(out io.Writer) (_ *stage, err error) {
	s := &stage{out: out, started: time.Now(), ledger: ledger.New(ledger.Options{SlotTime: 100 * time.Millisecond}), words: make(chan string, 64), stop: func() {}}
	if s.dir, err = os.MkdirTemp("", "skyagent-demo-"); err != nil {
		return nil, err
	}
	defer func() {
		if err != nil {
			s.close()
		}
	}()
	if s.server, err = s.ledger.Listen(); err != nil {
		return nil, err
	}
	cfg := config.Default(serial)
	cfg.StateDir, cfg.Keypair = s.dir, filepath.Join(s.dir, config.KeyFileName)
	cfg.Chain.Cluster, cfg.Chain.RPC, cfg.Chain.SyncInterval = "localnet", []string{s.server.URL}, time.Second
	cfg.Log.FlushInterval, cfg.HTTP.Listen = 3*time.Second, ""
	s.config = cfg

	key, err := keyfile.Create(cfg.Keypair)
	if err != nil {
		return nil, err
	}
	s.owner = key.PublicKey()
	s.ledger.Fund(s.owner, funding)
	return s, nil
}

// newSimulatedStage sets the stage for the simulated drone.
func newSimulatedStage(out io.Writer) (*stage, error) {
	s, err := newStage(out)
	if err != nil {
		return nil, err
	}
	s.config.Log.AccountInterval, s.config.Geofence.Lookahead = time.Second, 3*time.Second
	s.config.Geofence.BrakingMS2, s.config.Geofence.LinkDelay = 8, 100*time.Millisecond // a nimble drone on a wire
	s.putZone(zoneName, home, box(zoneStartM, zoneEndM, zoneHalfWidthM))
	return s, nil
}

func box(southM, northM, halfWidthM float64) []spot {
	return []spot{{southM, -halfWidthM}, {southM, halfWidthM}, {northM, halfWidthM}, {northM, -halfWidthM}}
}

func (s *stage) putZone(id string, origin geofence.Point, corners []spot) {
	var ring []geofence.Point
	for _, corner := range corners {
		ring = append(ring, geofence.Offset(origin, corner.north, corner.east))
	}
	s.ledger.Publish(geofence.Zone{ID: id, ZoneID: 1, Ring: ring})
}

// powerOn starts a drone at home, and an agent with the present config.
func (s *stage) powerOn(ctx context.Context) error {
	s.stop()
	pty, err := autopilot.OpenPTY()
	if err != nil {
		return fmt.Errorf("open a pseudo-terminal: %w", err)
	}
	s.config.MAVLink.Endpoint = "serial:" + pty.Path + ":921600"
	if err := s.startAgent(ctx); err != nil {
		_ = pty.Close()
		return err
	}
	drone, stopAgent := autopilot.New(autopilot.Options{Lat: home.Lat, Lng: home.Lng, AltMSL: 30}), s.stop
	var flying sync.WaitGroup
	// If it fails, the script stops waiting for it and says what it missed.
	flying.Go(func() { _ = drone.Run(ctx, pty) })
	s.drone, s.stop = drone, sync.OnceFunc(func() {
		stopAgent()
		_ = pty.Close()
		flying.Wait()
	})
	return nil
}

func (s *stage) close() {
	s.stop()
	if s.server != nil {
		s.server.Close()
	}
	_ = os.RemoveAll(s.dir)
}

func (s *stage) say(format string, args ...any) {
	fmt.Fprintf(s.out, "%5.1fs  %s\n", time.Since(s.started).Seconds(), words.Printable(fmt.Sprintf(format, args...)))
}

// await is watch for what is simulated, and so never slow.
func (s *stage) await(ctx context.Context, what string, holds func() bool) error {
	if status, err := s.watch(ctx, 20*time.Second, func(*status.Status) bool { return holds() }); err != nil {
		return fmt.Errorf("waiting for %s: %w (health: %v)", what, err, status.Health)
	}
	return nil
}

// startAgent runs an agent that narrates what it tells the pilot.
func (s *stage) startAgent(ctx context.Context) (err error) {
	cfg := *s.config
	s.agent, err = agent.New(agent.Options{Config: &cfg, Told: func(text string) {
		select {
		case s.words <- text:
		default:
		}
	}})
	if err != nil {
		return err
	}
	ctx, cancel := context.WithCancel(ctx)
	var running sync.WaitGroup
	a := s.agent
	running.Go(func() { _ = a.Run(ctx) }) // it fails only beside another agent, and the folder is new
	s.stop = func() {
		cancel()
		running.Wait()
	}
	return nil
}

// watch narrates until the condition holds. A limit of 0 is none.
func (s *stage) watch(ctx context.Context, limit time.Duration, holds func(*status.Status) bool) (*status.Status, error) {
	if limit > 0 {
		var cancel func()
		ctx, cancel = context.WithTimeout(ctx, limit)
		defer cancel()
	}
	for {
		status := s.agent.Status()
		for len(s.words) > 0 {
			s.say("  pilot sees: %s", <-s.words)
		}
		if holds(&status) {
			return &status, nil
		}
		if err := backoff.Sleep(ctx, 20*time.Millisecond); err != nil {
			return &status, err
		}
	}
}
