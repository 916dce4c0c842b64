"""The fitted surface at any state inside its grid, which predictions and experiments read."""
