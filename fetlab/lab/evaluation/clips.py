"""The clips of an evaluation, however a caller names them."""

import re
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from fetlab.lab.data.datasets import Sample, find_clip
from fetlab.runtime.errors import FetlabError
from fetlab.video.clip import Clip
from fetlab.video.convert import conform, without_rgb
from fetlab.video.notices import silenced
from fetlab.video.reading.folders import contents
from fetlab.video.reading.reader import read_clip


def named_clips(clips: Any, task: str) -> Iterator[tuple[str, Clip]]:
    """Each clip's name and frames, as 8-bit 4:2:0. Files are read one at a time."""
    if isinstance(clips, Mapping):
        pairs: Iterable[tuple[str | None, Any]] = clips.items()
    else:
        is_one = isinstance(clips, str | Path | Clip | Sample | np.ndarray)
        pairs = ((None, each) for each in ([clips] if is_one else clips))
    for number, (name, clip) in enumerate(pairs, 1):
        if isinstance(clip, Sample):
            yield clip.label, clip.sharp if task == "interpolate" else clip.truth
        elif isinstance(clip, Clip | np.ndarray):
            yield name or f"clip {number}", _read(clip)
        else:
            path = find_clip(clip)
            for each in _within(path):
                inner = each.relative_to(path).as_posix().removesuffix(each.suffix * each.is_file())
                yield (name or path.stem) if each == path else inner, _read(each)


def source_of(name: str) -> str:
    """The camera that a clip comes from. Folders within one folder, and sizes, count as one."""
    return re.sub(r"_(q?cif|still|pan)$", "", name.partition("/")[0])


def _within(path: Path) -> Iterator[Path]:
    """A file; a folder of pictures; or each of those within a folder, at any depth."""
    kinds = contents(path) if path.is_dir() else {}
    if not kinds or len(kinds["image"]) > len(kinds["video"]):
        yield path
        return
    folders = [each for each in kinds["other"] if each.is_dir() and not each.name.startswith(".")]
    yield from kinds["video"]
    for folder in folders:
        yield from _within(folder)


def _read(source: Path | Clip | np.ndarray) -> Clip:
    with silenced():
        clip = read_clip(source, strict=True)
    info = replace(without_rgb(clip.info), chroma="420", bit_depth=8, full_range=False)
    if min(info.width, info.height) < 8:
        raise FetlabError(f"a clip of {info.width}x{info.height} is too small to be scored")
    even = replace(info, width=info.width // 2 * 2, height=info.height // 2 * 2)
    planes = zip(
        Clip.from_frames(conform(clip, clip.info, info), info).planes,
        even.plane_shapes,
        strict=True,
    )
    return Clip(tuple(plane[:, :rows, :columns] for plane, (rows, columns) in planes), even)
