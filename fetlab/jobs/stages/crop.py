"""The stage that keeps the work to one part of the picture."""

import re
from collections.abc import Iterator
from dataclasses import replace
from functools import partial

import numpy as np

from fetlab.jobs.excerpt import Excerpt, Rest, Stage, Step
from fetlab.motion.boxes import Box
from fetlab.runtime.errors import FetlabError
from fetlab.video.convert import upright
from fetlab.video.frames import Frame, StreamInfo, mean_frame

# At least this many pixels around the crop are worked on too, since objects move in from there.
# That larger box lies on a grid, so that its blocks and pyramids are those of the whole picture.
MARGIN, GRID = 56, 32


class Crop(Stage):
    """Keeps a rectangle "WxH+X+Y" of the picture, as a player shows it."""

    def __init__(self, text: str) -> None:
        if not (
            match := re.fullmatch(
                r"([1-9]\d{0,5})[xX]([1-9]\d{0,5})\+(\d{1,6})\+(\d{1,6})", str(text)
            )
        ):
            raise FetlabError(f"{text!r} is not a crop, such as 640x360+100+50 (WxH+X+Y)")
        self._text, self._numbers = text, [int(each) for each in match.groups()]

    def opened(self, info: StreamInfo) -> StreamInfo:
        width, height, x, y = self._numbers
        shape = info.height, info.width
        # Turn each pixel's stored row and column as a player turns the picture.
        places = tuple(np.broadcast_arrays(*np.indices(shape, sparse=True)))
        turned, shown = upright([places], replace(info, chroma="444"))
        if x + width > shown.width or y + height > shown.height:
            raise FetlabError(
                f"--crop {self._text} reaches outside the {shown.width}x{shown.height} picture"
            )
        rows, columns = (each[y : y + height, x : x + width] for each in next(turned))
        ends = rows.min(), columns.min(), rows.max() + 1, columns.max() + 1
        top, left, bottom, right = map(int, ends)
        self._box = Box(top, left, bottom, right, shape)
        self.info = replace(info, width=right - left, height=bottom - top)
        return self.info

    def prepare(self, excerpt: Excerpt, later: int) -> tuple[Excerpt, Step]:
        # The cut is made in the step, so that noise and shutter are measured on the whole picture.
        return excerpt, partial(_cropped, self._box, self.info)


def _cropped(box: Box, info: StreamInfo, excerpt: Excerpt, rest: Rest) -> Iterator[Frame]:
    top, left = (max(start - MARGIN, 0) // GRID * GRID for start in box[:2])
    ends = zip(box[2:4], box.shape, strict=True)
    bottom, right = (min(-(-(stop + MARGIN) // GRID) * GRID, side) for stop, side in ends)
    frames = list(map(Box(top, left, bottom, right, box.shape).cut, excerpt.frames))
    corner, chroma = (box.top - top, box.left - left), info.chroma
    steps = (1, 1), *[(1 + (chroma == "420"), 1 + (chroma != "444"))] * 2, (1, 1)
    shapes = *info.plane_shapes, info.plane_shapes[0]
    for frame in rest(replace(excerpt, frames=frames, origin=(left, top))):
        yield tuple(map(partial(_part, corner), frame, steps, shapes))


def _part(
    corner: tuple[int, int], plane: np.ndarray, steps: tuple[int, int], shape: tuple[int, int]
) -> np.ndarray:
    """At an odd corner, subsampled chroma lies half-way between two of its samples."""
    for axis, (start, step, length) in enumerate(zip(corner, steps, shape, strict=True)):
        starts = {start // step, -(-start // step)}
        parts = [(plane.take(np.arange(length) + each, axis, mode="clip"),) for each in starts]
        (plane,) = parts[0] if len(parts) == 1 else mean_frame(parts)
    return plane
