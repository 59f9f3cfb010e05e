"""The background of each frame, and where the frame differs from it."""

from collections.abc import Sequence
from itertools import pairwise

import cv2
import numpy as np

from fetlab.motion.boxes import Box
from fetlab.runtime.parallel import mapped
from fetlab.video.frames import Frame

# Fewer frames show no background, and smaller pictures no object.
MIN_FRAMES, MIN_SIDE = 5, 48
# Objects are sought in pictures of at most this many pixels.
MAX_PIXELS = 150_000
# The background comes from frames up to this far away, and from at most this many of them.
REACH, CANDIDATES = 6, 7
# A pixel is part of an object if it differs by this many grey levels, plus this many times the
# usual difference, plus what a misalignment of this many pixels explains.
FAINTEST, TIMES_NOISE, MISALIGNED = 1.5, 2.5, 0.25
# A camera stood still if it moved by less than this many pixels.
UNMOVED = 0.15


def can_show_objects(frames: Sequence[Frame]) -> bool:
    """Whether frames are many and large enough for a `Scene`."""
    return len(frames) >= MIN_FRAMES and min(frames[0][0].shape) >= MIN_SIDE


class Scene:
    """Consecutive frames of one shot, and the camera's motion between them.

    Attributes
    ----------
    step
        How many pixels make one pixel of the small pictures.
    contrasts
        For each small picture, its difference from the background over the threshold for objects.
    """

    def __init__(self, frames: Sequence[Frame], peak: int) -> None:
        self.frames, self.gain, self.shape = frames, 255 / peak, frames[0][0].shape
        self.step = int(np.ceil(np.sqrt(frames[0][0].size / MAX_PIXELS)))
        self._small = mapped(self._shrunk, frames)
        self._moves = mapped(lambda pair: _camera(pair[0][0], pair[1][0]), pairwise(self._small))
        self.contrasts = mapped(self._contrast, range(len(frames)))
        # functools.cache on a method would make a reference cycle, which keeps the frames alive.
        self._masks: dict[int, np.ndarray] = {}

    def picture(self, at: int, box: Box) -> np.ndarray:
        """A box of a frame, of shape (rows, columns, 3), in grey levels. It may overhang."""
        return self._seen(at, np.eye(3), box)

    def background(self, at: int, box: Box) -> np.ndarray:
        """The same without objects: the median of the aligned frames that show none there."""
        others = sorted(range(len(self.frames)), key=lambda other: abs(other - at))[1:]
        others = others[: 2 * REACH]
        others = [
            others[k] for k in np.unique(np.linspace(0, len(others) - 1, CANDIDATES).astype(int))
        ]
        pictures, hidden = [], []
        shrink = np.diag([1 / self.step, 1 / self.step, 1.0])
        shrink[:2, 2] = (1 / self.step - 1) / 2
        for other in others:
            move = self._between(at, other) @ shrink
            pictures.append(self._seen(other, np.linalg.solve(shrink, move), box))
            mask = _warped(self._mask(other), move, box, cv2.INTER_NEAREST, cv2.BORDER_CONSTANT)
            hidden.append(mask == 0)
        unseen = np.array(hidden)
        unseen &= ~unseen.all(axis=0)
        # Hidden pixels count as too dark and too bright in turn, which leaves the median alone.
        for picture, own, count in zip(pictures, unseen, unseen.cumsum(axis=0), strict=True):
            picture[own] = np.where(count[own] % 2, 1e6, -1e6)[:, None]
        low, high = _middle(pictures)
        return np.where(high > 1e5, low, np.where(low < -1e5, high, (low + high) / 2))

    def _seen(self, at: int, move: np.ndarray, box: Box) -> np.ndarray:
        picture = np.full((box.bottom - box.top, box.right - box.left, 3), 128, np.float32)
        for channel, plane in enumerate(self.frames[at]):
            scale = np.rint(np.divide(self.shape, plane.shape))[::-1] ** -1
            to_plane = np.diag([*scale, 1.0])
            to_plane[:2, 2] = (scale - 1) / 2
            seen = _warped(
                plane,
                to_plane @ move,
                box,
                cv2.INTER_LINEAR if channel else cv2.INTER_CUBIC,
                cv2.BORDER_REPLICATE,
            )
            picture[..., channel] = seen * np.float32(self.gain)
        return picture

    def _shrunk(self, frame: Frame) -> list[np.ndarray]:
        rows, columns = (side // self.step for side in self.shape)
        planes: list[np.ndarray] = []
        for plane in frame:
            down, across = np.rint(np.divide(self.shape, plane.shape)).astype(int)
            whole = plane[: rows * self.step // down, : columns * self.step // across]
            size = (columns // 2, rows // 2) if planes else (columns, rows)
            small = cv2.resize(whole, size, interpolation=cv2.INTER_AREA)
            planes.append(cv2.convertScaleAbs(small, alpha=self.gain))
        return planes

    def _between(self, at: int, other: int) -> np.ndarray:
        """The map from places in one small picture to the same places of the scene in another."""
        move = np.eye(3)
        for each in self._moves[min(at, other) : max(at, other)]:
            move = each @ move
        return move if at < other else np.linalg.inv(move)

    def _contrast(self, at: int) -> np.ndarray:
        # Five frames that lie apart, so that a slow object covers a pixel in at most two.
        stride = min(max(len(self.frames) // 5, 1), REACH // 2)
        others = sorted(range(at % stride, len(self.frames), stride), key=lambda o: abs(o - at))[:5]
        own, moves = self._small[at], [self._between(at, other) for other in others]
        squares = np.zeros(own[0].shape, np.float32)
        for number, plane in enumerate(own):
            half = np.diag([0.5, 0.5, 1]) if number else np.eye(3)
            aligned = [
                _aligned(self._small[other][number], half @ move @ np.linalg.inv(half), plane)
                for other, move in zip(others, moves, strict=True)
            ]
            behind = _middle(aligned)[0]
            difference = cv2.GaussianBlur(cv2.subtract(plane, behind, dtype=cv2.CV_32F), (3, 3), 0)
            difference -= np.median(difference[::8, ::8])
            squares += cv2.resize(difference * difference, squares.shape[::-1])
            if number == 0:
                edges = cv2.morphologyEx(behind, cv2.MORPH_GRADIENT, np.ones((3, 3), np.uint8))
        size = cv2.sqrt(squares)
        least = FAINTEST + TIMES_NOISE * float(np.median(size[::4, ::4]))
        # Under a fixed camera, edges stay where they are.
        slack = (
            MISALIGNED / 2 if any((move != np.eye(3)).any() for move in moves) else MISALIGNED / 8
        )
        return size / (least + np.float32(slack) * edges)

    def _mask(self, at: int) -> np.ndarray:
        """Ones where a small picture shows the background."""
        if at not in self._masks:
            objects = (self.contrasts[at] > 1.5).view(np.uint8)
            self._masks[at] = 1 - cv2.dilate(objects, np.ones((5, 5), np.uint8))
        return self._masks[at]


def _camera(first: np.ndarray, second: np.ndarray) -> np.ndarray:
    """The homography that most of a grid of points follows."""
    rows, columns = first.shape
    grid = np.meshgrid(np.linspace(8, columns - 9, 12), np.linspace(8, rows - 9, 8))
    points = np.stack(grid, axis=-1).reshape(-1, 1, 2).astype(np.float32)
    moved, found, _ = cv2.calcOpticalFlowPyrLK(
        first,
        second,
        points,
        points.copy(),
        winSize=(13, 13),
        minEigThreshold=1e-3,
        criteria=(cv2.TERM_CRITERIA_COUNT | cv2.TERM_CRITERIA_EPS, 6, 0.02),
    )
    points, moved = (each[found.ravel() > 0, 0] for each in (points, moved))
    if len(points) < 10 or np.median(np.hypot(*(moved - points).T)) < UNMOVED:
        return np.eye(3)
    move, _ = cv2.findHomography(points, moved, cv2.RANSAC, 0.7, maxIters=100)
    return move if move is not None and 0.5 < np.linalg.det(move) < 2 else np.eye(3)


def _aligned(plane: np.ndarray, move: np.ndarray, own: np.ndarray) -> np.ndarray:
    """A plane seen through a map. What it does not show comes from `own`."""
    if np.allclose(move, np.eye(3)):
        return plane
    flags = cv2.INTER_LINEAR | cv2.WARP_INVERSE_MAP
    return cv2.warpPerspective(
        plane, move, own.shape[::-1], own.copy(), flags, cv2.BORDER_TRANSPARENT
    )


def _warped(plane: np.ndarray, move: np.ndarray, box: Box, kernel: int, border: int) -> np.ndarray:
    corner = np.array([[1, 0, box.left], [0, 1, box.top], [0, 0, 1.0]])
    size = box.right - box.left, box.bottom - box.top
    move = move @ corner
    if np.allclose(move, np.rint(move)):
        kernel = cv2.INTER_NEAREST
    if np.allclose(move[2], (0, 0, 1), atol=1e-12):
        return cv2.warpAffine(plane, move[:2], size, None, kernel | cv2.WARP_INVERSE_MAP, border)
    return cv2.warpPerspective(plane, move, size, None, kernel | cv2.WARP_INVERSE_MAP, border)


def _middle(planes: list[np.ndarray]) -> tuple[np.ndarray, np.ndarray]:
    """The lower and the upper median of a few planes, by a bubble sort that stops there."""
    planes = list(planes)
    for done in range(len(planes) // 2 + 1):
        for k in range(len(planes) - 1 - done):
            planes[k : k + 2] = cv2.min(*planes[k : k + 2]), cv2.max(*planes[k : k + 2])
    return planes[(len(planes) - 1) // 2], planes[len(planes) // 2]
