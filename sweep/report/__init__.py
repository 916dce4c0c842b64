"""Results for people to read: on a terminal, as pages and as figures."""
