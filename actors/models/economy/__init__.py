"""The user's own model, in place of pairwise encounters."""
