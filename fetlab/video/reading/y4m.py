"""Plain progressive Y4M, from a file or a pipe. It needs no FFmpeg, which saves start-up time."""

import re
import sys
from collections.abc import Iterator
from contextlib import suppress
from fractions import Fraction
from itertools import count
from pathlib import Path
from typing import BinaryIO

from fetlab.runtime.errors import FetlabError
from fetlab.video.frames import Frame, StreamInfo, Timed
from fetlab.video.reading.access import check_file, reading
from fetlab.video.reading.raw import frame_bytes, read_frame
from fetlab.video.reading.timeline import exact_rate
from fetlab.video.source import Excerpt, Source, check_size

SIGNATURE, MARKER = b"YUV4MPEG2 ", b"FRAME\n"
LONGEST_LINE = 1024
LAYOUT = re.compile(r"(420|422|444|mono)(?:jpeg|mpeg2|paldv|p?(9|10|12|14|16))?")


def parse_header(line: bytes) -> StreamInfo | None:
    """The stream's facts; None for a header that is left to FFmpeg, as of interlaced video."""
    words = line.decode("latin-1").split()[1:]
    fields = {"C": "420", "I": "p", "A": "0:0"} | {word[0]: word[1:] for word in words}
    layout = LAYOUT.fullmatch(fields["C"])
    sited_elsewhere = "C420" not in words and fields["C"] == "420" and b"XYSCSS" in line
    if not (line.startswith(SIGNATURE) and line.endswith(b"\n") and layout) or sited_elsewhere:
        return None
    grey, info = layout[1] == "mono", None
    with suppress(KeyError, ValueError, ZeroDivisionError):
        rate, shape = (fields[key].replace("0:0", "1:1").replace(":", "/") for key in "FA")
        info = StreamInfo(
            int(fields["W"]),
            int(fields["H"]),
            exact_rate(Fraction(rate)),
            chroma="grey" if grey else layout[1],
            bit_depth=int(layout[2] or 8),
            full_range="XCOLORRANGE=FULL" in words or (grey and "XCOLORRANGE=LIMITED" not in words),
            pixel_shape=Fraction(shape) or Fraction(1),
        )
    if not info or fields["I"] not in "p?" or fields["F"] == "0:0":
        return None
    if min(info.width, info.height) <= 0 or min(info.rate, info.pixel_shape) <= 0:
        return None
    check_size(info.width, info.height)
    return info


def open_y4m(path: Path, excerpt: Excerpt) -> Source | None:
    """A file of whole frames with bare markers; None for any other."""
    check_file(path)
    with reading(path), path.open("rb") as file:
        header = file.readline(LONGEST_LINE)
        if not (info := parse_header(header)) or file.read(len(MARKER)) != MARKER:
            return None
    step = len(MARKER) + frame_bytes(info)
    total, rest = divmod(path.stat().st_size - len(header), step)
    if rest:
        return None
    wanted = excerpt.frames(total, info.rate)

    def read() -> Iterator[Timed]:
        with reading(path), path.open("rb") as file:
            file.seek(len(header) + wanted.start * step)
            yield from enumerate(_frames(file, info, str(path), wanted.start), wanted.start)

    return Source.steady(info, wanted, read)


def open_pipe(pipe: BinaryIO, info: StreamInfo, excerpt: Excerpt) -> Source:
    """What follows a header on standard input. It can be read only once."""
    wanted = excerpt.frames(sys.maxsize, info.rate)

    def read() -> Iterator[Timed]:
        with reading("standard input"):
            yield from enumerate(_frames(pipe, info, "standard input", 0))

    return Source(info, wanted, read, count=len(wanted) if excerpt.duration else None)


def _frames(file: BinaryIO, info: StreamInfo, name: str, first: int) -> Iterator[Frame]:
    for number in count(first + 1):
        if not (marker := file.readline(LONGEST_LINE)):
            return
        if not MARKER.startswith(marker[:5]):
            raise FetlabError(f"{name} is damaged: frame {number} is not where it should be")
        if (frame := read_frame(file, info)) is None:
            raise FetlabError(f"{name} is incomplete: it ends inside frame {number}")
        yield frame
