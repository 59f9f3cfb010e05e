"""How the camera moved: one affine map for the whole picture, exact even in heavy noise."""

import cv2
import numpy as np

from fetlab.motion.warp import pixel_grid

TILE, STEPS = 8, 3
# The share of the gradients' energy that holds the map in place where a picture is all noise.
DAMPING = 0.1
# A move is believed if the tiles agree on it by this much, as a chi-squared of up to six degrees.
CONVINCING = 20
# In squared grey levels.
BLANK = 1e-4


def landmarks(plane: np.ndarray) -> np.ndarray:
    """A float32 plane without its finest grain and its shading, which would mislead `follow`."""
    return cv2.GaussianBlur(plane, (5, 5), 1) - cv2.blur(plane, (15, 15))


def follow(source: np.ndarray, target: np.ndarray, shift: np.ndarray) -> np.ndarray:
    """The 3x3 map from places in `source` to those in `target`, given a guess at their `shift`.

    Both are `landmarks`. It takes Lucas-Kanade steps in which every tile has about the same weight,
    unless it does not fit, so that things which move on their own are outvoted. Without evidence
    the camera stood still: a map that followed the noise would smear faint stars.
    """
    found = np.eye(3)
    rows, columns = (side // TILE for side in source.shape)
    if min(rows, columns) < 2:
        return found

    def means(plane: np.ndarray) -> np.ndarray:
        whole = plane[: rows * TILE, : columns * TILE]
        return cv2.resize(whole, (columns, rows), interpolation=cv2.INTER_AREA).ravel()

    def moved() -> np.ndarray:
        flags, edges = cv2.INTER_LINEAR | cv2.WARP_INVERSE_MAP, cv2.BORDER_REPLICATE
        return cv2.warpAffine(target, found[:2], source.shape[::-1], None, flags, edges)

    # By whole pixels, since reading between them would lessen the noise and flatter the guess.
    found[:2, 2] = np.rint(shift)
    before, after = (means(np.square(each - source)) for each in (target, moved()))
    gains = (before - after) / (before + after + 0.01)
    if gains.sum() < 0 or not _convinces(gains[None]):
        found[:2, 2] = 0

    places = np.insert((pixel_grid(rows, columns).reshape(-1, 2) + 0.5) * TILE, 2, 1, axis=1)
    own = _slopes(source)
    energy = np.array([means(each * each) for each in own])
    # A privacy mask or a bar is blank and never moves, so its edges must not hold the map back.
    blank = ((energy.sum(axis=0) < BLANK) & (before < BLANK)).reshape(rows, columns)
    counted = 1 - cv2.dilate(blank.astype(np.uint8), np.ones((5, 5), np.uint8)).ravel()
    counted = counted if counted.mean() > 0.25 else np.ones_like(counted)
    for turn in range(STEPS):
        picture = moved()
        other, error = _slopes(picture), picture - source
        misfit = means(error * error)
        misfit += np.median(misfit) + 0.01
        weighted = counted * places.T.astype(float) / (misfit * (misfit + 0.3 * energy.sum(axis=0)))
        pulls = [means((a + b) * error) / 2 for a, b in zip(own, other, strict=True)]
        votes = np.vstack([pull * weighted for pull in pulls])
        if turn == 0 and not _convinces(votes):
            break
        # The two pictures' noise is unrelated, so it drops out of their slopes' products.
        shared = np.array([[means(a * b) for b in other] for a in own])
        shared += DAMPING * energy * np.eye(2)[..., None]
        normal = np.block([[(weighted * each) @ places for each in row] for row in shared])
        step = _solved(normal, votes.sum(axis=1)).reshape(2, 3)
        # The equations hold only within a pixel or so.
        largest = np.abs(places @ step.T).max()
        found[:2] -= step / max(largest / 1.5, 1)
        if largest < 0.02:
            break
    return found


def as_flow(camera: np.ndarray, shape: tuple[int, ...], step: int) -> np.ndarray:
    """A map's motion over a plane of some `shape`, as a flow that is `step` times smaller."""
    sides = np.array(shape[::-1])
    counts = -(-sides // step)
    pitch = sides / counts
    places = (pixel_grid(*counts[::-1]) + 0.5) * pitch - 0.5
    return ((places @ (camera[:2, :2] - np.eye(2)).T + camera[:2, 2]) / pitch).astype(np.float32)


def _convinces(votes: np.ndarray) -> bool:
    """Whether rows of a vote for each tile add up to more than their scatter explains."""
    sums = votes.sum(axis=1)
    return bool(sums @ _solved(votes @ votes.T, sums) > min(CONVINCING, votes.shape[1] / 3))


def _solved(matrix: np.ndarray, wanted: np.ndarray) -> np.ndarray:
    return np.linalg.solve(matrix + np.diag(1e-3 * np.abs(matrix.diagonal()) + 1e-15), wanted)


def _slopes(plane: np.ndarray) -> list[np.ndarray]:
    return [cv2.Sobel(plane, -1, *way, ksize=1, scale=0.5) for way in ((1, 0), (0, 1))]
