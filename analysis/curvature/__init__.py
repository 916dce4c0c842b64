"""The second derivatives of S: how an economy responds, and how far it should fluctuate."""
