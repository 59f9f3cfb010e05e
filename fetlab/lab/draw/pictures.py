"""Frames as figures: whole, as errors, and as enlarged crops."""

from collections.abc import Mapping, Sequence

import matplotlib.pyplot as plt
import numpy as np
from matplotlib.figure import Figure
from scipy import ndimage

from fetlab.lab import style
from fetlab.lab.measure.metrics import psnr

# Grey levels of error at the ends of the residuals' colour scale.
RESIDUAL_RANGE = 24


def gallery(titles: Sequence[str], pictures: Sequence[np.ndarray], columns: int = 3) -> Figure:
    """Titled pictures of one size, in rows."""
    rows, (height, width) = -(-len(titles) // columns), pictures[0].shape[:2]
    figure = plt.figure(
        figsize=(style.WIDTH, rows * (style.WIDTH / columns * height / width + 0.3))
    )
    for at, (title, image) in enumerate(zip(titles, pictures, strict=True), start=1):
        style.picture(figure.add_subplot(rows, columns, at), image, title)
    return figure


def residuals(scores: dict, made: Mapping[str, np.ndarray], truth: np.ndarray) -> Figure:
    """Each method's frame less the withheld one, titled with its PSNR from `scores`."""
    rows = (len(made) + 1) // 2
    figure, grid = plt.subplots(rows, 2, figsize=(style.WIDTH, 2.45 * rows))
    scale = {"cmap": "RdBu_r", "vmin": -RESIDUAL_RANGE, "vmax": RESIDUAL_RANGE}
    for axes, (name, frame) in zip(grid.flat, made.items(), strict=True):
        style.picture(axes, frame - truth.astype(int), f"{name}, {scores[name]:.2f} dB", **scale)
    figure.colorbar(axes.images[0], ax=grid, label="error (grey levels)", shrink=0.8)
    return figure


def crops(scores: dict, pictures: Mapping[str, Mapping[str, np.ndarray]]) -> Figure:
    """A row of enlarged crops for each clip; those in `scores` are titled with their PSNR."""
    columns = len(next(iter(pictures.values())))
    size = (style.WIDTH, 2.1 * len(pictures))
    figure, grid = plt.subplots(len(pictures), columns, figsize=size, squeeze=False)
    for row, (label, versions) in zip(grid, pictures.items(), strict=True):
        darkest, brightest = np.percentile(list(versions.values()), [0, 99.8])
        for axes, (name, crop) in zip(row, versions.items(), strict=True):
            title = f"{name}, {scores[label][name]:.1f} dB" if name in scores[label] else label
            style.picture(axes, crop, title, vmin=darkest, vmax=brightest)
    return figure


def crop_at_peak(
    interest: np.ndarray, truth: np.ndarray, made: Mapping[str, np.ndarray]
) -> tuple[dict[str, float], dict[str, np.ndarray]]:
    """A row for `crops`, scores and then pictures, from the square with the most `interest`.

    All arrays have the shape (frames, rows, columns). The square is a third of a frame high.
    """
    side = truth.shape[1] // 3
    means = ndimage.uniform_filter(interest.astype(np.float32), (1, side, side))
    corners = means[:, side // 2 : -side // 2 + 1, side // 2 : -side // 2 + 1]
    frame, top, left = np.unravel_index(corners.argmax(), corners.shape)
    box = np.s_[frame, top : top + side, left : left + side]
    cut = {name: frames[box] for name, frames in made.items()}
    return {name: psnr(crop, truth[box]) for name, crop in cut.items()}, {
        "truth": truth[box],
        **cut,
    }
