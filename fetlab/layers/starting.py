"""An object's first layer, from its streaks in three consecutive frames."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from fetlab.layers.fitting import fitted
from fetlab.layers.layer import TIMES, Layer, Track
from fetlab.layers.streaks import MIN_SPEED, Trio
from fetlab.layers.views import Fit, Viewer

# The largest radius of a sprite in a first trial, in its own pixels.
COARSE = 12
# Rounds, and steps in each: for a trial, and for a track's first layer.
TRIAL, START = (3, 15), (4, 25)
# A track starts where a layer leaves at most this share of a streak unexplained.
TO_START = 0.1
# A long object that moves lengthwise, such as a running animal, overlaps itself in the next frame,
# so flow follows it. Its width counts as at least this share of its length.
LENGTH_SHARE = 0.6
# Linear light is chosen if it leaves less than this share of the error that coded values do.
LIGHT_WINS = 0.95


def started(viewer: Viewer, trio: Trio, others: Sequence[Track] = ()) -> Layer | None:
    """The layer of three streaks, if one explains them. It may change the viewer's tone."""
    layer, fit = trial(viewer, trio, others)
    if fit.unexplained > TO_START or not is_fast({trio[1].at: layer}):
        return None
    layer, fit = _fitted(viewer, layer.trimmed(viewer.exposure), START, others)
    # The camera is the same for all objects, so the first and strongest one decides.
    return _in_best_tone(viewer, trio, layer, fit) if viewer.exposure and not others else layer


def trial(viewer: Viewer, trio: Trio, others: Sequence[Track] = ()) -> tuple[Layer, Fit]:
    """A quick fit with coarse pixels."""
    layer = _disc(trio, viewer.exposure)
    views, mask = viewer.views(layer, others), layer.sprite[..., 3:]
    behind = np.mean([view.behind.mean(axis=(0, 1)) for view in views], axis=0)
    excess = np.mean([(view.picture - view.behind).sum(axis=(0, 1)) for view in views], axis=0)
    colour = np.append((behind + excess / mask.sum()).clip(0, 255), 1).astype(np.float32)
    layer, fit = _fitted(viewer, replace(layer, sprite=mask * colour), TRIAL, others)
    if fit.unexplained < 2 * TO_START:
        return _fitted(viewer, layer.centred().roomy(), TRIAL, others)
    return layer, fit


def _fitted(
    viewer: Viewer, layer: Layer, effort: tuple[int, int], others: Sequence[Track] = ()
) -> tuple[Layer, Fit]:
    views = viewer.views(layer, others)
    layer = fitted(layer, views, viewer.exposure, *effort)
    return layer, viewer.fit(layer, views)


def _in_best_tone(viewer: Viewer, trio: Trio, layer: Layer, fit: Fit) -> Layer:
    """Fit the streaks again in linear light, and leave the viewer in the best tone."""
    best = viewer.tone
    for tone in best.in_light():
        viewer.tone = tone
        # Errors are comparable only between sprites with the same size of pixel.
        start = trial(viewer, trio)[0].trimmed(viewer.exposure).resampled(layer.pitch)
        lit, other = _fitted(viewer, start, START)
        if other.left >= LIGHT_WINS * fit.left:
            break
        best, layer, fit = tone, lit, other
    viewer.tone = best
    # The wrong tone made the object look larger, so its pixels may now be finer.
    trimmed = layer.trimmed(viewer.exposure)
    return _fitted(viewer, trimmed, START)[0] if trimmed.pitch < layer.pitch else layer


def _disc(trio: Trio, exposure: float) -> Layer:
    """A mask as wide as the middle streak, on a smooth path along the three streaks."""
    own, centres = trio[1], [each.centre for each in trio]
    path = np.polyfit([-1, 0, 1], centres, 2)
    way = path[1]
    trails = [each.trail(way + 2 * time * path[0]) for time, each in enumerate(trio, -1)]
    across = own.across(way)
    along = own.across(way[::-1] * (-1, 1)) ** 2 - 4 / 3 * (exposure * np.hypot(*way)) ** 2
    along = np.sqrt(max(along, 0))
    if exposure * np.hypot(*way) > own.length / 2 and all(each is not None for each in trails):
        times = np.add.outer([-1, 0, 1], exposure * np.array([-0.5, 0, 0.5])).ravel()
        path, across, along = np.polyfit(times, np.vstack(trails), 4), own.width, 0  # type: ignore[arg-type]
    radius = 0.65 * max(across, along) + 3
    pitch = int(np.ceil(radius / COARSE))
    middle = int(np.ceil(radius / pitch))
    sprite = np.zeros((2 * middle + 1, 2 * middle + 1, 4), np.float32)
    distance = np.hypot(*(np.indices(sprite.shape[:2]) - middle))
    sprite[..., 3] = np.clip(0.42 * across / pitch + 0.5 - distance, 0, 1)
    return Layer(
        sprite,
        pitch,
        own.at - 1.5,
        np.column_stack([np.vander(TIMES, len(path)) @ path, 0 * TIMES]),
    )


def is_fast(track: Track) -> bool:
    """Whether an object moves too far, for its size, for optical flow to follow it."""
    speeds = []
    for at, layer in track.items():
        step, mask = layer.centre(at + 0.5) - layer.centre(at - 0.5), layer.sprite[..., 3] + 1e-9
        angle = np.arctan2(step[1], step[0]) - layer.poses(np.array([at]))[0, 2]
        rows, columns = np.indices(mask.shape)
        along = (columns * np.cos(angle) + rows * np.sin(angle)).ravel()
        # For a disc, both are its diameter.
        width = 2 * np.sqrt(mask.sum() / np.pi)
        length = 4 * np.cov(along, ddof=0, aweights=mask.ravel()) ** 0.5
        speeds.append(np.hypot(*step) / (layer.pitch * max(width, LENGTH_SHARE * length) + 1))
    return bool(np.median(speeds) > MIN_SPEED)
