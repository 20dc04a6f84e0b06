"""`labmon alert` and `labmon ack`."""

from typing import Annotated

import typer

from labmon.cli.options import AsJson, By, ConfigFile, Reason
from labmon.cli.output import print_json
from labmon.cli.station import act
from labmon.cli.status import format_alerts, read_status
from labmon.errors import InputError

alert = typer.Typer(help="List open alerts, and try the routes that carry them.")


@alert.command("list")
def list_alerts(config: ConfigFile = None, as_json: AsJson = False) -> None:
    """List the alerts that nobody has acknowledged."""
    status = read_status(config)
    if as_json:
        print_json({"count": status["alerts_open"], "alerts": status["alerts"]})
    else:
        print(format_alerts(status["alerts"]) if status["alerts"] else "No alert is open.")


def ack(
    seqs: Annotated[list[int] | None, typer.Argument(metavar="[SEQ]...")] = None,
    everything: Annotated[bool, typer.Option("--all", help="Every open alert.")] = False,
    by: By = None,
    reason: Reason = "",
    config: ConfigFile = None,
    as_json: AsJson = False,
) -> None:
    """Acknowledge alerts."""
    if bool(seqs) == everything:
        raise InputError("give the alerts' numbers or --all; `labmon alert list` shows them")
    act(config, as_json, "ack", by, alerts=seqs or None, reason=reason)
