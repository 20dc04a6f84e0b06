"""Choose the units to test, in a way that anyone can repeat.

Each candidate's lot is the SHA-256 of "SEED:NAME", and the lowest lots win. So a draw depends on
no library's random numbers, nor on the order of the list.
"""

import hashlib
from collections import Counter, defaultdict
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Literal

from labmon.errors import InputError
from labmon.stats.arguments import whole


@dataclass(frozen=True)
class Draw:
    """The chosen serials, and what is needed to draw them again."""

    method: Literal["simple", "stratified", "cluster"]
    seed: str
    serials: list[str]


def _by_lot(names: Iterable[str], seed: str) -> list[str]:
    return sorted(names, key=lambda name: hashlib.sha256(f"{seed}:{name}".encode()).digest())


def _checked(count: int, available: int, noun: str) -> int:
    if whole("count", count, 1) > available:
        raise InputError(f"cannot draw {count} {noun} from {available}")
    return int(count)


def _members(group_of: Mapping[str, str], seed: str) -> dict[str, list[str]]:
    """Each group's serials. Groups and serials are both in the order of their lots."""
    members = defaultdict(list)
    for serial in _by_lot(group_of, seed):
        members[group_of[serial]].append(serial)
    return {group: members[group] for group in _by_lot(members, f"{seed}:group")}


def draw_simple(serials: Iterable[str], count: int, seed: str | int) -> Draw:
    """Every set of `count` units is as likely as any other."""
    listed = Counter(iter(serials))
    if twice := [serial for serial, times in listed.items() if times > 1]:
        raise InputError(f"the serial {twice[0]!r} is listed more than once")
    count = _checked(count, len(listed), "units")
    return Draw("simple", str(seed), _by_lot(listed, str(seed))[:count])


def draw_stratified(group_of: Mapping[str, str], count: int, seed: str | int) -> Draw:
    """`count` units, from each group in proportion to its size.

    A group's share is rounded up or down by lot, so that every unit has the same chance.
    """
    total = len(group_of)
    count = _checked(count, total, "units")
    reached = int(hashlib.sha256(f"{seed}:start:".encode()).hexdigest(), 16) % total
    chosen = []
    for serials in _members(group_of, str(seed)).values():
        share, reached = divmod(reached + count * len(serials), total)
        chosen += serials[:share]
    return Draw("stratified", str(seed), chosen)


def draw_clusters(group_of: Mapping[str, str], count: int, seed: str | int) -> Draw:
    """Every unit of `count` groups."""
    groups = list(_members(group_of, str(seed)).values())
    count = _checked(count, len(groups), "clusters")
    return Draw("cluster", str(seed), [serial for group in groups[:count] for serial in group])
