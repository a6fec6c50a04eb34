"""What all figures share."""

import io
import os
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import Any

import numpy as np
from matplotlib.figure import Figure

from ...support.checks import InputError
from ...support.files import write_whole
from ..simulation.curve import Point

_FEWEST_ERRORS = 4
SNR_LABEL = "SNR per subcarrier and antenna (dB)"


def picture_format(path: str) -> str:
    extension = os.path.splitext(path)[1].lower()
    if extension not in (".png", ".pdf", ".svg"):
        raise InputError(path, "must end in .png, .pdf or .svg")
    return extension[1:]


@contextmanager
def figure(path: str, title: str, panels: int = 1) -> Iterator[Any]:
    """Yields the axes of each panel, and then saves the figure."""
    drawing = Figure((3.2 + 3.8 * panels, 4.4), dpi=100, layout="constrained")
    drawing.suptitle(title)
    axes = drawing.subplots(1, panels, squeeze=False)[0]
    yield axes
    for panel in axes:
        panel.grid(alpha=0.3)
        if panel.get_legend_handles_labels()[1] and not panel.get_legend():
            panel.legend(fontsize="small")
    data = io.BytesIO()
    drawing.savefig(data, format=picture_format(path))
    write_whole(path, data.getvalue())


def draw_distribution(axes: Any, values: np.ndarray, **style: Any) -> None:
    shares = np.arange(len(values) + 1) / len(values)
    axes.step(np.append(values.min(), np.sort(values)), shares, where="post", **style)
    axes.set_ylabel("share at or below")


def draw_rate(axes: Any, points: Sequence[Point], rate: str, **style: Any) -> None:
    """A curve with its confidence band. Points with very few errors are left out."""
    rows = [p.fields() for p in sorted(points, key=lambda p: p.snr_db)]
    snrs_db, rates, lows, highs = (
        [row[name] for row in rows if row[f"{rate}_count"] >= _FEWEST_ERRORS]
        for name in ("snr_db", rate, f"{rate}_low", f"{rate}_high")
    )
    (line,) = axes.plot(snrs_db, rates, marker=".", **style)
    axes.fill_between(snrs_db, lows, highs, color=line.get_color(), alpha=0.15, linewidth=0)
    axes.set(xlabel=SNR_LABEL, ylabel="rate, with 95 % interval")
    if rates:
        axes.set_yscale("log")
