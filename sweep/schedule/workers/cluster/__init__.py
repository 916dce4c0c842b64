"""Actors on Ray. This is the one package that imports Ray."""

from sweep.schedule.workers.cluster.pool import RayPool

__all__ = ["RayPool"]
