"""The pools in which actors run: processes on this machine, or a Ray cluster."""
