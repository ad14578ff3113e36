"""Spread switches over given sites for the least greatest load, on plain arrays."""
