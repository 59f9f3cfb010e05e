"""Frames as figures: whole, as errors, and as enlarged crops."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import matplotlib.pyplot as plt
import numpy as np
from matplotlib.figure import Figure
from matplotlib.patches import Rectangle
from scipy import ndimage

from fetlab.lab import style
from fetlab.lab.measure.metrics import psnr

# Grey levels of error at the ends of the residuals' colour scale.
RESIDUAL_RANGE = 24
RESIDUAL_SCALE: dict[str, Any] = {"cmap": "RdBu_r", "vmin": -RESIDUAL_RANGE, "vmax": RESIDUAL_RANGE}


def gallery(titles: Sequence[str], pictures: Sequence[np.ndarray], columns: int = 3) -> Figure:
    """Titled pictures of one size, in rows."""
    rows, (height, width) = -(-len(titles) // columns), pictures[0].shape[:2]
    figure = plt.figure(
        figsize=(style.WIDTH, rows * (style.WIDTH / columns * height / width + 0.3))
    )
    for at, (title, image) in enumerate(zip(titles, pictures, strict=True), start=1):
        style.picture(figure.add_subplot(rows, columns, at), image, title, interpolation="lanczos")
    return figure


def closeups(data: Mapping[str, Any], made: Mapping[str, np.ndarray], truth: np.ndarray) -> Figure:
    """Enlarged crops above their errors, after the true crop and a locator.

    `data` has the `box` (top, left, height, width), the `scene`'s name, and each crop's `psnr`.
    """
    top, left, height, width = data["box"]
    box, columns = np.s_[top : top + height, left : left + width], len(made) + 1
    size = (style.WIDTH, 2 * (0.93 * style.WIDTH / columns * height / width + 0.45))
    figure, (above, below) = plt.subplots(2, columns, figsize=size)
    greys = _grey_range(truth[box])
    errors = {name: frame[box] - truth[box].astype(int) for name, frame in made.items()}
    reach = max(np.percentile(np.abs(list(errors.values())), 99.5), 1)
    style.picture(above[0], truth[box], "ground truth", interpolation="lanczos", **greys)
    style.picture(below[0], truth, data["scene"], interpolation="antialiased", vmax=truth.max())
    below[0].add_patch(Rectangle((left, top), width, height, fill=False, ec=style.ORANGE, lw=1.5))
    for crop, error, (name, frame) in zip(above[1:], below[1:], made.items(), strict=True):
        title = style.label(name).replace(" (", "\n(")
        style.picture(crop, frame[box], title, interpolation="lanczos", **greys)
        scale = {"cmap": "RdBu_r", "vmin": -reach, "vmax": reach, "interpolation": "lanczos"}
        style.picture(error, errors[name], f"PSNR {data['psnr'][name]:.1f} dB", **scale)
    figure.colorbar(error.images[0], ax=below[-1], label="grey levels", aspect=12)
    return figure


def flip(
    data: Mapping[str, Any], made: Mapping[str, np.ndarray], truth: np.ndarray
) -> Iterator[tuple[Figure, float]]:
    """An animation that shows each method's crop in turn, in one place, beside the ground truth.

    It takes the same arguments as `closeups`.
    """
    top, left, height, width = data["box"]
    box = np.s_[top : top + height, left : left + width]
    greys = _grey_range(truth[box])
    for name, frame in made.items():
        figure = plt.figure(figsize=(style.WIDTH, min(style.WIDTH / 2 * height / width, 3.2) + 0.4))
        shown = {
            f"{style.label(name)}: {data['psnr'][name]:.1f} dB": frame,
            f"ground truth: {data['scene']}": truth,
        }
        for at, (title, image) in enumerate(shown.items()):
            axes = figure.add_axes((0.005 + at / 2, 0, 0.49, 1 - 0.4 / figure.get_figheight()))
            style.picture(axes, image[box], title, interpolation="lanczos", **greys)
        figure.set_layout_engine("none")
        figure.axes[0].title.set(color=style.line(name)["color"], weight="bold")
        yield figure, 1.2


def _grey_range(crop: np.ndarray) -> dict[str, Any]:
    """Keywords for `style.picture` that stretch a crop's contrast."""
    return dict(zip(("vmin", "vmax"), np.percentile(crop, [0, 99.8]), strict=True))


