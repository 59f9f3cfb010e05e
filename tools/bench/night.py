"""`superresolve --denoise` beside ffmpeg's best denoiser, on footage filmed as at night."""

from collections.abc import Callable, Mapping
from functools import partial
from pathlib import Path

import numpy as np

from fetlab.lab.data import night
from fetlab.lab.data.datasets import expose
from fetlab.lab.measure.denoiser import METHODS, PEER, scores, superresolved
from fetlab.video.clip import Clip
from tools.bench.contest import Rows, footage
from tools.bench.others import processor_time

FRAMES = 60
# On the cheap camera the peer gets the best of these strengths, which a user would have to find.
SIGMAS = (30, 45, 70, 100)

Doubler = Callable[[Clip], Clip]


def run(clips: Path | None) -> dict[str, Rows]:
    """Film the clips in the folder's `blur`, or the sample clips, with two cameras and cleanly."""
    truths = footage(clips / "blur" if clips and (clips / "blur").is_dir() else None, FRAMES)
    ordinary, cheap, clean = (
        {label: film(truth) for label, truth in truths.items()}
        for film in (night.film_at_night, partial(night.film_at_night, camera=night.CHEAP), expose)
    )
    sigma = max(SIGMAS, key=lambda sigma: _mean_psnr_after(sigma, cheap, clean))

    def chosen(*names: str) -> dict[str, Doubler]:
        return {name: METHODS[name] for name in names}

    tuned = {PEER: lambda captured: superresolved(night.fftdnoiz(captured, sigma))}
    ours = chosen("denoise, fast", "denoise")
    races = {
        "An ordinary night camera": (ordinary, chosen("repeat", "steered", PEER) | ours),
        f"A cheap night camera, the peer at sigma {sigma}": (
            cheap,
            chosen("repeat") | tuned | ours,
        ),
        "A clean capture": (clean, chosen("steered") | ours),
    }
    for method in races["An ordinary night camera"][1].values():
        method(next(iter(ordinary.values()))[:6])  # imports and compiles before the clock starts
    return {
        f"{title}: PSNR against the truth (dB)": [
            {"method": name, **_row(method, given, truths)} for name, method in methods.items()
        ]
        for title, (given, methods) in races.items()
    }


def _mean_psnr_after(sigma: float, noisy: Mapping[str, Clip], clean: Mapping[str, Clip]) -> float:
    results = {label: night.fftdnoiz(clip[:12], sigma) for label, clip in noisy.items()}
    return float(np.mean([scores(clip, clean[label])["luma"] for label, clip in results.items()]))


def _row(method: Doubler, given: Mapping[str, Clip], truths: Mapping[str, Clip]) -> dict:
    began = processor_time()
    results = {label: method(clip) for label, clip in given.items()}
    seconds = processor_time() - began
    found = {label: scores(result, truths[label]) for label, result in results.items()}
    kinds = next(iter(found.values()))
    return {
        **{label: each["luma"] for label, each in found.items()},
        **{f"mean, {kind}": np.mean([each[kind] for each in found.values()]) for kind in kinds},
        "processor seconds": seconds,
    }
