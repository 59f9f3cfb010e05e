"""`denoise` on real sensor noise, beside free denoisers at their best strength for each clip.

A clip's truth is the mean of other frames of its scene. `floors.json` has that mean's own squared
error, which is taken off; a mask, if there is one, marks where nothing moved.
"""

import json
import os
from collections.abc import Callable, Iterable
from pathlib import Path

import click
import cv2
import numpy as np

from fetlab.denoising.pipeline import segment_noise
from fetlab.lab import commands
from fetlab.video.clip import Clip
from fetlab.video.reading.reader import read_clip
from tools.bench import others
from tools.bench.contest import Rows

OURS = ("denoise", "denoise --preset fast", "superresolve --denoise")
# Each peer's strengths, as multiples of the true noise in grey levels.
DEGRAIN, BM3D = (100, 200, 400), (0.5, 1, 2, 3, 4, 5, 6)
FILTERS = {
    "fftdnoiz": ("fftdnoiz=sigma={0}:prev=1:next=1", (2, 3, 4.5, 7)),
    "atadenoise": ("atadenoise=s=17:0a={1}:0b={2}", (2, 4, 8)),
}

Score = Callable[[Clip], float]


def run(clips: Path | None) -> dict[str, Rows]:
    """Score the clips in the folder's `noisy`. No sample clip has real noise and a truth."""
    if clips is None or not (clips / "noisy" / "floors.json").exists():
        click.echo("The real-noise table is skipped: it needs noisy/ among the clips.\n")
        return {}
    floors = json.loads((clips / "noisy" / "floors.json").read_text())
    columns = {name: _column(clips / "noisy" / name, floor) for name, (floor, _) in floors.items()}
    rows = []
    for method in next(iter(columns.values())):
        scores = {name: column[method] for name, column in columns.items()}
        rows.append({"method": method, **scores, "mean": np.mean(list(scores.values()))})
    return {
        "Real noise (grey levels)": rows[:2],
        "Real noise: luma PSNR against the mean of other frames (dB)": rows[2:],
    }


def _column(stem: Path, floor: float) -> dict[str, float]:
    clip, truth = (read_clip(stem.with_suffix(suffix)) for suffix in (".mkv", ".truth.mkv"))
    still = np.ones(truth.luma.shape[1:], bool)
    if (mask := stem.with_suffix(".mask.png")).exists():
        still = np.greater(cv2.imread(str(mask), cv2.IMREAD_GRAYSCALE), 0)  # type: ignore[arg-type]

    def score(result: Clip) -> float:
        luma = result.luma.reshape(len(truth), -1, *still.shape).mean(axis=1)
        return float(
            10 * np.log10(255**2 / (np.square(luma - truth.luma)[:, still].mean() - floor))
        )

    noise = 255 / 10 ** (score(clip) / 20)
    peers = _peers(clip, noise, score)
    ours = {job: commands.through(commands.fetlab(*job.split()), clip)[0] for job in OURS}
    return {
        "true": noise,
        "measured": segment_noise(list(clip), 255).level,
        "input": score(clip),
        **peers,
        "the best of those": max(peers.values()),
        **{job: score(result) for job, result in ours.items()},
    }


def _peers(clip: Clip, noise: float, score: Score) -> dict[str, float]:
    def best(source: Clip, tries: Iterable[commands.Command]) -> Clip:
        return max((commands.through(each, source)[0] for each in tries), key=score)

    results = {}
    for name, (text, strengths) in FILTERS.items():
        levels = (noise * strength for strength in strengths)
        filters = (text.format(min(s, 100), min(s / 255, 0.3), s / 100) for s in levels)
        results[name] = best(clip, map(commands.ffmpeg, filters))
    if os.environ.get(others.MVTOOLS_VARIABLE):
        first = best(clip, (others.mvtools(str(round(noise * each))) for each in DEGRAIN))
        filters = (f"bm3d=sigma={noise * each}:planes=1" for each in BM3D)
        results |= {
            "Degrain3": first,
            "Degrain3, then bm3d": best(first, map(commands.ffmpeg, filters)),
        }
    return {name: score(result) for name, result in results.items()}
