"""Reads the rules of real zone files, and says where and when they forbid a flight."""
