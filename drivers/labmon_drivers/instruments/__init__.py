"""The built-in drivers: one file for each family of instruments."""
