// Package autopilot simulates a flight controller that speaks real MAVLink, for
// the demo and for tests. It follows what ArduPilot and PX4 were seen to do
// in the firmware suite, and shares no code with either.
package autopilot

import (
	"cmp"
	"context"
	"fmt"
	"io"
	"sync"
	"time"

	"skyagent/internal/mavlink/wire"
)

const (
	tick          = 10 * time.Millisecond
	uptimeAtStart = 30 * time.Second
	componentID   = 1
)

// Options describe the vehicle. Zero values give an ArduCopter quad with system id 1.
type Options struct {
	Autopilot, Type, SystemID uint8

	Lat, Lng float64
	AltMSL   float64   // of the ground, in metres
	UTC      time.Time // GPS time at New; zero is now

	ClimbTime     time.Duration // of a take-off or a landing; zero is 1 s
	Acceleration  float64       // m/s²; zero is 10
	PositionHz    float64       // sent unasked; zero is none from ArduCopter and 50 from PX4
	LoiterRadiusM float64       // of a plane's hold; zero is 60

	// Stock gives it the firmware's default parameters, and makes it fly by them.
	// Without, it is nimble, and has only those that SetParam creates.
	Stock bool

	MAVLink1    bool
	OldFirmware bool // knows REQUEST_DATA_STREAM but not the interval command
}

// Text is a STATUSTEXT that the autopilot heard.
type Text struct {
	At       time.Time
	Severity uint8
	Text     string
}

// Sample is a position exactly as it was sent.
type Sample struct {
	UTC      time.Time
	Lat, Lng float64
}

// Autopilot is a simulated flight controller. Its methods are safe from any goroutine.
type Autopilot struct {
	opts    Options
	started time.Time

	mu        sync.Mutex
	bootedAt  time.Time
	steppedAt time.Time
	motion    Motion
	armed     bool
	fixType   uint8
	estimate  Motion // follows motion while there is a fix
	home      Motion
	streams   []stream
	fence     fenceStore
	seq       uint8
	out       []byte // frames not yet written

	faults
	unheard   []delayedFrame
	stationAt time.Time

	mission, rally []wire.MissionItemInt
	route          route
	holdAt         Place
	stickN, stickE float64

	mode         uint32
	modeAnswer   ModeAnswer
	forcedStatus uint8

	params   []param
	texts    []Text
	track    []Sample
	received []wire.Frame
}

// New returns a disarmed vehicle on the ground, with a 3D fix.
func New(opts Options) *Autopilot {
	now := time.Now()
	opts.Autopilot = cmp.Or(opts.Autopilot, wire.AutopilotArduPilot)
	opts.Type = cmp.Or(opts.Type, wire.TypeQuadrotor)
	opts.SystemID = cmp.Or(opts.SystemID, 1)
	opts.ClimbTime = cmp.Or(opts.ClimbTime, time.Second)
	if opts.UTC.IsZero() {
		opts.UTC = now
	}
	a := &Autopilot{
		opts: opts, started: now, bootedAt: now.Add(-uptimeAtStart), steppedAt: now, fixType: wire.Fix3D,
		motion: Motion{Lat: opts.Lat, Lng: opts.Lng, Acceleration: cmp.Or(opts.Acceleration, 10)},
	}
	a.home, a.mode = a.motion, a.modes().first
	a.resetStreams()
	if opts.Stock {
		a.stock()
	}
	return a
}

// Run flies and talks over rw until ctx ends (it then returns nil) or rw fails.
// Close rw afterwards, to end the last Read. Run may then be called again.
func (a *Autopilot) Run(ctx context.Context, rw io.ReadWriter) error {
	readErr := make(chan error, 1)
	go func() { readErr <- a.listen(ctx, rw) }()
	ticker := time.NewTicker(tick)
	defer ticker.Stop()
	for {
		var err error
		select {
		case <-ctx.Done():
		case err = <-readErr:
		case <-ticker.C:
			if out := a.step(); len(out) > 0 {
				_, err = rw.Write(out)
			}
		}
		select {
		case <-ctx.Done():
			return nil
		default:
			if err != nil {
				return fmt.Errorf("simulated autopilot: %w", err)
			}
		}
	}
}

func (a *Autopilot) listen(ctx context.Context, r io.Reader) error {
	var parser wire.Parser
	buf := make([]byte, 4096)
	for ctx.Err() == nil {
		n, err := r.Read(buf)
		parser.Feed(buf[:n], a.hear)
		if err != nil {
			return err
		}
	}
	return nil
}

// step advances to the present and returns the frames to write.
func (a *Autopilot) step() []byte {
	a.mu.Lock()
	defer a.mu.Unlock()
	now := time.Now()
	for ; len(a.unheard) > 0 && !now.Before(a.unheard[0].due); a.unheard = a.unheard[1:] {
		a.take(&a.unheard[0].frame)
	}
	a.enforceFence()
	a.steer()
	a.motion.Step(now.Sub(a.steppedAt).Seconds())
	a.steppedAt = now
	a.estimateAt(now)
	if a.station.now && now.Sub(a.stationAt) >= time.Second {
		a.stationAt, a.out = now, wire.Append(a.out, wire.Header{SystemID: 255, ComponentID: 190}, wire.Heartbeat{Type: wire.TypeGCS, Autopilot: wire.AutopilotNone})
	}
	a.sendDue(now)
	out := a.out
	a.out = nil
	return out
}

func (a *Autopilot) send(m wire.Message) {
	encode := wire.Append
	if a.opts.MAVLink1 {
		encode = wire.AppendV1
	}
	if !a.lost() {
		a.out = encode(a.out, wire.Header{Seq: a.seq, SystemID: a.opts.SystemID, ComponentID: componentID}, m)
	}
	a.seq++
}

func (a *Autopilot) hasFix() bool   { return a.fixType >= wire.Fix3D }
func (a *Autopilot) isPX4() bool    { return a.opts.Autopilot == wire.AutopilotPX4 }
func (a *Autopilot) airborne() bool { return a.motion.Height > 0 }
