"""The mathematics, usable from a notebook."""
