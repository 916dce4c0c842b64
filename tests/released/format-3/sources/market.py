import mesa


class Trader(mesa.Agent):
    def __init__(self, model):
        super().__init__(model)
        self.wealth = 1.0


class Market(mesa.Model):
    """Traders pair off, and each pair splits its money at random."""

    def __init__(self, traders, rng=None):
        super().__init__(rng=rng)
        Trader.create_agents(self, traders)

    def step(self):
        order = list(self.agents)
        self.random.shuffle(order)
        for one, other in zip(order[::2], order[1::2], strict=True):
            pot = one.wealth + other.wealth
            one.wealth = self.random.random() * pot
            other.wealth = pot - one.wealth
