"""One look for every figure: a colour per method from palettes safe for colour-blind readers."""

import re
from collections.abc import Sequence
from typing import Any

import matplotlib as mpl
import matplotlib.pyplot as plt
import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.rcsetup import cycler
from matplotlib.ticker import LogLocator, NullFormatter

# From Okabe and Ito's palette and Paul Tol's.
BLUE, SKY, GREEN, ORANGE = "#0072B2", "#56B4E9", "#009E73", "#E69F00"
VERMILION, PINK, WINE, INDIGO = "#CC3311", "#CC79A7", "#882255", "#332288"
BLACK, DARK_GREY, GREY, OLIVE = "#000000", "#555555", "#999999", "#999933"

# Methods for one task never share a colour. For every task the papers' method is blue, ours is
# red, and outside programs are black or dark grey. Markers repeat the distinction for print.
METHODS = {
    "repeat": (GREY, "x"),
    "linear": (PINK, "v"),
    "flow": (GREEN, "^"),
    "selfsim": (BLUE, "o"),
    "steered": (VERMILION, "D"),
    "layers": (INDIGO, "s"),
    "denoise": (WINE, "P"),
    "average": (GREY, "x"),
    "3drs": (PINK, "P"),
    "mci4": (INDIGO, "<"),
    "mci": (OLIVE, "v"),
    "obmc": (GREEN, "^"),
    "aobmc": (SKY, "s"),
    "star": (BLUE, "o"),
    "aligned": (VERMILION, "D"),
    "hr": (GREEN, "^"),
    "mr": (ORANGE, "v"),
    "fix": (PINK, "s"),
    "adapt": (BLUE, "o"),
    "auto": (VERMILION, "D"),
    "minterpolate": (BLACK, "*"),
    "mvtools": (DARK_GREY, "h"),
    "fftdnoiz": (DARK_GREY, "h"),
    "x264": (BLACK, "*"),
    "av1": (INDIGO, "P"),
}
KINDS = {"SR": GREEN, "MR": ORANGE, "LR": PINK}

# Inches; a figure this wide fills JupyterLab's column.
WIDTH = 9.0


def apply() -> None:
    """Set matplotlib's defaults."""
    mpl.rcParams.update(
        {
            "figure.figsize": (WIDTH, 3.4),
            "figure.dpi": 140,
            "figure.constrained_layout.use": True,
            "font.size": 10.5,
            "axes.titlesize": 11,
            "axes.spines.top": False,
            "axes.spines.right": False,
            "axes.grid": True,
            "axes.axisbelow": True,
            "axes.prop_cycle": cycler(color=[BLUE, ORANGE, GREEN, PINK, SKY, VERMILION]),
            "grid.alpha": 0.25,
            "legend.frameon": False,
            "lines.markersize": 4.5,
            "image.cmap": "gray",
        }
    )


def line(method: str, **overrides: Any) -> dict[str, Any]:
    """Keywords for `Axes.plot` that draw `method` the same way everywhere."""
    colour, marker = METHODS.get(method.removeprefix("printed "), (DARK_GREY, "."))
    return {"color": colour, "marker": marker, "label": label(method), **overrides}


def label(name: str) -> str:
    """What a reader sees for the name of a method or a column. Programs keep the short names."""
    name = re.sub(r"\bprinted (\w+)", r"\1 (as published)", name)
    name = re.sub(r"^literal\b", "star (as published) from our mci", name)
    return name.replace("the truth", "the ground truth")


def panels(titles: Sequence[str]) -> tuple[Figure, list[Axes]]:
    """A figure with a panel for each title, at most three to a row."""
    columns = 2 if len(titles) in (2, 4) else min(len(titles), 3)
    rows = -(-len(titles) // columns)
    figure = plt.figure(figsize=(WIDTH, 0.7 + 2.8 * rows))
    return figure, [
        figure.add_subplot(rows, columns, at, title=title) for at, title in enumerate(titles, 1)
    ]


def label_panels(figure: Figure, keyed: Axes, across: str, up: str) -> None:
    """Axis labels for all panels, and the legend of one."""
    figure.supxlabel(across, size="medium")
    figure.supylabel(up, size="medium", ha="center")
    figure.legend(*keyed.get_legend_handles_labels(), loc="outside upper center", ncols=6)


def log_scale(axes: Axes) -> None:
    """A logarithmic x axis with short labels, which do not overlap in narrow panels."""
    axes.set_xscale("log")
    low, high = axes.get_xlim()
    axes.xaxis.set_major_locator(LogLocator(subs=(1, 2, 5) if high < 50 * low else (1, 3)))
    axes.xaxis.set_major_formatter(lambda x, _: f"{x / 1000:g}k" if x >= 1000 else f"{x:g}")
    axes.xaxis.set_minor_formatter(NullFormatter())


def arrows(axes: Axes, motion: np.ndarray, block: int) -> None:
    """Draw each block's (x, y) motion over a picture, to scale."""
    y, x = (np.indices(motion.shape[:2]) + 0.5) * block - 0.5
    to_scale: dict[str, Any] = {"angles": "xy", "scale_units": "xy", "scale": 1, "pivot": "middle"}
    axes.quiver(x, y, motion[..., 0], motion[..., 1], color=ORANGE, width=0.005, **to_scale)


def picture(axes: Axes, image: np.ndarray, title: str = "", **options: Any) -> None:
    """Show an RGB picture or an 8-bit plane without ticks."""
    axes.imshow(image, **{"vmin": 0, "vmax": 255, "interpolation": "nearest", **options})
    axes.set_title(title)
    axes.set_axis_off()
