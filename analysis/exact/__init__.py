"""The exact entropy of a large economy, where its free energy is known."""
