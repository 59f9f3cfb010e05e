"""Streaks: connected parts of a frame that differ from the background, linked over time."""

from itertools import product
from typing import NamedTuple

import cv2
import numpy as np

from fetlab.layers.scene import Scene

# A frame in which more than this share differs from the background has no usable background.
MAX_COVERED = 0.25
# From this share on, a streak may well touch something else.
LARGE = 0.02
# The strongest streaks of a frame are kept, if they reach this contrast and these sizes in pixels.
MAX_STREAKS, MIN_PEAK, MIN_AREA, MAX_SHARE = 6, 2.0, 8, 0.06
# Flow follows an object that moves by less than this share of its width in a frame.
MIN_SPEED = 0.4
# The limits for a step: in the streak's lengths, and as a cost of unlikeness and acceleration.
MAX_STEP, MAX_COST = 12, 1.6
# A streak that is this many times as long as wide is a trail, which shows the object's path.
TRAIL = 2.5
# A track starts only from streaks that stand alone.
MAX_CLUTTER = 0.2
# Below this width in pixels a trial is quick, and a ball's shadow may lie close beside it.
SMALL, MAX_CLUTTER_IF_SMALL = 28, 0.7


class Streak(NamedTuple):
    """A part of frame `at`, in the frame's pixels.

    Attributes
    ----------
    spine
        The x and y of one end, the middle and the other end of the line along it, which may bend.
    width, length
        Those of an ellipse, or of a band if it is long.
    clutter
        The contrast in a ring around it, relative to its own.
    """

    at: int
    spine: np.ndarray
    width: float
    length: float
    strength: float
    clutter: float

    @property
    def centre(self) -> np.ndarray:
        """The middle of its spine."""
        return self.spine[1]

    def across(self, way: np.ndarray) -> float:
        """Its size at right angles to a direction."""
        axis = self.spine[2] - self.spine[0]
        sine = (axis[0] * way[1] - axis[1] * way[0]) / (np.hypot(*axis) * np.hypot(*way) + 1e-9)
        return float(np.sqrt(self.width**2 + (self.length**2 - self.width**2) * sine**2))

    def trail(self, way: np.ndarray) -> np.ndarray | None:
        """Its spine in a direction of travel, if it is a long trail in about that direction."""
        if self.length < TRAIL * self.width or self.across(way) > self.length * 0.75:
            return None
        return self.spine if (self.spine[2] - self.spine[0]) @ way > 0 else self.spine[::-1]


Trio = tuple[Streak, Streak, Streak]


def streaks_in(scene: Scene, at: int) -> list[Streak]:
    """The streaks of one frame, the strongest first."""
    contrast, step = scene.contrasts[at], scene.step
    mask: np.ndarray = (contrast > 1).view(np.uint8)
    if cv2.mean(mask)[0] > MAX_COVERED or contrast.max() < MIN_PEAK:
        return []
    mask = cv2.morphologyEx(mask, cv2.MORPH_CLOSE, np.ones((3, 3), np.uint8))
    found = _parts(contrast, mask, at, step)
    # A streak that touches something slow is found in what the adjacent frames do not share.
    if 0 < at < len(scene.contrasts) - 1 and cv2.mean(mask)[0] > LARGE:
        lasting = (np.minimum(scene.contrasts[at - 1], scene.contrasts[at + 1]) > 1).view(np.uint8)
        square = np.ones((5, 5), np.uint8)
        brief = cv2.morphologyEx(mask * (cv2.dilate(lasting, square) == 0), cv2.MORPH_OPEN, square)
        found += [
            part
            for part in _parts(contrast, brief, at, step)
            if part.length > TRAIL * part.width
            and all(np.hypot(*(part.centre - each.centre)) > part.width for each in found)
        ]
    return sorted(found, key=lambda streak: -streak.strength)[:MAX_STREAKS]


