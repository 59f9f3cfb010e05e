"""STAR against its baselines, and the tuned STAR against the plain one."""

import time
from dataclasses import replace
from pathlib import Path

import numpy as np

from fetlab.interpolation.star.settings import DEFAULT
from fetlab.lab.data import datasets
from fetlab.lab.measure import star as star_scores
from fetlab.lab.measure.metrics import mean_psnr
from fetlab.lab.profiles import PROFILES
from fetlab.video.clip import Clip

CIF = (352, 288)

# Each start is tried on this many frames of each clip, of which two are rebuilt.
START_FRAMES = 5

# Three originals give one set of windows to train, which is seconds of plain NumPy.
TIMED_FRAMES = 5


def run(clips: Path | None) -> dict[str, list[dict]]:
    """Score the clips in the folder's `sharp` subfolder, or else the sample clips."""
    profile = PROFILES["paper"]
    samples = datasets.folder_clips(clips / "sharp", profile) if clips else {}
    samples = samples or datasets.camera_clips(profile)
    lumas = {sample.label: sample.sharp.luma for sample in samples.values()}
    scores = {
        label: {name: star_scores.score(luma, one) for name, one in star_scores.METHODS.items()}
        for label, luma in lumas.items()
    }
    largest = max(samples.values(), key=lambda sample: sample.sharp.luma[0].size)
    printed, ours = star_scores.as_printed(scores), star_scores.with_departures(scores)
    middles = {label: _middle(luma) for label, luma in lumas.items()}
    return {
        "As printed: luma PSNR (dB)": star_scores.psnr_rows(printed, lumas),
        "With our departures: luma PSNR (dB)": star_scores.psnr_rows(ours, lumas),
        "Mean gains (dB), and the clips that gain": star_scores.comparison_rows(scores, lumas),
        "Means over the clips": star_scores.summary_rows(scores),
        "STAR's gain against the quality of its start": star_scores.start_rows(middles),
        f"Tuned against plain STAR: {largest.label} at CIF": _speed_rows(largest.sharp),
    }


def _middle(luma: np.ndarray) -> np.ndarray:
    return luma[max(len(luma) - START_FRAMES, 0) // 2 :][:START_FRAMES]


def _speed_rows(clip: Clip) -> list[dict]:
    luma = datasets.resized(clip[:TIMED_FRAMES], clip.info, CIF).luma
    quality, seconds = {}, {}
    for name in ("plain", "tuned"):
        started = time.process_time()
        made = star_scores.rebuild(luma, replace(DEFAULT, tuned=name == "tuned"))
        seconds[name] = (time.process_time() - started) / len(made)
        quality[name] = mean_psnr(made, luma[1::2])
    return [
        {
            "arithmetic": name,
            "luma PSNR (dB)": quality[name],
            "processor seconds a frame": seconds[name],
            "speed, plain = 1": seconds["plain"] / seconds[name],
        }
        for name in quality
    ]
