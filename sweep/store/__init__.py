"""A run's folder: its markers, its lock, and the readings kept in it."""
