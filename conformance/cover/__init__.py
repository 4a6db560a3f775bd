"""Checks cut zones against their outlines with shapely."""
