package doctor

import (
	"strings"
	"testing"

	"skyagent/internal/guard"
	"skyagent/internal/status"
)

func TestAWayHomeThatIsNotKnownIsNotCalledWatched(t *testing.T) {
	s := status.Status{WayHome: status.WayHome{State: guard.Unknown, Reason: "RTL_TYPE makes a return follow the mission"}}
	if check := judgeWayHome(&s); !strings.HasPrefix(check.Message, "unknown: RTL_TYPE makes") {
		t.Errorf("%+v", check)
	}
}
