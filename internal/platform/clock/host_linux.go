package clock

import (
	"crypto/rand"
	"os"
	"strings"
	"time"

	"golang.org/x/sys/unix"
)

// Host reads this machine's boot, uptime and clock discipline.
func Host() System {
	id, err := os.ReadFile("/proc/sys/kernel/random/boot_id")
	var uptime unix.Timespec
	if err != nil || unix.ClockGettime(unix.CLOCK_BOOTTIME, &uptime) != nil {
		return System{BootID: rand.Text(), Synced: kernelSynced}
	}
	return System{BootID: strings.TrimSpace(string(id)), Uptime: time.Duration(uptime.Nano()), Synced: kernelSynced}
}

// kernelSynced asks what timedatectl asks: the kernel's error bound, which a
// time daemon keeps low and which stands at 16 s without one.
func kernelSynced() (time.Time, bool) {
	var timex unix.Timex
	state, err := unix.Adjtimex(&timex)
	return time.Now(), err == nil && state != unix.TIME_ERROR && timex.Maxerror < 2_000_000
}
