"""STAR against its baselines, and the tuned STAR against the plain one."""

import time
from dataclasses import replace
from pathlib import Path

from fetlab.interpolation.star.settings import DEFAULT
from fetlab.lab.data import datasets
from fetlab.lab.measure import star as star_scores
from fetlab.lab.measure.metrics import mean_psnr
from fetlab.lab.profiles import PROFILES
from fetlab.video.clip import Clip

CIF = (352, 288)

# Four originals give two sets of windows to train: work for two cores, and seconds of plain NumPy.
TIMED_FRAMES = 7


def run(clips: Path | None) -> dict[str, list[dict]]:
    """Score the clips in the folder's `sharp` subfolder, or else the sample clips."""
    profile = PROFILES["paper"]
    samples = datasets.folder_clips(clips / "sharp", profile) if clips else {}
    samples = samples or datasets.real_clips(profile)
    lumas = {sample.label: sample.sharp.luma for sample in samples.values()}
    scores = {
        label: {name: star_scores.score(luma, one) for name, one in star_scores.METHODS.items()}
        for label, luma in lumas.items()
    }
    largest = max(samples.values(), key=lambda sample: sample.sharp.luma[0].size)
    return {
        "STAR and its baselines: luma PSNR (dB)": star_scores.psnr_rows(scores, lumas),
        "STAR and its baselines: means over those clips": star_scores.summary_rows(scores),
        f"Tuned against plain STAR: {largest.label} at CIF": _speed_rows(largest.sharp),
    }


def _speed_rows(clip: Clip) -> list[dict]:
    luma = datasets.resized(clip[:TIMED_FRAMES], clip.info, CIF).luma
    quality, seconds = {}, {}
    for name in ("plain", "tuned"):
        started = time.perf_counter()
        made = star_scores.rebuild(luma, replace(DEFAULT, tuned=name == "tuned"))
        seconds[name] = (time.perf_counter() - started) / len(made)
        quality[name] = mean_psnr(made, luma[1::2])
    return [
        {
            "arithmetic": name,
            "luma PSNR (dB)": quality[name],
            "seconds a frame": seconds[name],
            "speed, plain = 1": seconds["plain"] / seconds[name],
        }
        for name in quality
    ]
