"""The stage that lets the later ones work in the range that the picture really uses."""

from collections.abc import Iterator
from dataclasses import replace
from functools import partial

import numpy as np

from fetlab.jobs.excerpt import Excerpt, Rest, Stage, Step
from fetlab.video.frames import Frame
from fetlab.video.levels import MIN_PEAK, extremes, used_range

# The rows and columns of a plane's samples that lie outside the range, and by how much they do.
Outliers = tuple[np.ndarray, np.ndarray, np.ndarray]


class Levels(Stage):
    """Subtracts black and lowers the peak to white. Both are whole numbers, so nothing is lost."""

    def prepare(self, excerpt: Excerpt, later: int) -> tuple[Excerpt, Step | None]:
        frames, peak = excerpt.frames, excerpt.peak
        if self.info.peak < MIN_PEAK or self.info.alpha:
            return excerpt, None
        low, high = extremes(frame[0] for frame in frames)
        # A shot keeps its range for as long as the picture stays within it.
        if excerpt.opens_shot:
            self._seen = low, high
        black, white = used_range(*self._seen, peak)
        if low < black or high > white:
            self._seen = min(low, self._seen[0]), max(high, self._seen[1])
            black, white = used_range(*self._seen, peak)
        span = white - black
        if span == peak:
            return excerpt, None
        offsets = [black]
        for planes in list(zip(*frames, strict=True))[1:]:
            low, high = extremes(planes)
            span = max(span, int(high - low))
            offsets.append(round((low + high - span) / 2))
        inner, outliers = zip(*(_inside(frame, offsets, span) for frame in frames), strict=True)
        step = partial(_restored, offsets, list(outliers), peak)
        return replace(excerpt, frames=list(inner), peak=span), step


def _inside(frame: Frame, offsets: list[int], span: int) -> tuple[Frame, list[Outliers]]:
    planes, outliers = [], []
    for plane, offset in zip(frame, offsets, strict=True):
        values = plane.astype(np.int32) - offset
        planes.append(values.clip(0, span).astype(np.uint16))
        rows, columns = np.nonzero(excess := values - planes[-1])
        outliers.append((rows, columns, excess[rows, columns]))
    return tuple(planes), outliers


def _restored(
    offsets: list[int], outliers: list[list[Outliers]], peak: int, excerpt: Excerpt, rest: Rest
) -> Iterator[Frame]:
    """Frames in the input's units. An outlier comes back from the nearest input frame."""
    for (at, phase), frame in zip(excerpt.cues, rest(excerpt), strict=True):
        planes = [
            plane.astype(np.int32) + offset for plane, offset in zip(frame, offsets, strict=True)
        ]
        for plane, (rows, columns, excess) in zip(
            planes, outliers[at + (phase > 0.5)], strict=True
        ):
            # An earlier stage may have cropped the frames.
            left, top = excerpt.origin // np.rint(
                np.divide(frame[0].shape, plane.shape)[::-1]
            ).astype(int)
            y, x = rows - top, columns - left
            shown = (y >= 0) & (y < plane.shape[0]) & (x >= 0) & (x < plane.shape[1])
            plane[y[shown], x[shown]] += excess[shown]
        yield tuple(plane.clip(0, peak).astype(np.uint16) for plane in planes)
