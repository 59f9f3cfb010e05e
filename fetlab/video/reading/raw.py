"""Raw .yuv files, which hold planes and nothing else."""

import re
from collections.abc import Iterator
from fractions import Fraction
from pathlib import Path
from typing import BinaryIO

import numpy as np

from fetlab.runtime.errors import FetlabError
from fetlab.video.frames import Frame, StreamInfo, Timed
from fetlab.video.notices import notice
from fetlab.video.reading.access import check_file, reading
from fetlab.video.source import DEFAULT_RATE, Excerpt, Source, check_size, parse_rate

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


def open_raw(
    path: Path, excerpt: Excerpt, size: tuple[int, int] | None, rate: Fraction | None
) -> Source:
    """Frames of the size and rate given, or else of those in the file's name."""
    check_file(path)
    name = path.stem.lower()
    if not (size := size or _size_in(name)):
        raise FetlabError(f"{path} does not say its frame size: pass --size, such as 352x288")
    check_size(*size)
    rate = rate or _rate_in(name)
    chroma = re.search(r"(?:yuv|_p?)(420|422|444)(?!\d|x|_?fps|_?hz)", name)
    depth = re.search(r"(10|12|16)(?:bit|le)", name) or re.search(r"4\d\dp(10|12|16)\b", name)
    info = StreamInfo(
        *size,
        rate or DEFAULT_RATE,
        chroma=chroma[1] if chroma else "420",
        bit_depth=int(depth[1]) if depth else 8,
    )
    count, rest = divmod(path.stat().st_size, frame_bytes(info))
    if rest and not excerpt.ends_by(count / info.rate):
        raise FetlabError(
            f"{path} is incomplete, or is not {info.width}x{info.height} {info.pixel_format}: "
            f"it ends inside frame {count + 1}"
        )
    wanted = excerpt.frames(count, info.rate)
    if rate is None:
        notice(f"the frames are taken as {DEFAULT_RATE} fps; --rate sets another")

    def read() -> Iterator[Timed]:
        with reading(path), path.open("rb") as file:
            file.seek(wanted.start * frame_bytes(info))
            for index in range(wanted.start, count):
                if (frame := read_frame(file, info)) is None:
                    raise FetlabError(f"{path} was cut short while it was being read")
                yield index, frame

    return Source.steady(info, wanted, read)


def frame_bytes(info: StreamInfo) -> int:
    """The size of one frame's planes."""
    samples = sum(rows * columns for rows, columns in info.plane_shapes)
    return samples if info.bit_depth == 8 else 2 * samples


def read_frame(file: BinaryIO, info: StreamInfo) -> Frame | None:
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
