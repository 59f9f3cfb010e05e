"""The one filter of version 2: a plane plus a few weighted products of a *gate* and a *term*.

Terms are differences in grey levels. Gates, between -1 and 1, describe a pixel's neighbourhood.
Both are formed for a few pixels at a time, so that they never leave the processor's cache.
"""

from typing import NamedTuple

import numpy as np

from fetlab.motion.padded import BORDER, Padded
from fetlab.runtime.compiled import inlined, kernel
from fetlab.runtime.lanes import WIDTH, Lanes, greater, lesser, load, splat, store
from fetlab.superresolution.steered.fused import extend

GATES, TERMS = 11, 32
# Rows and columns to the neighbours whose differences are weighted one direction at a time.
DIRECTIONS = ((0, 1), (1, 0), (1, 1), (1, -1), (0, 2), (2, 0))
# Neighbourhoods are squares of this side.
SIDE = 5
# Local means: four mismatches squared, the structure tensor, and the plane squared.
MEANS = 8
# Pixels in a tile: enough for four sums to be under way at once.
TILE = 4 * WIDTH


class Evidence(NamedTuple):
    """What the filter sees of one frame. All arrays are `Padded.values` of one shape.

    Attributes
    ----------
    plane, guide
        What is filtered, and the picture whose edges steer that.
    mismatches
        With the earlier and later neighbour along the motion; then two more such.
    hints
        Two differences that serve as terms as they are.
    phase
        A gate that is the same all over the frame.
    """

    plane: Padded
    guide: np.ndarray
    mismatches: tuple[np.ndarray, ...]
    hints: tuple[np.ndarray, ...]
    phase: float


class Filter(NamedTuple):
    """A pass's noise level in grey levels, and its weights by `gate * TERMS + term`."""

    noise: float
    places: np.ndarray
    weights: np.ndarray


def filtered(evidence: Evidence, chosen: Filter) -> Padded:
    """The plane plus its weighted products."""
    plane = evidence.plane
    result = plane._replace(values=np.empty_like(plane.values))
    gates, terms = np.divmod(chosen.places, TERMS)
    offsets = np.stack([gates, GATES + terms], axis=1).astype(np.int64) * TILE
    noise, weights = np.float32(chosen.noise), chosen.weights.astype(np.float32)
    _filter(evidence, noise, offsets, weights, *_room(evidence), result.values)
    return result


def gates_and_terms(evidence: Evidence, noise: float, pixels: np.ndarray) -> np.ndarray:
    """The gates, then the terms, at rising flat positions: shape (GATES + TERMS, pixels)."""
    result = np.empty((GATES + TERMS, len(pixels)), np.float32)
    _pick(evidence, np.float32(noise), pixels, *_room(evidence), result)
    return result


def _room(evidence: Evidence) -> tuple[np.ndarray, np.ndarray]:
    pitch = evidence.guide.shape[1]
    return np.zeros((MEANS, pitch), np.float32), np.zeros((GATES + TERMS, TILE), np.float32)


@kernel(allocates=False)
def _filter(
    evidence: Evidence,
    noise: np.float32,
    offsets: np.ndarray,
    weights: np.ndarray,
    means: np.ndarray,
    tile: np.ndarray,
    out: np.ndarray,
) -> None:
    plane = evidence.plane
    for y in range(plane.rows):
        _sum_columns(evidence, y, means)
        for left in range(0, plane.columns, TILE):
            _form_tile(evidence, noise, y, left, means, tile)
            a = b = c = d = splat(0)
            for k in range(np.uint64(len(weights))):
                gate, term, weight = offsets[k, 0], offsets[k, 1], splat(weights[k])
                a += weight * load(tile, gate) * load(tile, term)
                b += weight * load(tile, gate + WIDTH) * load(tile, term + WIDTH)
                c += weight * load(tile, gate + 2 * WIDTH) * load(tile, term + 2 * WIDTH)
                d += weight * load(tile, gate + 3 * WIDTH) * load(tile, term + 3 * WIDTH)
            at = (y + BORDER) * out.shape[1] + BORDER + left
            for part, total in enumerate((a, b, c, d)):
                if left + part * WIDTH < plane.columns:
                    store(out, at + part * WIDTH, load(plane.values, at + part * WIDTH) + total)
    extend(Padded(out, plane.rows, plane.columns))


@kernel(allocates=False)
def _pick(
    evidence: Evidence,
    noise: np.float32,
    pixels: np.ndarray,
    means: np.ndarray,
    tile: np.ndarray,
    out: np.ndarray,
) -> None:
    row = formed = -1
    for at in range(len(pixels)):
        y, x = divmod(pixels[at], evidence.plane.columns)
        if y != row:
            _sum_columns(evidence, y, means)
            row, formed = y, -1
        if x // TILE != formed:
            formed = x // TILE
            _form_tile(evidence, noise, y, formed * TILE, means, tile)
        for k in range(len(out)):
            out[k, at] = tile[k, x % TILE]


@inlined
def _mean(means: np.ndarray, row: int, x: int) -> Lanes:
    at = row * means.shape[1] + BORDER + x
    near = load(means, at - 1) + load(means, at) + load(means, at + 1)
    return (near + load(means, at - 2) + load(means, at + 2)) * (1 / SIDE**2)


