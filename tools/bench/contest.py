"""What the benchmarks share: their clips, and the form of their tables."""

from collections.abc import Mapping
from dataclasses import replace
from itertools import cycle, islice
from pathlib import Path
from typing import Any

import numpy as np

from fetlab.lab.commands import Command, as_text
from fetlab.lab.data import datasets
from fetlab.lab.profiles import PROFILES
from fetlab.video.clip import Clip
from fetlab.video.frames import UNSPECIFIED

Rows = list[dict[str, Any]]

SIZES = ((384, 216), (352, 288))
PEER = "minterpolate"
SAMPLE_FRAMES = 61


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


def clip_set(clips: Path | None, name: str) -> Path | dict[str, Clip]:
    """One set of the benchmark's clips, or the sample clips if there is no folder."""
    return clips / name if clips else footage(None, SAMPLE_FRAMES)


def as_commands(contenders: Mapping[str, Command]) -> dict[str, str]:
    """Whole commands, so that each one's time includes its start-up."""
    return {name: as_text(command) for name, command in contenders.items()}


def with_mean(rows: Rows, label: str = "mean") -> Rows:
    """A table with one more row: `label` in the first column, and the mean of each other."""
    first, *others = rows[0]
    return [*rows, {first: label, **{c: float(np.mean([row[c] for row in rows])) for c in others}}]
