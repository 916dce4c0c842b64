"""The model of a spec, its grid and variants, its identity, and the presets."""
