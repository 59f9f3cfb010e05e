"""Scores of the super-resolvers against true half exposures."""

from typing import Any, cast

import numpy as np

from fetlab.api import superresolve
from fetlab.lab.cache import cached
from fetlab.lab.data.datasets import Sample
from fetlab.lab.measure.metrics import exposure_psnr, names_of
from fetlab.papers.baselines import flow
from fetlab.superresolution.model import OwnMethod
from fetlab.video.clip import Clip
from fetlab.video.frames import StreamInfo
from fetlab.video.notices import silenced
from fetlab.video.source import DEFAULT_RATE


def superresolved(captured: Clip, **options: Any) -> Clip:
    """What the verb gives, without its progress bar and its advice."""
    with silenced():
        return cast(Clip, superresolve(captured, progress=False, **options))


@cached
def doubled_luma(
    luma: np.ndarray, method: str | OwnMethod, window: int | None = None, peak: int = 255
) -> np.ndarray:
    """A method's half exposures; "repeat" shows each captured frame twice.

    "printed flow" is the papers' baseline: `flow` without the exposure constraint.
    """
    if method == "repeat":
        return luma.repeat(2, axis=0)
    if method == "printed flow":
        return np.concatenate(list(flow.interpolated(list(zip(luma)), peak)))
    size = luma.shape[2], luma.shape[1]
    info = StreamInfo(*size, DEFAULT_RATE, chroma="grey", bit_depth=int(peak).bit_length())
    return superresolved(Clip((luma,), info), method=method, window=window).luma


def score(
    sample: Sample, method: str | OwnMethod, window: int | None = None, frames: int = 75
) -> float:
    """Luma PSNR over the first `frames` captured frames, but for the first and the last."""
    result = doubled_luma(sample.captured.luma[:frames], method, window)
    return exposure_psnr(result, sample.truth.luma)


def score_table(samples: list[Sample], methods: list[str | OwnMethod]) -> list[dict[str, Any]]:
    """A row for each clip, with a column for each method: a name, or a function of your own."""
    return [
        {
            "clip": s.label,
            **{name: score(s, each) for name, each in zip(names_of(methods), methods, strict=True)},
        }
        for s in samples
    ]


def window_sweep(samples: list[Sample], windows: list[int]) -> dict[str, Any]:
    """The gain of `selfsim` over `linear`, in dB, for each construction window."""
    gains = {
        s.label: [score(s, "selfsim", window) - score(s, "linear") for window in windows]
        for s in samples
    }
    return {"windows": windows, "gains": gains}
