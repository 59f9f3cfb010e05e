"""Scores of the super-resolvers against true half exposures."""

from typing import Any

import numpy as np

from fetlab.lab.cache import cached
from fetlab.lab.datasets import Sample
from fetlab.lab.metrics import psnr
from fetlab.superresolution.pipeline import superresolve_frames
from fetlab.video.clip import Clip


@cached
def doubled_luma(captured: Clip, method: str, window: int | None = None) -> np.ndarray:
    """A method's half exposures; "repeat" shows each captured frame twice."""
    if method == "repeat":
        return captured.luma.repeat(2, axis=0)
    frames = superresolve_frames(((y,) for y in captured.luma), method=method, window=window)
    return np.stack([luma for (luma,) in frames])


def score(sample: Sample, method: str, window: int | None = None, frames: int = 75) -> float:
    """Luma PSNR over the first `frames` captured frames, but for the first and the last."""
    result = doubled_luma(sample.captured[:frames], method, window)
    return psnr(result[2:-2], sample.truth.luma[2 : len(result) - 2])


def score_table(samples: list[Sample], methods: list[str]) -> list[dict[str, Any]]:
    """A row for each clip, with a column for each method."""
    return [{"clip": s.label, **{method: score(s, method) for method in methods}} for s in samples]


def window_sweep(samples: list[Sample], windows: list[int]) -> dict[str, Any]:
    """The gain of `selfsim` over `linear`, in dB, for each construction window."""
    gains = {
        s.label: [score(s, "selfsim", window) - score(s, "linear") for window in windows]
        for s in samples
    }
    return {"windows": windows, "gains": gains}
