"""Figures of a fast object's layer and of its path."""

from collections.abc import Mapping
from typing import Any

import matplotlib.pyplot as plt
import numpy as np
from matplotlib.figure import Figure

from fetlab.lab import style


def fitted_layer(data: Mapping[str, Any], frame: np.ndarray, sprite: np.ndarray) -> Figure:
    """A `box` of a frame with the fitted `path` on it, and the sprite's luma and mask."""
    figure, panels = plt.subplots(1, 3, figsize=(style.WIDTH, 2.9), width_ratios=(1.6, 1, 1))
    top, left, height, width = data["box"]
    style.picture(panels[0], frame, "captured frame (rendered), and the path")
    panels[0].plot(*np.transpose(data["path"]), ".-", color=style.SKY)
    panels[0].set(xlim=(left, left + width), ylim=(top + height, top))
    style.picture(panels[1], sprite[..., 0], "appearance $F$ (luma)")
    style.picture(panels[2], sprite[..., 3], "mask $M$", vmax=1)
    return figure


def speeds(data: Mapping[str, Any]) -> Figure:
    """The `true` and the `measured` velocity against `time`, with a panel for each axis."""
    figure, panels = style.panels(["horizontal", "vertical (positive is down)"])
    for axis, axes in enumerate(panels):
        axes.plot(data["time"], np.transpose(data["true"])[axis], "k--", label="ground truth")
        look = style.line("layers", label="from the fitted path", ls="none", ms=3)
        axes.plot(data["time"], np.transpose(data["measured"])[axis], **look)
        axes.set_ylim(-35, 35)
    style.label_panels(figure, panels[0], "time (captured frames)", "velocity (pixels per frame)")
    return figure
