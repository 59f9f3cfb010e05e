"""Motion-steered super-resolution, corrected by what the clip teaches about itself.

`solver` finds the half exposures that change least along the motion. Where the flow is
wrong, or the picture noisy, it errs in ways that repeat across scales. So it is also run on the
self-similar video (frames averaged in pairs and halved in size), where the answer is known, and
a correction (see `plain`) is fitted to its errors there.
"""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import cv2
import numpy as np

from fetlab.motion.boxes import CELL
from fetlab.motion.padded import Padded
from fetlab.motion.regions import Regions
from fetlab.runtime.parallel import mapped, ordered_map, serial_libraries
from fetlab.superresolution.model import CONTEXT, Detail
from fetlab.superresolution.steered import fused, plain
from fetlab.superresolution.steered.solver import Exposures, FlowSearch, Fresh, Round, Schedule
from fetlab.superresolution.steered.terms import GATES, TERMS, smoothed
from fetlab.video.frames import Frame
from fetlab.video.runs import widened

WINDOW = 60


class Effort(NamedTuple):
    """The solver's work on luma, and on chroma, which follows luma's flow."""

    luma: Schedule
    chroma: Schedule


BEST = Effort(
    luma=(
        (
            Round(FlowSearch(3, 1), 3),
            Round(FlowSearch(2, 1), 3),
            Round(FlowSearch(3), 4),
            Round(FlowSearch(2), 3),
        ),
        (
            Round(None, 2),
            Round(
                FlowSearch(3, fresh=Fresh(6, lost=0.004, busy=0.6, refined=1 << 19), median=3), 5
            ),
        ),
    ),
    chroma=((Round(None, 4),),),
)
FAST = Effort(
    luma=(
        (Round(FlowSearch(4, 1, 1 << 16), 3), Round(FlowSearch(5), 2)),
        # HD pictures skip the last round, as their flow is finer already.
        (Round(None, 2), Round(FlowSearch(5, 0, 120_000), 2)),
    ),
    chroma=((Round(None, 2),), ()),
)

# Where an interpolator contributes too, the last and most expensive search adds nothing.
ASSISTED = BEST._replace(luma=(BEST.luma[0], (Round(None, 2), Round(FlowSearch(4), 4))))

# Large frames are solved a few at a time, at most this many samples, which bounds memory.
SAMPLES_AT_ONCE = 48_000_000
MIN_FRAMES_AT_ONCE = 6

# Only the busiest part of a large self-similar video is learned from: so many rows and columns.
CROP = (192, 288)
EXAMPLES_PER_FRAME = 6000
# The cautious weights count for as much as this many examples.
CAUTION = 15000
# The self-similar video only resembles the real one, so what it teaches is applied in part.
TRANSFER = 0.7
# A solver that stops early needs less holding back.
FAST_CAUTION = 0.35
RIDGE = 0.01
# Errors beyond this many grey levels count less: the self-similar video has more of them, since
# its motion is more erratic.
OUTLIER = 4.0
REWEIGHTINGS = 3

# Blind to edges along either axis, and passes white noise at its own variance.
NOISE_PROBE = np.outer([1, -2, 1], [1, -2, 1]).astype(np.float32) / 6
# The variance of the detail that the solver makes up, for each unit of noise in a frame.
NOISE_GAIN = 0.5
# Less than this is lost in the rounding.
NEGLIGIBLE = 0.04


