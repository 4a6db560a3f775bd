//go:build !linux

package clock

import "crypto/rand"

// Host cannot vouch for the system clock here, so only GPS gives dates.
func Host() System { return System{BootID: rand.Text()} }
