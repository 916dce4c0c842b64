"""From kept readings to a result that can describe itself, and back from a folder."""
