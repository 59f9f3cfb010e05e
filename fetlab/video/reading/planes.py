"""Bare planes: raw .yuv, and plain progressive Y4M. Neither waits for FFmpeg to load."""

import re
from collections.abc import Generator, Iterator
from fractions import Fraction
from pathlib import Path
from typing import BinaryIO

import numpy as np

from fetlab.runtime.errors import FetlabError
from fetlab.video.damage import Damage
from fetlab.video.frames import Frame, StreamInfo, Timed
from fetlab.video.reading.access import check_file, reading
from fetlab.video.reading.timeline import exact_rate
from fetlab.video.source import Request, Source, check_size, parse_rate

SIGNATURE, MARKER = b"YUV4MPEG2 ", b"FRAME\n"
LONGEST_LINE = 1024
LAYOUT = re.compile(r"(420|422|444|mono)(?:jpeg|mpeg2|paldv|p?(9|10|12|14|16))?")
# What FFmpeg takes a Y4M without a rate for.
Y4M_RATE = Fraction(25)
NAMED_SIZES = {
    "sqcif": (128, 96),
    "qcif": (176, 144),
    "sif": (352, 240),
    "cif": (352, 288),
    "4cif": (704, 576),
    "qvga": (320, 240),
    "vga": (640, 480),
    "720p": (1280, 720),
    "1080p": (1920, 1080),
    "2160p": (3840, 2160),
}


def open_raw(path: Path, request: Request) -> Source:
    """Frames of the size and rate given, or else of those in the file's name."""
    check_file(path)
    name = path.stem.lower()
    if not (size := request.size or _size_in(name)):
        raise FetlabError(f"{path} does not say its frame size: pass --size, such as 352x288")
    check_size(*size)
    chroma = re.search(r"(?:yuv|_p?)(420|422|444)(?!\d|x|_?fps|_?hz)", name)
    depth = re.search(r"(10|12|16)(?:bit|le)", name) or re.search(r"4\d\dp(10|12|16)\b", name)
    info = StreamInfo(
        *size,
        request.rate_for(_rate_in(name)),
        chroma=chroma[1] if chroma else "420",
        bit_depth=int(depth[1]) if depth else 8,
    )
    doubt = f", or is not {info.width}x{info.height} {info.pixel_format}"
    return _open_file(path, info, request, 0, b"", doubt)


def open_y4m(path: Path, request: Request) -> Source | None:
    """A Y4M file with bare markers; None for any other."""
    with reading(path), path.open("rb") as file:
        header = file.readline(LONGEST_LINE)
        plain = file.read(len(MARKER)) == MARKER
    info = parse_header(header, request) if plain else None
    return _open_file(path, info, request, len(header), MARKER) if info else None


def open_pipe(pipe: BinaryIO, info: StreamInfo, request: Request) -> Source:
    """What follows a Y4M header on standard input. It can be read only once."""
    damage = request.damage("standard input", info.rate)

    def read() -> Iterator[Timed]:
        with reading(damage.name):
            if (whole := (yield from _frames(pipe, info, damage, MARKER, 0))) is not None:
                damage.cut_short(whole)

    count = len(damage.wanted) if request.duration else None
    return Source(info, damage.wanted, read, count=count, damage=damage)


def parse_header(line: bytes, request: Request) -> StreamInfo | None:
    """A Y4M stream's facts; None for a header that is left to FFmpeg, as of interlaced video."""
    if not (line.startswith(SIGNATURE) and line.endswith(b"\n")):
        return None
    words = line.decode("latin-1").split()[1:]
    fields = {"C": "420", "I": "p", "A": "0:0", "F": "0:0"} | {word[0]: word[1:] for word in words}
    unstated = request.rate or fields["F"] == "0:0"
    rate = None if unstated else exact_rate(parse_rate(fields["F"].replace(":", "/")))
    layout = LAYOUT.fullmatch(fields["C"])
    sited_elsewhere = "C420" not in words and fields["C"] == "420" and b"XYSCSS" in line
    if not layout or sited_elsewhere or fields["I"] not in "p?":
        return None
    try:
        width, height = int(fields["W"]), int(fields["H"])
        across, down = map(int, fields["A"].split(":"))
        shape = Fraction(across, down) if across else Fraction(1)
    except (KeyError, ValueError, ZeroDivisionError):
        return None
    if min(width, height) <= 0 or shape <= 0:
        return None
    check_size(width, height)
    grey = layout[1] == "mono"
    return StreamInfo(
        width,
        height,
        request.rate_for(rate, Y4M_RATE),
        chroma="grey" if grey else layout[1],
        bit_depth=int(layout[2] or 8),
        full_range="XCOLORRANGE=FULL" in words or (grey and "XCOLORRANGE=LIMITED" not in words),
        pixel_shape=shape,
    )


def _open_file(
    path: Path, info: StreamInfo, request: Request, offset: int, marker: bytes, doubt: str = ""
) -> Source:
    samples = sum(rows * columns for rows, columns in info.plane_shapes)
    step = len(marker) + samples * (1 if info.bit_depth == 8 else 2)
    total, rest = divmod(path.stat().st_size - offset, step)
    damage = request.damage(path, info.rate)
    if rest:
        damage.cut_short(total, doubt)
    wanted = request.frames(total, info.rate)

    def read() -> Iterator[Timed]:
        with reading(path), path.open("rb") as file:
            file.seek(offset + wanted.start * step)
            whole = yield from _frames(file, info, damage, marker, wanted.start)
        if whole is not None:
            damage.mark(whole, total)

    return Source.steady(info, wanted, read, damage)


def _frames(
    file: BinaryIO, info: StreamInfo, damage: Damage, marker: bytes, first: int
) -> Generator[Timed, None, int | None]:
    """Frames from number `first` on. If the file ends inside one, that one's number is returned."""
    number = first
    while not marker or (line := file.readline(LONGEST_LINE)):
        if marker and not marker.startswith(line[:5]):
            # Bytes were lost or overwritten, so go on from the next marker.
            damage.mark(number - 1, number + 1)
            while line and not line.endswith(marker):
                line = line[-len(marker) :] + more if (more := file.readline(LONGEST_LINE)) else b""
            number += 1
        if (frame := _read_frame(file, info)) is None:
            return number
        yield number, frame
        number += 1
    return None


def _read_frame(file: BinaryIO, info: StreamInfo) -> Frame | None:
    """The next frame; None if the file ends first."""
    frame = tuple(
        np.empty(s, np.uint8 if info.bit_depth == 8 else "<u2") for s in info.plane_shapes
    )
    for plane in frame:
        room = plane.data.cast("B")
        while room:
            if not (filled := file.readinto(room)):  # type: ignore[attr-defined]
                return None
            room = room[filled:]
    return frame


def _size_in(name: str) -> tuple[int, int] | None:
    if match := re.search(r"([1-9]\d*)x([1-9]\d*)", name):
        return int(match[1]), int(match[2])
    match = re.search(rf"(?<![a-z\d])({'|'.join(NAMED_SIZES)})(?![a-z])", name)
    return NAMED_SIZES[match[1]] if match else None


def _rate_in(name: str) -> Fraction | None:
    """As in night_25fps, BQMall_832x480_60 and ducks_720p50."""
    number = r"([1-9]\d{0,3}(?:\.\d+)?)"
    patterns = (
        rf"{number}_?(?:fps|hz)",
        rf"(?:\dx\d+[_@]|(?:720|1080|2160)p)(?!420|422|444){number}(?![a-z\d])",
    )
    matches = (re.search(pattern, name) for pattern in patterns)
    return next((parse_rate(match[1]) for match in matches if match), None)
