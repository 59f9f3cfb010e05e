"""What stays fixed on the screen while the picture moves behind it: clocks, text, bars."""

import cv2
import numpy as np

from fetlab.motion.boxes import covering
from fetlab.motion.midway.field import Field, centres, length
from fetlab.motion.midway.matching import between
from fetlab.motion.midway.pyramid import MARGIN, Pyramid, inner, locate
from fetlab.runtime.compiled import inlined, kernel
from fetlab.runtime.lanes import Lanes, all_equal, greater, lesser, load, magnitude, splat, store

CELL = 8
# Pixels a frame below which the picture's own motion keeps an overlay whole.
MIN_SPEED = 1.0
# On the 8-bit scale: how much a fixed pixel changes as a rule and at most, the least contrast of
# its edge, and the least mismatch along the picture's motion.
EXACT, STILL, EDGE, UNEXPLAINED = 1.0, 3.0, 30.0, 20.0
# A pixel may be part of an overlay, or is evidence of one; an overlay needs so much evidence.
MAYBE, EVIDENCE, MIN_EVIDENCE = 1, 2, 8
# The widest line that is followed, and the share of an overlay that makes a shade its ink.
THIN, INK_SHARE = 3, 0.05


def find_overlays(first: Pyramid, second: Pyramid, backdrop: Field) -> np.ndarray | None:
    """A mask of the pixels that stay as they are although `backdrop` moves, if there are any."""
    motion = backdrop.at(centres(covering(first.shape, CELL), CELL))
    motion *= length(motion) > MIN_SPEED
    if not motion.any():
        return None
    grades = np.zeros([CELL * side for side in motion.shape[1:]], np.uint8)
    _grade(first.luma, second.luma, motion, grades, np.zeros(CELL, np.float32))
    grades = grades[: first.shape[0], : first.shape[1]]
    evidence = np.flatnonzero(grades == EVIDENCE)
    if len(evidence) < MIN_EVIDENCE:
        return None
    count, labels = cv2.connectedComponents(grades)
    owners = labels.ravel()[evidence]
    # Pixels that are still by chance are as often nearly still; an overlay's are mostly exact.
    early, late = (frame.frame[0].take(evidence).astype(int) for frame in (first, second))
    exact = np.abs(late - early) <= EXACT * first.peak / 255
    proven = np.bincount(owners, 2.0 * exact - 1, count) >= MIN_EVIDENCE
    if not proven.any():
        return None
    # A dot or a colon is too small to prove itself, but it stands beside a letter.
    y, x = np.array(np.divmod(evidence, grades.shape[1])) // CELL
    near = np.zeros(motion.shape[1:], np.uint8)
    near[y[proven[owners]], x[proven[owners]]] = 1
    proven[owners[cv2.dilate(near, np.ones((3, 3)))[y, x] > 0]] = True
    candidates = np.flatnonzero(grades != 0)
    mask = np.zeros(first.shape, np.uint8)
    mask.ravel()[candidates] = proven[labels.ravel()[candidates]]
    return _with_soft_edges(_followed(mask, first, second), first, second, Field(motion, CELL))


def _followed(mask: np.ndarray, first: Pyramid, second: Pyramid) -> np.ndarray:
    """Follow thin lines on through where the picture is too slow, or too like them, to tell."""
    early, late = first.frame[0], second.frame[0]
    same = (early == late).view(np.uint8)
    thin = same > cv2.morphologyEx(same, cv2.MORPH_OPEN, np.ones((THIN + 1,) * 2))
    shades = np.bincount(early[mask > 0], minlength=int(early.max()) + 1)
    inked = thin & (shades > INK_SHARE * shades.sum())[early]
    count, labels = cv2.connectedComponents(inked.view(np.uint8))
    touching = np.bincount(labels[inked & (mask > 0)], minlength=count) > 0
    return mask | touching[labels]


def _with_soft_edges(
    mask: np.ndarray, first: Pyramid, second: Pyramid, motion: Field
) -> np.ndarray:
    """Add the half-covered pixels around: they change less in place than along the motion."""
    y, x = np.divmod(np.flatnonzero(cv2.dilate(mask, np.ones((3, 3))) != mask), mask.shape[1])
    dx, dy = np.rint(motion.nearest(np.array([x, y], np.float32))).astype(int)
    a, b = inner(first.luma)[0], inner(second.luma)[0]

    def beside(plane: np.ndarray, halves: int) -> np.ndarray:
        rows, columns = plane.shape
        return plane[
            (y + halves * dy // 2).clip(0, rows - 1), (x + halves * dx // 2).clip(0, columns - 1)
        ]

    early, late = a[y, x], b[y, x]
    along = [beside(b, 2) - early, beside(a, -2) - late, beside(b, 1) - early, beside(a, -1) - late]
    mask[y, x] = np.abs(along).max(axis=0) > np.maximum(1.5 * np.abs(late - early), UNEXPLAINED)
    return mask


@inlined
def _above(values: Lanes, limit: float) -> Lanes:
    """One where a value is above the limit, and zero elsewhere."""
    return lesser(greater((values - limit) * 1e6, 0), 1)


@inlined
def _shifted(stack: np.ndarray, place: tuple[int, np.float32, np.float32], down: int) -> Lanes:
    at, right, share = place
    above = between(stack, at + down, right)
    return above + (between(stack, at + down + stack.shape[2], right) - above) * share


@kernel(allocates=False)
def _grade(
    first: np.ndarray, second: np.ndarray, motion: np.ndarray, grades: np.ndarray, row: np.ndarray
) -> None:
    """Mark still pixels: MAYBE on a lasting edge or if `motion` fails there, EVIDENCE if both."""
    stride = first.shape[2]
    for i in range(motion.shape[1]):
        for j in range(motion.shape[2]):
            vx, vy, x, y = motion[0, i, j], motion[1, i, j], CELL * j, CELL * i
            if vx == 0 and vy == 0:
                continue
            ahead, behind = locate(second, x + vx, y + vy), locate(first, x - vx, y - vy)
            for k in range(CELL):
                at = (y + k + MARGIN) * stride + x + MARGIN
                a, b, edge = load(first, at), load(second, at), splat(0)
                still = 1 - _above(magnitude(b - a), STILL)
                if all_equal(still, 0):
                    continue
                for side in range(4):
                    beside = at + (2 * stride if side & 1 else 2) * (-1 if side & 2 else 1)
                    early, late = a - load(first, beside), b - load(second, beside)
                    edge = greater(edge, greater(lesser(early, late), 0 - greater(early, late)))
                forward = magnitude(_shifted(second, ahead, k * stride) - a)
                backward = magnitude(_shifted(first, behind, k * stride) - b)
                grade = still * (
                    _above(edge, EDGE) + _above(greater(forward, backward), UNEXPLAINED)
                )
                if not all_equal(grade, 0):
                    store(row, 0, grade)
                    for lane in range(CELL):
                        grades[y + k, x + lane] = row[lane]
