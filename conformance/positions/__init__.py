"""Reads onboard logs and routes with libraries that others wrote."""
