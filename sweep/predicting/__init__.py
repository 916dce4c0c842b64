"""Contact between economies: its predicted outcome, and a simulation that checks it."""
