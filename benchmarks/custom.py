"""Cobb-Douglas as a custom utility, against built-in kinds that draw by rejection."""

from functools import partial

from benchmarks.timing import best_of, reading, settled, spec_of, table

SOURCE = """
import math
def log_utility(holdings):
    m, g1, g2 = holdings
    return 2 * (math.log(m) + math.log(g1) + math.log(g2))
"""
GROUPS = {
    "custom": {"kind": "custom", "log_utility": "own.py:log_utility", "source": SOURCE},
    "substitutes": {"kind": "substitutes"},
    "satiable": {"kind": "satiable"},
    "interdependent tanh": {"kind": "interdependent", "comparison": "tanh"},
}
TOTALS = (1000.0, 700.0, 1000.0)


def main() -> None:
    specs = {name: spec_of(group, TOTALS) for name, group in GROUPS.items()}
    each = best_of(9, {name: partial(settled(s).trade, 2**18) for name, s in specs.items()})
    whole = best_of(3, {name: partial(reading, s, TOTALS, 0.001) for name, s in specs.items()})
    rows = [
        [name, f"{each['custom'] / each[name]:.1f}x", f"{whole['custom'] / whole[name]:.1f}x"]
        for name in list(GROUPS)[1:]
    ]
    table(["A custom utility's cost over", "per encounter", "to 0.1%"], rows)
