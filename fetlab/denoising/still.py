"""Under a fixed camera, only every few frames are cleaned whole, and the others where they move.

The rest of such a frame lies on a straight line between the two whole ones around it. It is as
clean as they are, and follows a slow change of light. Where the network leaves a picture's flicker
in the whole frames, the others keep theirs too.
"""

from functools import partial
from itertools import pairwise

import cv2
import numpy as np

from fetlab.denoising.cleaning import Cleaner
from fetlab.motion.boxes import CELL, means, pasted
from fetlab.motion.regions import Regions
from fetlab.runtime.parallel import ordered_map
from fetlab.video.frames import Frame

# Whole frames lie at most this far apart.
SPACING = 6
# Noise and traffic make a fixed camera seem to move by up to so many pixels between them.
FIXED = 0.4
# A box costs as much as so many pixels, before any is cleaned.
OVERHEAD = 12_000
# Each of its pixels also has to be cut out and blended in.
SURCHARGE = 1.15
# Cells around what moves, in which a box fades in and its network sees the surroundings.
MARGIN = 2
# How far offset, gain and the two shifts usually stray. A flat picture tells none of the last.
USUAL = 0.3, 0.003, 0.03, 0.03
# A frame goes all the way to the line if the network changed the whole frames by this share of
# that way, in squared grey levels.
ENOUGH = 0.65
# A frame is cleaned whole if its still part is this many times the noise away from the line.
BEYOND_NOISE = 1.3


class Patchwork:
    """Cleans the `wanted` frames of a `cleaner` with `reach` neighbours on each side."""

    def __init__(self, cleaner: Cleaner, wanted: range, reach: int, in_flight: int | None) -> None:
        self._cleaner, self._clean = cleaner, partial(cleaner.cleaned, reach=reach)
        count = -(-(len(wanted) - 1) // SPACING) + 1
        keys = np.linspace(wanted[0], wanted[-1], count).round().astype(int).tolist()
        self._fixed = {a: b for a, b in pairwise(keys) if cleaner.travel(a, b) < FIXED}
        keys = sorted({*self._fixed, *self._fixed.values()})
        cleaned = ordered_map(self._clean, keys, in_flight=in_flight)
        self._whole = dict(zip(keys, cleaned, strict=True))
        # Without their noise, these show what is too faint to see in any one frame.
        self._drift = {
            a: Regions.against_noise(self._whole[a], self._whole[b]) for a, b in self._fixed.items()
        }

    def cleaned(self, index: int, copy: Frame | None) -> Frame:
        """As `Cleaner.cleaned`."""
        if copy is None and index in self._whole:
            return self._whole[index]
        if span := next(((a, b) for a, b in self._fixed.items() if a <= index <= b), None):
            start, stop = span
            own, share = self._cleaner.levels(index, copy), (index - start) / (stop - start)
            ends = zip(self._whole[start], self._whole[stop], strict=True)
            rest = tuple(cv2.addWeighted(a, 1 - share, b, share, 0) for a, b in ends)
            # A flicker of the whole picture is no motion.
            cv2.add(rest[0], float(np.median(means(own[0] - rest[0], CELL))), rest[0])
            busy = Regions.union([self._drift[start], Regions.against_noise(own, rest)])
            boxes = busy.grown(MARGIN).cheaper_boxes(OVERHEAD, SURCHARGE)
            if boxes is not None and self._is_noise(own[0] - rest[0], busy):
                pieces = ((box, self._clean(index, copy=copy, box=box)) for box in boxes)
                line = _steadied(rest[0], own[0], busy), *rest[1:]
                return pasted(self._toward(line, own, span, busy), pieces, feather=True)
        return self._clean(index, copy=copy)

    def _is_noise(self, difference: np.ndarray, busy: Regions) -> bool:
        """Whether noise explains the still cells. Under rolling bands of light it does not."""
        squares = means(difference * difference, CELL)[busy.cells == 0]
        return not len(squares) or bool(
            squares.mean() < (BEYOND_NOISE * self._cleaner.noise_level) ** 2
        )

    def _toward(self, line: Frame, own: Frame, span: tuple[int, int], busy: Regions) -> Frame:
        """A frame moved toward the line, as far as the network changed its two ends."""
        ends = [(self._cleaner.levels(at), self._whole[at]) for at in span]
        cells, planes = (busy.cells == 0).astype(np.uint8), []
        for at, (plane, goal) in enumerate(zip(own, line, strict=True)):
            still = cv2.resize(cells, plane.shape[::-1], interpolation=cv2.INTER_NEAREST)
            taken = max(cv2.norm(a[at], b[at], cv2.NORM_L2SQR, still) for a, b in ends)
            way = cv2.norm(plane, goal, cv2.NORM_L2SQR, still)
            share = min(taken / (ENOUGH * way + 1e-6), 1)
            planes.append(cv2.addWeighted(plane, 1 - share, goal, share, 0))
        return tuple(planes)


def _steadied(clean: np.ndarray, noisy: np.ndarray, busy: Regions) -> np.ndarray:
    """A clean plane with the gain and the slight shake that the still part of a noisy one shows."""
    slopes = (cv2.Sobel(clean, -1, *way, ksize=1) for way in ((1, 0), (0, 1)))
    terms = [np.ones_like(clean), clean, *slopes]
    step, still = CELL // 2, (busy.cells == 0).repeat(2, 0).repeat(2, 1)
    samples = np.array([each[::step, ::step][still] for each in (*terms, noisy - clean)], float)
    products = samples @ samples.T
    doubt = np.diag((samples[-1].var() + 1e-3) / np.square(USUAL))
    weights = np.linalg.solve(products[:-1, :-1] + doubt, products[:-1, -1]).astype(np.float32)
    return sum(map(np.multiply, weights, terms), clean)
