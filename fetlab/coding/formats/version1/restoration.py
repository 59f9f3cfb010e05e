"""Undo some of H.264's quantisation noise in luma, with weights that the encoder sent."""

from collections.abc import Iterator, Sequence

import cv2
import numpy as np

from fetlab.motion.dense.flow import FlowSettings, dense_flow, resize_flow
from fetlab.motion.padded import Padded
from fetlab.motion.warp import warp
from fetlab.runtime.parallel import mapped
from fetlab.video.frames import to_samples

WEIGHTS = 23
# The flow is found on pictures that are halved to at most so many pixels, and then so many times.
PIXELS, HALVINGS = 1 << 18, 2
SEARCH = FlowSettings(0, stride=3, descent=12, refinement=1)
# Neighbours that miss by more than about this many grey levels fade out.
TOLERANCES = (3, 8)
# Differences up to this many grey levels may be noise.
RIPPLE = 2
# Rows and columns to the neighbours whose differences are weighted one direction at a time.
DIRECTIONS = ((0, 1), (1, 0), (1, 1), (1, -1), (0, 2), (2, 0))


class Restorer:
    """The decoded luma planes of a GOP, each aligned with the coded frames on either side."""

    def __init__(self, planes: Sequence[np.ndarray], peak: int) -> None:
        self._planes, self._peak = planes, peak
        self.gain = np.float32(255 / peak)
        self._flows = mapped(self._find_flows, range(len(planes)))

    def restored(self, index: int, weights: np.ndarray) -> np.ndarray:
        """A plane plus the weighted sum of its terms."""
        total = self._planes[index].astype(np.float32)
        for term, weight in zip(self.terms(index), weights / self.gain, strict=True):
            cv2.scaleAdd(term, float(weight), total, dst=total)
        return to_samples(total, self._peak)

    def terms(self, index: int) -> Iterator[np.ndarray]:
        """`WEIGHTS` planes in grey levels, all zero where the video is flat and still."""
        own = self._levels(index)
        yield from self._temporal_terms(index, own)
        yield from _smoothing_terms(own)
        yield from _directional_terms(own)
        yield from _edge_terms(own)

    def _levels(self, index: int) -> np.ndarray:
        return self._planes[index] * self.gain

    def _find_flows(self, index: int) -> dict[int, np.ndarray]:
        def small(at: int) -> np.ndarray:
            return Padded.of(self._levels(at)).shrunk(PIXELS).shrunk(PIXELS, HALVINGS).plane

        others = (at for at in (index - 1, index + 1) if 0 <= at < len(self._planes))
        return {at: dense_flow(small(index), small(at), settings=SEARCH) for at in others}

    def _temporal_terms(self, index: int, own: np.ndarray) -> Iterator[np.ndarray]:
        plain, strict, lenient = np.zeros((3, *own.shape), np.float32)
        for at, flow in self._flows[index].items():
            mismatch = warp(self._levels(at), resize_flow(flow, own.shape)) - own
            energy = cv2.blur(mismatch * mismatch, (5, 5))
            plain += mismatch
            for total, tolerance in zip((strict, lenient), TOLERANCES, strict=True):
                total += cv2.divide(mismatch, energy + tolerance**2, scale=tolerance**2)
        yield from (plain, strict, lenient, cv2.GaussianBlur(lenient, (5, 5), 1))


def _smoothing_terms(own: np.ndarray) -> Iterator[np.ndarray]:
    medium, broad = (
        cv2.GaussianBlur(own, (side, side), sigma) - own for side, sigma in ((7, 1.5), (13, 3))
    )
    yield from (medium, broad, medium.clip(-RIPPLE, RIPPLE))


def _directional_terms(own: np.ndarray) -> Iterator[np.ndarray]:
    """Curvature in each direction, plain and from differences that are limited to spare edges."""
    rows, columns = own.shape
    # A quarter of each difference, so that the weights' steps are fine enough.
    own, limit = own / 4, RIPPLE / 2
    padded = cv2.copyMakeBorder(own, 2, 2, 2, 2, cv2.BORDER_REPLICATE)
    for down, across in DIRECTIONS:
        ahead, behind = (
            padded[2 + way * down :, 2 + way * across :][:rows, :columns] - own for way in (1, -1)
        )
        yield ahead + behind
        yield ahead.clip(-limit, limit) + behind.clip(-limit, limit)


def _edge_terms(own: np.ndarray) -> Iterator[np.ndarray]:
    """Curvature along edges less that across them, and curvature where there is no edge."""
    across, down = (cv2.Sobel(own, -1, *order, scale=1 / 8) for order in ((1, 0), (0, 1)))
    xx, yy, xy = (cv2.blur(p, (5, 5)) for p in (across * across, down * down, across * down))
    flatness = RIPPLE**2 / (xx + yy + RIPPLE**2)
    upright, slanted = (yy - xx) * flatness / RIPPLE**2, xy * flatness * (4 / RIPPLE**2)
    for side, scale in ((3, 1 / 8), (5, 1 / 64)):
        dxx, dyy, dxy = (
            cv2.Sobel(own, -1, *order, ksize=side, scale=scale)
            for order in ((2, 0), (0, 2), (1, 1))
        )
        yield upright * (dxx - dyy) - slanted * dxy
        yield flatness * (dxx + dyy)
