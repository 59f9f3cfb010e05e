"""The layer in front of the picture: overlays and small fast things, and what they hide."""

from functools import lru_cache
from typing import NamedTuple

import cv2
import numpy as np

from fetlab.interpolation.aligned.overlays import find_overlays
from fetlab.interpolation.aligned.paths import Patches
from fetlab.interpolation.aligned.splat import FRONT, HIDDEN, IN_FRONT, SIDE, End
from fetlab.interpolation.aligned.things import find_things
from fetlab.motion.boxes import covering
from fetlab.motion.midway import symmetric
from fetlab.motion.midway.field import Field, centres
from fetlab.motion.midway.pyramid import MARGIN, Pyramid
from fetlab.motion.midway.symmetric import MIDWAY, Motion

CELL = 8


class Front(NamedTuple):
    """The flat indices of the layer's pixels in each frame, and the patches that it adds.

    Those patches draw the layer, and the backdrop around it, where the layer misled the search.
    """

    pixels: tuple[np.ndarray, ...] = (np.empty(0, int),) * 2
    patches: tuple[Patches, ...] = ()

    @classmethod
    def between(cls, first: Pyramid, second: Pyramid, found: Motion) -> "Front":
        """Find the layer, given the motion that the search has found."""
        backdrop = symmetric.backdrop(found)
        rows, columns = first.shape
        pieces = []
        if (overlays := find_overlays(first, second, backdrop)) is not None:
            where = np.array(np.divmod(np.flatnonzero(overlays.view(bool)), columns))[::-1]
            pieces.append((where, np.zeros(2, int)))
        for mask, corner, motion in find_things(first, second, backdrop, found[1, MIDWAY]):
            where = np.array(np.nonzero(mask))[::-1] + corner[:, None]
            x, y = np.hstack([where, where + motion[:, None]])
            # Two like letters look like one that jumped.
            if overlays is None or overlays.take(y * columns + x, mode="clip").mean() < 0.1:
                pieces.append((where, motion))
        if not pieces:
            return cls()
        pixels: tuple[list[np.ndarray], ...] = [], []
        patches, near = [], np.zeros(covering(first.shape, CELL), np.uint8)
        for where, motion in pieces:
            for indices, (x, y) in zip(pixels, (where, where + motion[:, None]), strict=True):
                x, y = x.clip(0, columns - 1), y.clip(0, rows - 1)
                indices.append((y + MARGIN) * (columns + 2 * MARGIN) + x + MARGIN)
                near[y // CELL, x // CELL] = 1
            patches.append(_carrying(where, motion, first.shape))
        behind = Field(backdrop.at(centres(near.shape, CELL)), CELL)
        around = Patches.of(behind, cv2.dilate(near, np.ones((3, 3))))
        # Where the layer hides both ends of the backdrop's path, all that is left is to stay put.
        patches += [around, around._replace(motion=np.zeros_like(around.motion))]
        return cls(tuple(np.concatenate(indices) for indices in pixels), tuple(patches))

    def ends(self, first: Pyramid, second: Pyramid) -> tuple[End, End]:
        """Both frames, with no weight for the pixels that the layer hides."""
        early = _visibility(first.shape, self.pixels[0])
        same = np.array_equal(self.pixels[0], self.pixels[1])
        late = early if same else _visibility(first.shape, self.pixels[1])
        return End(first.luma, first.chroma, early), End(second.luma, second.chroma, late)


def _carrying(where: np.ndarray, motion: np.ndarray, shape: tuple[int, ...]) -> Patches:
    """Patches that cover some pixels of the first frame, however their corners are rounded."""
    step = SIDE - 4
    cells = np.zeros(covering(shape, step), bool)
    cells[where[1].clip(0, shape[0] - 1) // step, where[0].clip(0, shape[1] - 1) // step] = True
    vectors = np.broadcast_to(motion.astype(np.float32)[:, None, None], (2, *cells.shape))
    return Patches.of(Field(vectors, step), cells, FRONT)._replace(phase=0)


def _visibility(shape: tuple[int, ...], pixels: np.ndarray) -> np.ndarray:
    visibility = _clear(shape)
    if len(pixels):
        visibility = visibility.copy()
        for step in (-1, 1, -visibility.shape[2], visibility.shape[2]):
            visibility.ravel()[pixels + step] = HIDDEN
        visibility.ravel()[pixels] = IN_FRONT
    return visibility


@lru_cache(maxsize=2)
def _clear(shape: tuple[int, ...]) -> np.ndarray:
    return np.pad(np.ones(shape, np.float32), MARGIN, constant_values=HIDDEN)[None]
