"""Fit the decoder's filters: decoded pictures in, the encoder's own frames as the target."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import reduce

import cv2
import numpy as np

from fetlab.coding.bitstream.stream import Header
from fetlab.coding.formats.version2 import fitted, records
from fetlab.coding.formats.version2.filtering import GATES, TERMS, Evidence, gates_and_terms
from fetlab.coding.formats.version2.fitted import CORRECT, POLISH, Window
from fetlab.coding.formats.version2.records import Pass, Record
from fetlab.coding.gop import Gop
from fetlab.runtime.parallel import ordered_map
from fetlab.video.frames import Frame

# A pass is fitted on so many frames, or on fewer if they hold so many samples.
FRAMES_PER_PASS, SAMPLES_PER_PASS = 32, 1 << 24
EXAMPLES_PER_PASS = 50_000
# Examples come from about this many pixels of a frame, in whole rows.
PIXELS_SEEN = 1 << 17
RIDGE = 1e-3
# For each effort, the most weights in each pass.
LIMITS = {fitted.QUICK: (28, 28, 0), fitted.THOROUGH: (64, 64, 64)}
BITS_PER_WEIGHT = 16
# A weight explains about this many examples' worth of error by chance alone.
CHANCE = 8.0


def fit(
    gop: Gop, header: Header, pictures: Sequence[Frame], lagrangian: float, *, quick: bool
) -> tuple[Header, list[Frame]]:
    """The header with the filters that repay their bits, and what the decoder will make of it."""
    effort = fitted.QUICK if quick else fitted.THOROUGH
    sent, output = [], []
    for window in fitted.windows(header, pictures):
        fitter = _Fitter(gop, window, lagrangian, LIMITS[effort])
        output += fitted.rebuild_window(window, fitted.EFFORTS[effort], fitter, gop.info.peak)
        sent.append(Record(effort, tuple(fitter.chosen)))
    return replace(header, side=records.pack(sent)), output


class _Fitter:
    """A `fitted.Chooser` that fits each pass when its turn comes."""

    def __init__(self, gop: Gop, window: Window, lagrangian: float, limits: Sequence[int]) -> None:
        self._gop, self._window, self._lagrangian, self._limits = gop, window, lagrangian, limits
        self.chosen = [Pass()] * records.PASSES

    def __call__(
        self, number: int, evidence: Callable[[int], Evidence], starts: Sequence[int]
    ) -> Pass:
        own = [at for at, start in enumerate(starts) if start in self._window.wanted]
        if not self._limits[number] or not own:
            return Pass()
        # At random, as any fixed step could fall in with the codec's pattern of frames.
        pixels = self._gop.info.width * self._gop.info.height
        most = min(FRAMES_PER_PASS, -(-SAMPLES_PER_PASS // pixels))
        frames = np.random.default_rng(number).permutation(own)[:most].tolist()

        def error(at: int, seen: Evidence) -> np.ndarray:
            return self._target(number, at, starts[at]) - seen.plane.plane

        if number != CORRECT or not self.chosen[fitted.RESTORE].places:
            errors = [np.mean(error(at, evidence(at)) ** 2) for at in frames[:3]]
            octaves = np.log2(max(np.sqrt(np.mean(errors)) / records.LEAST_NOISE, 1))
            noise = min(round(records.NOISE_STEPS * octaves), records.MAX_NOISE_CODE)
        else:
            noise = self.chosen[fitted.RESTORE].noise

        count = min(EXAMPLES_PER_PASS // len(frames), -(-pixels // 4))

        def products(at: int) -> np.ndarray:
            seen = evidence(at)
            return _products(seen, error(at, seen), records.noise_of(noise), count, seed=at)

        covered = 2 * len(own) if number == CORRECT else len(self._window.wanted)
        sums = reduce(np.add, ordered_map(products, frames)) * (covered * pixels / len(frames))
        price = self._lagrangian * BITS_PER_WEIGHT + CHANCE * sums[-1, -1] / (count * len(frames))
        self.chosen[number] = Pass(
            noise, *_in_codes(sums, _worth_sending(sums, price, self._limits[number]))
        )
        return self.chosen[number]

    def _target(self, number: int, at: int, start: int) -> np.ndarray:
        gop, gain = self._gop, 255 / self._gop.info.peak
        if number == CORRECT:
            early, late = (frame[0] for frame in gop.reference[start : start + 2])
            return cv2.addWeighted(early, gain / 2, late, -gain / 2, 0, dtype=cv2.CV_32F)
        span = 1 if number == POLISH else self._window.spans[at]
        return gop.source(start, span)[0] * np.float32(gain)


def _products(seen: Evidence, error: np.ndarray, noise: float, count: int, seed: int) -> np.ndarray:
    """Estimated means of the products among every gate times every term, and the error.

    Most of the error lies in a few moving places, so examples are drawn from there more often,
    and count for less.
    """
    step = -(-error.size // PIXELS_SEEN)
    rows, columns = np.arange(seed % min(step, len(error)), len(error), step), error.shape[1]
    mismatches = [seen.plane._replace(values=each).plane[rows] for each in seen.mismatches]
    chances = np.ones(len(rows) * columns)
    for energy in (error[rows] ** 2, sum(each * each for each in mismatches)):
        chances += 2 * energy.ravel() / (energy.mean() + 1e-6)
    reached = np.cumsum(chances)
    draws = (np.arange(count) + np.random.default_rng(seed).random(count)) * (reached[-1] / count)
    drawn = np.searchsorted(reached, draws).clip(max=len(chances) - 1)
    ys, xs = rows[drawn // columns], drawn % columns
    worth = np.sqrt(chances.mean() / (count * chances[drawn])).astype(np.float32)

    both = gates_and_terms(seen, noise, ys * columns + xs)
    table = np.empty((GATES * TERMS + 1, count), np.float32)
    np.multiply(both[:GATES, None] * worth, both[GATES:], out=table[:-1].reshape(GATES, TERMS, -1))
    table[-1] = error[ys, xs] * worth
    return (table @ table.T).astype(np.float64)


def _worth_sending(sums: np.ndarray, price: float, limit: int) -> list[int]:
    """Add the product that lowers the squared error most, while that is more than `price`."""
    damping = RIDGE * sums.diagonal()[:-1] + 1
    left, energy = sums[:-1, -1].copy(), sums.diagonal()[:-1] + damping
    chosen: list[int] = []
    basis = np.zeros((0, len(left)))
    while len(chosen) < limit:
        gains = left**2 / np.maximum(energy, damping)
        gains[chosen] = 0
        best = int(gains.argmax())
        if gains[best] <= price:
            break
        # One step of a Cholesky factorisation: take out what the chosen ones explain.
        row = (sums[best, :-1] - basis[:, best] @ basis) / np.sqrt(energy[best])
        left -= row * left[best] / np.sqrt(energy[best])
        energy -= row**2
        basis = np.vstack([basis, row])
        chosen.append(best)
    return chosen


def _in_codes(sums: np.ndarray, places: list[int]) -> tuple[tuple[int, ...], tuple[int, ...]]:
    """Round one weight at a time and fit the rest again, so that they make up for the rounding."""
    normal, wanted = sums[np.ix_(places, places)], sums[places, -1]
    normal += np.diag(RIDGE * normal.diagonal() + 1)
    codes = np.zeros(len(places), int)
    for at in range(len(places)):
        left = wanted[at:] - normal[at:, :at] @ records.weight_of(codes[:at])
        weight = np.linalg.solve(normal[at:, at:], left)[0]
        codes[at] = np.clip(
            np.rint(np.sign(weight) * np.sqrt(abs(weight)) * records.UNIT), -128, 127
        )
    kept = sorted((place, code) for place, code in zip(places, codes.tolist(), strict=True) if code)
    return tuple(place for place, _ in kept), tuple(code for _, code in kept)
