"""An autopilot for tests, whose framing, messages and signing are pymavlink's."""
