"""The denoiser beside its baseline, and what each of its parts is worth."""

from collections.abc import Callable
from functools import partial
from typing import cast

import numpy as np

from fetlab.api import denoise
from fetlab.lab.cache import cached
from fetlab.lab.data.night import fftdnoiz
from fetlab.lab.measure.metrics import exposure_psnr, psnr
from fetlab.lab.measure.selfsim import superresolved
from fetlab.video.clip import Clip

PEER = "fftdnoiz, then steered"
SIGMAS = (4, 8, 12, 18, 30, 45, 70, 100)
UNSPLIT = "denoise, no split"


def repeated(captured: Clip) -> Clip:
    """Each frame twice."""
    return Clip(tuple(plane.repeat(2, axis=0) for plane in captured.planes), captured.info)


def cleaned(captured: Clip) -> Clip:
    """The captured frames after `denoise` alone."""
    return cast(Clip, denoise(captured, progress=False))


METHODS: dict[str, Callable[[Clip], Clip]] = {
    "repeat": repeated,
    "steered": superresolved,
    PEER: lambda captured: superresolved(fftdnoiz(captured)),
    UNSPLIT: lambda captured: repeated(cleaned(captured)),
    "denoise, fast": partial(superresolved, denoise=True, preset="fast"),
    "denoise": partial(superresolved, denoise=True),
}


@cached
def made(captured: Clip, method: str) -> Clip:
    """The result of one of `METHODS`."""
    return METHODS[UNSPLIT if method == "first network, no split" else method](captured)  # released


@cached
def tuned_peer(captured: Clip, clean: Clip) -> Clip:
    """The baseline at that strength which brings a capture nearest to its `clean` version."""
    tries = (fftdnoiz(captured, sigma) for sigma in SIGMAS)
    return superresolved(max(tries, key=lambda clip: psnr(clip.luma, clean.luma)))


def scores(result: Clip, truth: Clip) -> dict[str, float]:
    """PSNR against the ground truth: of luma, of chroma, and of luma's change from frame to frame.

    Flicker and trails lower the last even where single frames look right.
    """
    clips = result, truth[: len(result)]
    return {
        "luma": exposure_psnr(result.luma, truth.luma),
        "chroma": exposure_psnr(*(np.hstack(clip.planes[1:]) for clip in clips)),
        "frame differences": exposure_psnr(*(np.diff(c.luma.astype("f"), axis=0) for c in clips)),
    }
