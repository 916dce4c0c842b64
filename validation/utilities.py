"""Conditional utilities whose readings are known."""

from typing import Any

SAVERS = """
import math
def log_utility(holdings, before, keep):
    return 0.0 if holdings[0] >= keep * before[0] else -math.inf
"""
HERDING = """
import math
def log_utility(holdings, average):
    m, g = holdings
    return 2 * math.log(m) + average[1] ** 2 * math.log(g)
"""
LOSS_AVERSE = """
import math
def log_utility(holdings, before, aversion):
    m, g = holdings
    loss = max(before[0] - m, 0.0) + max(before[1] - g, 0.0)
    return 2 * math.log(m) + 2 * math.log(g) - aversion * loss
"""
ANCHORED = """
import math
def log_utility(holdings, before):
    return 2 * math.log(holdings[0] + before[0]) + 2 * math.log(holdings[1] + before[1])
"""
TANH = """
import math
def log_utility(holdings, neighbours):
    m, g = holdings
    return 2 * math.log(m) + 2 * math.log(g) + math.log(1 + math.tanh(g - neighbours[1]) / 2)
"""
TWINS: dict[str, tuple[str, dict[str, Any]]] = {
    "anchored": (ANCHORED, {"kind": "anchored"}),
    "interdependent tanh": (TANH, {"kind": "interdependent", "comparison": "tanh"}),
}


def own(source: str, **keys: Any) -> dict[str, Any]:
    return {"kind": "custom", "log_utility": "own.py:log_utility", "source": source} | keys
