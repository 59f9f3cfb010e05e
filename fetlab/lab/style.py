"""One look for every figure: a colour per method from palettes safe for colour-blind readers."""

from typing import Any

import matplotlib as mpl
import numpy as np
from matplotlib.axes import Axes

# Okabe and Ito's palette, with a wine and two greys.
BLUE, SKY, GREEN, ORANGE = "#0072B2", "#56B4E9", "#009E73", "#E69F00"
VERMILION, PINK, WINE = "#D55E00", "#CC79A7", "#882255"
BLACK, DARK_GREY, GREY = "#000000", "#555555", "#999999"

# In every family the papers' method is blue, ours is vermilion and outside peers are dark.
# Markers repeat the distinction for print without colour.
METHODS = {
    "repeat": (GREY, "x"),
    "linear": (ORANGE, "v"),
    "flow": (GREEN, "^"),
    "selfsim": (BLUE, "o"),
    "steered": (VERMILION, "D"),
    "average": (GREY, "x"),
    "3drs": (PINK, "P"),
    "mci4": (WINE, "<"),
    "mci": (ORANGE, "v"),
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
    "x264": (BLACK, "*"),
}
KINDS = {"SR": GREEN, "MR": ORANGE, "LR": PINK}

# Inches; a figure this wide fills JupyterLab's column.
WIDTH = 9.0


def apply() -> None:
    """Set matplotlib's defaults."""
    mpl.rcParams.update(
        {
            "figure.figsize": (WIDTH, 3.4),
            "figure.dpi": 100,
            "figure.constrained_layout.use": True,
            "font.size": 9.5,
            "axes.titlesize": 10,
            "axes.spines.top": False,
            "axes.spines.right": False,
            "axes.grid": True,
            "axes.axisbelow": True,
            "axes.prop_cycle": mpl.cycler(color=[BLUE, ORANGE, GREEN, PINK, SKY, VERMILION]),
            "grid.alpha": 0.25,
            "legend.frameon": False,
            "lines.markersize": 4.5,
            "image.cmap": "gray",
        }
    )


def line(method: str, **overrides: Any) -> dict[str, Any]:
    """Keywords for `Axes.plot` that draw `method` the same way everywhere."""
    colour, marker = METHODS[method]
    return {"color": colour, "marker": marker, "label": method, **overrides}


def picture(axes: Axes, image: np.ndarray, title: str = "", **options: Any) -> None:
    """Show an RGB picture or an 8-bit plane without ticks."""
    axes.imshow(image, **{"vmin": 0, "vmax": 255, "interpolation": "nearest", **options})
    axes.set_title(title)
    axes.set_axis_off()
