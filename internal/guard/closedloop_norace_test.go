//go:build !race

package guard_test

const loopTrials = 10_000
