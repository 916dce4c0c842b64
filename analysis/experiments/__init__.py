"""Experiments: what a measured surface predicts of them, and how the outcome compares."""