@inlined
def _soft(values: np.ndarray, at: int, pitch: int) -> Lanes:
    """The mean of the four diagonal neighbours."""
    above = load(values, at - pitch - 1) + load(values, at - pitch + 1)
    return (above + load(values, at + pitch - 1) + load(values, at + pitch + 1)) * 0.25


@inlined
def _temporal_terms(
    earlier: np.ndarray,
    later: np.ndarray,
    at: int,
    energy_p: Lanes,
    energy_q: Lanes,
    variance: np.float32,
    tile: np.ndarray,
    to: int,
) -> None:
    """Eight terms from two mismatches, which fade where their local energy is high."""
    p, q = load(earlier, at), load(later, at)
    soft_p, soft_q = _soft(earlier, at, earlier.shape[1]), _soft(later, at, later.shape[1])
    trust_p, trust_q = (
        variance / (0.4 * energy_p + variance),
        variance / (0.4 * energy_q + variance),
    )
    strict = p * (variance / (4 * energy_p + variance)) + q * (variance / (4 * energy_q + variance))
    store(tile, to, p + q)
    store(tile, to + TILE, p - q)
    store(tile, to + 2 * TILE, soft_p + soft_q)
    store(tile, to + 3 * TILE, soft_p - soft_q)
    store(tile, to + 4 * TILE, p * trust_p + q * trust_q)
    store(tile, to + 5 * TILE, p * trust_p - q * trust_q)
    store(tile, to + 6 * TILE, soft_p * trust_p + soft_q * trust_q)
    store(tile, to + 7 * TILE, strict)


@inlined
def _sum_columns(evidence: Evidence, y: int, means: np.ndarray) -> None:
    """Sums down each neighbourhood's columns, from a little before row `y` to a little after."""
    plane, guide, mismatches, _, _ = evidence
    own, pitch = plane.values, guide.shape[1]
    start = (y + BORDER) * pitch + BORDER
    for x in range(-WIDTH // 2, plane.columns + WIDTH // 2, WIDTH):
        a = b = c = d = xx = yy = xy = level = splat(0)
        for down in range(-(SIDE // 2), SIDE // 2 + 1):
            at = start + down * pitch + x
            p, q = load(mismatches[0], at), load(mismatches[1], at)
            r, s = load(mismatches[2], at), load(mismatches[3], at)
            a, b, c, d = a + p * p, b + q * q, c + r * r, d + s * s
            across = load(guide, at + 1) - load(guide, at - 1)
            along = load(guide, at + pitch) - load(guide, at - pitch)
            xx, yy, xy = xx + across * across, yy + along * along, xy + across * along
            level += load(own, at) * load(own, at)
        to = BORDER + x
        for total in (a, b, c, d, xx, yy, xy, level):
            store(means, to, total)
            to += pitch


@inlined
def _form_tile(
    evidence: Evidence, noise: np.float32, y: int, left: int, means: np.ndarray, tile: np.ndarray
) -> None:
    plane, guide, mismatches, hints, phase = evidence
    own, pitch, variance = plane.values, guide.shape[1], noise * noise
    for x in range(left, min(left + TILE, plane.columns), WIDTH):
        at, to = (y + BORDER) * pitch + BORDER + x, x - left
        energies = _mean(means, 0, x), _mean(means, 1, x), _mean(means, 2, x), _mean(means, 3, x)
        xx, yy, xy = _mean(means, 4, x), _mean(means, 5, x), _mean(means, 6, x)
        near, far = energies[0] + energies[1], energies[2] + energies[3]
        flat = 1 / (xx + yy + 4 * variance)
        store(tile, to, splat(1))
        store(tile, to + TILE, flat * (4 * variance))
        store(tile, to + 2 * TILE, (xx + yy) / (xx + yy + 64 * variance))
        store(tile, to + 3 * TILE, (yy - xx) * flat)
        store(tile, to + 4 * TILE, (xy + xy) * flat)
        store(tile, to + 5 * TILE, near / (near + 2 * variance))
        store(tile, to + 6 * TILE, (energies[0] - energies[1]) / (near + variance))
        store(tile, to + 7 * TILE, (energies[2] - energies[3]) / (far + variance))
        store(tile, to + 8 * TILE, near / (near + far + variance))
        store(tile, to + 9 * TILE, near / (near + _mean(means, 7, x) * 4 + variance))
        store(tile, to + 10 * TILE, splat(phase))
        to += GATES * TILE

        centre = load(own, at)
        for down, right in DIRECTIONS:
            step = down * pitch + right
            ahead, behind = load(own, at + step) - centre, load(own, at - step) - centre
            store(tile, to, (ahead + behind) * 0.25)
            # Limited differences spare edges.
            ahead = lesser(greater(ahead, -noise), noise)
            store(tile, to + TILE, (ahead + lesser(greater(behind, -noise), noise)) * 0.5)
            to += 2 * TILE

        _temporal_terms(
            mismatches[0], mismatches[1], at, energies[0], energies[1], variance, tile, to
        )
        to += 8 * TILE
        _temporal_terms(
            mismatches[2], mismatches[3], at, energies[2], energies[3], variance, tile, to
        )
        to += 8 * TILE

        store(tile, to, load(hints[0], at))
        store(tile, to + TILE, load(hints[1], at))
        store(tile, to + 2 * TILE, _soft(hints[1], at, pitch))
        store(tile, to + 3 * TILE, centre)
