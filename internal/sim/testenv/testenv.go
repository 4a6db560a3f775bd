// Package testenv finds what tests need from outside the repository; only they may import it. What is
// absent skips the test on a developer's machine and fails it in CI.
package testenv

import (
	"flag"
	"os"
	"path/filepath"
	"runtime"
	"testing"
)

// Root returns the top folder of the checkout.
func Root() string {
	_, file, _, _ := runtime.Caller(0)
	return filepath.Join(filepath.Dir(file), "..", "..", "..")
}

// Missing ends a test that lacks a data file or a tool.
func Missing(tb testing.TB, format string, args ...any) {
	tb.Helper()
	if os.Getenv("CI") == "true" {
		tb.Fatalf(format, args...)
	}
	tb.Skipf(format, args...)
}

// Shared returns the path of a file in the "shared" folder beside the checkout,
// which holds real data that licences keep out of the repository.
func Shared(tb testing.TB, name string) string {
	tb.Helper()
	path := filepath.Join(Root(), "..", "shared", name)
	if _, err := os.Stat(path); err != nil {
		Missing(tb, "real data is absent: %v", err)
	}
	return path
}

// RunWaitingTests runs a package whose tests mostly wait on real time, and so
// can outnumber the cores. -parallel still overrides it.
func RunWaitingTests(m *testing.M) {
	_ = flag.Set("test.parallel", "6") // the flag exists in every test binary
	m.Run()
}
