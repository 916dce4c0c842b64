"""Meters: they read an economy's values from snapshots of it, and so cannot disturb it."""
