import math


def log_utility(holdings, before, keep):
    return 0.0 if holdings[0] >= keep * before[0] else -math.inf
