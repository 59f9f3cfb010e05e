"""How the camera moved: one affine map for the whole picture, exact even in heavy noise."""

import cv2
import numpy as np

from fetlab.motion.warp import pixel_grid

TILE, STEPS = 8, 3
# The share of the gradients' energy that holds the map in place where a picture is all noise.
DAMPING = 0.1


def landmarks(plane: np.ndarray) -> np.ndarray:
    """A float32 plane without its finest grain and its shading, which would mislead `follow`."""
    return cv2.GaussianBlur(plane, (5, 5), 1) - cv2.blur(plane, (15, 15))


def follow(source: np.ndarray, target: np.ndarray, shift: np.ndarray) -> np.ndarray:
    """The 3x3 map from places in `source` to those in `target`, given roughly their `shift`.

    Both are `landmarks`. It takes Lucas-Kanade steps in which every tile has about the same say,
    unless it does not fit, so that things which move on their own are outvoted.
    """
    found = np.eye(3)
    rows, columns = (side // TILE for side in source.shape)
    if min(rows, columns) < 2:
        return found
    found[:2, 2] = shift

    def means(plane: np.ndarray) -> np.ndarray:
        whole = plane[: rows * TILE, : columns * TILE]
        return cv2.resize(whole, (columns, rows), interpolation=cv2.INTER_AREA).ravel()

    places = np.insert((pixel_grid(rows, columns).reshape(-1, 2) + 0.5) * TILE, 2, 1, axis=1)
    own = _slopes(source)
    energy = np.array([means(each * each) for each in own])
    for _ in range(STEPS):
        flags = cv2.INTER_LINEAR | cv2.WARP_INVERSE_MAP
        moved = cv2.warpAffine(
            target, found[:2], source.shape[::-1], None, flags, cv2.BORDER_REPLICATE
        )
        other, error = _slopes(moved), moved - source
        misfit = means(error * error)
        misfit += np.median(misfit) + 0.01
        say = 1 / (misfit * (misfit + 0.3 * energy.sum(axis=0)))
        # The two pictures' noise is unrelated, so it drops out of their slopes' products.
        shared = np.array([[means(a * b) for b in other] for a in own])
        shared += DAMPING * energy * np.eye(2)[..., None]
        pull = np.array([means((a + b) * error) / 2 for a, b in zip(own, other, strict=True)])
        weighted = places.T.astype(float) * say
        normal = np.block([[(weighted * each) @ places for each in row] for row in shared])
        normal += np.diag(1e-3 * np.abs(normal.diagonal()) + 1e-9)
        step = np.linalg.solve(normal, (pull @ weighted.T).ravel()).reshape(2, 3)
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


def _slopes(plane: np.ndarray) -> list[np.ndarray]:
    return [cv2.Sobel(plane, -1, *way, ksize=1, scale=0.5) for way in ((1, 0), (0, 1))]
