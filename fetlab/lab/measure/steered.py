"""What each part of `steered` is worth, and how it stands up to noise, compression and gamma."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from fetlab.lab.cache import cached
from fetlab.lab.data.datasets import Sample
from fetlab.lab.measure.auto import x264
from fetlab.lab.measure.metrics import exposure_psnr
from fetlab.lab.measure.selfsim import doubled_luma
from fetlab.superresolution.model import halves
from fetlab.superresolution.steered import estimator as steered
from fetlab.superresolution.steered.solver import Exposures, Round, Schedule
from fetlab.video.clip import Clip
from fetlab.video.frames import to_samples

FRAMES = 16
GAMMA = 2.2
LIGHT_PEAK = 65535

Row = dict[str, Any]


def excerpt(sample: Sample) -> tuple[Clip, np.ndarray]:
    """The first captured frames, and the luma of their true half exposures."""
    captured = sample.captured[:FRAMES]
    return captured, sample.truth.luma[: 2 * len(captured)]


@cached
def ablation(sample: Sample) -> Row:
    """PSNR as the parts of `steered` are added one by one."""
    captured, truth = excerpt(sample)
    search = steered.BEST.luma[0][0].search
    schedules: dict[str, Schedule] = {
        "one sweep": [[Round(search, sweeps=1)]],
        "+ relaxation": [[Round(search, sweeps=8)]],
        "+ flow found again": steered.BEST.luma,
    }
    row = {
        "clip": sample.label,
        "linear": exposure_psnr(doubled_luma(captured.luma, "linear"), truth),
    }
    for name, schedule in schedules.items():
        solved = Exposures.of(list(captured.luma), 255).solve(schedule)
        details = map(solved.detail, range(len(solved)))
        pairs = (halves((m,), (d,), 255) for m, d in zip(captured.luma, details, strict=True))
        row[name] = exposure_psnr(np.array([half for pair in pairs for (half,) in pair]), truth)
    return row | {"+ correction": exposure_psnr(doubled_luma(captured.luma, "steered"), truth)}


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
        name: exposure_psnr(doubled_luma(luma, "steered"), truth)
        - exposure_psnr(doubled_luma(luma, "linear"), truth)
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
    in_values = exposure_psnr(doubled_luma(luma, "steered"), truth)
    in_light = exposure_psnr(
        _to_values(doubled_luma(_to_light(luma), "steered", peak=LIGHT_PEAK)), truth
    )
    return {
        "clip": sample.label,
        "split pixel values": in_values,
        "split light": in_light,
        "gain": in_light - in_values,
    }


def _to_light(values: np.ndarray) -> np.ndarray:
    """Limited-range luma as 16-bit light; what lies beyond black and white is clipped."""
    return to_samples(np.clip((values - 16.0) / 219, 0, 1) ** GAMMA * LIGHT_PEAK, LIGHT_PEAK)


def _to_values(light: np.ndarray) -> np.ndarray:
    return to_samples(16 + 219 * (light / LIGHT_PEAK) ** (1 / GAMMA), 255)
