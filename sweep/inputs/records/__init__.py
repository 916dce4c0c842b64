"""Snapshots that a model recorded by itself: from a table, to its rows as arrays, to its runs."""
