package agent

import (
	"strings"

	"skyagent/internal/guard"
	"skyagent/internal/mavlink"
	"skyagent/internal/mavlink/wire"
)

func (a *Agent) tuneFor(severity uint8, text string) mavlink.Tune {
	switch {
	case !a.Config.MAVLink.Buzzer || severity > wire.SeverityWarning:
		return mavlink.Silence
	case strings.HasPrefix(text, rejectedText): // its beeps would take the turn of a zone's
		return mavlink.Silence
	case guard.Alarming(text):
		return mavlink.Warble
	}
	return mavlink.Beeps
}
