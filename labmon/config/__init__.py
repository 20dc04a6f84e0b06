"""A station's TOML file, read and validated."""
