"""Comparisons of methods: their differences, and quality against speed."""

from collections.abc import Mapping, Sequence
from typing import Any

import matplotlib.pyplot as plt
from matplotlib.figure import Figure

from fetlab.lab import style
from fetlab.lab.evaluation.results import Difference


def quality_against_speed(
    tasks: Mapping[str, Sequence[Mapping[str, Any]]],
    across: str = "wall time for each input frame (ms)",
    scale: float = 1000,
) -> Figure:
    """A point for each method at `scale` times its seconds, and a panel for each task."""
    figure, panels = plt.subplots(1, len(tasks), figsize=(style.WIDTH, 4.2))
    for axes, (task, rows) in zip(panels, tasks.items(), strict=True):
        for row in rows:
            method, _, variant = row["method"].partition(", ")
            point = scale * row["seconds"], row["psnr"]
            look = style.line(method, ms=8, ls="none", mfc="white" if variant == "fast" else None)
            axes.plot(*point, **look | {"label": row["method"]})
        # Times vary from run to run, so names beside the points would sometimes collide.
        axes.legend(loc="upper center", bbox_to_anchor=(0.5, -0.2), ncols=3, columnspacing=0.8)
        axes.set(title=task, xmargin=0.15, ymargin=0.15, ylabel="mean luma PSNR (dB)")
        axes.set_xlabel(across)
        style.log_scale(axes)
    return figure


def decoder_cost(data: Mapping[str, Sequence[float]]) -> Figure:
    """A panel for each series of `data`, against its `W`."""
    names = [name for name in data if name != "W"]
    figure, panels = plt.subplots(1, len(names), figsize=(style.WIDTH, 2.6))
    for axes, name in zip(panels, names, strict=True):
        axes.plot(data["W"], data[name], **style.line("mr"))
        axes.set(title=name, xlabel="the decoder's window $W$", xticks=data["W"])
    return figure


def differences(data: Mapping[str, Any]) -> Figure:
    """For each method, its `gains` over the `baseline` by clip, and their mean and 95% interval."""
    gains = data["gains"]
    figure, axes = plt.subplots(figsize=(style.WIDTH, 1.3 + 0.45 * len(gains)))
    for row, (method, by_clip) in enumerate(gains.items()):
        found, colour = Difference.of(by_clip), style.line(method)["color"]
        axes.errorbar(found.mean, row, xerr=found.margin, fmt="D", ms=7, capsize=4, color=colour)
        axes.plot(list(by_clip.values()), [row + 0.25] * len(by_clip), ".", color=colour)
    axes.axvline(0, color=style.BLACK, lw=0.8)
    axes.set_yticks(range(len(gains)), list(map(style.label, gains)))
    axes.set(ylim=(len(gains) - 0.4, -0.6), xlabel=f"gain in PSNR over {data['baseline']} (dB)")
    axes.set_title("diamonds and bars: the mean and its 95% interval; dots: single clips")
    return figure
