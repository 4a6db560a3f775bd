package e2e

import (
	"testing"

	"skyagent/internal/testenv"
)

func TestMain(m *testing.M) { testenv.RunWaitingTests(m) }
