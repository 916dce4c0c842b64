"""Wrote `snapshots.parquet`. Pairs split their coins at random, three times between snapshots."""

import numpy as np
import pandas as pd

random, tables = np.random.default_rng(0), []
for run, each in enumerate([4, 6, 9]):
    coins = np.full(60, each)
    for step in range(400):
        table = {"RunId": run, "Step": step, "AgentID": range(60), "Coins": coins.copy()}
        tables.append(pd.DataFrame(table))
        for _ in range(3):
            one, other = random.permutation(60).reshape(2, -1)
            pot = coins[one] + coins[other]
            coins[one] = random.integers(pot + 1)
            coins[other] = pot - coins[one]
pd.concat(tables).to_parquet("snapshots.parquet", index=False, compression="zstd")
