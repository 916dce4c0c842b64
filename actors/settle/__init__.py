"""Start an economy, and run it until it has forgotten that start."""

from actors.settle.free import settle_freely

__all__ = ["settle_freely"]
