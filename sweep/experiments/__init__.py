"""Experiments with a trader or a reservoir, as a measured entropy predicts them."""
