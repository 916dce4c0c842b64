"""Other Python processes, for workers and for code that may hang or crash."""
