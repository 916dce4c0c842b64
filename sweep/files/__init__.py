"""Reading the files that people write, and writing files whole or not at all."""
