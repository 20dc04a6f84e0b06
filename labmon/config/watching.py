"""The tables that say how a test's units and surroundings are judged."""

import re
from typing import Annotated, Any, Literal, Self

from pydantic import Field, model_validator

from labmon.config.values import Channel, Count, Positive, Seconds, SomeSeconds, Table, in_order
from labmon.engine.spec import HOUR
from labmon.stats.assembly import assembly_factor, class_weight

Bits = Annotated[int, Field(ge=2, le=64)]
Humidity = Annotated[float, Field(ge=1, le=100)]


class Limit(Table):
    channel: Channel
    min: float | None = None
    max: float | None = None
    readings: Count | None = None
    drift: Any = None
    baseline_readings: Annotated[int, Field(ge=1, le=1000)] | None = None
    unchanged: SomeSeconds | None = None

    @model_validator(mode="after")
    def _can_fail(self) -> Self:
        if all(value is None for value in (self.min, self.max, self.drift, self.unchanged)):
            raise ValueError("a limit needs min, max, drift or unchanged")
        in_order(self.min, self.max)
        self.to_spec()
        return self

    def to_spec(self) -> dict[str, Any]:
        spec = self.given()
        drift = spec.pop("drift", None)
        share = re.fullmatch(r"([0-9]{1,9}(?:\.[0-9]+)?) ?%", drift) if type(drift) is str else None
        if share and float(share[1]) > 0:
            spec["drift_share"] = float(share[1]) / 100
        elif type(drift) in (int, float) and 0 < drift < 1e300:
            spec["drift"] = float(drift)
        elif drift is not None:
            raise ValueError('drift is an amount above 0, or a share such as "5%"')
        return spec


class Condition(Table):
    channel: Channel
    min: float | None = None
    max: float | None = None
    follows: Channel | None = None
    band: Positive | None = None
    settle: Seconds | None = None

    @model_validator(mode="after")
    def _has_a_range(self) -> Self:
        if (self.follows is None) != (self.band is None):
            raise ValueError("follows and band go together")
        if self.min is None and self.max is None and self.follows is None:
            raise ValueError("needs min, max, or follows and band")
        in_order(self.min, self.max)
        return self


class Powered(Condition):
    cycled: bool | None = None


class Steps(Table):
    commanded: Channel
    moved: Channel
    tolerance: Annotated[float, Field(ge=0)] | None = None
    ratio: float | None = None
    bits: Bits | None = None
    moved_bits: Bits | None = None
    max_rate: Positive | None = None
    reverses: bool | None = None
    readings: Count | None = None

    @model_validator(mode="after")
    def _can_be_judged(self) -> Self:
        if self.ratio is not None and not 1e-9 <= abs(self.ratio) <= 1e9:
            raise ValueError("ratio is commanded steps for each count of moved, and cannot be 0")
        if self.commanded == self.moved:
            raise ValueError("commanded and moved are the same channel")
        if self.reverses and not self.max_rate:
            raise ValueError("a motor that reverses needs max_rate, in steps a second")
        return self


class Cycles(Table):
    channel: Channel
    bits: Bits | None = None
    max_rate: Positive | None = None
    low: float | None = None
    high: float | None = None

    @model_validator(mode="after")
    def _is_one_kind(self) -> Self:
        if (self.low is None) != (self.high is None):
            raise ValueError("low and high go together")
        if self.low is not None and (self.bits or self.max_rate):
            raise ValueError("bits and max_rate belong to a counter, low and high to crossings")
        if self.low is not None and self.high is not None and self.low >= self.high:
            raise ValueError("low must be below high")
        return self


class PartClass(Table):
    name: str | None = None
    factor: Positive
    weight: Annotated[float, Field(ge=0)] | None = None
    count: Count | None = None
    rate: Positive | None = None

    def weight_over(self, mission: float | None) -> float:
        if self.weight is not None and self.count is None and self.rate is None:
            return self.weight
        if self.weight is not None or None in (self.count, self.rate, mission):
            raise ValueError("each class needs a weight, or else count and rate and a mission")
        return class_weight(self.count or 0, self.rate or 0.0, (mission or 0.0) / HOUR)


_THERMAL = ("channel", "use", "ea")
_MODEL_KEYS = {  # needed, then optional
    "arrhenius": (_THERMAL, ("min", "max")),
    "eyring": (_THERMAL, ("min", "max")),
    "peck": (
        (*_THERMAL, "humidity", "use_humidity", "n"),
        ("min", "max", "humidity_min", "humidity_max"),
    ),
    "inverse_power": (("channel", "use", "n"), ("min", "max")),
    "fixed": (("factor",), ()),
    "assembly": (("classes",), ("mission",)),
}


class Acceleration(Table):
    model: Literal[
        "arrhenius", "eyring", "peck", "inverse_power", "inverse-power", "fixed", "assembly"
    ]
    channel: Channel | None = None
    use: float | None = None
    ea: Positive | None = None
    n: Annotated[float, Field(gt=0, le=30)] | None = None
    min: float | None = None
    max: float | None = None
    humidity: Channel | None = None
    use_humidity: Humidity | None = None
    humidity_min: Humidity | None = None
    humidity_max: Humidity | None = None
    factor: Annotated[float, Field(gt=0, le=1e9)] | None = None
    classes: list[PartClass] | None = None
    mission: SomeSeconds | None = None

    @model_validator(mode="after")
    def _fits_its_model(self) -> Self:
        model, given = self.model.replace("-", "_"), self.given().keys() - {"model"}
        needed, optional = _MODEL_KEYS[model]
        if missing := [key for key in needed if key not in given]:
            raise ValueError(f"the {model} model needs {', '.join(missing)}")
        if extra := sorted(given - {*needed, *optional}):
            raise ValueError(f"{extra[0]} does not belong to the {model} model")
        in_order(self.min, self.max)
        in_order(self.humidity_min, self.humidity_max, "humidity_min humidity_max")
        stresses = [value for value in (self.use, self.min, self.max) if value is not None]
        if self.ea and self.ea > 3:
            raise ValueError(f"ea is in eV, and {self.ea:g} is beyond belief; 1 eV is 96.5 kJ/mol")
        if self.ea and not all(-200 <= value <= 1000 for value in stresses):
            raise ValueError("use, min and max are in Celsius, from -200 to 1000")
        use = self.use or 0.0
        if model == "inverse_power" and not (
            use > 0 and all(0 <= s <= 1e6 * use for s in stresses)
        ):
            raise ValueError("use must be above 0, and min and max from 0 to a million times use")
        self.to_spec()
        return self

    def to_spec(self) -> dict[str, Any]:
        if self.classes is None:
            return {**self.given(), "model": self.model.replace("-", "_")}
        weights = [each.weight_over(self.mission) for each in self.classes]
        factor = assembly_factor(weights, [each.factor for each in self.classes])
        return {"model": "assembly", "factor": float(f"{factor:.12g}")}
