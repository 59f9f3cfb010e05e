"""Fit a layer to a few frames: sprite and path take turns.

For a given path, the frames are linear in the sprite, which accelerated projected gradient steps
find. For a given sprite, a Gauss-Newton step improves the path.
"""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import cv2
import numpy as np

from fetlab.layers.descent import OUTSIDE, Prior, add_error_slope, step, write_column
from fetlab.layers.layer import KNOTS, Layer
from fetlab.layers.sweeps import derivatives, swept
from fetlab.motion.boxes import Box

# The priors on the sprite, relative to the error that is left: total variation, and sparsity.
VARIATION, SPARSITY = 0.02, 0.02
# Total variation is quadratic below this share of the object's contrast.
SMOOTH = 0.1
# How strongly the mask is pulled towards one wherever the object has contrast.
OPACITY = 0.004
# The usual third difference of a path's knots in the sprite's pixels, and second one of the angle.
JERK, TURN = 0.04, 0.004
# Errors beyond this many times the usual one count less.
OUTLIER = 5.0


class View(NamedTuple):
    """A box of the frame at `time` and of its background, with a weight for each pixel.

    The pictures have pixels of the sprite's size.
    """

    time: float
    box: Box
    picture: np.ndarray
    behind: np.ndarray
    weight: np.ndarray
    black: float

    def poses(self, layer: Layer, instants: np.ndarray) -> np.ndarray:
        """Those of a layer, in this view's pixels."""
        poses = layer.poses(instants)
        poses[:, :2] = (poses[:, :2] - (self.box.left, self.box.top) + 0.5) / layer.pitch - 0.5
        return poses.astype(np.float32)

    def model(self, layer: Layer, exposure: float) -> tuple[np.ndarray, np.ndarray]:
        """The picture that a layer predicts, and the layer's mask in it."""
        poses = self.poses(layer, layer.instants(self.time, exposure))
        drawn = swept(layer.sprite, poses, self.weight.shape)
        return drawn[..., :3] + (1 - drawn[..., 3:]) * self.behind, drawn[..., 3].copy()


def fitted(layer: Layer, views: Sequence[View], exposure: float, rounds: int, steps: int) -> Layer:
    """A layer that explains the views better. Each round has `steps` for the sprite."""
    problem = _Problem(layer, views, exposure)
    for _ in range(rounds):
        if steps:
            problem.improve_sprite(steps)
        problem.improve_path()
    return problem.result()


