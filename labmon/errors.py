"""The error that a user can mend."""

__all__ = ["InputError"]


class InputError(ValueError):
    """Bad input. The message names the place and the cause; the command line exits 2."""
