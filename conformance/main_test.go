//go:build conformance

package conformance

import (
	"testing"

	"skyagent/internal/sim/testenv"
)

func TestMain(m *testing.M) { testenv.RunWaitingTests(m) }
