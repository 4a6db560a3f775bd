package mavlink

import (
	"sync"
	"time"

	"skyagent/internal/mavlink/wire"
)

// Tune is a sound for the buzzer. A later one is the more urgent.
type Tune int

// The tunes.
const (
	Silence Tune = iota
	Beeps
	Warble
)

// scores are in the Music Macro Language that both autopilots share. "MF" plays once, where "MB"
// would loop for ever. Each is under a second long, and leaves room for the NUL that PX4 needs.
var scores = [...]string{
	Beeps:  "MFT200L8O4AP8A",
	Warble: "MFT200L16O5AEAEAEAEAEAE",
}

const tuneGap = 2 * time.Second

// SendText sends the pilot up to 50 characters of ASCII, and any tune that goes with them.
func (l *Link) SendText(severity uint8, text string) bool {
	shown := severity
	if severity == wire.SeverityWarning && l.autopilot.Load() == wire.AutopilotPX4 {
		shown = wire.SeverityError // the least that its OSD shows by default
	}
	if !l.Send(wire.NewStatusText(shown, text)) {
		return false
	}
	if l.opts.TuneFor != nil {
		l.play(l.opts.TuneFor(severity, text))
	}
	return true
}

func (l *Link) play(tune Tune) {
	if tune != Silence && l.buzzer.takes(tune, time.Now()) {
		m := wire.PlayTune{TargetSystem: uint8(l.systemID.Load()), TargetComponent: uint8(l.component.Load())}
		copy(m.Tune[:], scores[tune])
		l.Send(m)
	}
}

// buzzer spaces the tunes, so that the autopilot's own are heard too. Only a more urgent one cuts in.
type buzzer struct {
	mu     sync.Mutex // never held across I/O
	last   Tune
	lastAt time.Time
}

func (b *buzzer) takes(tune Tune, now time.Time) bool {
	b.mu.Lock()
	defer b.mu.Unlock()
	if tune <= b.last && now.Sub(b.lastAt) < tuneGap {
		return false
	}
	b.last, b.lastAt = tune, now
	return true
}
