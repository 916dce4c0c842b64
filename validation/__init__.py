"""Long checks of the statistics. Run `python -m validation` from the root of the project."""
