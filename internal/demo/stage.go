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
	"skyagent/internal/backoff"
	"skyagent/internal/config"
	"skyagent/internal/geofence"
	"skyagent/internal/keyfile"
	"skyagent/internal/sim/autopilot"
	"skyagent/internal/sim/ledger"
	"skyagent/internal/solana"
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
	heard   int     // of the drone's texts, how many were narrated
	shortM  float64 // how far from the zone the drone was stopped
	stop    func()
}

func newStage(out io.Writer) (_ *stage, err error) {
	s := &stage{out: out, started: time.Now(), ledger: ledger.New(ledger.Options{SlotTime: 100 * time.Millisecond}), stop: func() {}}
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
	cfg.Log.AccountInterval, cfg.Log.FlushInterval = time.Second, 3*time.Second
	cfg.Geofence.Lookahead = 3 * time.Second
	cfg.Geofence.BrakingMS2, cfg.Geofence.LinkDelay = 8, 100*time.Millisecond // a nimble drone on a wire
	cfg.HTTP.Listen = ""
	s.config = cfg

	key, err := keyfile.Create(cfg.Keypair)
	if err != nil {
		return nil, err
	}
	s.owner = key.PublicKey()
	s.ledger.Fund(s.owner, funding)
	s.putZone(zoneName, []spot{{zoneStartM, -zoneHalfWidthM}, {zoneStartM, zoneHalfWidthM}, {zoneEndM, zoneHalfWidthM}, {zoneEndM, -zoneHalfWidthM}})
	return s, nil
}

func (s *stage) putZone(id string, corners []spot) {
	var ring [][2]float64
	for _, corner := range corners {
		p := geofence.Offset(home, corner.north, corner.east)
		ring = append(ring, [2]float64{p.Lat, p.Lng})
	}
	s.ledger.PutZone(id, 1, ring)
}

// powerOn starts a drone at home, and an agent with the present config.
func (s *stage) powerOn(ctx context.Context) error {
	s.stop()
	pty, err := autopilot.OpenPTY()
	if err != nil {
		return fmt.Errorf("open a pseudo-terminal: %w", err)
	}
	cfg := *s.config
	cfg.MAVLink.Endpoint = "serial:" + pty.Path + ":921600"
	a, err := agent.New(agent.Options{Config: &cfg})
	if err != nil {
		_ = pty.Close()
		return err
	}
	drone := autopilot.New(autopilot.Options{Lat: home.Lat, Lng: home.Lng, AltMSL: 30})
	ctx, cancel := context.WithCancel(ctx)
	var parts sync.WaitGroup
	// If either fails, the script stops waiting for it and says what it missed.
	parts.Go(func() { _ = drone.Run(ctx, pty) })
	parts.Go(func() { _ = a.Run(ctx) })
	s.agent, s.drone, s.heard = a, drone, 0
	s.stop = sync.OnceFunc(func() {
		cancel()
		_ = pty.Close()
		parts.Wait()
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
	fmt.Fprintf(s.out, "%5.1fs  %s\n", time.Since(s.started).Seconds(), fmt.Sprintf(format, args...))
}

// await narrates what the pilot is told until the condition holds.
func (s *stage) await(ctx context.Context, what string, holds func() bool) error {
	ctx, cancel := context.WithTimeout(ctx, 20*time.Second)
	defer cancel()
	for {
		done := holds()
		for texts := s.drone.Texts(); s.heard < len(texts); s.heard++ {
			s.say("  pilot sees: %s", texts[s.heard].Text)
		}
		if done {
			return nil
		}
		if err := backoff.Sleep(ctx, 20*time.Millisecond); err != nil {
			return fmt.Errorf("waiting for %s: %w (health: %v)", what, err, s.agent.Status().Health)
		}
	}
}
