"""Plots of the coding experiments."""

from collections.abc import Mapping, Sequence
from typing import Any

import matplotlib.pyplot as plt
import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from fetlab.lab import style
from fetlab.lab.measure.metrics import on_common_rates
from fetlab.lab.measure.trellis.curves import Curves, curve, scheme_curve
from fetlab.lab.measure.trellis.plans import QPS

REFERENCES = {"psnr": "the encoder's SR frames", "true_psnr": "the ground truth"}
LOOKS = {
    "hr": style.line("hr"),
    "mr": style.line("mr"),
    "mr60": style.line("mr", label="mr, learning from the whole GOP"),
    "mr+i": style.line("mr", label="mr with a finer I-frame", color=style.WINE, ls="--"),
    "hull": style.line("fix", label="paper 1 as published"),
    "fix": style.line("fix", label="fix (ours)", color=style.INDIGO),
    "published": style.line("adapt", label="paper 2 as published"),
    "published fix": style.line("fix", label="paper 2 at one QP", color=style.GREY),
    "published15": style.line("adapt", label="the same, W = 15", color=style.GREY, ls="--"),
    "adapt": style.line("adapt", label="adapt (ours)", color=style.VERMILION, marker="D"),
    "adapt15": style.line("adapt", label="adapt, W = 15", color=style.SKY, ls="--"),
}
RATE = "bits per output frame"


def rd_panels(clips: Mapping[str, Curves], schemes: Sequence[str], quality: str = "psnr") -> Figure:
    """Figure 5 of the second paper: a column for each clip, with those of `schemes` that it has.

    Gaps between such curves are too small to see, so a second row has each less that of `mr`, or
    of the first scheme if `mr` is not among them.
    """
    anchor = next((scheme for scheme in schemes if scheme.startswith("mr")), schemes[0])
    size = (style.WIDTH, 5.8)
    figure, grid = plt.subplots(2, len(clips), figsize=size, sharex="col", squeeze=False)
    for (above, below), (label, curves) in zip(grid.T, clips.items(), strict=True):
        base = scheme_curve(curves, anchor, quality)
        for scheme in (one for one in schemes if one in curves or one == "hull"):
            own = scheme_curve(curves, scheme, quality)
            above.plot(*own, lw=1.2, ms=3.5, **LOOKS[scheme])
            rates, (tested, other) = on_common_rates([own, base])
            below.plot(rates, tested - other, **LOOKS[scheme] | {"marker": ""})
        above.set_title(label)
        style.log_scale(below)
    grid[0, 0].set_ylabel(f"luma PSNR against\n{REFERENCES[quality]} (dB)")
    grid[1, 0].set_ylabel(f"gain over {anchor.removesuffix('60')} (dB)")
    figure.supxlabel(RATE, size="medium")
    figure.legend(*grid[0, 0].get_legend_handles_labels(), loc="outside upper center", ncols=5)
    return figure


def hull_panels(clips: Mapping[str, Curves]) -> Figure:
    """Figure 6 of the first paper: a short curve for each QP, and their convex hull.

    The fixed schemes go on to finer QPs where those were measured, so that their crossing shows.
    """
    extended = {
        label: curves | {name: curves.get(f"{name} wide", curves[name]) for name in ("hr", "mr60")}
        for label, curves in clips.items()
    }
    figure = rd_panels(extended, ["hr", "mr60", "hull"])
    for axes, curves in zip(figure.axes, clips.values(), strict=False):
        for qp in QPS:
            name = "one QP, three λs" if qp == QPS[0] else None
            axes.plot(*curve(curves[f"fix{qp}"]), "k.-", lw=0.7, ms=3, label=name)
        axes.legend(handles=[axes.lines[-len(QPS)]], loc="lower right")
    return figure


