"""The draw of an outcome from a user's utility, of which nothing is known but its values."""
