"""Reads exported flights with libraries that others wrote."""
