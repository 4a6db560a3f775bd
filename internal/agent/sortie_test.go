package agent_test

import (
	"context"
	"encoding/json"
	"io"
	"math"
	"net"
	"path/filepath"
	"slices"
	"strings"
	"sync"
	"testing"
	"testing/synctest"
	"time"

	"skyagent/internal/agent"
	"skyagent/internal/config"
	"skyagent/internal/geofence"
	"skyagent/internal/mavlink/wire"
	"skyagent/internal/platform/clock"
	"skyagent/internal/platform/keyfile"
	"skyagent/internal/sim/autopilot"
	"skyagent/internal/sim/ledger"
)

var (
	home = geofence.Point{Lat: 45.5, Lng: -73.5}

	arduCopter = autopilot.Options{}
	arduPlane  = autopilot.Options{Type: wire.TypeFixedWing}
	px4Copter  = autopilot.Options{Autopilot: wire.AutopilotPX4, PositionHz: 10}
	px4Plane   = autopilot.Options{Autopilot: wire.AutopilotPX4, Type: wire.TypeFixedWing, PositionHz: 10}
)

type box struct{ south, north, west, east float64 }

// sortie is a whole agent and a simulated autopilot with stock parameters, on
// synctest's clock. Places are metres north and east of home.
type sortie struct {
	*autopilot.Autopilot
	t      *testing.T
	config *config.Config
	chain  *ledger.Ledger
	agent  *agent.Agent
	stop   func()

	fallback *config.Fallback // set to stand in for a rejected config.File

	px4     bool
	zones   map[string]box
	closest map[string]float64 // true metres outside each zone
	heard   int                // of the texts, how many have been waited for
}

// fly runs the script on each vehicle. The agent starts at takeOff, or at start.
func fly(t *testing.T, script func(*sortie), vehicles ...autopilot.Options) {
	t.Helper()
	t.Parallel()
	for _, vehicle := range vehicles {
		flyOne(t, vehicle, script)
	}
}

func flyOne(t *testing.T, vehicle autopilot.Options, script func(*sortie)) {
	t.Helper()
	synctest.Test(t, func(t *testing.T) {
		vehicle.Lat, vehicle.Lng, vehicle.Stock, vehicle.UTC = home.Lat, home.Lng, true, time.Now().AddDate(27, 0, 0)
		cfg := config.Default("SKY-001")
		cfg.StateDir, cfg.Keypair, cfg.HTTP.Listen = t.TempDir(), filepath.Join(t.TempDir(), "key.json"), ""
		cfg.Chain.Cluster, cfg.Chain.RPC, cfg.Chain.SyncInterval = "localnet", []string{"http://rpc.test"}, 2*time.Second
		cfg.Geofence.Action = "hold"
		if _, err := keyfile.Create(cfg.Keypair); err != nil {
			t.Fatal(err)
		}
		s := &sortie{
			Autopilot: autopilot.New(vehicle), t: t, config: cfg, chain: ledger.New(ledger.Options{SlotTime: 400 * time.Millisecond}),
			stop: func() {}, px4: vehicle.Autopilot == wire.AutopilotPX4, zones: map[string]box{}, closest: map[string]float64{},
		}
		defer func() { s.stop() }()
		s.SetContact(true, true)
		script(s)
	})
}

func (s *sortie) start() {
	ctx, cancel := context.WithCancel(context.Background())
	var running sync.WaitGroup
	a, err := agent.New(agent.Options{
		Config: s.config, Clock: clock.New(clock.System{BootID: "boot"}), Transport: ledger.HandlerTransport(s.chain), SimulatedClock: true,
		File: s.config.File, Fallback: s.fallback,
		OpenPort: func(context.Context) (io.ReadWriteCloser, error) {
			ours, theirs := net.Pipe()
			running.Go(func() { _ = s.Run(ctx, theirs) })
			return ours, nil
		},
	})
	if err != nil {
		s.t.Fatal(err)
	}
	running.Go(func() { _ = a.Run(ctx) })
	s.agent, s.stop = a, func() { cancel(); running.Wait() }
	s.wait(10)
}

func (s *sortie) takeOff() {
	if s.agent == nil {
		s.start()
	}
	s.Arm()
	s.TakeOff(30)
	s.wait(5)
}

func at(north, east float64) autopilot.Place {
	return autopilot.Place(geofence.Offset(home, north, east))
}

// zone publishes a wide zone whose near edge lies this far north.
func (s *sortie) zone(south float64) { s.boxZone("A", box{south, south + 600, -3000, 3000}) }

