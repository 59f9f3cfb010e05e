"""Scores of the super-resolvers against true half exposures."""

from typing import Any

import numpy as np

from fetlab.lab.cache import cached
from fetlab.lab.data.datasets import Sample
from fetlab.lab.measure.metrics import exposure_psnr
from fetlab.superresolution.baselines import flow
from fetlab.superresolution.pipeline import superresolve_frames


@cached
def doubled_luma(
    luma: np.ndarray, method: str, window: int | None = None, peak: int = 255
) -> np.ndarray:
    """A method's half exposures; "repeat" shows each captured frame twice.

    "printed flow" is the papers' baseline: `flow` without the exposure constraint.
    """
    if method == "repeat":
        return luma.repeat(2, axis=0)
    if method == "printed flow":
        return np.concatenate(list(flow.interpolated(list(zip(luma)), peak)))
    frames = superresolve_frames(zip(luma), method=method, window=window, peak=peak)
    return np.concatenate(list(frames))


def score(sample: Sample, method: str, window: int | None = None, frames: int = 75) -> float:
    """Luma PSNR over the first `frames` captured frames, but for the first and the last."""
    result = doubled_luma(sample.captured.luma[:frames], method, window)
    return exposure_psnr(result, sample.truth.luma)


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
