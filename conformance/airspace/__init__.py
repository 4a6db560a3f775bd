"""Reads files of zones with libraries that others wrote."""
