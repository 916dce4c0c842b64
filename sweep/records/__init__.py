"""Snapshots that a model recorded by itself: from tables, to rows, to pieces of runs, to runs."""
