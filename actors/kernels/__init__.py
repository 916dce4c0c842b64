"""Compiled loops. Plain Python checks the arguments and owns the memory; these do the work."""