class _Problem:
    """The sprite is held as its mask M and G = F - M b, where b is the mean background.

    On a plain background the frames then depend on G alone, so that the two are nearly independent.
    """

    def __init__(self, layer: Layer, views: Sequence[View], exposure: float) -> None:
        self._views, self._exposure = views, exposure
        self._mean = np.mean([view.behind.mean(axis=(0, 1)) for view in views], axis=0)
        self._texture = [view.behind - self._mean for view in views]
        self._wanted = [view.picture - view.behind for view in views]
        sprite = layer.sprite.copy()
        sprite[..., :3] -= sprite[..., 3:] * self._mean
        self._layer = replace(layer, sprite=sprite)
        middle = len(sprite) // 2
        self._disc = np.hypot(*(np.indices(sprite.shape[:2]) - middle)) < middle - 0.9
        blurred = (cv2.blur(squared_lengths(each), (3, 3)).max() for each in self._texture)
        self._busiest = float(max(blurred))

    def result(self) -> Layer:
        sprite = self._layer.sprite.copy()
        sprite[..., :3] += sprite[..., 3:] * self._mean
        return replace(self._layer, sprite=sprite)

    def _residuals(self) -> tuple[list[np.ndarray], list[np.ndarray], list[np.ndarray], float]:
        """For each view its poses, its errors and their robust weights; and the usual error."""
        layer, views = self._layer, self._views
        poses = [view.poses(layer, layer.instants(view.time, self._exposure)) for view in views]
        errors, squares = [], [np.ones(1, np.float32)]
        for view, own, texture, wanted in zip(
            views, poses, self._texture, self._wanted, strict=True
        ):
            drawn = swept(layer.sprite, own, texture.shape)
            errors.append(drawn[..., :3] - drawn[..., 3:] * texture - wanted)
            near = (view.weight > 0) & (drawn[..., 3] > 0.15 * drawn[..., 3].max())
            squares.append(np.square(errors[-1][near]).sum(axis=1))
        # A quantile, because something else may hide a part of the streak.
        usual = float(np.sqrt(np.quantile(np.concatenate(squares), 0.65) + 0.25))
        weights = [
            view.weight / (1 + squared_lengths(error) / np.float32(OUTLIER * usual) ** 2)
            for view, error in zip(views, errors, strict=True)
        ]
        return poses, errors, weights, usual

    def improve_sprite(self, steps: int) -> None:
        poses, _, weights, usual = self._residuals()
        sprite = self._layer.sprite
        size = np.linalg.norm(sprite[..., :3], axis=2)
        contrast = max(float(np.square(size).sum() / (size.sum() + 1e-6)), usual)
        # Where the object is faint, it is probably absent; where it is strong, it is opaque.
        presence = cv2.GaussianBlur(np.maximum(size / contrast, sprite[..., 3] / 2), (3, 3), 0)
        closed = cv2.morphologyEx(size / contrast, cv2.MORPH_CLOSE, np.ones((5, 5), np.uint8))
        opaque = np.clip(2 * closed - 0.3, 0, 1)
        count = sum(float(view.weight.max()) for view in self._views)
        variation = VARIATION * usual * count
        knee, pull = SMOOTH * contrast, OPACITY * count * usual * contrast
        smoothing = 8 * variation / knee
        curvature = [1.5 * count + smoothing] * 3
        curvature.append(3 * count * self._busiest + smoothing * contrast**2 + pull)
        rates = 1 / np.array(curvature, np.float32)
        sparsity = SPARSITY * usual * count / (presence + 0.1) / (1 + 4 * presence)
        sparsity = np.where(self._disc, sparsity, OUTSIDE).astype(np.float32)
        low = np.minimum(np.array([self._views[0].black, 0, 0], np.float32) - self._mean, 0)
        prior = Prior(variation, knee, contrast, pull, opaque, sparsity, low, 255 - self._mean)
        ahead, last, slope = sprite.copy(), sprite.copy(), np.zeros_like(sprite)
        for number in range(steps):
            for terms in zip(poses, self._texture, self._wanted, weights, strict=True):
                add_error_slope(ahead, *terms, slope)
            step(ahead, last, slope, prior, rates, (number + 1) / (number + 4))
        self._layer = replace(self._layer, sprite=last)

    def improve_path(self) -> None:
        layer, (poses, errors, weights, usual) = self._layer, self._residuals()
        count, turned = len(layer.knots), derivatives(layer.sprite)
        normal, slope = np.zeros((3 * count, 3 * count)), np.zeros(3 * count)
        for view, own, texture, error, weight in zip(
            self._views, poses, self._texture, errors, weights, strict=True
        ):
            basis, root = layer.basis(layer.instants(view.time, self._exposure)), np.sqrt(weight)
            # Runs of poses move as one, which is close enough for a step.
            runs = np.array_split(np.arange(len(own)), min(len(own), KNOTS + 1))
            columns, mixing = np.empty((len(runs), 3, *texture.shape), np.float32), []
            for run, three in zip(runs, columns, strict=True):
                for sprite, column in zip(turned, three, strict=True):
                    write_column(sprite, own[run], texture, root, column)
                cos, sin = np.cos(own[run, 2].mean()), np.sin(own[run, 2].mean())
                axes = np.array([[cos, sin, 0], [-sin, cos, 0], [0, 0, 1]])
                mixing.append(np.kron(basis[run].sum(axis=0) / len(own), axes))
            jacobian, mix = columns.reshape(3 * len(runs), -1), np.vstack(mixing)
            normal += mix.T @ (jacobian @ jacobian.T) @ mix
            slope += mix.T @ (jacobian @ (error * root[..., None]).ravel())
        units = np.array([layer.pitch, layer.pitch, 1])
        knots = layer.knots / units
        # Neighbouring errors are alike, so they count as fewer.
        prior = 4 * usual**2 * _path_prior(knots)
        damping = np.diag(0.01 * normal.diagonal() + 1e-2 * usual**2)
        change = np.linalg.solve(normal + prior + damping, slope + prior @ knots.ravel()).reshape(
            -1, 3
        )
        largest = np.abs(change * (1, 1, len(layer.sprite) / 3)).max()
        self._layer = replace(layer, knots=(knots - change / max(largest / 3, 1)) * units)


def squared_lengths(colours: np.ndarray) -> np.ndarray:
    """The sum of squares over each pixel's channels."""
    return np.einsum("yxc,yxc->yx", colours, colours)


def _path_prior(knots: np.ndarray) -> np.ndarray:
    """The precision of the knots. A path is nearly a parabola, but may have a kink at a bounce."""
    third, second = (np.diff(np.eye(len(knots)), order, axis=0) for order in (3, 2))
    jerks = np.linalg.norm(third @ knots[:, :2], axis=1)
    bends = third.T @ (third / (JERK * (JERK + jerks))[:, None])
    turns = second.T @ (second / (TURN * (TURN + np.abs(second @ knots[:, 2])))[:, None])
    return np.kron(bends, np.diag([1, 1, 0])) + np.kron(turns, np.diag([0, 0, 1]))
