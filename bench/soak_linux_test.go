package bench

import (
	"math"
	"os"
	"runtime"
	"strings"
	"syscall"
	"testing"
	"testing/synctest"
	"time"
)

// footprint is what the process holds and has used. The simulators keep
// histories, so memory counts only what was allocated with none of them on the stack.
type footprint struct {
	heap, allocated   float64 // bytes, estimated from the heap profile
	heapBySite        map[string]float64
	goroutines, files int
	cpu               time.Duration // in user mode, the simulators' included
}

// sampleHeapFinely makes the profile's estimates good to a few percent.
func sampleHeapFinely(t *testing.T) {
	before := runtime.MemProfileRate
	runtime.MemProfileRate = 2048
	t.Cleanup(func() { runtime.MemProfileRate = before })
}

func measureFootprint(t *testing.T) footprint {
	files, err := os.ReadDir("/proc/self/fd")
	var usage syscall.Rusage
	if err != nil || syscall.Getrusage(syscall.RUSAGE_SELF, &usage) != nil {
		t.Fatal("this process cannot be measured:", err)
	}
	f := footprint{heapBySite: map[string]float64{}, goroutines: runtime.NumGoroutine(), files: len(files), cpu: time.Duration(usage.Utime.Nano())}
	for range 3 { // pools take two cycles to empty, and the profile lags by one
		runtime.GC()
	}
	n, _ := runtime.MemProfile(nil, true)
	records := make([]runtime.MemProfileRecord, n+1000)
	n, _ = runtime.MemProfile(records, true)
	for _, r := range records[:n] {
		if r.AllocObjects > 0 && isAgents(r.Stack()) {
			sampled := 1 - math.Exp(-float64(r.AllocBytes)/float64(r.AllocObjects)/float64(runtime.MemProfileRate))
			f.heap, f.allocated = f.heap+float64(r.InUseBytes())/sampled, f.allocated+float64(r.AllocBytes)/sampled
			f.heapBySite[siteOf(r.Stack())] += float64(r.InUseBytes()) / sampled
		}
	}
	return f
}

// siteOf names the innermost of our functions, or else the outermost of all.
func siteOf(stack []uintptr) string {
	for frames := runtime.CallersFrames(stack); ; {
		if frame, more := frames.Next(); !more || strings.HasPrefix(frame.Function, "skyagent/") {
			return frame.Function
		}
	}
}

func isAgents(stack []uintptr) bool {
	for frames, more := runtime.CallersFrames(stack), true; more; {
		var frame runtime.Frame
		frame, more = frames.Next()
		if name := frame.Function; strings.HasPrefix(name, "skyagent/internal/sim/") && !strings.HasSuffix(name, ".RoundTrip") ||
			strings.HasPrefix(name, "skyagent/bench.") {
			return false
		}
	}
	return true
}

// soak flies for a third of each period, with the chain out of reach in every other flight.
func soak(t *testing.T, periods int, period time.Duration) {
	sampleHeapFinely(t)
	synctest.Test(t, func(t *testing.T) {
		d := newSimDrone(t, simChain(false), "SKY-001")
		d.config.Chain.MaxSOLPerDay = 1 // the default pays for 7.6 hours of such flights
		d.start()
		defer d.stop()
		simWait(10 * time.Second)
		var warm, now footprint
		for i := range periods {
			d.chain.SetOffline(i%2 == 1)
			d.fly(period / 3)
			d.chain.SetOffline(false)
			simWait(period - period/3)
			d.node.take()
			now = quietFootprint(t)
			if i == 1 {
				warm = now
			}
			t.Logf("after %v: heap %.0f kB, %d goroutines, %d files", time.Duration(i+1)*period, now.heap/1e3, now.goroutines, now.files)
		}
		d.expectAllOnChain(periods, period/3)
		for site, bytes := range now.heapBySite {
			if grown := bytes - warm.heapBySite[site]; grown > 4e3 {
				t.Logf("%.0f kB more from %s", grown/1e3, site)
			}
		}
		const heapNoise = 100e3
		if now.goroutines > warm.goroutines || now.files > warm.files || now.heap > warm.heap+heapNoise {
			t.Error("it grew after the second period")
		}
	})
}

// quietFootprint leaves out the goroutines of a request that happens to be under way.
func quietFootprint(t *testing.T) footprint {
	f := measureFootprint(t)
	for range 4 {
		simWait(500 * time.Millisecond)
		f.goroutines = min(f.goroutines, runtime.NumGoroutine())
	}
	return f
}

func TestSoakOfHalfAnHour(t *testing.T) { soak(t, 6, 5*time.Minute) }

func TestSoakOfADay(t *testing.T) {
	longRun(t)
	soak(t, 24, time.Hour)
}

func TestSoakOfTenTimesTheFlight(t *testing.T) {
	longRun(t)
	sampleHeapFinely(t)
	cost := func(length time.Duration) (allocated float64) {
		synctest.Test(t, func(t *testing.T) {
			d := newSimDrone(t, simChain(false), "SKY-001")
			d.start()
			defer d.stop()
			simWait(10 * time.Second)
			before := measureFootprint(t)
			d.fly(length)
			simWait(25 * time.Second)
			after := measureFootprint(t)
			d.expectAllOnChain(1, length)
			allocated = after.allocated - before.allocated
			t.Logf("%v: %v of CPU, %.1f MB allocated, %.0f kB more held", length, after.cpu-before.cpu, allocated/1e6, (after.heap-before.heap)/1e3)
		})
		return allocated
	}
	if short, long := cost(12*time.Minute), cost(2*time.Hour); long > 12*short {
		t.Errorf("ten times the flight allocates %.1f times as much", long/short)
	}
}
