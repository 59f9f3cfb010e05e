"""`auto` beside its anchors."""

from collections.abc import Mapping
from typing import Any

from matplotlib.figure import Figure

from fetlab.lab import style
from fetlab.lab.measure.auto import ANCHORS, EQUAL_ANCHORS

LOOKS = {
    ANCHORS[0]: style.line("x264", label=ANCHORS[0], ls=":"),
    ANCHORS[1]: style.line("x264", label=ANCHORS[1], ls="--", mfc="white", ms=7),
    "auto": style.line("auto"),
    EQUAL_ANCHORS["av1"]: style.line("av1", label=EQUAL_ANCHORS["av1"], ls="--", mfc="white"),
    "auto, AV1": style.line("av1", label="auto, AV1"),
}


def auto_panels(clips: Mapping[str, Mapping[str, Any]]) -> Figure:
    """`auto` and its anchors, for each codec that was measured, with a panel for each clip."""
    figure, panels = style.panels(list(clips))
    for axes, curves in zip(panels, clips.values(), strict=True):
        for name, look in LOOKS.items():
            if name in curves:
                axes.plot(curves[name]["kbps"], curves[name]["psnr"], lw=1.2, **look)
        style.log_scale(axes)
    style.label_panels(figure, panels[0], "kbit/s", "luma PSNR against\nground truth (dB)")
    return figure
