"""`superresolve` through cameras of several shutter angles, and at eight frames from one."""

from collections.abc import Callable
from pathlib import Path
from typing import cast

import numpy as np

import fetlab
from fetlab.lab.data.datasets import through_shutter
from fetlab.lab.data.scenes.camera import SCENES, film
from fetlab.lab.measure.metrics import psnr
from fetlab.lab.measure.selfsim import superresolved
from fetlab.video.clip import Clip
from tools.bench.contest import Rows
from tools.bench.others import processor_time

# So many high-speed frames make one captured frame, of which there are so many.
STEPS, FRAMES = 8, 20
ANGLES = (360, 270, 180, 90)
RENDERED_SIZE = (384, 216)
# Captured frames at each end that are not scored.
MARGIN = 2

Method = Callable[[Clip], Clip]


def run(clips: Path | None) -> dict[str, Rows]:
    """Film the clips in the folder's `highspeed`, or else the rendered scenes played fast."""
    if clips and (paths := sorted((clips / "highspeed").glob("[!.]*"))):
        kind, truths = "real", {path.stem: fetlab.read_clip(path) for path in paths}
    else:
        count = STEPS * FRAMES // 2
        kind, truths = "rendered", {name: film(name, RENDERED_SIZE, count)[1] for name in SCENES}
    truths = {
        name: clip[: min(len(clip) // STEPS, FRAMES) * STEPS] for name, clip in truths.items()
    }
    # This imports and compiles before the clock starts.
    superresolved(next(iter(truths.values()))[:4], shutter=180)
    angles = [
        {"degrees": angle, **_row(name, method, truths, angle, 2)}
        for angle in ANGLES
        for name, method in _doublers(angle).items()
    ]
    eightfold: dict[str, Method] = {
        "repeat": lambda clip: _repeated(clip, 8),
        "linear": lambda clip: superresolved(clip, factor=8, method="linear"),
        "steered, fast": lambda clip: superresolved(clip, factor=8, preset="fast"),
        "steered": lambda clip: superresolved(clip, factor=8),
    }
    return {
        f"Two frames from one, by shutter: luma PSNR (dB) on {kind} clips": angles,
        f"Eight frames from one, at 360 degrees: luma PSNR (dB) on {kind} clips": [
            _row(name, method, truths, 360, 8) for name, method in eightfold.items()
        ],
    }


def _doublers(angle: int) -> dict[str, Method]:
    told: dict[str, Method] = {"told the angle": lambda clip: superresolved(clip, shutter=angle)}
    return {
        "repeat": lambda clip: _repeated(clip, 2),
        "interpolate": _interpolated,
        "default": superresolved,
        **(told if angle < 360 else {}),
        "auto": lambda clip: superresolved(clip, shutter="auto"),
    }


def _row(name: str, method: Method, truths: dict[str, Clip], angle: int, factor: int) -> dict:
    scores, seconds, inner = {}, 0.0, slice(MARGIN * factor, -MARGIN * factor)
    for label, fast in truths.items():
        given, began = through_shutter(fast, angle, 1), processor_time()
        result = method(given)
        seconds += processor_time() - began
        scores[label] = psnr(result.luma[inner], through_shutter(fast, angle, factor).luma[inner])
    mean = float(np.mean(list(scores.values())))
    return {"method": name, **scores, "mean": mean, "processor seconds": seconds}


def _repeated(clip: Clip, factor: int) -> Clip:
    return Clip(tuple(plane.repeat(factor, axis=0) for plane in clip.planes), clip.info)


def _interpolated(clip: Clip) -> Clip:
    """The frames a quarter before and after each captured one; the first has none before it."""
    quarters = cast(Clip, fetlab.interpolate(clip, factor=4, progress=False))
    return Clip.from_frames([*clip[:1], *quarters[1:-1:2]], clip.info)
