"""From kept readings to a `Result`, and back from a folder."""
