"""What parts and systems have in common, and the part."""

import math
from abc import ABC, abstractmethod
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from labmon.errors import InputError
from labmon.stats.arguments import not_negative, positive
from labmon.stats.mission.causes import Cause, Floats, cumulative_hazard

BAND = 4.0  # time is treated in bands that each end at this multiple of their start
_FOR_EVER = 1e30
_WORN_OUT = 700.0  # a cumulative hazard that leaves less than the smallest float
_NEGLIGIBLE = 1e-10
_STEPS = np.linspace(1 / BAND, 1, 2049)
_SIMPSON = np.r_[1, np.tile([4, 2], 1023), 4, 1] * (_STEPS[1] - _STEPS[0]) / 3


class Life(ABC):
    """Something that works from time 0 until it fails."""

    _depth = 0
    _size = 1  # the evaluations behind one of its own

    @abstractmethod
    def _failed(self, times: Floats) -> Floats:
        """The chance of having failed, which keeps its digits where reliability is nearly 1."""

    @abstractmethod
    def _with(self, part: "Part", instead: "Life") -> "Life":
        """The same, with something else wherever `part` is; itself if `part` is nowhere."""

    @property
    @abstractmethod
    def parts(self) -> list["Part"]:
        """The kinds of part in it."""

    def unreliability(self, time: float) -> float:
        """The chance that it has failed by `time`."""
        return float(self._failed(np.array([not_negative("time", time)]))[0])

    def reliability(self, time: float) -> float:
        return 1 - self.unreliability(time)

    def curve(self, times: ArrayLike) -> Floats:
        """The reliability at each of `times`."""
        array = np.asarray(times, np.float64)
        if not (np.isfinite(array) & (array >= 0)).all():
            raise InputError("times must be finite numbers, 0 or more")
        return 1 - self._failed(array.ravel()).reshape(array.shape)

    @cached_property
    def mean_life(self) -> float:
        """The mean time to failure; infinite if some never fail."""
        top = 1.0
        while self.reliability(top) > 1e-13:
            if top > _FOR_EVER:
                return math.inf
            top *= BAND
        return self.time_served(top)

    def time_served(self, limit: float) -> float:
        """The mean time that it works, if it is retired at `limit` at the latest."""
        top, total = positive("limit", limit), 0.0
        while True:
            failed = self._failed(top * _STEPS)
            total += top * float((1 - failed) @ _SIMPSON)
            top /= BAND
            if top * failed[0] <= _NEGLIGIBLE * (total + top):
                return total + top


class Part(Life):
    """A kind of part that any of `causes` can end, and that has survived to `age` at time 0."""

    def __init__(self, *causes: Cause, age: float = 0.0, name: str = "part") -> None:
        self.causes = causes
        self.age = not_negative("age", age)
        self.name = name
        self._spent = float(self._hazard_since_new(np.array([self.age]))[0])
        if not self._spent < _WORN_OUT:
            raise InputError(f"no part survives to an age of {self.age:g}")

    def __repr__(self) -> str:
        return f"Part({', '.join([*map(repr, self.causes), f'age={self.age:g}'])})"

    @property
    def parts(self) -> list["Part"]:
        return [self]

    def hazard(self, time: float) -> float:
        """The rate at which the survivors fail at `time`: the bathtub curve."""
        return sum(cause.hazard(self.age + not_negative("time", time)) for cause in self.causes)

    def _hazard_since_new(self, ages: Floats) -> Floats:
        return sum((cumulative_hazard(cause, ages) for cause in self.causes), np.zeros_like(ages))

    def _cumulative_hazard(self, times: Floats) -> Floats:
        return np.maximum(self._hazard_since_new(self.age + times) - self._spent, 0.0)

    def _failed(self, times: Floats) -> Floats:
        return -np.expm1(-self._cumulative_hazard(times))

    def _with(self, part: "Part", instead: Life) -> Life:
        return instead if part is self else self
