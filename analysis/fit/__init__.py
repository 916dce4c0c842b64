"""From readings to S: the grid, its edges, and the sparse system that joins them."""