def crossings(clips: Mapping[str, Curves]) -> Figure:
    """`hr` and `mr` on to the finest QPs, where `mr` levels off and is overtaken."""
    figure, panels = style.panels(list(clips))
    for axes, curves in zip(panels, clips.values(), strict=True):
        for scheme in ("hr", "mr"):
            axes.plot(*curve(curves[f"{scheme} wide"]), **LOOKS[scheme])
        style.log_scale(axes)
    style.label_panels(figure, panels[0], RATE, f"luma PSNR against\n{REFERENCES['psnr']} (dB)")
    return figure


def near_crossing(clips: Mapping[str, Curves]) -> Figure:
    """The gains of `hr` and of the second paper's procedure over `mr`, at the latter's rates."""
    figure, panels = style.panels(list(clips))
    figure.set_figheight(0.8 + 2 * -(-len(clips) // 3))
    for axes, curves in zip(panels, clips.values(), strict=True):
        schemes = ("mr", "hr", "published")
        rates, qualities = on_common_rates([curve(curves[scheme]) for scheme in schemes])
        for scheme, quality in zip(schemes, qualities, strict=True):
            axes.plot(rates / 1000, quality - qualities[0], **LOOKS[scheme] | {"marker": ""})
        axes.xaxis.set_major_locator(MaxNLocator(4))
    style.label_panels(figure, panels[0], f"kilo{RATE}", "gain in luma PSNR over mr (dB)")
    return figure


def path_cloud(data: Mapping[str, Any]) -> Figure:
    """The (bits, distortion) of all `paths`, and the `best` for each λ with its line of equal Θ."""
    figure, axes = plt.subplots()
    rates, distortions = np.transpose(data["paths"])
    axes.plot(rates, distortions, ".", color=style.GREY, label="a path")
    axes.set(xlabel="rate $R$ (bits)", ylabel="distortion $D$", ylim=(0, 1.05 * distortions.max()))
    for price, (rate, distortion) in data["best"].items():
        (point,) = axes.plot(rate, distortion, "o", ms=8, label=f"best for λ = {price}")
        axes.axline((rate, distortion), slope=-float(price), color=point.get_color(), lw=1)
    figure.legend(loc="outside right center")
    return figure


def model_against_chain(paths: Mapping[str, Mapping[str, Sequence[float]]]) -> Figure:
    """For each path, every frame's PSNR in the real chain and as its edge predicts it."""
    figure, panels = style.panels(list(paths))
    for axes, path in zip(panels, paths.values(), strict=True):
        axes.plot(path["real"], "o-", color=style.BLACK, label="measured on the whole path")
        axes.plot(path["model"], "o--", color=style.SKY, label="predicted by the Markov model")
    style.label_panels(figure, panels[0], "coded frame", "luma PSNR of the coded frame (dB)")
    return figure


def convergence(data: Mapping[str, Any]) -> Figure:
    """The predicted and the measured cost of each iteration's path, in both papers."""
    heading = f"{data['clip']}, λ = {data['lagrangian']:.0f}"
    courses = {
        f"paper 1: one QP ({heading})": (data["first paper"], data["stops"]["repeat"]),
        "paper 2: five QPs, followed past its stop": (data, data["stops"]["delta"]),
    }
    figure, panels = style.panels(list(courses))
    for axes, (course, stop) in zip(panels, courses.values(), strict=True):
        _course(axes, course, stop)
    style.label_panels(figure, panels[1], "iteration", "Θ per pixel (grey levels²)")
    return figure


def _course(axes: Axes, course: Mapping[str, Any], stop: int | None) -> None:
    # The all-SR path of iteration 0 is far above the rest, and would flatten them.
    steps = range(1, len(course["measured"]))
    axes.plot(steps, course["measured"][1:], "o-", color=style.BLACK, label="measured cost")
    axes.plot(steps, course["predicted"][1:], "o--", color=style.GREY, label="sum of edge costs")
    for scheme in ("mr", "adapt"):
        if scheme in course["schemes"]:
            axes.axhline(course["schemes"][scheme], **LOOKS[scheme] | {"marker": ""})
    if stop is not None:
        axes.plot(stop, course["measured"][stop], "ko", ms=12, mfc="none", label="the rule stops")
    axes.xaxis.set_major_locator(MaxNLocator(integer=True))
