"""Finds a station's config and its database. Cheap to import, for commands that need no more."""

import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from labmon.errors import InputError
from labmon.tomlfile import read_toml

_USUAL_PLACES = (Path("labmon.toml"), Path("/etc/labmon/labmon.toml"))


def find_config(given: Path | None) -> Path:
    if given is not None:
        return given
    if named := os.environ.get("LABMON_CONFIG"):
        return Path(named)
    for path in _USUAL_PLACES:
        if os.path.exists(path):  # False, too, where the folder is not ours to read
            return path
    raise InputError(
        f"there is no {_USUAL_PLACES[0]} here, and no {_USUAL_PLACES[1]}; "
        "give -c FILE, or write one with `labmon init`"
    )


def beside(config: Path, name: str) -> Path:
    """A path from a config, which is relative to the config's folder."""
    return Path(os.path.abspath(config.parent / os.path.expanduser(name)))


def database_of(config: Path, table: Mapping[str, Any] | None = None) -> Path | None:
    """The station's database; None if the config is too broken to say."""
    station = (read_toml(config) if table is None else table).get("station")
    if not isinstance(station, dict):
        return None
    name = station.get("database", f"{station.get('name')}.db")
    if not isinstance(name, str) or "\0" in name:
        return None
    return Path(os.path.realpath(beside(config, name)))
