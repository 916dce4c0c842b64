from pathlib import Path

import numpy as np

SETTINGS = Path(__file__).with_name("settings.txt").read_text().split()
TRADERS = int(SETTINGS[1])


class Market:
    """Some pairs of traders split their money at random."""

    def __init__(self, rng):
        self.rng, self.wealth = np.random.default_rng(rng), np.ones(TRADERS)

    def step(self):
        one, other = self.rng.permutation(TRADERS)[: TRADERS // 3].reshape(2, -1)
        pot = self.wealth[one] + self.wealth[other]
        self.wealth[one] = self.rng.random(len(pot)) * pot
        self.wealth[other] = pot - self.wealth[one]
