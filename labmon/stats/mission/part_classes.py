"""How an accelerated test treats each class of part in an assembly."""

import math
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Literal

from labmon.stats.arguments import positive
from labmon.stats.assembly import assembly_factor


@dataclass(frozen=True)
class PartClass:
    """`weight` is its expected failures in a mission, as `class_weight` gives them."""

    name: str
    weight: float
    factor: float


class Assembly:
    """Classes of parts that one test accelerates by different factors."""

    def __init__(self, classes: Iterable[PartClass]) -> None:
        self.classes = list(classes)
        self.factor = assembly_factor(
            [one.weight for one in self.classes], [one.factor for one in self.classes]
        )

    def test_time(self, mission: float) -> float:
        """The time on test that equals one mission."""
        return positive("mission", mission) / self.factor

    def missions_seen(self, part_class: PartClass) -> float:
        """The missions that a class goes through in that time."""
        return part_class.factor / self.factor

    def treatment(self, part_class: PartClass) -> Literal["overtested", "undertested", "matched"]:
        if math.isclose(part_class.factor, self.factor):
            return "matched"
        return "overtested" if part_class.factor > self.factor else "undertested"