@dataclass(frozen=True)
class Steered:
    """The solver, corrected by `weights`, less what the frame's noise can explain."""

    peak: int
    weights: np.ndarray
    effort: Effort = BEST
    shutter: float = 1

    def __call__(self, frames: Sequence[Frame], wanted: Sequence[int]) -> Iterator[Detail]:
        for batch in batches(frames[0], wanted):
            near = widened(range(batch[0], batch[-1] + 1), CONTEXT, len(frames))
            planes = self.solve(frames[near.start : near.stop])
            indices = [at - near.start for at in batch]
            yield from self.details(planes, frames[near.start : near.stop], indices)
            del planes

    def solve(
        self,
        frames: Sequence[Frame],
        guide: Exposures | None = None,
        busy: Sequence[Regions] | None = None,
    ) -> list[Exposures]:
        """Solve every plane of consecutive frames, from the flow of `guide` if given."""
        luma, *chroma = zip(*frames, strict=True)
        first = Exposures.of(luma, self.peak, busy, self.shutter).solve(self.effort.luma, guide)
        rest = (Exposures.of(each, self.peak, first.busy, self.shutter) for each in chroma)
        return [first, *(plane.solve(self.effort.chroma, first) for plane in rest)]

    def details(
        self, planes: Sequence[Exposures], frames: Sequence[Frame], wanted: Sequence[int]
    ) -> Iterator[Detail]:
        """The detail of some of the `frames` that were solved."""
        # What differs between frames is that much more than what differs within one.
        weights = self.weights.copy()
        weights[:, TERMS.index("moving mismatch") :] *= self.shutter

        def detail(index: int) -> Detail:
            gain = self.peak / 255
            rest = still_detail(frames, index, self.shutter / gain)
            details = (
                corrected(plane, index, weights, own)
                for plane, own in zip(planes, rest, strict=True)
            )
            if self.peak != 255:
                details = (each * np.float32(gain) for each in details)
            return tuple(map(denoised, details, frames[index]))

        return ordered_map(detail, wanted)


