"""Snapshots that a model recorded by itself: whether they had settled, and their samples."""
