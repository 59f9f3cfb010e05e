"""Plots of the successors beside the papers' methods and the peers."""

from collections.abc import Mapping, Sequence
from typing import Any

import matplotlib.pyplot as plt
from matplotlib.figure import Figure

from fetlab.lab import style
from fetlab.lab.auto_curves import ANCHORS

LOOKS = {
    ANCHORS[0]: style.line("x264", label=ANCHORS[0]),
    ANCHORS[1]: style.line("x264", label=ANCHORS[1], ls="--", mfc="white", ms=7),
    "auto": style.line("auto"),
}


def auto_panels(clips: Mapping[str, Mapping[str, Any]]) -> Figure:
    """`auto` and its two anchors, with a panel for each clip."""
    figure, panels = style.panels(list(clips))
    for axes, curves in zip(panels, clips.values(), strict=True):
        for name, look in LOOKS.items():
            axes.plot(curves[name]["kbps"], curves[name]["psnr"], lw=1.2, **look)
        style.log_scale(axes)
    style.label_panels(figure, panels[0], "kbit/s", "luma PSNR against\nground truth (dB)")
    return figure


def quality_against_speed(tasks: Mapping[str, Sequence[Mapping[str, Any]]]) -> Figure:
    """A labelled point for each method, and a panel for each task."""
    figure, panels = plt.subplots(1, len(tasks))
    for axes, (task, rows) in zip(panels, tasks.items(), strict=True):
        for row in rows:
            method, _, variant = row["method"].partition(", ")
            point = 1000 * row["seconds"], row["psnr"]
            axes.plot(*point, **style.line(method, ms=8, mfc="white" if variant else None))
            offset = (0, -14 if method == "minterpolate" else 7)
            axes.annotate(row["method"], point, offset, textcoords="offset points", ha="center")
        axes.set(title=task, xscale="log", xmargin=0.15, ymargin=0.15, ylabel="mean luma PSNR (dB)")
        axes.set_xlabel("wall time for each input frame (ms)")
    return figure
