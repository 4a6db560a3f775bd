package agent

import (
	"os"
	"runtime"
	"runtime/debug"
)

// TuneRuntime fits the daemon to a small, shared computer, unless the environment says otherwise.
func TuneRuntime() {
	// The heap is mostly the index, which holds no pointers, so collecting often is cheap.
	if os.Getenv("GOGC") == "" {
		debug.SetGCPercent(25)
	}
	// With a processor to spare, the kernel wakes the flight path at once. Without,
	// it would wait out a sync's 10 ms slice in Go's scheduler.
	if os.Getenv("GOMAXPROCS") == "" {
		runtime.GOMAXPROCS(runtime.NumCPU() + 3)
	}
}
