"""Values from holdings alone, by histogram reweighting.

If an agent has a utility u, its holdings x in a large economy have the law u(x) exp(-values . x).
Between two points u cancels, so the log of the ratio of their laws is a line whose slope is the
difference of their values.

The first axis of most arrays here is that of `jackknife_weights`: the estimate itself, and then one
replicate for each group of blocks that is left out. Every step is taken for all of them.
"""
