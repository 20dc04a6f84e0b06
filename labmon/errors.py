"""The error that a user can mend."""


class InputError(ValueError):
    """Bad input. The message names the place and the cause; the command line exits 2."""
