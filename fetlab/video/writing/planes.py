"""Bare planes, with Y4M's headers or without, and feeding them to a file or a pipe."""

from collections.abc import Iterable
from concurrent.futures import ThreadPoolExecutor
from typing import IO

import numpy as np

from fetlab.runtime.parallel import ordered_map
from fetlab.video.frames import Frame, StreamInfo

# Frames that may wait to be written while the next are made.
WAITING_FRAMES = 4


def feed(file: IO[bytes], frames: Iterable[Frame], marker: bytes = b"") -> None:
    """Write each frame's planes after `marker`, on a thread of their own."""

    def write(frame: Frame) -> None:
        file.writelines([marker, *(np.ascontiguousarray(plane).data for plane in frame)])

    with ThreadPoolExecutor(1) as writer:
        for _ in ordered_map(write, frames, executor=writer, in_flight=WAITING_FRAMES):
            pass
    file.flush()


def write_y4m(file: IO[bytes], frames: Iterable[Frame], info: StreamInfo) -> None:
    """Write a whole Y4M stream."""
    if info.bit_depth > 8:
        layout = f"{'mono' if info.chroma == 'grey' else info.chroma + 'p'}{info.bit_depth}"
    else:
        siting = "jpeg" if info.full_range else "mpeg2"
        layout = {"grey": "mono", "420": f"420{siting}"}.get(info.chroma, info.chroma)
    header = (
        f"YUV4MPEG2 W{info.width} H{info.height} F{info.rate.numerator}:{info.rate.denominator} "
        f"Ip A{info.pixel_shape.numerator}:{info.pixel_shape.denominator} C{layout} "
        f"XCOLORRANGE={'FULL' if info.full_range else 'LIMITED'}\n"
    )
    file.write(header.encode())
    feed(file, frames, b"FRAME\n")
