"""One way in for every kind of source."""

import os
from dataclasses import replace
from fractions import Fraction
from pathlib import Path

import numpy as np

from fetlab.errors import FetlabError
from fetlab.video.clip import Clip
from fetlab.video.reading.arrays import open_array
from fetlab.video.reading.file import open_file
from fetlab.video.reading.images import open_folder
from fetlab.video.reading.media import reading
from fetlab.video.reading.raw import open_raw
from fetlab.video.source import (
    DEFAULT_RATE,
    Excerpt,
    Number,
    Size,
    Source,
    check_size,
    parse_rate,
    parse_size,
)

FileName = str | os.PathLike[str]
Video = FileName | Clip | np.ndarray


def read_clip(
    source: Video,
    *,
    start: Number | None = None,
    duration: Number | None = None,
    size: Size | None = None,
    rate: Number | None = None,
) -> Clip:
    """Read a video into memory, without its sound.

    Parameters
    ----------
    source
        A video file, a folder of images, a raw `.yuv` file, a `Clip`, or an array of shape
        (frames, height, width) or (frames, height, width, 3) of uint8, uint16 or float.
    start, duration
        The part to take, in seconds or as "m:s".
    size
        Width and height of a raw file's frames.
    rate
        Frames a second of a source that is not a file with timestamps. Default 30.
    """
    video = open_source(source, Excerpt.parse(start, duration), size, rate)
    return Clip.from_frames(video, video.info)


def open_source(source: Video, excerpt: Excerpt, size: Size | None, rate: Number | None) -> Source:
    """Check a source and get it ready to stream."""
    frame_rate = None if rate is None else parse_rate(rate)
    if not isinstance(source, Clip | np.ndarray):
        source = as_path(source)
        with reading(source):
            is_folder = source.is_dir()
        if not is_folder and (source.suffix.lower() == ".yuv"):
            return open_raw(source, excerpt, None if size is None else parse_size(size), frame_rate)
    if size is not None:
        raise FetlabError("--size is only for raw .yuv files")
    if isinstance(source, np.ndarray):
        return open_array(source, excerpt, frame_rate or DEFAULT_RATE)
    if isinstance(source, Clip):
        return _open_clip(source, excerpt, frame_rate or source.info.rate)
    if is_folder:
        return open_folder(source, excerpt, frame_rate)
    if rate is not None:
        raise FetlabError(f"--rate is only for raw .yuv files and images; {source} has its own")
    return open_file(source, excerpt)


def as_path(name: object) -> Path:
    """A file's name, which is never an option, a pattern or an address."""
    if not isinstance(name, str | os.PathLike):
        raise FetlabError(f"expected a file name, not a {type(name).__name__}")
    if not os.fspath(name) or "\0" in os.fsdecode(name):
        raise FetlabError(f"{name!r} is not a file name")
    return Path(name)


def _open_clip(clip: Clip, excerpt: Excerpt, rate: Fraction) -> Source:
    info = replace(clip.info, rate=Fraction(rate))
    if not clip.planes or not len(clip):
        raise FetlabError("the clip has no frames")
    check_size(info.width, info.height)
    dtype = np.uint8 if info.bit_depth == 8 else np.uint16
    expected = [((len(clip), *shape), dtype) for shape in info.plane_shapes]
    if [(plane.shape, plane.dtype) for plane in clip.planes] != expected:
        raise FetlabError(
            f"the clip's planes are not {info.width}x{info.height} {info.pixel_format}"
        )
    wanted = excerpt.frames(len(clip), info.rate)
    return Source(info, len(wanted), clip[wanted.start : wanted.stop].__iter__)