def batches(frame: Frame, wanted: Sequence[int]) -> list[Sequence[int]]:
    """The wanted frames in even runs, each short enough to solve at once at this frame's size."""
    most = max(SAMPLES_AT_ONCE // sum(plane.size for plane in frame), MIN_FRAMES_AT_ONCE)
    size = -(-len(wanted) // -(-len(wanted) // most))
    return [wanted[at : at + size] for at in range(0, len(wanted), size)]


def corrected(plane: Exposures, index: int, weights: np.ndarray, rest: np.ndarray) -> np.ndarray:
    """A frame's corrected detail where it moves, and the `rest` elsewhere, in grey levels."""
    detail = Padded.of(rest)
    if plane.flows:
        fused.correct(*plane.around(index), weights, plane.columns(index), detail)
    return detail.plane


def still_detail(frames: Sequence[Frame], index: int, gain: float = 1) -> Detail:
    """Where little changes, a straight line: (previous - next) / 8, blurred against the noise."""
    before, after = frames[max(index - 1, 0)], frames[min(index + 1, len(frames) - 1)]
    return tuple(
        cv2.blur(cv2.addWeighted(a, gain / 8, b, -gain / 8, 0, dtype=cv2.CV_32F), (3, 3))
        for a, b in zip(before, after, strict=True)
    )


def unlearned(peak: int) -> Steered:
    """The fast preset: fewer rounds, and the cautious weights."""
    return Steered(peak, FAST_CAUTION * cautious_weights(), FAST)


def learn(frames: Sequence[Frame], peak: int, known: Mapping[int, Detail] | None = None) -> Steered:
    """Fit the correction to the self-similar video of `frames`; `known` is not needed."""
    small = mapped(lambda frame: Padded.of(frame[0], 255 / peak).halved().plane, frames)
    busiest = _busiest(small)
    small = [plane[busiest] for plane in small]
    examples = list(_examples(small))
    if not examples:
        return Steered(peak, cautious_weights())
    rows, errors = map(np.concatenate, zip(*examples, strict=True))
    with serial_libraries():
        fitted = _robust_fit(rows, errors).reshape(len(GATES), len(TERMS))
    doubt = CAUTION / (CAUTION + len(errors))
    return Steered(peak, TRANSFER * ((1 - doubt) * fitted + doubt * cautious_weights()))


def cautious_weights() -> np.ndarray:
    """Before any learning: move towards (previous - next) / 8 where motion is in doubt."""
    weights = np.zeros((len(GATES), len(TERMS)), np.float32)
    for gate in ("always", "doubtful"):
        weights[GATES.index(gate), TERMS.index("detail")] = -1 / 2
        weights[GATES.index(gate), TERMS.index("frame change")] = 1 / 8
    return weights


def denoised(detail: np.ndarray, plane: np.ndarray) -> np.ndarray:
    """Wiener-filter the fine grain of `detail` for the noise in its captured `plane`.

    The correction cannot learn this in full, because halving the pictures averages noise away.
    """
    grain = cv2.filter2D(plane, cv2.CV_32F, NOISE_PROBE)[::2, ::2]
    # The flattest quarter of a picture shows its noise rather than its texture.
    energies = cv2.blur(grain * grain, (5, 5))[::4, ::4].ravel()
    noise = NOISE_GAIN * np.partition(energies, len(energies) // 4)[len(energies) // 4]
    if noise < NEGLIGIBLE:
        return detail
    energy = cv2.sqrBoxFilter(detail, cv2.CV_32F, (7, 7))
    return detail - cv2.divide(detail - smoothed(detail), energy + noise, scale=float(noise))


def some_pixels(busy: Regions, seed: int) -> np.ndarray:
    """A repeatable sample of flat positions in the busy part of a plane."""
    rows, columns = busy.shape
    places = np.flatnonzero(busy.cells.repeat(CELL, 0).repeat(CELL, 1)[:rows, :columns])
    count = min(len(places), EXAMPLES_PER_FRAME)
    return np.random.default_rng(seed).choice(places, count, replace=False)


def normal_equations(
    rows: np.ndarray, targets: np.ndarray, ridge: float, trust: np.ndarray | float = 1
) -> tuple[np.ndarray, np.ndarray]:
    """Of weighted least squares, damped so that still or black pictures give zeros."""
    weighted = rows.T * trust
    normal = (weighted @ rows).astype(np.float64)
    normal += np.diag(ridge * normal.diagonal() + 1)
    return normal, weighted @ targets


def _busiest(planes: Sequence[np.ndarray]) -> tuple[slice, ...]:
    """The `CROP` in which the planes change most."""
    change = np.abs(np.diff([plane[::8, ::8] for plane in planes], axis=0)).sum(axis=0)
    rows, columns = np.minimum(np.floor_divide(CROP, 8), change.shape)
    sums = np.lib.stride_tricks.sliding_window_view(change, (rows, columns)).sum(axis=(2, 3))
    corner = np.unravel_index(sums.argmax(), sums.shape)
    return tuple(slice(8 * at, 8 * at + side) for at, side in zip(corner, CROP, strict=True))


def _examples(planes: list[np.ndarray]) -> Iterator[tuple[np.ndarray, np.ndarray]]:
    """Features, and the solver's errors, when `planes` play the part of half exposures."""
    pairs = list(zip(planes[::2], planes[1::2], strict=False))
    video = Exposures.of([(first + second) / 2 for first, second in pairs], 255).solve(BEST.luma)

    def example(index: int) -> tuple[np.ndarray, np.ndarray]:
        first, second = pairs[index]
        errors = (first - second) / 2 - video.detail(index)
        pixels = some_pixels(video.busy[index], seed=index)
        return plain.features(*video.around(index), pixels), errors.flat[pixels]

    return ordered_map(
        example, (at for at in range(1, len(video) - 1) if video.busy[at].cells.any())
    )


def _robust_fit(rows: np.ndarray, targets: np.ndarray) -> np.ndarray:
    """Regression under a Cauchy loss, by reweighted least squares."""
    trust = np.ones_like(targets)
    for _ in range(1 + REWEIGHTINGS):
        weights = np.linalg.solve(*normal_equations(rows, targets, RIDGE, trust)).astype(np.float32)
        trust = 1 / (1 + ((rows @ weights - targets) / OUTLIER) ** 2)
    return weights
