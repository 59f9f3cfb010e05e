"""Scoring commands against ground truth, clip by clip."""

from collections.abc import Callable, Mapping
from dataclasses import replace
from itertools import cycle, islice
from pathlib import Path
from typing import Any

import numpy as np

from fetlab.lab.commands import Command, double
from fetlab.lab.data import datasets
from fetlab.lab.profiles import PROFILES
from fetlab.video.clip import Clip
from fetlab.video.frames import UNSPECIFIED
from tools.bench.others import processor_time

Rows = list[dict[str, Any]]

SIZES = ((384, 216), (352, 288))
PEER = "minterpolate"
TIME = f"processor time, {PEER} = 1"


def footage(folder: Path | None, frames: int) -> dict[str, Clip]:
    """The first frames of a folder's clips at their own size, or of the sample clips.

    Sample clips that are large enough come at each of `SIZES`.
    """
    profile = replace(PROFILES["paper"], size=(1280, 720), frames=4, withheld=frames // 2)
    found = datasets.folder_clips(folder, profile) if folder else datasets.real_clips(profile)
    clips = []
    for name, sample in found.items():
        clip = sample.sharp[:frames]
        sizes = [] if folder else [size for size in SIZES if size[0] <= clip.info.width]
        versions = [datasets.resized(clip, clip.info, size) for size in sizes] or [clip]
        clips += [(name, version) for version in versions]
    return {f"{name} {clip.info.width}x{clip.info.height}": clip for name, clip in clips}


def looped(clip: Clip, frames: int, size: tuple[int, int]) -> Clip:
    """A clip scaled to `size`, untagged, and played to and fro so that any length is one shot."""
    plain = replace(clip.info, matrix=UNSPECIFIED, primaries=UNSPECIFIED, transfer=UNSPECIFIED)
    scaled = datasets.resized(clip[:frames], plain, size)
    return Clip.from_frames(islice(cycle([*scaled, *scaled[-2:0:-1]]), frames), scaled.info)


def contest(
    contenders: Mapping[str, Command],
    truths: Mapping[str, Clip],
    halve: Callable[[Clip], Clip],
    score: Callable[[np.ndarray, np.ndarray], float],
) -> Rows:
    """A row for each command: its score on the luma of each clip, their mean, and its time.

    Unlike wall time, processor time gives no credit for a second core, and load moves it little.
    """
    given = {label: halve(truth) for label, truth in truths.items()}
    scores: dict[str, dict[str, float]] = {name: {} for name in contenders}
    seconds = dict.fromkeys(contenders, 0.0)
    for name, command in contenders.items():
        warm_up(command, next(iter(given.values())))
        for label, truth in truths.items():
            began = processor_time()
            result, _ = double(command, given[label])
            seconds[name] += processor_time() - began
            count = min(len(result), len(truth))
            scores[name][label] = score(result.luma[:count], truth.luma[:count])
    return [
        {
            "method": name,
            **scores[name],
            "mean": float(np.mean(list(scores[name].values()))),
            TIME: seconds[name] / seconds[PEER],
        }
        for name in contenders
    ]


def warm_up(command: Command, clip: Clip) -> None:
    """Run once untimed: the first run after installing compiles kernels and bytecode."""
    double(command, datasets.resized(clip[:6], clip.info, (96, 64)))


def with_mean(rows: Rows, label: str = "mean") -> Rows:
    """A table with one more row: `label` in the first column, and the mean of each other."""
    first, *others = rows[0]
    return [*rows, {first: label, **{c: float(np.mean([row[c] for row in rows])) for c in others}}]
