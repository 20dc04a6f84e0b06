"""`labmon mission`: will the system last, and how many spares must go with it?"""

from pathlib import Path
from typing import Annotated

import typer

from labmon.cli.mission_draw import draw
from labmon.cli.options import AsJson, ConfigFile, PlotFile
from labmon.cli.output import print_json

__all__ = ["draw", "mission"]


def mission(
    file: Annotated[Path, typer.Argument(metavar="FILE", help="The mission's TOML description.")],
    config: ConfigFile = None,
    plot: PlotFile = None,
    as_json: AsJson = False,
) -> None:
    """Work out a mission's reliability, burn-in, maintenance and spares."""
    from functools import cache

    from labmon.cli.mission_answer import answer, read_evidence
    from labmon.cli.mission_text import print_answer
    from labmon.config.mission import Mission

    # Cached, so that parts which name the same running test see the same moment of it.
    described = Mission(file, cache(lambda station, test: read_evidence(station or config, test)))
    result = answer(described)
    if plot:
        from labmon.report.figures import save_figure
        from labmon.report.mission_charts import mission_figure

        with described.at("mission"):
            figure = mission_figure(
                described.time, described.system, described.parts, described.assembly
            )
        save_figure(figure, plot)
    if as_json:
        print_json(result)
    else:
        print_answer(result)
