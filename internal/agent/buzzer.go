package agent

import (
	"skyagent/internal/guard"
	"skyagent/internal/mavlink"
	"skyagent/internal/mavlink/wire"
)

func (a *Agent) tuneFor(severity uint8, text string) mavlink.Tune {
	switch {
	case !a.Config.MAVLink.Buzzer || severity > wire.SeverityWarning:
		return mavlink.Silence
	case guard.Alarming(text):
		return mavlink.Warble
	}
	return mavlink.Beeps
}
