"""STAR's last word: a small filter for each tile, on the four frames as the motion lines them up.

It averages noise away, restores aliased detail, and softens what the patches disagreed on. Each
filter is a sum of `TERMS`, whose gains a network sets from the tile's evidence.
"""

from typing import NamedTuple

import cv2
import numpy as np

from fetlab.interpolation.aligned import taps
from fetlab.interpolation.aligned.spans import Surroundings
from fetlab.interpolation.aligned.splat import SCRATCH
from fetlab.interpolation.aligned.taps import (
    DISPERSION,
    FRAMES,
    OFFSETS,
    PICTURE,
    PLANES,
    SOFT,
    TILE,
)
from fetlab.motion.boxes import covering
from fetlab.motion.midway.field import Field, centres, length
from fetlab.motion.midway.pyramid import MARGIN, inner

# On the 8-bit scale, the mean difference from the picture at which a frame's trust halves.
DOUBT = 12.0
# Keeps the estimate of aliasing small where all frames sample the same fraction of a pixel.
ALIAS_DAMPING = 0.5


def _pattern(*weights: tuple[int, int], odd: bool = False) -> np.ndarray:
    """The mean of some pixels and their mirror images; with `odd`, those count negatively."""
    ahead, behind = (
        sum((sign * np.array(each) == OFFSETS).all(axis=1) for each in weights) for sign in (1, -1)
    )
    return (ahead + (-1 if odd else 1) * behind) / (2 * len(weights))


_CENTRE, _RING = _pattern((0, 0)), _pattern((0, 1), (1, 0))
_ACROSS, _DOWN = _pattern((0, 1)), _pattern((1, 0))
_BLURS = _ACROSS, _DOWN, _pattern((1, 1), (1, -1)), _pattern((0, 2)), _pattern((2, 0))

# Each term is a mixture of the planes, through a pattern of taps.
TERMS = (
    *(("picture", blur - _CENTRE) for blur in _BLURS),
    ("soft", _CENTRE),
    *(("dispersion", each) for each in (_CENTRE, _RING, _pattern((0, 2), (2, 0), (1, 1), (1, -1)))),
    *(
        (name, each)
        for name in ("earliest", "early", "late", "latest")
        for each in (_CENTRE, _RING)
    ),
    *((name, each) for name in ("even x", "even y") for each in (_CENTRE, _ACROSS, _DOWN)),
    *(("odd x", _pattern((0, reach), odd=True)) for reach in (1, 2)),
    *(("odd y", _pattern((reach, 0), odd=True)) for reach in (1, 2)),
)
_PATTERNS = np.array([pattern for _, pattern in TERMS], np.float32)
_ALONE = "earliest", "early", "late", "latest", "picture", "soft", "dispersion"


