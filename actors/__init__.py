"""The simulator: agent kinds, the economy, the meter, and the actor that holds one of each.

Internal. Programs should use the names that `sweep` exports.
"""
