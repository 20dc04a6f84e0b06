"""Cold standby, for lives of any distribution.

Lives that follow one another add up, so their distributions are convolved on a grid. Each band of
time has its own grid, refined until two extrapolations to a step of zero agree.
"""

import math
from collections.abc import Mapping
from itertools import islice

import numpy as np
from scipy.interpolate import CubicSpline

from labmon.errors import InputError
from labmon.stats.arguments import not_negative
from labmon.stats.mission.causes import Floats
from labmon.stats.mission.lives import BAND, Life
from labmon.stats.mission.systems import Block, Members, count_members

MAX_SPARES = 100
_GRIDS = [2**power for power in range(8, 17)]
_WANTED_ERROR = 1e-7
_WORST_ERROR = 1e-4
_NOTHING = 1e-18


def convolve(first: Floats, second: Floats) -> Floats:
    length = len(first) + len(second) - 1
    size = 1 << (length - 1).bit_length()
    return np.fft.irfft(np.fft.rfft(first, size) * np.fft.rfft(second, size), size)[:length]


def _one_after_another(first: Floats, then: Floats) -> Floats:
    """The chance that both have failed, from each one's own on an even grid from 0."""
    both = convolve((first[1:] + first[:-1]) / 2, np.diff(then))[: len(first) - 1]
    return np.concatenate([[0.0], both])


def _pooled(one: Floats, other: Floats) -> Floats:
    """Row j holds the chance of more than j failures: here, among two sets of sockets together."""
    exactly = -np.diff(one, axis=0, prepend=1)
    more = [np.einsum("it,it->t", exactly[: j + 1], other[j::-1]) for j in range(len(one))]
    return np.asarray(one + np.array(more))


def _repeated(socket: Floats, count: int) -> Floats:
    if count == 1:
        return socket
    half = _repeated(socket, count // 2)
    even = _pooled(half, half)
    return _pooled(even, socket) if count % 2 else even


class Standby(Block):
    """Works while all the `operating` units do, each replaced from `spares` when it fails.

    Spares do not age while they wait, and are used in order. Each changeover works with the
    chance `switch`, and one that does not ends the block.
    """

    def __init__(self, operating: Members, spares: Members, switch: float = 1.0) -> None:
        self.operating = count_members(operating)
        in_order = count_members(spares).elements() if isinstance(spares, Mapping) else spares
        self.spares = list(islice(in_order, MAX_SPARES + 1))
        self.switch = not_negative("switch", switch)
        if self.switch > 1:
            raise InputError(f"switch is a chance from 0 to 1, not {self.switch:g}")
        if not 0 < len(self.spares) <= MAX_SPARES:
            raise InputError(f"standby takes from 1 to {MAX_SPARES} spares")
        if len(count_members(self.spares)) > 1 and self.operating.total() > 1:
            raise InputError("spares that several operating units share must be of one kind")
        self._hold(*self.operating, *self.spares)
        self._bands: dict[int, CubicSpline] = {}

    def _rebuilt(self, changed: Mapping[Life, Life]) -> Life:
        operating = {changed[unit]: count for unit, count in self.operating.items()}
        return Standby(operating, [changed[spare] for spare in self.spares], self.switch)

    def _failed(self, times: Floats) -> Floats:
        failed = np.zeros(len(times))
        with np.errstate(divide="ignore"):
            bands = np.ceil(np.log2(times) / math.log2(BAND))
        for band in np.unique(bands[times > 0])[::-1].astype(int).tolist():
            if band not in self._bands:
                self._bands[band] = self._solve(BAND**band)
            curve, within = self._bands[band], bands == band
            failed[within] = curve(times[within] / BAND**band)
            if curve(1 / BAND) < _NOTHING:
                break
        return np.clip(failed, 0, 1)

    def _solve(self, top: float) -> CubicSpline:
        """The chance of having failed in the band that ends at `top`, against time / `top`."""
        coarse, curve, error = self._on_grid(top, _GRIDS[0]), None, math.inf
        for steps in _GRIDS[1:]:
            fine = self._on_grid(top, steps)
            first = int(steps / 2 / BAND)
            points = np.linspace(0, 1, len(coarse))[first:]
            values = ((4 * fine[::2] - coarse) / 3)[first:]
            if curve is not None:
                error = np.abs(curve(points) - values).max()
            coarse, curve = fine, CubicSpline(points, values)
            if error <= _WANTED_ERROR * max(values[-1], 1e-3):
                return curve
        if error > _WORST_ERROR:
            raise InputError(
                "a standby block cannot be computed to four places: "
                "its members' lives are too exactly known, or too unlike in length"
            )
        return curve

    def _on_grid(self, top: float, steps: int) -> Floats:
        times = np.linspace(0, top, steps + 1)
        alone = {member: member._failed(times) for member in self._kinds}
        beyond = None
        for unit, count in self.operating.items():
            socket = [alone[unit]]
            for spare in self.spares:
                socket.append(_one_after_another(socket[-1], alone[spare]))
            sockets = _repeated(np.array(socket), count)
            beyond = sockets if beyond is None else _pooled(beyond, sockets)
        # The block ends at the first changeover that fails, or when no spare is left.
        ends_here = self.switch ** np.arange(len(self.spares) + 1.0)
        ends_here[:-1] *= 1 - self.switch
        return np.asarray(np.einsum("j,jt->t", ends_here, np.asarray(beyond)))
