package mavlink

import (
	"slices"
	"strings"
	"testing"
	"time"

	"skyagent/internal/mavlink/wire"
)

func TestTunesEndAndFitTheirField(t *testing.T) {
	for _, score := range scores[Beeps:] {
		if !strings.HasPrefix(score, "MF") || strings.Contains(score, "MB") || len(score) >= len(wire.PlayTune{}.Tune) {
			t.Errorf("%q may loop, or has no room for its NUL", score)
		}
	}
}

func TestOnlyAMoreUrgentTuneCutsIn(t *testing.T) {
	var b buzzer
	var played []int
	start := time.Now()
	for i, tune := range []Tune{Beeps, Beeps, Warble, Beeps, Warble, Beeps, Beeps, Warble, Warble, Warble, Warble, Warble} {
		if b.takes(tune, start.Add(time.Duration(i)*tuneGap/4)) {
			played = append(played, i)
		}
	}
	if !slices.Equal(played, []int{0, 2, 6, 7, 11}) {
		t.Errorf("played %v", played)
	}
}
