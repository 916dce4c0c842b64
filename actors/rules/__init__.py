"""Economies in which a user's rule says what two agents do when they meet."""
