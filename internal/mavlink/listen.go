package mavlink

import (
	"slices"
	"sync"

	"skyagent/internal/mavlink/wire"
)

type listener struct {
	ids    []uint32
	frames chan wire.Frame
}

type listeners struct {
	mu  sync.Mutex // never held across a wait
	all []*listener
}

// Listen delivers copies of the autopilot's frames with these message ids, until
// stop is called. A reader that falls 64 frames behind loses the newer ones.
// The channel is never closed.
func (l *Link) Listen(ids ...uint32) (frames <-chan wire.Frame, stop func()) {
	set, added := &l.listeners, &listener{slices.Clone(ids), make(chan wire.Frame, 64)}
	set.mu.Lock()
	defer set.mu.Unlock()
	set.all = append(set.all, added)
	return added.frames, func() {
		set.mu.Lock()
		defer set.mu.Unlock()
		set.all = slices.DeleteFunc(set.all, func(other *listener) bool { return other == added })
	}
}

func (set *listeners) offer(f *wire.Frame) {
	set.mu.Lock()
	defer set.mu.Unlock()
	for _, l := range set.all {
		if slices.Contains(l.ids, f.MessageID) {
			select {
			case l.frames <- *f:
			default:
			}
		}
	}
}