class Draft(NamedTuple):
    """One plane of a new picture, with the frames lined up. The last two have a column a tile.

    Attributes
    ----------
    planes
        The padded stack that `taps` describes.
    aliases
        By name, the shares of the four frames in an estimate of aliasing.
    activity
        From 0 to 1. It scales all gains, so that what is still stays exactly as it is.
    """

    planes: np.ndarray
    aliases: dict[str, np.ndarray]
    activity: np.ndarray
    evidence: np.ndarray

    @classmethod
    def of(
        cls,
        around: Surroundings,
        index: int,
        picture: np.ndarray,
        dispersion: np.ndarray,
        phase: float,
        bend: Field | None,
    ) -> "Draft":
        """Line the frames up with plane `index` of a picture on the 8-bit scale."""
        span, shape = around.span, picture.shape
        steps = np.array(span.first.chroma_steps[::-1] if index else (1, 1), np.float32)
        shifts, seen = _four_frames(around, shape, steps[:, None, None], phase, bend)
        planes = np.zeros((PLANES, *(side + 2 * MARGIN for side in shape)), np.float32)
        cv2.copyMakeBorder(picture, *(MARGIN,) * 4, cv2.BORDER_REPLICATE, planes[PICTURE])
        inner(planes)[SOFT] = cv2.blur(cv2.blur(picture, (5, 5)), (7, 7)) - picture
        np.multiply(inner(planes)[SOFT], dispersion, out=inner(planes)[DISPERSION])
        frames = (
            (around.before or span).first,
            span.first,
            span.second,
            (around.after or span).second,
        )
        stacks = tuple(frame.chroma if index else frame.luma for frame in frames)
        taps.line_up(stacks, max(index - 1, 0), shifts, seen, planes, np.zeros(SCRATCH, np.float32))
        measures = np.empty((taps.MEASURES, *seen.shape[1:]), np.float32)
        taps.survey(planes, measures)

        measures = measures.reshape(taps.MEASURES, -1) / TILE**2
        shifts, seen = shifts.reshape(FRAMES, 2, -1), seen.reshape(FRAMES, -1)
        trust = seen / (1 + np.square(measures[: 3 * FRAMES : 3] / DOUBT)) + 1e-4
        aliases = {}
        for axis, name in enumerate("xy"):
            aliases[f"even {name}"], aliases[f"odd {name}"] = _aliasing(
                shifts[:, axis], trust, phase
            )
        motion = shifts[2] - shifts[1]
        jolt = length(shifts[3] - shifts[2] - motion) + length(shifts[1] - shifts[0] - motion)
        evidence = [
            np.log(np.delete(measures, 3 * PICTURE, axis=0) + 0.1),
            np.log(np.abs(motion) + 0.1),
            np.log(jolt + 0.1),
            np.cos(np.float32(2 * np.pi) * shifts[1]),
            seen,
            np.full_like(jolt, index > 0),
        ]
        stir = 2 * measures[-3] + 4 * length(motion)
        # The gains are learned midway; nearer to a known frame there is less to correct.
        return cls(
            planes, aliases, 4 * phase * (1 - phase) * stir / (stir + 1), np.vstack(evidence)
        )

    def corrected(self, gains: np.ndarray) -> np.ndarray:
        """The plane with a gain for each of `TERMS` in each tile."""
        shape = inner(self.planes).shape[1:]
        rows, columns = covering(shape, TILE)
        gains = gains * self.activity
        filters = np.empty((PLANES, rows * columns, taps.TAPS), np.float32)
        for plane, own in enumerate(_ALONE):
            shared = self.aliases if plane < FRAMES else {}
            terms = [k for k, (name, _) in enumerate(TERMS) if name == own or name in shared]
            scaled = gains[terms]
            for row, term in zip(scaled, terms, strict=True):
                if (name := TERMS[term][0]) != own:
                    row *= shared[name][plane]
            np.matmul(scaled.T, _PATTERNS[terms], out=filters[plane])
        out = np.empty((rows * TILE, columns * TILE), np.float32)
        taps.correct(self.planes, filters.reshape(PLANES, rows, columns, -1), out)
        return out[: shape[0], : shape[1]]


def _four_frames(
    around: Surroundings,
    shape: tuple[int, ...],
    steps: np.ndarray,
    phase: float,
    bend: Field | None,
) -> tuple[np.ndarray, np.ndarray]:
    """How far each tile lies from its place in four frames, and whether they show it."""
    field = around.span.finest
    here = (centres(covering(shape, TILE), TILE) + 0.5) * steps - 0.5
    motion = field.at(here + (0.5 - phase) * field.at(here))
    start = here - phase * motion + (0 if bend is None else bend.nearest(here))
    end = start + motion
    where = np.stack(
        [start - around.onward(-1, start, motion), start, end, end + around.onward(1, end, motion)]
    )
    size = np.array(around.span.first.shape[::-1])[:, None, None]
    within = (where > 1) & (where < size - 2)
    seen = within[:, 0] & within[:, 1]
    seen[0] &= around.before is not None
    seen[3] &= around.after is not None
    return (where - here) / steps, seen


def _aliasing(shifts: np.ndarray, trust: np.ndarray, phase: float) -> tuple[np.ndarray, np.ndarray]:
    """Each frame's share in what a blend lacks of the detail finer than the pixels, along an axis.

    Such detail aliases, and aligning a frame by s pixels turns its alias by the angle 2 pi s. So
    frame k shows a constant plus `a cos(angle_k) + b sin(angle_k)`, while the new frame should show
    the angle 0. Four frames give a and b, and so an even part and an odd one.
    """
    angles = np.float32(2 * np.pi) * shifts
    waves = np.stack([np.cos(angles), np.sin(angles)])
    centred = waves - (waves * trust).sum(axis=1, keepdims=True) / trust.sum(axis=0)
    weighted = centred * trust
    a, b = weighted / ((weighted * centred).sum((0, 1)) + ALIAS_DAMPING)
    cos, sin = (1 - phase) * waves[:, 1] + phase * waves[:, 2]
    return (1 - cos) * a - sin * b, (1 - cos) * b + sin * a