func (s *sortie) boxZone(name string, b box) {
	var ring [][2]float64
	for _, p := range []autopilot.Place{at(b.south, b.west), at(b.south, b.east), at(b.north, b.east), at(b.north, b.west)} {
		ring = append(ring, [2]float64{p.Lat, p.Lng})
	}
	s.chain.PutZone(name, uint64(len(s.zones)+1), ring)
	s.zones[name], s.closest[name] = b, math.Inf(1)
}

func (s *sortie) place() (north, east float64) {
	lat, lng := s.Position()
	return geofence.Displacement(home, geofence.Point{Lat: lat, Lng: lng})
}

func (s *sortie) gap(name string) float64 {
	north, east := s.place()
	b := s.zones[name]
	return max(b.south-north, north-b.north, b.west-east, east-b.east)
}

func item(command uint16, p autopilot.Place) wire.MissionItemInt {
	return wire.MissionItemInt{Command: command, X: int32(p.Lat * 1e7), Y: int32(p.Lng * 1e7)}
}

func (s *sortie) mission(speed float64, places ...autopilot.Place) {
	var items []wire.MissionItemInt
	for _, p := range places {
		items = append(items, item(16, p))
	}
	s.SetMission(items)
	s.FlyMission(speed)
}

// byHand selects the usual stick mode, and pushes.
func (s *sortie) byHand(north, east float64) {
	s.SetMode(map[bool]uint32{false: 5, true: 3 << 16}[s.px4])
	s.SetVelocity(north, east)
}

func (s *sortie) within(seconds float64, holds func() bool) bool {
	for range int(seconds * 20) {
		if holds() {
			return true
		}
		time.Sleep(50 * time.Millisecond)
		for name := range s.zones {
			s.closest[name] = min(s.closest[name], s.gap(name))
		}
	}
	return holds()
}

func (s *sortie) wait(seconds float64) { s.within(seconds, func() bool { return false }) }

func (s *sortie) until(what string, holds func() bool) {
	s.t.Helper()
	s.check(s.within(200, holds), "never saw "+what)
}

func (s *sortie) words() (all []string) {
	for _, text := range s.Texts() {
		all = append(all, text.Text)
	}
	return all
}

func (s *sortie) check(holds bool, fault string) {
	s.t.Helper()
	if !holds {
		s.t.Fatalf("%s (PX4: %v); closest %v; the pilot saw:\n%s", fault, s.px4, s.closest, strings.Join(s.words(), "\n"))
	}
}

// hears waits for one of these words, after the last that was waited for.
func (s *sortie) hears(anyOf ...string) (word string) {
	s.t.Helper()
	s.until(strings.Join(anyOf, " or "), func() bool {
		for words := s.words(); word == "" && s.heard < len(words); s.heard++ {
			if slices.ContainsFunc(anyOf, func(part string) bool { return strings.Contains(words[s.heard], part) }) {
				word = words[s.heard]
			}
		}
		return word != ""
	})
	return word
}

func (s *sortie) neverHeard(part string) {
	s.t.Helper()
	s.check(!strings.Contains(strings.Join(s.words(), "\n"), part), "heard "+part)
}

func (s *sortie) isHeld(name string, watchS float64) {
	s.t.Helper()
	s.check(strings.HasPrefix(s.hears("Held", "NOT HELD", "BREACH"), "Held"), "was not held")
	s.wait(watchS)
	s.check(s.closest[name] > 0, "entered "+name)
}

func (s *sortie) isNotHeld() {
	s.t.Helper()
	s.hears("NOT HELD")
	s.wait(60)
	s.neverHeard("Held")
}

// commands counts those that change what the vehicle does.
func (s *sortie) commands() (n int) {
	for _, f := range s.Received() {
		if c := new(wire.CommandLong); f.Decode(c) && c.Command != wire.CmdSetMessageInterval && c.Command != wire.CmdRequestMessage {
			n++
		}
	}
	return n
}

// status reads a field of the status as a script would, such as "fence", "state".
func (s *sortie) status(path ...string) (value any) {
	text, _ := json.Marshal(s.agent.Status())
	_ = json.Unmarshal(text, &value)
	for _, key := range path {
		object, _ := value.(map[string]any)
		value = object[key]
	}
	return value
}

func (s *sortie) protectionIs(state string) {
	s.t.Helper()
	text, _ := json.Marshal(s.status("protection"))
	s.check(s.status("protection", "state") == state, "protection is "+string(text)+", not "+state)
}
