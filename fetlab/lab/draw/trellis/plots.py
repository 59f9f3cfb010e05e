"""Plots of the coding experiments."""

from collections.abc import Mapping, Sequence
from typing import Any

import matplotlib.pyplot as plt
import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from fetlab.coding.trellis.planner import LADDER
from fetlab.lab import style
from fetlab.lab.measure.trellis.curves import Curves, curve, fixed_qp_hull

REFERENCES = {"psnr": "the encoder's SR frames", "true_psnr": "ground truth"}
LOOKS = {
    "hr": style.line("hr", label="HR"),
    "mr": style.line("mr", label="MR30"),
    "fix": style.line("fix"),
    "adapt": style.line("adapt", label="adapt30"),
    "adapt15": style.line("adapt", label="adapt15", ls="--", mfc="white"),
    "published": style.line("adapt", label="adapt30 as published", ls=":", marker="+"),
}
# The second paper's rates are in kbit for 30 frames, which we read as one GOP: 60 output frames.
KBIT_PER_GOP = 60 / 1000


def rd_panels(clips: Mapping[str, Curves], schemes: Sequence[str], quality: str = "psnr") -> Figure:
    """Figure 5 of the second paper: a panel for each clip, with those of `schemes` that it has."""
    figure, panels = style.panels(list(clips))
    for axes, curves in zip(panels, clips.values(), strict=True):
        for scheme in (scheme for scheme in schemes if scheme in curves):
            rates, qualities = curve(curves[scheme], quality)
            axes.plot(np.multiply(rates, KBIT_PER_GOP), qualities, lw=1.2, **LOOKS[scheme])
        _frame(axes, curves, KBIT_PER_GOP, quality)
    _label(figure, panels[0], "kbit for 30 captured frames", quality)
    return figure


def hull_panels(clips: Mapping[str, Curves]) -> Figure:
    """Figure 6 of the first paper: a short curve for each QP, and their convex hull."""
    figure, panels = style.panels(list(clips))
    for axes, curves in zip(panels, clips.values(), strict=True):
        axes.plot(*curve(curves["hr"]), lw=1.2, **style.line("hr", label="high-fps"))
        axes.plot(*curve(curves["mr"]), lw=1.2, **style.line("mr", label="mid-fps"))
        for qp in LADDER:
            name = "one QP, three λs" if qp == LADDER[0] else None
            axes.plot(
                *curve(curves[f"fix{qp}"]),
                ".-",
                color=style.DARK_GREY,
                lw=0.7,
                label=name,
                zorder=3,
            )
        axes.plot(*fixed_qp_hull(curves), **style.line("fix", label="convex hull"))
        _frame(axes, curves, 1, "psnr")
    _label(figure, panels[0], "bits for each super-resolved frame", "psnr")
    return figure


def _frame(axes: Axes, curves: Curves, unit: float, quality: str) -> None:
    """Zoom to the range that `adapt` covers."""
    rates, qualities = curve(curves["adapt"], quality)
    style.log_scale(axes)
    axes.set_xlim(min(rates) * unit / 1.25, max(rates) * unit * 1.25)
    axes.set_ylim(min(qualities) - 1.5, max(qualities) + 1)


def _label(figure: Figure, keyed: Axes, rate: str, quality: str) -> None:
    style.label_panels(figure, keyed, rate, f"luma PSNR against\n{REFERENCES[quality]} (dB)")


def convergence(data: Mapping[str, Any]) -> Figure:
    """What the edges promise and what each iteration's path really costs, beside the schemes."""
    figure, axes = plt.subplots()
    axes.plot(data["measured"], "o-", color=style.BLACK, label="really measured")
    axes.plot(data["predicted"], "o--", color=style.GREY, label="sum of edge costs")
    for scheme, cost in data["schemes"].items():
        ends = (0, len(data["measured"]) - 1)
        axes.plot(ends, (cost, cost), lw=1.2, **style.line(scheme))
    if (stop := data["stops"]["delta"]) is not None:
        axes.plot(stop, data["measured"][stop], "ko", ms=11, mfc="none", label="the δ rule stops")
    axes.xaxis.set_major_locator(MaxNLocator(integer=True))
    axes.set(xlabel="iteration (0 is the all-SR path)", ylabel="Θ for each sample (grey levels²)")
    axes.set_title(f"{data['clip']}, λ = {data['lagrangian']:.0f}")
    figure.legend(loc="outside right center")
    return figure
