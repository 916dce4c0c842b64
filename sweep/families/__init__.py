"""Sets of runs: the variants of `[vary]`, a search for a boundary, and the paper's ten."""
