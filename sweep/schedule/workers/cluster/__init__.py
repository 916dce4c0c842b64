"""Run actors on Ray. This is the only package that imports Ray."""

from sweep.schedule.workers.cluster.pool import RayPool

__all__ = ["RayPool"]
