"""Figures on noise, and on what the denoiser makes of it."""

from collections.abc import Mapping, Sequence
from typing import Any

import matplotlib.pyplot as plt
import numpy as np
from matplotlib.figure import Figure

from fetlab.lab import style


def ceiling(data: Mapping[str, Sequence[float]]) -> Figure:
    """Each method's PSNR against the `noise`, under the `ceiling` of exact halves."""
    figure, axes = plt.subplots()
    label = "limit under the exposure constraint"
    axes.plot(data["noise"], data["ceiling"], color=style.BLACK, ls="--", label=label)
    for method in ("repeat", "steered", "denoise"):
        axes.plot(data["noise"], data[method], **style.line(method))
    axes.set(xlabel="noise (grey levels)", ylabel="luma PSNR (dB)")
    figure.legend(loc="outside right center")
    return figure


def noise_curves(cameras: Mapping[str, Mapping[str, Sequence[float]]]) -> Figure:
    """The `true` and the `measured` noise against `brightness`, with a panel for each camera."""
    figure, panels = style.panels(list(cameras))
    for axes, data in zip(panels, cameras.values(), strict=True):
        axes.plot(data["brightness"], data["true"], "k--", label="true error of the capture")
        axes.plot(data["brightness"], data["measured"], **style.line("denoise", label="measured"))
        axes.set_ylim(bottom=0)
    style.label_panels(figure, panels[0], "brightness (grey levels)", "noise (grey levels)")
    return figure


def scan_lines(data: Mapping[str, Any]) -> Figure:
    """A panel for each estimate of the line `truth`."""
    names = [name for name in data if name != "truth"]
    figure, panels = plt.subplots(1, len(names), figsize=(style.WIDTH, 2.4), sharey=True)
    for axes, name in zip(panels, names, strict=True):
        axes.plot(data["truth"], color=style.BLACK, lw=1, ls="--")
        axes.plot(data[name], color=style.WINE, lw=1.2)
        error = np.sqrt(np.mean(np.subtract(data[name], data["truth"]) ** 2))
        axes.set(title=f"{name}: error {error:.1f}", xlabel="pixel")
    panels[0].set_ylabel("grey level")
    return figure


def weight_maps(titles: Sequence[str], frame: np.ndarray, maps: Sequence[np.ndarray]) -> Figure:
    """A frame, and beside it shares from 0 to 1."""
    figure, panels = plt.subplots(1, len(titles), figsize=(style.WIDTH, 1.9))
    style.picture(
        panels[0], frame, titles[0], interpolation="antialiased", vmax=np.percentile(frame, 99)
    )
    for axes, title, shares in zip(panels[1:], titles[1:], maps, strict=True):
        style.picture(axes, shares, title, cmap="viridis", vmax=1)
    figure.colorbar(axes.images[0], ax=panels, shrink=0.8, aspect=12)
    return figure


def survival(data: Mapping[str, Any]) -> Figure:
    """The share of a moving dot's contrast that is kept, for each speed."""
    figure, axes = plt.subplots(figsize=(style.WIDTH, 2.8))
    for label, shares in data["kept"].items():
        axes.plot(data["contrast"], shares, marker="o", label=label)
    axes.set(xlabel="the dot's contrast, in units of the noise", ylabel="fraction of contrast kept")
    axes.set_ylim(0, 1.1)
    style.log_scale(axes)
    figure.legend(loc="outside right center")
    return figure
