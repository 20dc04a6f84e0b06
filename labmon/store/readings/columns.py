"""One channel's float64 values as series of small integers, without losing a bit.

Instruments speak in short decimals, scaled registers or float32. A *form* turns each value into
such a number. What the form misses by is stored too, in units of the last place, and a value that
it cannot express is stored whole. So a badly chosen form costs space and never accuracy.
"""

from typing import NamedTuple

import numpy as np

from labmon.store.readings import integers
from labmon.store.readings.samples import Floats, Integers

_MAX_PLACES = 300
_TENS = np.array([float(f"1e{power}") for power in range(_MAX_PLACES + 1)])  # the same everywhere
_MAX_DIGITS = 12  # the places beyond hold the rounding of arithmetic, as in 235 * 0.1
_MAX_MISS = 2**15
_PROBES = 16
_NO_PLACES = np.empty(0, np.int64)


class _Form(NamedTuple):
    whole: Integers  # for each value: 1 if it is stored whole
    bits: Integers  # those values
    numbers: Integers  # the others: decimal digits, or the bits of a float32
    places: Integers  # decimal places: one for all, one for each number, or none for float32
    misses: Integers

    def cost(self) -> float:
        """Roughly the bits that it takes."""
        noise = sum(
            float(np.log2(1 + np.abs(series)).sum())
            for series in (np.diff(self.numbers), np.diff(self.places), self.misses)
        )
        return 64 * len(self.bits) + noise


def _shifted(values: Floats, places: Integers) -> Floats:
    shifted: Floats = values * _TENS[np.maximum(places, 0)] / _TENS[np.maximum(-places, 0)]
    return shifted


def _value_bits(numbers: Integers, places: Integers) -> Integers:
    if len(places):
        return _shifted(numbers.astype(np.float64), -places).view(np.int64)
    return numbers.astype(np.int32).view(np.float32).astype(np.float64).view(np.int64)


def _form(values: Floats, numbers: Integers, places: Integers) -> _Form:
    bits = values.view(np.int64)
    misses = bits - _value_bits(numbers, places)
    fits = (misses > -_MAX_MISS) & (misses < _MAX_MISS) & np.isfinite(values)
    whole = ~fits
    if len(places) > 1:
        places = places[fits] if fits.any() else _NO_PLACES
    return _Form(whole.astype(np.int64), bits[whole], numbers[fits], places, misses[fits])


def _decimal(values: Floats, places: Integers) -> _Form:
    places = np.minimum(np.maximum(places, -_MAX_PLACES), _MAX_PLACES)
    return _form(values, np.rint(_shifted(values, places)).astype(np.int64), places)


def _significant(values: Floats, digits: int) -> _Form:
    exponents = np.nan_to_num(np.floor(np.log10(np.abs(values))), posinf=0, neginf=0)
    return _decimal(values, digits - 1 - exponents.astype(np.int64))


def _single(values: Floats) -> _Form:
    return _form(values, values.astype(np.float32).view(np.int32).astype(np.int64), _NO_PLACES)


def _digits_and_exponent(value: float) -> tuple[int, int]:
    mantissa, exponent = f"{abs(value):.{_MAX_DIGITS - 1}e}".split("e")
    return len(mantissa.rstrip("0")) - 1, int(exponent)


def _likely_forms(values: Floats) -> list[_Form]:
    """The forms that a few of the values suggest; usually one."""
    telling = values[np.isfinite(values) & (values != 0)]
    probes = telling[:: len(telling) // _PROBES + 1]
    shapes = [_digits_and_exponent(value) for value in probes.tolist()] or [(1, 0)]
    usual = len(shapes) * 3 // 4  # not the longest, which may be a stray
    digits = sorted(count for count, _ in shapes)[usual]
    places = sorted(count - 1 - exponent for count, exponent in shapes)
    fixed = {places[usual], places[-1]}
    if (probes == np.rint(probes)).all():
        fixed.add(0)  # a counter may have more than _MAX_DIGITS
    forms = [_decimal(values, np.array([count])) for count in sorted(fixed)]
    if len({exponent for _, exponent in shapes}) > 1 or len(forms[0].bits):
        forms.append(_significant(values, digits))
    if digits > 7 and (probes.astype(np.float32) == probes).any():
        forms.append(_single(values))
    return forms


def encode_column(values: Floats) -> bytes:
    with np.errstate(all="ignore"):  # whatever overflows fails to fit, and is stored whole
        forms = _likely_forms(np.ascontiguousarray(values))
        return integers.pack(*(forms[0] if len(forms) == 1 else min(forms, key=_Form.cost)))


def decode_column(packed: memoryview) -> Floats:
    form = _Form(*integers.unpack(packed))
    with np.errstate(all="ignore"):
        fitted = _value_bits(form.numbers, form.places) + form.misses
    if not len(form.bits):
        return fitted.view(np.float64)
    bits = np.empty(len(form.whole), np.int64)
    bits[form.whole == 1] = form.bits
    bits[form.whole == 0] = fitted
    return bits.view(np.float64)
