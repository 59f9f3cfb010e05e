"""What each part of `steered` is worth, and how it stands up to noise, compression and gamma."""

import time
from collections.abc import Sequence
from typing import Any

import numpy as np

from fetlab.lab.auto_curves import x264
from fetlab.lab.bench import commands
from fetlab.lab.cache import cached
from fetlab.lab.datasets import Sample
from fetlab.lab.metrics import psnr
from fetlab.superresolution import steered
from fetlab.superresolution.model import halves
from fetlab.superresolution.pipeline import superresolve_frames
from fetlab.superresolution.steered_solver import Exposures, Round, Schedule
from fetlab.video.clip import Clip, to_samples

FRAMES = 12
GAMMA = 2.2
LIGHT_PEAK = 65535

Row = dict[str, Any]


def excerpt(sample: Sample) -> tuple[Clip, np.ndarray]:
    """The first captured frames, and the luma of their true half exposures."""
    captured = sample.captured[:FRAMES]
    return captured, sample.truth.luma[: 2 * len(captured)]


def score(result: np.ndarray, truth: np.ndarray) -> float:
    """Luma PSNR, but for the halves of the first and last captured frames."""
    return psnr(result[2:-2], truth[2:-2])


@cached
def doubled(luma: np.ndarray, method: str = "steered", peak: int = 255) -> np.ndarray:
    """A method's half exposures."""
    return _doubled(luma, method, peak)


@cached
def ablation(sample: Sample) -> Row:
    """PSNR as the parts of `steered` are added one by one."""
    captured, truth = excerpt(sample)
    search = steered.LUMA.coarse[2].search
    schedules = {
        "one sweep": Schedule((), [Round(search and search._replace(level=1), sweeps=1)]),
        "+ relaxation": Schedule((), [Round(search and search._replace(level=1), sweeps=8)]),
        "+ flow found again": steered.LUMA,
    }
    row = {"clip": sample.label, "linear": score(doubled(captured.luma, "linear"), truth)}
    for name, schedule in schedules.items():
        details = Exposures(list(captured.luma), 255).solve(schedule).details
        pairs = (halves((m,), (d,), 255) for m, d in zip(captured.luma, details, strict=True))
        row[name] = score(np.array([half for pair in pairs for (half,) in pair]), truth)
    return row | {"+ correction": score(doubled(captured.luma), truth)}


@cached
def robustness(sample: Sample, noises: Sequence[float], crfs: Sequence[int]) -> Row:
    """The gain of `steered` over `linear` in dB, on damaged input against the clean truth."""
    captured, truth = excerpt(sample)
    grain = np.random.default_rng(0).standard_normal(captured.luma.shape)
    inputs = {
        "clean": captured.luma,
        **{
            f"noise σ = {sigma}": to_samples(captured.luma + sigma * grain, 255) for sigma in noises
        },
        **{f"CRF {crf}": x264(captured, crf)[1].luma for crf in crfs},
    }
    gains = {
        name: score(doubled(luma), truth) - score(doubled(luma, "linear"), truth)
        for name, luma in inputs.items()
    }
    return {"clip": sample.label, **gains}


@cached
def gamma_study(sample: Sample) -> Row:
    """PSNR when the camera adds light, with and without undoing its gamma first.

    Real footage is exposed again in light for this; the rendered scenes already are.
    """
    captured, truth = excerpt(sample)
    light = _to_light(truth).astype(np.float32)
    luma = captured.luma if sample.rendered else _to_values((light[::2] + light[1::2]) / 2)
    in_values = score(doubled(luma), truth)
    in_light = score(_to_values(doubled(_to_light(luma), peak=LIGHT_PEAK)), truth)
    return {
        "clip": sample.label,
        "split pixel values": in_values,
        "split light": in_light,
        "gain": in_light - in_values,
    }


@cached
def quality_and_speed(samples: Sequence[Sample], methods: Sequence[str]) -> list[Row]:
    """Mean PSNR, and wall time for each captured frame, of each method and of minterpolate."""
    rows = []
    for method in [*methods, "minterpolate"]:
        runs = [(*_timed(captured, method), truth) for captured, truth in map(excerpt, samples)]
        quality = np.mean([score(result, truth) for result, _, truth in runs])
        seconds = np.mean([2 * seconds / len(result) for result, seconds, _ in runs])
        rows.append({"method": method, "psnr": float(quality), "seconds": float(seconds)})
    return rows


def _timed(captured: Clip, method: str) -> tuple[np.ndarray, float]:
    if method == "minterpolate":
        result, seconds = commands.double(commands.minterpolate_halves(), captured)
        return result.luma, seconds
    _doubled(captured.luma[:8, :24, :24], method)  # imports and compiles before the clock starts
    began = time.perf_counter()
    frames = list(superresolve_frames(captured, method=method))
    return np.stack([frame[0] for frame in frames]), time.perf_counter() - began


def _doubled(luma: np.ndarray, method: str, peak: int = 255) -> np.ndarray:
    frames = superresolve_frames(((plane,) for plane in luma), method=method, peak=peak)
    return np.stack([plane for (plane,) in frames])


def _to_light(values: np.ndarray) -> np.ndarray:
    """Limited-range luma as 16-bit light; what lies beyond black and white is clipped."""
    return to_samples(np.clip((values - 16.0) / 219, 0, 1) ** GAMMA * LIGHT_PEAK, LIGHT_PEAK)


def _to_values(light: np.ndarray) -> np.ndarray:
    return to_samples(16 + 219 * (light / LIGHT_PEAK) ** (1 / GAMMA), 255)
