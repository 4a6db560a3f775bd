package store

import (
	"testing"
	"time"
)

func TestSpendingNeverLapsesEarlyNorStaysForEver(t *testing.T) {
	const now = 500_000
	spent := Spending{undatedHour: 1, now - 25: 10, now - 24: 100, now + 9000: 1000}
	for name, c := range map[string]struct {
		clock DayClock
		want  uint64
	}{
		"dated":               {DayClock{Hour: now}, 1101},
		"no date":             {DayClock{}, 1111},
		"no date, a day on":   {DayClock{Running: 25 * time.Hour}, 1},
		"nothing for one day": {DayClock{Running: 25 * time.Hour, Quiet: 25 * time.Hour}, 0},
	} {
		if got := spent.Recent(c.clock).Total(); got != c.want {
			t.Errorf("%s: got %d, want %d", name, got, c.want)
		}
	}
	if left := spent.Recent(DayClock{Hour: now}).Recent(DayClock{Hour: now + 25}).Total(); left != 0 {
		t.Errorf("%d lamports never lapse", left)
	}
}
