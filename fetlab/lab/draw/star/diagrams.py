"""Drawings of OBMC's regions and of STAR's neighbourhoods (STAR paper, figures 1 to 3)."""

from itertools import product

import matplotlib.pyplot as plt
import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import ListedColormap, to_rgb
from matplotlib.figure import Figure
from matplotlib.patches import Rectangle

from fetlab.lab import style


def obmc_regions(data: dict) -> Figure:
    """Four blocks of side `block`, each enlarged by `overlap`, and the regions of the last."""
    block, overlap = data["block"], data["overlap"]
    figure, axes = plt.subplots(figsize=(5.6, 3.3))
    for number, (y, x) in enumerate(product((0, block), repeat=2), start=1):
        corner, side = (x - overlap, y - overlap), block + 2 * overlap
        axes.add_patch(Rectangle(corner, side, side, color=style.BLUE, alpha=0.14, linewidth=0))
        axes.add_patch(Rectangle((x, y), block, block, fill=False))
        axes.text(x + block - 0.3, y + block - 0.3, f"$V_{number}$", ha="right", va="bottom")
    core = block - 2 * overlap
    regions = {
        "A: four blocks, equation 2": (0, 0, overlap, overlap, style.ORANGE),
        "B: two blocks, equation 3": (0, overlap, overlap, core, style.SKY),
        "C: one block, equation 4": (overlap, overlap, core, core, style.PINK),
    }
    for label, (x, y, width, height, colour) in regions.items():
        axes.add_patch(Rectangle((block + x, block + y), width, height, color=colour, label=label))
        axes.text(block + x + width / 2, block + y + height / 2, label[0], ha="center", va="center")
    limits = (-overlap, 2 * block + overlap)
    axes.set(
        xlim=limits, ylim=limits[::-1], aspect="equal", xlabel="x (pixels)", ylabel="y (pixels)"
    )
    axes.grid(False)
    figure.legend(loc="outside right center")
    return figure


def neighbourhoods(data: dict) -> Figure:
    """The pixels behind a new pixel, and behind a rebuilt one, for a model of some `order`."""
    figure, grid = plt.subplots(2, 3, figsize=(6.6, 4.4))
    times = ("t-2", "t-1", "t", "t+1")
    stages = {1: "equation 6:\nmake a new frame", 2: "equation 8:\nrebuild the original"}
    for row, (target, stage) in zip(grid, stages.items(), strict=True):
        row[0].set_ylabel(stage)
        for axes, index in zip(row, range(target - 1, target + 2), strict=True):
            axes.set_title(f"${times[index]}$, {'new' if index % 2 else 'original'}")
            _neighbourhood(axes, index - target, data["order"])
    return figure


def _neighbourhood(axes: Axes, offset: int, order: int) -> None:
    """One frame's pixels, coloured where the pixel `offset` frames earlier draws on them."""
    parts = {-1: ("$W_p$", style.SKY), 1: ("$W_f$", style.GREEN), 0: ("$W_s$", style.ORANGE)}
    side = 2 * order + 1
    used = np.zeros(side**2)
    label, colour = parts.get(offset, ("", "white"))
    used[: side**2 // 2 if offset == 0 else None] = 1
    cells = np.pad(used.reshape(side, side), 1)
    colours = ListedColormap([to_rgb("white"), to_rgb(colour)])
    axes.pcolormesh(cells, cmap=colours, edgecolors=style.GREY, linewidth=0.4)
    axes.text(order + 1.5, 1.5, label, ha="center", va="center")
    if offset == 0:
        axes.plot(order + 1.5, order + 1.5, "^", color=style.BLACK, markersize=9)
    axes.set(aspect="equal", xticks=[], yticks=[], ylim=(side + 2, 0), frame_on=False)
