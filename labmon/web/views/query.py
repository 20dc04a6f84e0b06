"""A request's parameters, checked, and the station that they are about."""

import asyncio
import math
from collections.abc import Callable, Mapping, Sequence
from functools import cached_property
from typing import Any, TypeVar

from sqlalchemy import Connection

from labmon.engine.exposure import Span
from labmon.engine.state import LifeTest
from labmon.errors import InputError
from labmon.service.service import Service
from labmon.store.database import explained
from labmon.web.replies import Refusal

MAX_ROWS = 1000
_LARGEST = 2**53

T = TypeVar("T")


class Query:
    def __init__(self, service: Service, given: Mapping[str, str]) -> None:
        self.service, self.given = service, given
        self.station, self.state = service.station, service.station.state
        self.station.move_to(service.clock.now())
        self.now = self.station.now.clock

    @cached_property
    def test(self) -> LifeTest:
        try:
            return self.state.test(self.text("test")[:70])
        except InputError as error:
            raise Refusal(404, str(error)) from None

    def open_spans(self, test: LifeTest) -> Sequence[Span]:
        return self.station.live(test).spans

    def text(self, key: str) -> str:
        if key not in self.given:
            raise InputError(f"{key}: this parameter is needed")
        return self.given[key]

    def whole(self, key: str, default: int = 0, most: int = _LARGEST) -> int:
        text = self.given.get(key, str(default))
        if not (text.isascii() and text.isdigit() and len(text) < 20 and int(text) <= most):
            raise InputError(f"{key}: must be a whole number from 0 to {most}")
        return int(text)

    def hours(self) -> float:
        """How far back to look; without the parameter, all the way."""
        try:
            if (hours := float(self.given.get("hours", math.inf))) > 0:
                return hours
        except ValueError:
            pass
        raise InputError("hours: must be a number above 0")

    def limit(self) -> int:
        return self.whole("limit", 100, MAX_ROWS)

    def page(self, rows: Sequence[T]) -> tuple[Sequence[T], dict[str, Any]]:
        """The rows asked for, and where they stand among all."""
        offset, limit = self.whole("offset"), self.limit()
        return rows[offset : offset + limit], {"total": len(rows), "offset": offset, "limit": limit}

    async def read(self, work: Callable[[Connection], T]) -> T:
        """Run `work` in a thread. It must not touch the state, which moves on meanwhile."""

        def connected() -> T:
            with explained(self.service.config.database), self.service.reader.connect() as database:
                return work(database)

        try:
            return await asyncio.to_thread(connected)
        except InputError as error:
            raise Refusal(503, str(error)) from None


def thinned(items: Sequence[T], most: int) -> Sequence[T]:
    """Evenly chosen items, with the first and the last."""
    if len(items) <= most:
        return items
    return [items[index * (len(items) - 1) // (most - 1)] for index in range(most)]
