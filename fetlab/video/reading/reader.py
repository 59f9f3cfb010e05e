"""One way in for every kind of source."""

import os
import shutil
import sys
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from fractions import Fraction
from functools import partial
from pathlib import Path

import numpy as np

from fetlab.runtime.errors import FetlabError
from fetlab.video.alpha import over_black
from fetlab.video.clip import Clip
from fetlab.video.formats import STANDARD_STREAM
from fetlab.video.notices import notice
from fetlab.video.reading import y4m
from fetlab.video.reading.access import reading
from fetlab.video.reading.arrays import open_array
from fetlab.video.reading.raw import open_raw
from fetlab.video.source import (
    DEFAULT_RATE,
    Excerpt,
    Needs,
    Number,
    Size,
    Source,
    check_size,
    parse_rate,
    parse_size,
)
from fetlab.video.writing.atomic import scratch_file, writing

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
        "-" is Y4M on standard input.
    start, duration
        The part to take, in seconds or as "m:s".
    size
        Width and height of a raw file's frames.
    rate
        Frames a second of a source that is not a file with timestamps. Default 30.
    """
    with opened(source, Excerpt.parse(start, duration), size, rate) as video:
        return Clip.from_frames(video, video.info)


def open_source(
    source: Video,
    excerpt: Excerpt,
    size: Size | None,
    rate: Number | None,
    needs: Needs | None = None,
) -> Source:
    """Check a source and get it ready to stream."""
    needs = needs or Needs()
    video = _open(source, excerpt, size, None if rate is None else parse_rate(rate), needs)
    if needs.alpha or not video.info.alpha:
        return video
    notice("transparency is laid over black; .mkv, .webm, ProRes and PNG frames keep it")
    return video.changed(replace(video.info, alpha=False), partial(over_black, info=video.info))


@contextmanager
def opened(
    source: Video,
    excerpt: Excerpt,
    size: Size | None,
    rate: Number | None,
    needs: Needs | None = None,
    *,
    twice: bool = False,
) -> Iterator[Source]:
    """As `open_source`, and "-" is Y4M on standard input.

    That is first copied to a temporary file if it is to be read `twice`, or needs FFmpeg.
    """
    if not is_standard_input(source):
        yield open_source(source, excerpt, size, rate, needs)
        return
    if size is not None or rate is not None:
        raise FetlabError("--size and --rate are not for standard input, whose Y4M has its own")
    if sys.stdin is None or sys.stdin.isatty():
        raise FetlabError("nothing is piped to standard input")
    # Unbuffered, as Python cannot exit while a thread waits on the buffered one.
    with open(sys.stdin.fileno(), "rb", buffering=0, closefd=False) as pipe:
        if not (header := pipe.readline(y4m.LONGEST_LINE)).startswith(y4m.SIGNATURE):
            reason = "not Y4M; have ffmpeg write -f yuv4mpegpipe" if header else "empty"
            raise FetlabError(f"standard input is {reason}")
        if (info := y4m.parse_header(header)) and not twice:
            yield y4m.open_pipe(pipe, info, excerpt)
            return
        with scratch_file(Path(tempfile.gettempdir(), "input")) as copy:
            with writing("a temporary copy of standard input"), copy.open("wb") as file:
                copy.chmod(0o600)
                file.write(header)
                shutil.copyfileobj(pipe, file)
            try:
                yield open_source(copy, excerpt, None, None, needs)
            except FetlabError as error:
                raise FetlabError(str(error).replace(str(copy), "standard input")) from error


def is_standard_input(source: Video) -> bool:
    """Whether `source` is the name "-"."""
    return isinstance(source, str) and source == STANDARD_STREAM


def _open(
    source: Video, excerpt: Excerpt, size: Size | None, rate: Fraction | None, needs: Needs
) -> Source:
    if not isinstance(source, Clip | np.ndarray):
        source = as_path(source)
        with reading(source):
            is_folder = source.is_dir()
        if not is_folder and (source.suffix.lower() == ".yuv"):
            return open_raw(source, excerpt, None if size is None else parse_size(size), rate)
    if size is not None:
        raise FetlabError("--size is only for raw .yuv files")
    if isinstance(source, np.ndarray):
        return open_array(source, excerpt, rate or DEFAULT_RATE)
    if isinstance(source, Clip):
        return _open_clip(source, excerpt, rate or source.info.rate)
    # FFmpeg's libraries are loaded only for the sources that need them.
    if is_folder:
        from fetlab.video.reading.images import open_folder

        return open_folder(source, excerpt, rate)
    if rate is not None:
        raise FetlabError(f"--rate is only for raw .yuv files and images; {source} has its own")
    if plain := y4m.open_y4m(source, excerpt):
        return plain
    from fetlab.video.reading.file import open_file

    return open_file(source, excerpt, needs)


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
    return Source.steady(info, wanted, lambda: enumerate(clip[wanted.start :], wanted.start))