def closeup_data(
    scene: str, box: Sequence[int], made: Mapping[str, np.ndarray], truth: np.ndarray
) -> dict[str, Any]:
    """The `data` for `closeups`."""
    top, left, height, width = box
    crop = np.s_[top : top + height, left : left + width]
    scores = {name: psnr(frame[crop], truth[crop]) for name, frame in made.items()}
    return {"scene": scene, "box": box, "psnr": scores}


def residuals(scores: dict, made: Mapping[str, np.ndarray], truth: np.ndarray) -> Figure:
    """Each method's frame less the withheld one, titled with its PSNR from `scores`."""
    rows = (len(made) + 1) // 2
    height = 0.43 * style.WIDTH * truth.shape[0] / truth.shape[1] + 0.3
    figure, grid = plt.subplots(rows, 2, figsize=(style.WIDTH, height * rows))
    for axes, (name, frame) in zip(grid.flat, made.items(), strict=True):
        title = f"{style.label(name)}: {scores[name]:.2f} dB"
        style.picture(axes, frame - truth.astype(int), title, **RESIDUAL_SCALE)
    figure.colorbar(axes.images[0], ax=grid, label="error (grey levels)", shrink=0.8)
    return figure


def crops(scores: dict, pictures: Mapping[str, Mapping[str, np.ndarray]]) -> Figure:
    """Rows of enlarged crops, the truth first, each ending with the last one's error.

    Those in `scores` are titled with their PSNR.
    """
    columns = len(next(iter(pictures.values()))) + 1
    size = (style.WIDTH, 1.8 * len(pictures))
    figure, grid = plt.subplots(len(pictures), columns, figsize=size, squeeze=False)
    for row, (label, versions) in zip(grid, pictures.items(), strict=True):
        darkest, brightest = np.percentile(list(versions.values()), [0, 99.8])
        for axes, (name, crop) in zip(row[:-1], versions.items(), strict=True):
            score = scores[label].get(name)
            title = f"{name}: {label}" if score is None else f"{name}, {score:.1f} dB"
            style.picture(axes, crop, title, vmin=darkest, vmax=brightest, interpolation="lanczos")
        error = crop - next(iter(versions.values())).astype(int)
        style.picture(row[-1], error, f"its error, ±{RESIDUAL_RANGE}", **RESIDUAL_SCALE)
    return figure


def peak_of(interest: np.ndarray) -> tuple[int, tuple[int, int, int, int]]:
    """The frame, and the box a third of its height, that has the most `interest`."""
    side = interest.shape[1] // 3
    means = ndimage.gaussian_filter(interest.astype(np.float32), (0, side / 6, side / 6))
    corners = means[:, side // 2 : -side // 2 + 1, side // 2 : -side // 2 + 1]
    frame, top, left = map(int, np.unravel_index(corners.argmax(), corners.shape))
    return frame, (top, left, side, side)


def widest_lead(
    scene: str, made: Mapping[str, np.ndarray], truth: np.ndarray, leader: str, other: str
) -> dict[str, Any]:
    """The arguments of `closeups`, for the place where one method is furthest ahead of another."""
    errors = {name: np.square(made[name] - truth.astype(float)) for name in (leader, other)}
    frame, box = peak_of(errors[other] - errors[leader])
    shown = {name: frames[frame] for name, frames in made.items()}
    return {
        "data": closeup_data(scene, box, shown, truth[frame]),
        "made": shown,
        "truth": truth[frame],
    }


def crop_at_peak(
    interest: np.ndarray, truth: np.ndarray, made: Mapping[str, np.ndarray]
) -> tuple[dict[str, float], dict[str, np.ndarray]]:
    """A row for `crops`, scores and then pictures, from the square with the most `interest`.

    All arrays have the shape (frames, rows, columns).
    """
    frame, (top, left, side, _) = peak_of(interest)
    box = np.s_[frame, top : top + side, left : left + side]
    cut = {name: frames[box] for name, frames in made.items()}
    return {name: psnr(crop, truth[box]) for name, crop in cut.items()}, {
        "truth": truth[box],
        **cut,
    }
