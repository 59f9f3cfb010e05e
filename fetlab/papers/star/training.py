"""Self-feedback training of one window's weights (STAR paper, Table I)."""

from dataclasses import dataclass, field

import numpy as np
from scipy.linalg.lapack import dpotrs

from fetlab.papers.star import plain, tuned
from fetlab.papers.star.settings import Settings

# A window holds frames t-2 to t+2. These are the two new ones, and the original between them.
NEW, MIDDLE = slice(1, 4, 2), 2

# A matrix is singular when the other samples explain one of them to within this share.
SINGULAR = 1e-12


@dataclass
class Training:
    """How one window's training went.

    Attributes
    ----------
    made
        The window's pixels at t-1 and t+1, of shape (2, rows, columns).
    weights, distortions
        W and D of each iteration.
    failure
        Why `made` is still the start: "singular", "diverged" or "out of reach".
    """

    made: np.ndarray
    order: int
    weights: list[np.ndarray] = field(default_factory=list)
    distortions: list[float] = field(default_factory=list)
    failure: str | None = None


def train(
    frames: np.ndarray, rows: slice, columns: slice, vectors: np.ndarray, settings: Settings
) -> Training:
    """Train one window, and make its pixels in the two new frames.

    Parameters
    ----------
    frames
        Shape (5, height, width): originals at t-2, t and t+2, and first estimates between them.
    rows, columns
        Where the window lies. Outside it the first estimates stand, so windows are independent.
    vectors
        The (x, y) vectors of the window's blocks in both new frames, of shape (blocks, 2).
    """
    shift, needed = _neighbourhood(vectors, settings.centred)
    spare = 1 if settings.centred else 0
    order = settings.order or min(needed + spare, settings.max_order)
    training = Training(frames[NEW, rows, columns], order)
    if settings.centred and needed > (settings.order or settings.max_order):
        training.failure = "out of reach"
        return training

    margin = order + int(np.abs(shift).max())
    region = _cut(frames, rows, columns, margin)
    window = region[:, margin:-margin, margin:-margin]
    arithmetic = tuned if settings.tuned else plain
    normal_equations = arithmetic.normal_equations(order)
    penalty, prior = _ridge(order, window[0].size, settings)

    spaces = _sample_spaces(region, shift)
    for _ in range(settings.iterations):
        matrix, vector = normal_equations(spaces)
        weights = _solve(matrix, vector, penalty, prior)  # equation 9
        if weights is None:
            training.failure = "singular"
            return training
        with np.errstate(over="ignore", invalid="ignore"):  # an unstable recursion overflows
            made = np.stack([arithmetic.predict(space, weights, order) for space in spaces[::2]])
            change = np.square(made - window[NEW]).sum()
            window[NEW] = made  # equation 6
            spaces = _sample_spaces(region, shift)
            rebuilt = arithmetic.predict(spaces[1], weights, order)  # equation 8
            distortion = float(change + np.square(rebuilt - window[MIDDLE]).sum())  # equation 10
        # The first D has no earlier one. An error of the whole range shows an unstable filter.
        limit = min(training.distortions, default=window.size * 255.0**2)
        training.weights.append(weights)
        training.distortions.append(distortion)
        if not distortion <= limit:
            training.failure = "diverged"
            return training
        if distortion < settings.threshold:
            break
    training.made = window[NEW].astype(np.float32)
    return training


def _neighbourhood(vectors: np.ndarray, centred: bool) -> tuple[np.ndarray, int]:
    """The (x, y) centre of the previous neighbourhood, and the order of equation 11 around it."""
    centre = np.rint((vectors.min(axis=0) + vectors.max(axis=0)) / 2) if centred else np.zeros(2)
    return centre.astype(int), int(np.abs(vectors - centre).max()) + 1


def _cut(frames: np.ndarray, rows: slice, columns: slice, margin: int) -> np.ndarray:
    """A window with a margin, in which the frames' edges extend outwards."""
    y, x = (
        np.arange(span.start - margin, span.stop + margin).clip(0, length - 1)
        for span, length in zip((rows, columns), frames.shape[1:], strict=True)
    )
    return frames[:, y[:, None], x].astype(np.float64)


def _sample_spaces(region: np.ndarray, shift: np.ndarray) -> np.ndarray:
    """The sample spaces of frames t-1, t and t+1, as `plain` describes them."""
    x, y = shift.tolist()
    slack = max(abs(x), abs(y))
    height, width = region.shape[1] - 2 * slack, region.shape[2] - 2 * slack
    spaces = np.empty((3, 3, height, width))
    for part, step in enumerate((-1, 1, 0)):
        top, left = slack - step * y, slack - step * x
        spaces[:, part] = region[1 + step : 4 + step, top : top + height, left : left + width]
    return spaces


def _ridge(order: int, pixels: int, settings: Settings) -> tuple[np.ndarray, np.ndarray]:
    """Each weight's penalty, and the value that it is pulled towards."""
    area = (2 * order + 1) ** 2
    damping = [settings.temporal_damping, settings.spatial_damping]
    penalty = pixels * np.repeat(damping, [2 * area, area // 2])
    prior = np.zeros(len(penalty))
    prior[[area // 2, area + area // 2]] = 0.5
    return penalty, prior


def _solve(
    matrix: np.ndarray, vector: np.ndarray, penalty: np.ndarray, prior: np.ndarray
) -> np.ndarray | None:
    """The weights, or None if the matrix is singular. Only its lower triangle is read."""
    np.fill_diagonal(matrix, matrix.diagonal() + penalty)
    try:
        lower = np.linalg.cholesky(matrix)
    except np.linalg.LinAlgError:
        return None
    if np.any(lower.diagonal() ** 2 <= SINGULAR * matrix.diagonal()):
        return None
    return dpotrs(lower.T, vector + penalty * prior)[0]
