"""Flies the built daemon against real autopilot firmware. See docs/sitl.md."""
