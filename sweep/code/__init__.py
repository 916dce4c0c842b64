"""All that a spec and a folder need if they hold a user's code."""
