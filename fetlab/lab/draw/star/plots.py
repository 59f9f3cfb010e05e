"""Figures of STAR's training (STAR paper, figures 4 and 5, and our sweeps)."""

import matplotlib.pyplot as plt
import numpy as np
from matplotlib.figure import Figure
from matplotlib.patches import Rectangle

from fetlab.lab import style

MODELS = {"literal": "STAR as published", "default": "STAR with our changes"}


def motion_fields(data: dict, frame: np.ndarray) -> Figure:
    """An arrow for each `block` of each of the `fields`: where it goes between the originals."""
    fields, block = data["fields"], data["block"]
    height = style.WIDTH / len(fields) * frame.shape[0] / frame.shape[1] + 0.4
    figure, row = plt.subplots(1, len(fields), figsize=(style.WIDTH, height), squeeze=False)
    for axes, (title, vectors) in zip(row[0], fields.items(), strict=True):
        style.picture(axes, frame, title, interpolation="lanczos", vmax=frame.max())
        style.arrows(axes, -2 * np.array(vectors), block)
    return figure


def toy_training(data: dict) -> Figure:
    """The toy's last `weights`, any `ideal` ones, and its `error` after each iteration."""
    figure, (left, right) = plt.subplots(1, 2, figsize=(style.WIDTH, 2.7))
    sides = np.reshape(data["weights"], (2, -1))
    offsets = np.arange(sides.shape[1]) - sides.shape[1] // 2
    left.bar(offsets - 0.2, sides[0], 0.4, color=style.SKY, label="previous frame, $W_p$")
    left.bar(offsets + 0.2, sides[1], 0.4, color=style.GREEN, label="following frame, $W_f$")
    if "ideal" in data:
        places = np.concatenate([offsets - 0.2, offsets + 0.2])
        left.plot(places, data["ideal"], "k_", ms=13, mew=2, label="ideal, equation 7")
    left.set(xlabel="offset (pixels)", ylabel="weight", xticks=offsets)
    figure.legend(loc="outside upper left", ncols=3)
    right.plot(data["error"], **style.line("star"))
    right.set(xlabel="iteration", ylabel="RMS error of the new frames", ylim=(0, None))
    return figure


def weight_profiles(windows: dict, frame: np.ndarray) -> Figure:
    """Where each window lies (`box`: x, y, side), and its `weights` in each iteration."""
    figure = plt.figure(figsize=(style.WIDTH, 4.2))
    layout = figure.add_gridspec(len(windows), 2, width_ratios=(1, 1.8))
    picture = figure.add_subplot(layout[:, 0])
    style.picture(picture, frame, "the middle original (rendered)")
    for row, (label, window) in enumerate(windows.items()):
        x, y, side = window["box"]
        outline = Rectangle((x - 0.5, y - 0.5), side, side, fill=False, color=style.ORANGE, lw=2)
        picture.add_patch(outline)
        picture.text(x, y - 2, label[0], color=style.ORANGE, weight="bold", size=13)
        axes = figure.add_subplot(layout[row, 1])
        history = np.array(window["weights"])
        count = history.shape[1]
        shades = plt.get_cmap("Blues")(np.linspace(0.4, 1, len(history)))
        for iteration, (weights, shade) in enumerate(zip(history, shades, strict=True), start=1):
            axes.plot(np.arange(count) + 1, weights, ".-", color=shade, label=iteration)
        area = (2 * count + 1) // 5
        for edge in (area, 2 * area):
            axes.axvline(edge + 0.5, color=style.DARK_GREY, linestyle="--", linewidth=0.8)
        centres = np.array([area, 3 * area, 2 * area + count]) / 2 + 0.5
        axes.set_xticks(centres, ["previous, $W_p$", "following, $W_f$", "spatial, $W_s$"])
        axes.set(title=label, ylabel="weight")
    figure.legend(*axes.get_legend_handles_labels(), title="iteration", loc="outside right center")
    return figure


def convergence(clips: dict) -> Figure:
    """PSNR against iteration from each start: a row for each clip, a column for each model."""
    size = (style.WIDTH, 2.5 * len(clips))
    figure, grid = plt.subplots(len(clips), 2, figsize=size, sharey="row", squeeze=False)
    for row, (label, data) in zip(grid, clips.items(), strict=True):
        for axes, (model, curves) in zip(row, data["psnr"].items(), strict=True):
            for start, curve in curves.items():
                axes.plot(data["iterations"], curve, **style.line(start))
            axes.set(title=f"{label}: {MODELS[model]}", xlabel="iterations")
        row[0].set_ylabel("luma PSNR (dB)")
    figure.legend(*axes.get_legend_handles_labels(), title="start", loc="outside right center")
    return figure


def sweeps(data: dict) -> Figure:
    """Each clip's gain over MCI, with a panel for each swept setting."""
    figure, row = plt.subplots(1, len(data), figsize=(style.WIDTH, 3), sharey=True)
    for axes, (setting, result) in zip(row, data.items(), strict=True):
        for marker, (label, gains) in zip("osD^v", result["gains"].items(), strict=False):
            axes.plot(result["values"], gains, marker=marker, label=label)
        axes.axhline(0, color=style.BLACK, linewidth=0.8)
        unit = "" if setting == "iterations" else " (pixels)"
        axes.set(xlabel=setting + unit, xticks=result["values"])
    row[0].set_ylabel("luma PSNR over mci (dB)")
    figure.legend(*axes.get_legend_handles_labels(), loc="outside upper center", ncols=5)
    return figure
