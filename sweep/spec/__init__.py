"""The spec, which describes a run: its keys, its checks, its identity and the presets."""
