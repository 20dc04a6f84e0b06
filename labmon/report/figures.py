"""Matplotlib figures without pyplot: no window, no backend to choose, no figure left open."""

import io
import warnings
from pathlib import Path
from typing import Any

import matplotlib
from matplotlib.axis import Axis
from matplotlib.figure import Figure
from matplotlib.ticker import LogFormatter, LogFormatterMathtext

from labmon.errors import InputError

# No date of creation, so that the same chart is the same file.
_METADATA: dict[str, dict[str, Any]] = {
    "svg": {"Date": None, "Creator": None, "Format": None, "Type": None},
    "png": {},
    "pdf": {"CreationDate": None},
}


def new_figure(width: float, height: float) -> Figure:
    """An empty figure, sized in inches. Text put on it is drawn as typed, dollar signs too."""
    # Set for good, since matplotlib reads these as each label is made, long after this call.
    matplotlib.rcParams.update(
        {
            "text.parse_math": False,
            "text.usetex": False,
            "axes.formatter.use_mathtext": False,
            "svg.fonttype": "none",
            "svg.hashsalt": "labmon",
        }
    )
    return Figure(figsize=(width, height), layout="constrained")


def save_figure(figure: Figure, path: Path | str) -> None:
    """Write the figure in the format that the file's name ends in."""
    kind = Path(path).suffix.lower().removeprefix(".")
    if kind not in _METADATA:
        raise InputError(f"{path}: a chart's file name must end in .svg, .png or .pdf")
    try:
        Path(path).write_bytes(_render(figure, kind))
    except OSError as error:
        raise InputError(f"{path}: cannot write the chart: {error.strerror}") from None


def svg_text(figure: Figure) -> str:
    """The figure as an `<svg>` element, to stand inside an HTML page."""
    document = _render(figure, "svg").decode()
    return document[document.index("<svg") :]


def _render(figure: Figure, kind: str) -> bytes:
    for axes in figure.axes:
        for axis in (axes.xaxis, axes.yaxis):
            _use_plain_log_labels(axis)
    buffer = io.BytesIO()
    with warnings.catch_warnings():
        # A name in a script that the bundled font lacks is no reason to alarm anyone.
        warnings.filterwarnings("ignore", "Glyph .* missing from")
        figure.savefig(buffer, format=kind, dpi=150, metadata=_METADATA[kind])
    return buffer.getvalue()


def _use_plain_log_labels(axis: Axis) -> None:
    """A log axis labels itself in mathtext by default, which would now be drawn as its source."""
    if isinstance(axis.get_major_formatter(), LogFormatterMathtext):
        axis.set_major_formatter(LogFormatter())
    if isinstance(axis.get_minor_formatter(), LogFormatterMathtext):
        axis.set_minor_formatter(LogFormatter(labelOnlyBase=False))
