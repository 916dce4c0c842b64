"""Constant elasticity of substitution between two goods."""

import math


def log_utility(holdings, eta, alpha, rho):
    """The log of m^(eta-1) * (g1^rho + g2^rho)^((alpha-1) / rho).

    rho = 1 gives substitutes, and a large negative rho nearly gives complements.
    """
    m, g1, g2 = holdings
    return (eta - 1) * math.log(m) + (alpha - 1) / rho * math.log(g1**rho + g2**rho)
