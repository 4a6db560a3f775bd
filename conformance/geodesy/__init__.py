"""Measures distances on WGS84 with geographiclib."""
