"""Figures for a document that people sign: nobody should have to count zeros."""

import re

from labmon import text

_LONG_WHOLE_PART = re.compile(r"^-?\d{5,}")


def figure(value: float | None, digits: int = 6) -> str:
    """Thousands are parted by a narrow space, which no country takes for a decimal mark."""
    return _LONG_WHOLE_PART.sub(
        lambda whole: f"{int(whole[0]):,}".replace(",", "\u202f"), text.figure(value, digits)
    )
