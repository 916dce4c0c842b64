"""Economies in contact with a party outside them: a trader, a reservoir, or each other."""
