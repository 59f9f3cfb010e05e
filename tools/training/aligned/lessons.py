"""What each network sees of a rendered scene, and what its answer is judged by."""

from typing import NamedTuple

import numpy as np

from fetlab.interpolation.aligned import plain, splat
from fetlab.interpolation.aligned.best import Maker
from fetlab.interpolation.aligned.front import Front
from fetlab.interpolation.aligned.guesses import GUESSES, guess
from fetlab.interpolation.aligned.networks import Network
from fetlab.interpolation.aligned.polish import TERMS
from fetlab.interpolation.aligned.spans import Surroundings, surroundings
from fetlab.interpolation.aligned.taps import TILE
from fetlab.motion.midway.symmetric import MIDWAY
from fetlab.video.frames import Frame

# The trust is judged on every other pixel each way.
THINNED = np.s_[..., ::2, ::2]


class TrustLesson(NamedTuple):
    """A row for each patch: its evidence and mean mismatch, and then a column for each pixel.

    `places` index `truth`; those off the picture lie just past its end.
    """

    evidence: np.ndarray
    overall: np.ndarray
    early: np.ndarray
    change: np.ndarray
    doubt: np.ndarray
    odds: np.ndarray
    places: np.ndarray
    truth: np.ndarray


class PolishLesson(NamedTuple):
    """A row for each tile. With gains g, its error grows by `g @ products @ g - 2 g @ wanted`."""

    evidence: np.ndarray
    products: np.ndarray
    wanted: np.ndarray


def middle_gap(frames: list[Frame], seed: int) -> Surroundings:
    """The gap around the middle one of five frames; some seeds lack the outer frames or a level."""
    start, stop = ((0, 4), (1, 3), (0, 4), (0, 3), (0, 4), (1, 3), (1, 4))[seed % 7]
    around = list(surroundings([*frames[:2], *frames[3:]][start:stop], 255))[1 - start]
    if seed % 8 == 0:
        for span in filter(None, (around.before, around.span, around.after)):
            del span.motion[0, MIDWAY]
    return around


def trust_lesson(around: Surroundings, truth: Frame) -> TrustLesson:
    """Every patch of a gap, before it is weighed."""
    first, second, bend = around.span.first, around.span.second, around.bend(0.5)
    rivals, evidence = zip(*guess(around), strict=True)
    paths = np.concatenate([each.paths(0.5, bend) for each in rivals])
    pairs, says, change = plain.compare(Front().ends(first, second), paths, first.chroma_steps)
    early, late = pairs[0]
    wanted = truth[0][THINNED]
    y, x = np.indices(early[THINNED].shape[1:])[:, None] + paths.T[1::-1, :, None, None] // 2
    inside = (x >= 0) & (x < wanted.shape[1]) & (y >= 0) & (y < wanted.shape[0])
    pixels = early, late - early, plain.smoothed(change), np.log(says[1] / says[0])
    early, difference, doubt, odds = (each[THINNED].astype(np.float16) for each in pixels)
    places = np.where(inside, y * wanted.shape[1] + x, wanted.size).astype(np.int16)
    overall = (change * splat.WINDOW).sum(axis=(1, 2), keepdims=True)
    return TrustLesson(
        np.hstack(evidence).T, overall, early, difference, doubt, odds, places, wanted.ravel()
    )


def polish_lesson(around: Surroundings, truth: Frame, trust: Network) -> PolishLesson:
    """Every tile of the luma and of one chroma plane, drawn with a trained `trust`."""
    parts = []
    drafts = Maker(around, GUESSES, trust, None).drafts(0.5)
    for (picture, _, draft), known in zip(drafts, truth[:2], strict=False):
        alone = np.eye(len(TERMS), dtype=np.float32)[..., None]
        changed = np.stack([*map(draft.corrected, alone), known]) - picture
        tiles = changed.reshape(len(changed), len(picture) // TILE, TILE, -1, TILE)
        tiles = tiles.transpose(1, 3, 0, 2, 4).reshape(-1, len(changed), TILE**2)
        products = tiles @ tiles.transpose(0, 2, 1) / TILE**2
        # Each scene counts alike, and in it a tile's error by its size rather than its square.
        errors = products[:, -1:, -1:] + 0.5
        products /= np.sqrt(errors * errors.mean())
        parts.append((draft.evidence.T, products[:, :-1, :-1], products[:, -1, :-1]))
    return PolishLesson(
        *(np.concatenate(each, dtype=np.float32) for each in zip(*parts, strict=True))
    )
