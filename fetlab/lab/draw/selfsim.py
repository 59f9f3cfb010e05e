"""Figures on exposure and self-similarity."""

from collections.abc import Mapping, Sequence
from typing import Any

import matplotlib.pyplot as plt
import numpy as np
from matplotlib.figure import Figure
from matplotlib.patches import Rectangle

from fetlab.lab import style


def exposure_timelines(shutters: Mapping[str, float]) -> Figure:
    """Figure 1 of both papers, for shutters that stay open for these shares of a frame."""
    figure, panels = plt.subplots(1, len(shutters), figsize=(style.WIDTH, 1.7), sharey=True)
    for axes, (title, share) in zip(panels, shutters.items(), strict=True):
        frames, halves = np.arange(3), np.arange(6) / 2
        axes.barh(1, share, 0.7, frames, color=style.GREY, ec="white", lw=2)
        # A short exposure survives as it is; a full one must be split.
        colours = [style.GREY if share <= 0.5 and at % 1 == 0 else style.ORANGE for at in halves]
        axes.barh(0, min(share, 0.5), 0.7, halves, color=colours, ec="white", lw=2)
        axes.set(title=title, xticks=range(4), xlabel="time (captured frames)", xlim=(0, 3))
        axes.set_yticks([1, 0], ["captured", "doubled"])
    return figure


def x_t_planes(data: Mapping[str, Any], scene: np.ndarray) -> Figure:
    """Figure 2 of both papers: a scan line over time, at two exposures, and a patch of each."""
    figure, panels = plt.subplots(1, 4, figsize=(style.WIDTH, 2.7), width_ratios=(1, 1, 1, 1.25))
    videos = {
        "the scene": scene,
        "$V_0$: exposure $e/2$": data["fine"],
        "$V_1$: exposure $e$": data["coarse"],
    }
    for axes, (title, video) in zip(panels, videos.items(), strict=False):
        extent = (0, scene.shape[1], len(data["coarse"]), 0)
        axes.imshow(video, extent=extent, aspect="auto", interpolation="nearest", vmin=0, vmax=1)
        axes.set(title=title, xlabel="$x$ (pixels)")
        axes.grid(False)
    panels[0].set_ylabel("$t$ (units of $e$)")
    looks = {
        "fine": (style.SKY, 0.5, "-", "$V_0$"),
        "coarse": (style.VERMILION, 1, "--", "$V_1$, half as wide"),
    }
    for axes, (name, (colour, exposure, dashes, label)) in zip(
        panels[1:], looks.items(), strict=False
    ):
        row, left, right = data["patches"][name]
        axes.add_patch(
            Rectangle((left, row * exposure), right - left, exposure, fill=False, ec=colour, lw=2)
        )
        profile = data[name][row][left:right]
        along = (np.arange(len(profile)) + 0.5) / len(profile)
        panels[3].plot(along, profile, dashes, color=colour, label=label, lw=2)
    panels[3].set(
        title="the two patches",
        xlabel="share of patch width",
        ylabel="brightness",
        ylim=(-0.05, 1.4),
    )
    panels[3].legend(loc="upper center", labelspacing=0.1)
    return figure


def toy_estimate(data: Mapping[str, Sequence[float]]) -> Figure:
    """A scan line's captured frame, its true first half exposure, and estimates of it."""
    figure, axes = plt.subplots(figsize=(style.WIDTH, 2.6))
    axes.plot(data["captured"], color=style.GREY, label="captured")
    axes.plot(data["truth"], color=style.BLACK, lw=3, label="true first half")
    for method in (name for name in data if name in style.METHODS):
        axes.plot(data[method], **style.line(method, ms=3, lw=1))
    axes.set(xlabel="$x$ (pixels)", ylabel="brightness")
    figure.legend(loc="outside right center")
    return figure


def window_gains(data: Mapping[str, Any]) -> Figure:
    """The gain over `linear` against W."""
    figure, axes = plt.subplots(figsize=(style.WIDTH, 2.8))
    for (clip, gains), marker in zip(data["gains"].items(), "os^vDP", strict=False):
        axes.plot(data["windows"], gains, marker=marker, label=clip)
    axes.axhline(0, color=style.DARK_GREY, lw=0.8)
    axes.set(xticks=data["windows"], xlabel="construction window $W$ (output frames)")
    axes.set_ylabel("selfsim over linear (dB)")
    figure.legend(loc="outside right center")
    return figure
