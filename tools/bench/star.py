"""STAR against its baselines, and the tuned STAR against the plain one."""

import time
from dataclasses import replace
from pathlib import Path

from fetlab.lab.data import datasets
from fetlab.lab.evaluation import evidence
from fetlab.lab.measure import star as star_scores
from fetlab.lab.measure.metrics import mean_psnr
from fetlab.lab.profiles import PROFILES
from fetlab.papers.star.settings import DEFAULT
from fetlab.video.clip import Clip

CIF = (352, 288)

# Three originals give one set of windows to train, which is seconds of plain NumPy.
TIMED_FRAMES = 5


def run(clips: Path | None) -> dict[str, list[dict]]:
    """Score the clips in the folder's `sharp` subfolder, or else the sample clips."""
    return evidence.star_tables(clips) | {
        "speed": _speed_rows(datasets.sample("carphone", PROFILES["paper"]).sharp)
    }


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
