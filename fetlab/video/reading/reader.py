"""One way in for every kind of source."""

import os
import shutil
import sys
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager, nullcontext
from dataclasses import replace
from functools import partial
from pathlib import Path

import numpy as np

from fetlab.runtime.errors import FetlabError
from fetlab.video.alpha import over_black
from fetlab.video.clip import Clip
from fetlab.video.formats import STANDARD_STREAM
from fetlab.video.notices import notice
from fetlab.video.reading import planes
from fetlab.video.reading.access import as_path, is_tiff, reading
from fetlab.video.reading.arrays import open_array, open_clip
from fetlab.video.source import Number, Request, Size, Source
from fetlab.video.writing.atomic import closed_first, scratch_file, writing

FileName = str | os.PathLike[str]
Video = FileName | Clip | np.ndarray | Source


def read_clip(
    source: Video,
    *,
    start: Number | None = None,
    duration: Number | None = None,
    size: Size | None = None,
    rate: Number | None = None,
    strict: bool = False,
) -> Clip:
    """Read a video into memory, without its sound.

    Parameters
    ----------
    source
        A video file, a folder of images, a TIFF stack, a raw `.yuv` file, a `Clip`, or an array of
        shape (frames, height, width) or (frames, height, width, 3) of uint8, uint16 or float.
        "-" is Y4M on standard input.
    start, duration
        The part to take, in seconds or as "m:s".
    size
        Width and height of a raw file's frames.
    rate
        Frames a second, in place of what the source states or what would be guessed.
    strict
        Refuse a damaged source. By default it is read as a player would, with a notice.
    """
    with opened(source, Request.parse(start, duration, size, rate, strict)) as video:
        return Clip.from_frames(video, video.info)


@contextmanager
def opened(source: Video, request: Request) -> Iterator[Source]:
    """As `open_source`, and "-" is Y4M on standard input. Damage is named as the block ends."""
    if isinstance(source, Source):  # whoever opened it names its damage
        yield source
        return
    piped = is_standard_input(source)
    with _standard_input(request) if piped else nullcontext(open_source(source, request)) as video:
        yield video
        if video.damage:
            video.damage.announce()


def open_source(source: FileName | Clip | np.ndarray, request: Request) -> Source:
    """Check a source and get it ready to stream."""
    video = _open(source, request)
    if request.alpha or not video.info.alpha:
        return video
    notice("transparency is laid over black; .mkv, .webm, ProRes and PNG frames keep it")
    return video.changed(replace(video.info, alpha=False), partial(over_black, info=video.info))


def is_standard_input(source: object) -> bool:
    """Whether `source` is the name "-"."""
    return isinstance(source, str) and source == STANDARD_STREAM


def _open(source: FileName | Clip | np.ndarray, request: Request) -> Source:
    if not isinstance(source, Clip | np.ndarray):
        source = as_path(source)
        with reading(source):
            is_folder = source.is_dir()
        if not is_folder and source.suffix.lower() == ".yuv":
            return planes.open_raw(source, request)
    if request.size:
        raise FetlabError("--size is only for raw .yuv files")
    if isinstance(source, np.ndarray):
        return open_array(source, request)
    if isinstance(source, Clip):
        return open_clip(source, request)
    # FFmpeg's libraries are loaded only for the sources that need them.
    if is_folder or is_tiff(source):
        from fetlab.video.reading.images import open_folder, open_tiff

        return (open_folder if is_folder else open_tiff)(source, request)
    if plain := planes.open_y4m(source, request):
        return plain
    from fetlab.video.reading.frames import open_file

    return open_file(source, request)


@contextmanager
def _standard_input(request: Request) -> Iterator[Source]:
    """It is first copied to a temporary file if it is to be read twice, or needs FFmpeg."""
    if request.size:
        raise FetlabError("--size is not for standard input, whose Y4M has its own")
    if sys.stdin is None or sys.stdin.isatty():
        raise FetlabError("nothing is piped to standard input")
    # Unbuffered, as Python cannot exit while a thread waits on the buffered one.
    with open(sys.stdin.fileno(), "rb", buffering=0, closefd=False) as pipe:
        if not (header := pipe.readline(planes.LONGEST_LINE)).startswith(planes.SIGNATURE):
            reason = "not Y4M; have ffmpeg write -f yuv4mpegpipe" if header else "empty"
            raise FetlabError(f"standard input is {reason}")
        if not request.twice and (info := planes.parse_header(header, request)):
            yield planes.open_pipe(pipe, info, request)
            return
        with scratch_file(Path(tempfile.gettempdir(), "input")) as copy:
            with writing("a temporary copy of standard input"), closed_first(copy) as file:
                copy.chmod(0o600)
                file.write(header)
                shutil.copyfileobj(pipe, file)
            try:
                yield open_source(copy, request)
            except FetlabError as error:
                raise FetlabError(str(error).replace(str(copy), "standard input")) from error
