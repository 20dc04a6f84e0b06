"""Flags that mean the same in every command."""

import re
from pathlib import Path
from typing import Annotated

import typer

from labmon.errors import InputError

_PLAIN_NUMBER = re.compile(r"[0-9]{1,20}(\.[0-9]*)?")

ConfigFile = Annotated[
    Path | None,
    typer.Option(
        "--config",
        "-c",
        metavar="FILE",
        help="The station's config. Default: $LABMON_CONFIG, ./labmon.toml, "
        "/etc/labmon/labmon.toml.",
    ),
]
AsJson = Annotated[bool, typer.Option("--json", help="Print JSON.")]
PlotFile = Annotated[
    Path | None, typer.Option("--plot", metavar="FILE", help="Draw to an SVG, PNG or PDF file.")
]
Confidence = Annotated[float, typer.Option(help="Confidence of the limits, such as 0.9.")]
By = Annotated[str | None, typer.Option(metavar="NAME", help="Who acts. Default: your login.")]
Reason = Annotated[str, typer.Option(metavar="TEXT", help="Why; kept in the ledger.")]
Slot = Annotated[str, typer.Argument(metavar="SLOT", help="The slot's name.")]
TestName = Annotated[str, typer.Argument(metavar="TEST", help="The test's name.")]


def hours(text: str, flag: str) -> float:
    """A duration given on the command line, in hours; a bare number is hours."""
    from labmon_drivers.durations import parse_duration

    try:
        return float(text) if _PLAIN_NUMBER.fullmatch(text) else parse_duration(text, "h") / 3600
    except ValueError as error:
        raise InputError(f"{flag}: {error}") from None
