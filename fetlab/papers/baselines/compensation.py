"""From block vectors to a picture: MCI, OBMC and AOBMC (STAR paper, equations 1 to 5)."""

from collections.abc import Callable
from dataclasses import dataclass
from itertools import product

import cv2
import numpy as np

from fetlab.papers.warp import LANCZOS, warp

# The share of a block's side by which OBMC enlarges it in each direction.
OVERLAP = 3 / 8

# Added to the differences that AOBMC divides by, which are zero on flat pictures.
DIFFERENCE_FLOOR = 1.0


@dataclass(frozen=True)
class BlockMotion:
    """Block vectors as one plane sees them.

    Attributes
    ----------
    vectors
        Shape (block rows, block columns, 2): (x, y) in the plane's pixels, to the previous frame.
    block
        Height and width of a block in the plane's pixels.
    """

    vectors: np.ndarray
    block: tuple[int, int]

    @classmethod
    def of_plane(
        cls, vectors: np.ndarray, block: int, luma: np.ndarray, plane: np.ndarray
    ) -> "BlockMotion":
        """Scale vectors that were found on `luma` to `plane`, which may be subsampled."""
        down, across = (1 + (a > b) for a, b in zip(luma.shape, plane.shape, strict=True))
        return cls(vectors / np.array([across, down], np.float32), (block // down, block // across))

    def within(self, rows: slice, columns: slice) -> np.ndarray:
        """The vectors of the blocks that touch a region, of shape (blocks, 2)."""
        blocks = tuple(
            slice(span.start // side, -(-span.stop // side))
            for span, side in zip((rows, columns), self.block, strict=True)
        )
        return self.vectors[blocks].reshape(-1, 2)

    def per_pixel(self, shape: tuple[int, ...]) -> np.ndarray:
        """Each pixel's own block's vector."""
        return _spread(self.vectors, *self.block_of_pixels(shape))

    def block_of_pixels(self, shape: tuple[int, ...]) -> list[np.ndarray]:
        """The block row of each row of a plane, and the block column of each column."""
        return [np.arange(n) // side for n, side in zip(shape, self.block, strict=True)]

    def block_sums(self, plane: np.ndarray) -> np.ndarray:
        """The sum of a plane over each block."""
        for axis, side in enumerate(self.block):
            plane = np.add.reduceat(plane, range(0, plane.shape[axis], side), axis)
        return plane


# Makes the plane midway between a previous and a following one; all three are float32, and on
# the scale of 8 bits.
Compensation = Callable[[np.ndarray, np.ndarray, BlockMotion], np.ndarray]


def motionless(previous: np.ndarray, following: np.ndarray, motion: BlockMotion) -> np.ndarray:
    """Frame averaging, whatever the motion."""
    return (previous + following) / 2


def plain(previous: np.ndarray, following: np.ndarray, motion: BlockMotion) -> np.ndarray:
    """MCI, equation 1: the mean of the two pixels that the block's vector joins."""
    return _along(previous, following, motion.per_pixel(previous.shape))


def overlapped(previous: np.ndarray, following: np.ndarray, motion: BlockMotion) -> np.ndarray:
    """OBMC, equations 2 to 4: the mean over the one, two or four enlarged blocks on a pixel."""
    total = np.zeros_like(previous)
    for rows, columns in product(*map(_enlarged_blocks, previous.shape, motion.block)):
        total += _along(previous, following, _spread(motion.vectors, rows, columns))
    return total / 4


def reliable(previous: np.ndarray, following: np.ndarray, motion: BlockMotion) -> np.ndarray:
    """AOBMC as published: OBMC's mean, with each vector weighted by equation 5."""
    rows, columns = motion.vectors.shape[:2]
    down, across = motion.block_of_pixels(previous.shape)

    def sbad(vectors: np.ndarray) -> np.ndarray:
        flow = _spread(vectors, down, across)
        difference = warp(previous, flow, 1, LANCZOS) - warp(following, flow, -1, LANCZOS)
        return motion.block_sums(np.abs(difference)) + DIFFERENCE_FLOOR

    # Each block's SBAD under the vector of the block at each of the nine offsets.
    shifted = (
        _spread(motion.vectors, np.arange(rows) + p, np.arange(columns) + q)
        for p, q in product((-1, 0, 1), repeat=2)
    )
    sbads = np.reshape(list(map(sbad, shifted)), (3, 3, rows, columns))
    reliability = sbads[1, 1] / sbads
    total, weights = np.zeros_like(previous), np.zeros_like(previous)
    for i, j in product(*map(_enlarged_blocks, previous.shape, motion.block)):
        weight = reliability[(i - down + 1)[:, None], j - across + 1, down[:, None], across]
        total += weight * _along(previous, following, _spread(motion.vectors, i, j))
        weights += weight
    return total / weights


def projected(previous: np.ndarray, following: np.ndarray, motion: BlockMotion) -> np.ndarray:
    """For blocks that lie in the following frame: each is carried half-way back.

    Where two land on a pixel, the better match wins. Where none does, the frames are averaged.
    """
    matched = warp(previous, motion.per_pixel(previous.shape), 2)
    mismatch = motion.block_sums(np.abs(matched - following))
    flow = np.zeros((*previous.shape, 2), np.float32)
    worst_first = np.unravel_index(np.argsort(-mismatch, axis=None, kind="stable"), mismatch.shape)
    for index in zip(*worst_first, strict=True):
        corner = np.multiply(index, motion.block) + np.rint(motion.vectors[index][::-1]).astype(int)
        (top, left), (bottom, right) = corner.clip(0), (corner + motion.block).clip(0)
        flow[top:bottom, left:right] = motion.vectors[index]
    return _along(previous, following, flow)


def adaptive(previous: np.ndarray, following: np.ndarray, motion: BlockMotion) -> np.ndarray:
    """Our stronger AOBMC: the four nearest blocks, weighted by distance and by reliability.

    In place of equation 5, the bilateral difference is taken over a block centred on each pixel,
    and squared.
    """
    total, weights = np.zeros_like(previous), np.zeros_like(previous)
    nearest = map(_nearest_blocks, previous.shape, motion.block)
    for (rows, row_weights), (columns, column_weights) in product(*nearest):
        flow = _spread(motion.vectors, rows, columns)
        before, after = warp(previous, flow, 1, LANCZOS), warp(following, flow, -1, LANCZOS)
        difference = cv2.blur(np.abs(before - after), motion.block[::-1]) + DIFFERENCE_FLOOR
        weight = np.outer(row_weights, column_weights) / difference**2
        total += weight * (before + after) / 2
        weights += weight
    return total / weights


def _along(previous: np.ndarray, following: np.ndarray, flow: np.ndarray) -> np.ndarray:
    return (warp(previous, flow, 1, LANCZOS) + warp(following, flow, -1, LANCZOS)) / 2


def _spread(values: np.ndarray, rows: np.ndarray, columns: np.ndarray) -> np.ndarray:
    return values.take(columns, axis=1, mode="clip").take(rows, axis=0, mode="clip")


def _enlarged_blocks(length: int, side: int) -> list[np.ndarray]:
    """Along one axis, the first and the last enlarged block on each pixel; often the same one."""
    overlap = int(side * OVERLAP)
    return [(np.arange(length) + shift) // side for shift in (-overlap, overlap)]


def _nearest_blocks(length: int, side: int) -> list[tuple[np.ndarray, np.ndarray]]:
    """Along one axis, each pixel's nearest even block and odd block, with bilinear weights."""
    position = (np.arange(length, dtype=np.float32) + 0.5) / side - 0.5
    nearest = [2 * np.rint((position - parity) / 2) + parity for parity in (0, 1)]
    return [(blocks.astype(int), 1 - np.abs(position - blocks)) for blocks in nearest]
