"""Files as people save them: text, TOML, tables and edge lists."""
