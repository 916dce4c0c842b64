"""From a table of readings to an entropy surface, tests of the theory, predictions and plots.

Needs no simulator. Internal: programs should use the names that `sweep` exports.
"""
