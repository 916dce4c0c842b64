"""Economies: a population that trades in pairwise encounters, or by a user's model."""
