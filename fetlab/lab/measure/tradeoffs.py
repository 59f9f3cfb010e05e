"""Quality against speed: the methods in process, and ffmpeg's minterpolate as a command."""

import time
from collections.abc import Callable, Iterable, Mapping, Sequence
from functools import partial
from typing import Any

import numpy as np

from fetlab import api, methods
from fetlab.lab import commands
from fetlab.lab.cache import cached
from fetlab.lab.data.datasets import Sample
from fetlab.lab.measure.metrics import exposure_psnr, mean_psnr
from fetlab.lab.measure.selfsim import superresolved
from fetlab.video.clip import Clip
from fetlab.video.frames import Frame

FRAMES = 30
INTERPOLATORS = ("average", "mci", "aobmc", "star", "aligned")

Rows = list[dict[str, Any]]
Doubler = Callable[[Clip], Iterable[Frame]]


@cached
def superresolvers(samples: Sequence[Sample]) -> Rows:
    """Each method's mean PSNR, and its wall time for each captured frame."""
    ours: dict[str, Doubler] = {
        name: partial(superresolved, method=name) for name in methods.SUPERRESOLVERS
    }
    ours["steered, fast"] = partial(superresolved, preset="fast")
    jobs = [(sample.captured[:FRAMES], sample.truth.luma) for sample in samples]
    return _race(ours, commands.minterpolate_halves(), jobs, exposure_psnr)


@cached
def interpolators(samples: Sequence[Sample]) -> Rows:
    """The same for sharp video."""
    double: Callable[..., Any] = partial(api.interpolate, progress=False)
    ours: dict[str, Doubler] = {name: partial(double, method=name) for name in INTERPOLATORS}
    ours["aligned, fast"] = partial(double, method="aligned", preset="fast")
    clips = [sample.sharp[: 2 * FRAMES + 1] for sample in samples]
    jobs = [(clip[::2], clip.luma) for clip in clips]
    return _race(
        ours, commands.minterpolate(), jobs, lambda made, true: mean_psnr(made[1:-1:2], true[1::2])
    )


def _race(
    ours: Mapping[str, Doubler],
    peer: commands.Command,
    jobs: Sequence[tuple[Clip, np.ndarray]],
    score: Callable[[np.ndarray, np.ndarray], float],
) -> Rows:
    runners = {name: partial(_timed, doubler) for name, doubler in ours.items()}
    runners["minterpolate"] = partial(commands.through, peer)
    rows = []
    for name, run in runners.items():
        run(jobs[0][0][:8])  # imports and compiles before the clock starts
        runs = [(*run(given), truth) for given, truth in jobs]
        quality = np.mean(
            [score(made.luma[: len(truth) + len(truth) % 2], truth) for made, _, truth in runs]
        )
        seconds = np.mean([2 * taken / len(made) for made, taken, _ in runs])
        rows.append({"method": name, "psnr": float(quality), "seconds": float(seconds)})
    return rows


def _timed(doubler: Doubler, clip: Clip) -> tuple[Clip, float]:
    began = time.perf_counter()
    return Clip.from_frames(doubler(clip), clip.info), time.perf_counter() - began
