"""What the frames around a gap show along several guesses at each pixel's path."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import cv2
import numpy as np

from fetlab.interpolation.aligned.paths import Path
from fetlab.interpolation.aligned.spans import Surroundings
from fetlab.motion.symmetric import box, inside, moved

# The RMS difference from the plain blend at which a sample's trust halves, on the 8-bit scale.
DOUBT = 20.0
# Keeps the estimate of aliasing small where all frames sample the same fraction of a pixel.
ALIAS_DAMPING = 0.5


class Guess(NamedTuple):
    """A path along one of a span's fields, or along none, as read `offset` pixels away."""

    field: str | None
    offset: tuple[int, int] = (0, 0)
    bent: bool = True


class Samples(NamedTuple):
    """The terms of the model: arrays with a row for each term and a column for each pixel.

    Attributes
    ----------
    guesses
        The blend along each path, less the blend along the first.
    mismatch
        For each path, the logarithm of how much its two ends differ nearby.
    taps
        Corrections from the outer two frames and for aliasing. All vanish in a still picture.
    evidence
        What the weights of guesses and taps may depend on.
    """

    guesses: np.ndarray
    mismatch: np.ndarray
    taps: np.ndarray
    evidence: np.ndarray

    def pick(self, pixels: np.ndarray | slice) -> "Samples":
        """Some of the columns."""
        return Samples(*(terms[:, pixels] for terms in self))


@dataclass(frozen=True)
class Alignment:
    """The paths through a block of pixels, the blend along the first, and the model's terms."""

    paths: list[Path]
    blend: np.ndarray
    samples: Samples


def align(
    around: Surroundings, here: np.ndarray, phase: float, bend: np.ndarray, guesses: Sequence[Guess]
) -> Alignment:
    """Sample the luma along each guess, for the block of pixel positions `here`."""
    span = around.span
    midway = moved(here, span.motion(here), 0.5 - phase)
    bent = here + span.read(bend, here)

    def trace(guess: Guess) -> Path:
        beside = midway + np.array(guess.offset, np.float32)[:, None, None]
        motion = span.motion(beside, guess.field) if guess.field else np.zeros_like(here)
        return Path.through(bent if guess.bent else here, motion, phase, span.first.shape)

    paths = [trace(guess) for guess in guesses]
    ends = [(span.first.at(path.start), span.second.at(path.end)) for path in paths]
    blend, *others = (path.mix(*pair) for path, pair in zip(paths, ends, strict=True))
    changes = [other - blend for other in others]
    differences = [cv2.absdiff(*pair) for pair in ends]
    near, wide = ([_level(difference, side) for difference in differences] for side in (3, 9))

    where, residuals, seen = _four_frames(around, paths[0], ends[0], blend)
    energies = [box(np.square(residual), 5) for residual in residuals]
    trust = seen * DOUBT**2 / (DOUBT**2 + np.stack(energies)) + 1e-4
    outer = trust[0] * residuals[0] + trust[3] * residuals[3]
    taps = [outer, box(outer, 3)]
    for axis in (0, 1):
        taps += _alias_taps(where[:, axis] - here[axis], residuals, trust, paths[0], axis)

    evidence = [
        *near,
        *wide,
        *(_level(np.abs(change), 5) for change in changes),
        *(np.log(np.abs(energies[k]) + 1) / 2 for k in (0, 3)),
        *seen,
        _level(np.abs(blend - box(blend, 3)), 5),
        _spreading(paths[0]),
    ]
    mismatch = [(a + b) / 2 for a, b in zip(near, wide, strict=True)]
    terms = ([np.zeros_like(blend), *changes], mismatch, taps, evidence)
    return Alignment(paths, blend, Samples(*(np.stack(t).reshape(len(t), -1) for t in terms)))


def _level(magnitude: np.ndarray, side: int) -> np.ndarray:
    return np.log(box(magnitude, side) + 1)


def _spreading(path: Path) -> np.ndarray:
    """The divergence of the motion: negative where things are being covered up."""
    x, y = path.end - path.start
    return np.tanh(box(cv2.Sobel(x, -1, 1, 0) + cv2.Sobel(y, -1, 0, 1), 7) * 0.4)


def _four_frames(
    around: Surroundings, path: Path, ends: tuple[np.ndarray, np.ndarray], blend: np.ndarray
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Where a path meets four frames, what they show there less `blend`, and whether they do."""
    motion = path.end - path.start
    earlier = path.start - around.onward(-1, path.start, motion)
    later = path.end + around.onward(1, path.end, motion)
    where = np.stack([earlier, path.start, path.end, later])
    values = [
        around.before.first.at(earlier) if around.before else blend,
        *ends,
        around.after.second.at(later) if around.after else blend,
    ]
    seen = np.stack([inside(around.span.first.shape, positions) for positions in where])
    seen[0] *= around.before is not None
    seen[3] *= around.after is not None
    return where, np.stack(values) - blend, seen


def _alias_taps(
    shifts: np.ndarray, residuals: np.ndarray, trust: np.ndarray, path: Path, axis: int
) -> list[np.ndarray]:
    """What the blend lacks of the detail that is finer than the pixels, along one axis.

    Such detail aliases, and aligning a frame by s pixels turns its alias by the angle 2 pi s. So
    frame k shows a constant plus `a cos(angle_k) + b sin(angle_k)`, while the new frame should show
    the angle 0. Four frames give a and b; which filter of them suits this camera is learned.
    """
    angles = np.float32(2 * np.pi) * shifts
    waves = np.stack([np.cos(angles), np.sin(angles)])
    centred = waves - (waves * trust).sum(axis=1, keepdims=True) / trust.sum(axis=0)
    weighted = centred * trust
    a, b = (weighted * residuals).sum(axis=1) / ((weighted * centred).sum((0, 1)) + ALIAS_DAMPING)
    cos, sin = path.mix(waves[:, 1], waves[:, 2])
    even, odd = (1 - cos) * a - sin * b, (1 - cos) * b + sin * a

    def filtered(plane: np.ndarray, kernel: list[float], along: int) -> np.ndarray:
        return cv2.filter2D(plane, -1, np.reshape(kernel, (-1, 1) if along else (1, -1)))

    return [
        even,
        filtered(even, [0.5, 0, 0.5], axis),
        filtered(even, [0.5, 0, 0.5], 1 - axis),
        filtered(odd, [-0.5, 0, 0.5], axis),
        filtered(odd, [-0.5, 0, 0, 0, 0.5], axis),
    ]
