"""A file's rows under their headings. Errors name the line; `notes` say how it was read."""

import math
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cached_property
from pathlib import Path
from typing import NoReturn

import numpy as np

from labmon.datafiles.headings import HOURS_IN, plain_words, role_of, unit_of
from labmon.datafiles.numbers import decimal_evidence, parse_number
from labmon.datafiles.options import Cell, ReadOptions, Row
from labmon.errors import InputError
from labmon.stats.life.data import Floats, NoEstimateError, RowError
from labmon.text import suggestion

_NUMERIC = ("time", "after", "lower", "upper", "count", "stress", "humidity", "ramp_to", "level")
_NOTHING = {"", "-", "\u2013", "\u2014", "*", "na", "n/a", "nan", "null", "none", "inf", "infinity"}


def is_blank(cell: Cell) -> bool:
    return isinstance(cell, str) and cell.lower() in _NOTHING


def shown(cell: Cell) -> str:
    return repr(cell[:40]) if isinstance(cell, str) else f"{cell:g}"


def assign_roles(headings: list[Cell], options: ReadOptions) -> list[str | None]:
    """Each column's role. The user's word on a role overrides the usual names for it."""
    chosen = {plain_words(name): role for role, name in options.columns.items() if name}
    usual = [role_of(heading) for heading in headings]
    return [
        chosen.get(plain_words(heading), None if role in options.columns else role)
        for heading, role in zip(headings, usual, strict=True)
    ]


