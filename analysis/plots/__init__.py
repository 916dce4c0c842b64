"""Plots of an analysis. Each takes Matplotlib axes, or makes them, and returns them.

With more than two axes a plot shows a slice: `at` fixes the others, as in {"M": 1000}, at the
nearest level of the grid. By default the leading axes are fixed at their middle.
"""