def _parts(contrast: np.ndarray, mask: np.ndarray, at: int, step: int) -> list[Streak]:
    _, labels, stats, _ = cv2.connectedComponentsWithStats(mask)
    found = []
    for label in np.argsort(-stats[1:, 4], kind="stable")[: 2 * MAX_STREAKS] + 1:
        left, top, width, height, area = stats[label]
        part = np.s_[top : top + height, left : left + width]
        values = contrast[part] * (labels[part] == label)
        if MIN_AREA <= area <= MAX_SHARE * mask.size and values.max() > MIN_PEAK:
            # The background shows through a streak, so its contrast counts only up to a point.
            rows, columns = np.nonzero(values > min(values.max() / 6, 2))
            weights = np.minimum(values[rows, columns], max(values.max() / 3, 1))
            places = (np.column_stack([columns + left, rows + top]) + 0.5) * step - 0.5
            spine, narrow, long = _shape(places, weights, step)
            reach = int(narrow / step / 2) + 2
            around = np.s_[
                max(top - reach, 0) : top + height + reach,
                max(left - reach, 0) : left + width + reach,
            ]
            own = (labels[around] == label).view(np.uint8)
            ring = cv2.dilate(own, np.ones((2 * reach + 1,) * 2, np.uint8)) > own
            outside = np.square(np.maximum(contrast[around][ring] - 1, 0)).sum()
            # Holes and branches count as clutter too: one object's streak fills its own outline.
            empty = 1 - len(rows) * step**2 / (np.pi / 4 * narrow * long)
            clutter = max(outside / np.square(values).sum(), empty)
            found.append(Streak(at, spine, narrow, long, float(values.sum()), clutter))
    return found


def _shape(places: np.ndarray, weights: np.ndarray, step: int) -> tuple[np.ndarray, float, float]:
    """The spine, width and length of some weighted pixels."""
    weights = weights / weights.sum()
    centre = weights @ places
    spread = (places - centre).T * weights @ (places - centre)
    axes = np.linalg.eigh(spread)[1]
    across, along = ((places - centre) @ axes).T
    variance = weights @ along**2 + step**2 / 12
    square = along**2 - variance
    bend = (weights @ (across * square)) / (weights @ square**2 + 1e-6)
    bend *= variance > TRAIL**2 * (weights @ across**2)
    narrow = weights @ (across - bend * square) ** 2 + step**2 / 12
    ends = np.sqrt(3 * max(variance - narrow, 1e-3)) * np.array([-1, 0, 1])
    spine = centre + np.column_stack([bend * (ends**2 - variance), ends]) @ axes.T
    return spine, 4 * float(np.sqrt(narrow)), 4 * float(np.sqrt(max(variance, narrow)))


def _stands_alone(streak: Streak) -> bool:
    return streak.clutter < (MAX_CLUTTER_IF_SMALL if streak.width < SMALL else MAX_CLUTTER)


def seeds(streaks: list[list[Streak]]) -> list[Trio]:
    """Streaks of three consecutive frames that may be one fast object, the most likely first."""
    found: list[tuple[float, int, Trio]] = []
    clear = [list(filter(_stands_alone, own)) for own in streaks]
    for at in range(1, len(streaks) - 1):
        for before, own, after in product(*clear[at - 1 : at + 2]):
            back, forth = own.centre - before.centre, after.centre - own.centre
            way, speed = back + forth, np.hypot(*(back + forth)) / 2
            if not MIN_SPEED * own.across(way) < speed < MAX_STEP * own.length:
                continue
            unlike = sum(
                abs(np.log(other.width / own.width))
                + abs(np.log(other.length / own.length))
                + abs(np.log(other.strength / own.strength)) / 2
                for other in (before, after)
            )
            # A trail shows its own direction, so a sharp turn is less likely to be a mismatch.
            bend = np.hypot(*(forth - back)) / speed * (1.5 if own.trail(way) is None else 0.5)
            if (cost := unlike / 2 + bend) < MAX_COST:
                found.append((cost - np.log(own.strength) / 2, len(found), (before, own, after)))
    return [trio for *_, trio in sorted(found)]
