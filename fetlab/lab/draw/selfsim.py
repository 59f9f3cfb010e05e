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


def straight_line(data: Mapping[str, Sequence[float]]) -> Figure:
    """One pixel whose brightness is linear in time: three `captured` values and two `halves`."""
    figure, axes = plt.subplots(figsize=(style.WIDTH, 3))
    before, middle, after = data["captured"]
    axes.axline((-1, before), (1, after), color=style.BLACK, lw=1, label="brightness")
    edges = np.arange(4) - 1.5
    axes.hlines(data["captured"], edges[:-1], edges[1:], style.GREY, lw=4, label="captured frames")
    axes.hlines(data["halves"], [-0.5, 0], [0, 0.5], style.ORANGE, lw=4, label="half exposures")
    names = {
        r"$M_\mathrm{previous}$": (-0.85, before),
        "$M$": (0.4, middle),
        r"$M_\mathrm{next}$": (1.15, after),
        "$M + d$": (-0.17, data["halves"][0]),
        "$M - d$": (0.0, data["halves"][1]),
    }
    for name, point in names.items():
        axes.annotate(name, point, (0, -14 if "-" in name else 5), textcoords="offset points")
    axes.set(xticks=(-1, -0.25, 0, 0.25, 1), xlabel="time (captured frames)", ymargin=0.25)
    axes.set_ylabel("brightness of one pixel")
    figure.legend(loc="outside right center")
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


def patch_taps(taps: Sequence[Sequence[int]]) -> Figure:
    """The pixels of a patch in its three frames: those added, and those subtracted."""
    figure, panels = plt.subplots(1, 3, figsize=(style.WIDTH, 2.9), sharey=True)
    titles = {-1: "previous frame", 0: "current frame", 1: "next frame"}
    for axes, (time, title) in zip(panels, titles.items(), strict=True):
        for sign, colour, name in ((-1, style.VERMILION, "added"), (1, style.BLUE, "subtracted")):
            _, y, x = np.reshape([t for t in sign * np.array(taps) if t[0] == time], (-1, 3)).T
            axes.plot(x, y, "s", color=colour, ms=6, label=name)
        axes.set(title=title, aspect="equal", xticks=range(-8, 9, 4), xlabel="$x$ (pixels)")
    panels[0].set(ylim=(9, -9), yticks=range(-8, 9, 4), ylabel="$y$ (pixels)")
    figure.legend(*panels[1].get_legend_handles_labels(), loc="outside right center")
    return figure


def anchor_map(data: Mapping[str, Any], frame: np.ndarray) -> Figure:
    """The `velocity` in each `block`'s descriptor, and its `nearest` anchor."""
    figure, (left, right) = plt.subplots(1, 2, figsize=(style.WIDTH, 2.9))
    for axes, title in ((left, "the velocity in each descriptor"), (right, "its nearest anchor")):
        style.picture(axes, frame, f"{title} (rendered scene)", interpolation="lanczos")
    style.arrows(left, np.array(data["velocity"]), data["block"])
    extent = right.images[0].get_extent()
    right.imshow(np.array(data["nearest"]) % 20, cmap="tab20", alpha=0.55, extent=extent)
    return figure


def strips(titles: Sequence[str], pictures: Sequence[np.ndarray]) -> Figure:
    """Pictures side by side, each with a fixed line against which things can be seen to move."""
    height, width = pictures[0].shape[:2]
    size = (style.WIDTH, style.WIDTH / len(titles) * height / width + 0.4)
    figure, row = plt.subplots(1, len(titles), figsize=size)
    for axes, title, image in zip(row, titles, pictures, strict=True):
        style.picture(axes, image, title, interpolation="lanczos")
        axes.axvline(width / 2, color=style.SKY, lw=1)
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
