"""The shutter angle at which a layer best explains the streaks of a fast object.

A sprite can take up blur but cannot undo it. So too long an exposure fits badly, while too short
a one fits nearly as well as the true one, with a sprite that is smeared along the path.
"""

from statistics import median_low

import numpy as np

from fetlab.layers.fitting import fitted, squared_lengths
from fetlab.layers.layer import Layer
from fetlab.layers.scene import Scene
from fetlab.layers.starting import START, TO_START, started, trial
from fetlab.layers.streaks import Trio, seeds, streaks_in
from fetlab.layers.tone import Tone
from fetlab.layers.views import Viewer
from fetlab.runtime.parallel import mapped

# In degrees: the steps of the first search, and those of the result.
COARSE, FINE = 45, 15
# At most this many trios of streaks are tried.
MAX_TRIOS = 3
# Fits that leave less than this share of a streak unexplained count as equally good.
EXPLAINED = 0.003
# An exposure is too long if it leaves this many times the least error. From there, each shorter one
# is taken if it leaves less than the second share of the error.
TOO_LONG, SHORTER_WINS = 1.3, 0.98


def fitted_angle(scene: Scene, tone: Tone) -> int | None:
    """The angle in degrees, or None if no rigid object moves fast or the fits disagree.

    Each trio of streaks starts from the angle of the one before, until one confirms that angle.
    """
    streaks = mapped(lambda at: streaks_in(scene, at), range(len(scene.frames)))
    viewer, angles, is_near = Viewer(scene, 1, tone), list[int](), False
    for trio in seeds(streaks)[:MAX_TRIOS]:
        viewer.tone = tone
        if (guess := angles[-1] if angles else _roughly(viewer, trio)) is None:
            continue
        viewer.exposure = guess / 360
        if layer := started(viewer, trio):
            if (angle := _refined(viewer, layer.roomy(), guess)) == guess:
                return angle
            angles.append(angle)
            is_near = abs(angle - guess) < COARSE
    return median_low(angles) if is_near else None


def _roughly(viewer: Viewer, trio: Trio) -> int | None:
    """The angle whose trial best combines a small error with a small sprite."""
    costs: dict[int, float] = {}
    for angle in range(0, 361, COARSE):
        viewer.exposure = angle / 360
        layer, fit = trial(viewer, trio)
        if fit.unexplained <= TO_START:
            costs[angle] = (max(fit.unexplained, 0) + EXPLAINED) * _area(viewer, layer) ** 2
        elif angle:
            break
    return min(costs, key=costs.__getitem__, default=None)


def _area(viewer: Viewer, layer: Layer) -> float:
    """The number of pixels that an object's contrast is spread over."""
    behind = np.mean([view.behind.mean(axis=(0, 1)) for view in viewer.views(layer)], axis=0)
    squares = squared_lengths(layer.sprite[..., :3] - layer.sprite[..., 3:] * behind)
    return float((layer.pitch * np.sqrt(squares).sum()) ** 2 / (squares.sum() + 1e-6))


def _refined(viewer: Viewer, layer: Layer, guess: int) -> int:
    """The longest angle near a guess at which the error has a minimum."""
    viewer.exposure = (guess + COARSE) / 360
    views, errors = viewer.views(layer), dict[int, float]()

    def error(angle: int) -> float:
        if angle not in errors:
            viewer.exposure = angle / 360
            refitted = fitted(layer, views, viewer.exposure, *START)
            errors[angle] = viewer.fit(refitted, views, locally=True).left
        return errors[angle]

    angle = max(guess, FINE)
    while angle < 360 and error(angle + FINE) < TOO_LONG * min(error(angle), *errors.values()):
        angle += FINE
    while angle > FINE and error(angle - FINE) < SHORTER_WINS * error(angle):
        angle -= FINE
    return angle