class Table:
    """`separator` is None for a workbook."""

    def __init__(
        self,
        path: Path,
        place: str,
        separator: str | None,
        headings: list[Cell],
        rows: list[Row],
        options: ReadOptions,
        notes: list[str],
    ) -> None:
        self.path, self.place, self.separator = path, place, separator
        self.options, self.notes = options, notes
        self.headings = [cell if isinstance(cell, str) else shown(cell) for cell in headings]
        self.roles = assign_roles(headings, options)
        self._rows = rows
        self._used: dict[str, int] = {}

    def __len__(self) -> int:
        return len(self._rows)

    def refuse(self, row: int | None, cause: str) -> NoReturn:
        word = "row" if self.separator is None else "line"
        line = "" if row is None else f", {word} {self._rows[row][0]}"
        raise InputError(f"{self.place}{line}: {cause}") from None

    @contextmanager
    def locating(self) -> Iterator[None]:
        """Give an error about the data, raised within, its place in the file."""
        try:
            yield
        except RowError as error:
            self.refuse(error.row % len(self), error.cause)
        except NoEstimateError as error:
            raise NoEstimateError(f"{self.place}: {error}") from None

    def has(self, role: str) -> bool:
        return role in self.roles

    def _index(self, role: str) -> int:
        found = [index for index, other in enumerate(self.roles) if other == role]
        if not found:
            wanted = self.options.columns.get(role)
            hint = suggestion(wanted or role, filter(None, self.headings))
            problem = f"is headed {wanted!r}" if wanted else f"holds the {role}"
            self.refuse(None, f"no column {problem} (name it with --column {role}=HEADING){hint}")
        if len(found) > 1:
            names = " and ".join(shown(self.headings[index]) for index in found[:5])
            self.refuse(
                None, f"{names} could each be the {role}; choose with --column {role}=HEADING"
            )
        self._used[role] = found[0]
        return found[0]

    def heading(self, role: str) -> str:
        return self.headings[self._index(role)]

    def column(self, index: int) -> list[Cell]:
        return [cells[index] if index < len(cells) else "" for _, cells in self._rows]

    def cells(self, role: str) -> list[Cell]:
        return self.column(self._index(role))

    def labels(self, role: str) -> list[str]:
        return [cell if isinstance(cell, str) else f"{cell:.15g}" for cell in self.cells(role)]

    @cached_property
    def _decimal(self) -> str:
        if self.options.decimal:
            return self.options.decimal
        columns = [self.column(i) for i, role in enumerate(self.roles) if role in _NUMERIC]
        mark, cell = decimal_evidence(c for part in columns for c in part if isinstance(c, str))
        if mark == "comma":
            self.notes.append("decimal comma")
        if cell is None or ("." in cell and self.separator == ","):
            return mark or "point"
        column = next(part for part in columns if cell in part)
        if self.separator == ";" or not all(isinstance(c, str) and "." in c for c in column):
            point, comma = ((parse_number(cell, way) or (0,))[0] for way in ("point", "comma"))
            self.refuse(
                column.index(cell),
                f"{shown(cell)} could be {point:g} or {comma:g}; "
                "say which with --decimal point or --decimal comma",
            )
        self.notes.append(f"the point in {cell} taken as a decimal mark (else --decimal comma)")
        return "point"

    def _quantities(self, role: str, may_be_blank: bool) -> tuple[Floats, list[str]]:
        """A column's numbers, and the unit of each: the cell's own, or else the heading's."""
        cells, heading, decimal = self.cells(role), self.heading(role), self._decimal
        usual, values = unit_of(heading), np.empty(len(cells))
        units = [usual] * len(cells)
        for row, cell in enumerate(cells):
            if not isinstance(cell, str):
                values[row] = cell
            elif parsed := parse_number(cell, decimal):
                values[row], units[row] = parsed[0], parsed[1] or usual
            elif may_be_blank and is_blank(cell):
                values[row] = math.nan
            elif not cell:
                self.refuse(row, f"the cell under {shown(heading)} is empty")
            else:
                other = parse_number(cell, "comma" if decimal == "point" else "point")
                why = f" with a decimal {decimal}, which this file uses" if other else ""
                self.refuse(row, f"{shown(cell)} under {shown(heading)} is not a number{why}")
        return values, units

    def _one_unit(self, role: str, units: list[str], values: Floats) -> str:
        given = np.flatnonzero(~np.isnan(values)).tolist()
        for row in given:
            if units[row].lstrip("°") != units[given[0]].lstrip("°"):
                cell = shown(self.cells(role)[row])
                self.refuse(row, f"{cell} is not in the same unit as the first {role}")
        return units[given[0]].lstrip("°") if given else ""

    def numbers(self, role: str, may_be_blank: bool = False) -> Floats:
        """A column of numbers in one unit. A blank, where allowed, is NaN."""
        values, units = self._quantities(role, may_be_blank)
        self._one_unit(role, units, values)
        return values

    def mixed_numbers(self, role: str) -> Floats:
        """A column whose rows each have a unit of their own."""
        return self._quantities(role, False)[0]

    def celsius(self, role: str, may_be_blank: bool = False) -> Floats:
        values, units = self._quantities(role, may_be_blank)
        unit = self._one_unit(role, units, values).removeprefix("deg").strip()
        if unit not in ("k", "kelvin", "f", "fahrenheit"):
            return values
        self.notes.append(f"{role} converted from {unit[0].upper()} to Celsius")
        return values - 273.15 if unit[0] == "k" else (values - 32) / 1.8

    def ages(self, role: str, may_be_blank: bool = False) -> tuple[Floats, str]:
        """A column of ages and their unit. Any length of time becomes hours.

        The unit is empty if the file names none.
        """
        values, units = self._quantities(role, may_be_blank)
        distinct = set(units)
        if distinct <= {"", *HOURS_IN} and distinct != {""}:
            hours = {unit: HOURS_IN.get(unit, 1.0) for unit in distinct}
            converted = sorted(unit for unit in distinct if hours[unit] != 1)
            if not converted:
                return values, "hours"
            if "" in distinct:
                self._one_unit(role, units, values)
            self.notes.append(f"{role} converted from {' and '.join(converted)} to hours")
            with np.errstate(over="ignore"):
                return values * np.array([hours[unit] for unit in units]), "hours"
        return values, self._one_unit(role, units, values)

    def unused(self) -> list[int]:
        return [index for index in range(len(self.roles)) if index not in self._used.values()]

    def describe(self) -> list[str]:
        """How the file was read, once every wanted column has been taken."""
        for role, heading in self.options.columns.items():
            if heading:
                self._index(role)
        used = [
            role
            if plain_words(self.headings[index]) == role
            else f"{role} from {shown(self.headings[index])}"
            for role, index in sorted(self._used.items(), key=lambda item: item[1])
        ]
        left = [shown(self.headings[index]) for index in self.unused() if self.headings[index]]
        ignored = [f"not used: {', '.join(left[:20])}"] if left else []
        return [*dict.fromkeys(self.notes), f"columns: {', '.join(used)}", *ignored]
