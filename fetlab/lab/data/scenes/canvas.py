"""The renderer: layers of light to paint scenes on, and their exposure.

Scenes are laid out on a stage of 384 by 216 units, whatever size they are filmed at.
"""

import copy
import functools
from collections.abc import Collection
from dataclasses import dataclass
from typing import Protocol

import cv2
import numpy as np
import skimage.data
from numpy.typing import ArrayLike
from scipy.interpolate import splev, splprep

from fetlab.motion.warp import pixel_grid

STAGE = (384, 216)
GAMMA = 2.2
SUBPIXEL_BITS = 4


class Layer:
    """Premultiplied RGBA in linear light over `box`: left, top, right and bottom in stage units.

    `scale` is pixels per unit; `x` and `y` hold the stage coordinates of the pixels. Single
    precision is twice as quick, but its rounding differs between processors by enough to move some
    pixels a grey level, which a codec and a search can turn into tenths of a dB.
    """

    def __init__(
        self, box: tuple[float, float, float, float], scale: float, precision: type = np.float64
    ) -> None:
        left, top, right, bottom = box
        rows, columns = (max(1, round(side * scale)) for side in (bottom - top, right - left))
        self.scale = scale
        self.pixels: np.ndarray = np.zeros((rows, columns, 4), precision)
        self.x = left + (np.arange(columns, dtype=precision)[None] + 0.5) / scale
        self.y = top + (np.arange(rows, dtype=precision)[:, None] + 0.5) / scale
        self.to_stage = pose(float(self.x[0, 0]), float(self.y[0, 0]), size=1 / scale)

    def holding(self, pixels: np.ndarray) -> "Layer":
        """A layer in the same place with other pixels."""
        other = copy.copy(self)
        other.pixels = pixels
        return other

    def mask(self, outline: ArrayLike) -> np.ndarray:
        """How much of each pixel a polygon covers."""
        corners = (np.asarray(outline, float) - self.to_stage[:2, 2]) * self.scale
        covered = np.zeros(self.pixels.shape[:2], np.uint8)
        # Neat corners lie exactly half-way, where the last bit must not decide.
        fixed_point = np.rint((corners * 2**SUBPIXEL_BITS).round(9)).astype(np.int32)
        cv2.fillPoly(covered, [fixed_point], (255,), cv2.LINE_AA, SUBPIXEL_BITS)
        return covered.astype(self.pixels.dtype) / 255

    def cover(self, mask: np.ndarray, colour: ArrayLike) -> None:
        """Lay one RGB colour, or one for each pixel, over the layer."""
        self.pixels *= 1 - mask[..., None]
        self.pixels[..., :3] += mask[..., None] * np.asarray(colour, self.pixels.dtype)
        self.pixels[..., 3] += mask

    def fill(self, outline: ArrayLike, colour: ArrayLike) -> None:
        """Paint a polygon."""
        self.cover(self.mask(outline), colour)

    def spot(self, centre: ArrayLike, width: float, height: float) -> np.ndarray:
        """A Gaussian bump of height one."""
        x, y = np.asarray(centre, self.pixels.dtype)
        return np.exp(-(((self.x - x) / width) ** 2)) * np.exp(-(((self.y - y) / height) ** 2))

    def glow(self, centre: ArrayLike, radius: float, colour: ArrayLike) -> None:
        """Add a lamp and its halo, which hide nothing."""
        halo = 0.07 * self.spot(centre, 3.5 * radius, 3.5 * radius)
        brightness = self.spot(centre, radius, radius) + halo
        self.pixels[..., :3] += brightness[..., None] * np.asarray(colour, self.pixels.dtype)

    def texture(self, name: str, grain: float, slant: np.ndarray | None = None) -> np.ndarray:
        """A photograph tiled over the layer at `grain` units a pixel, with a mean of one."""
        picture = photograph(name)
        blur = 0.4 / (grain * self.scale)
        smooth = cv2.GaussianBlur(picture, (0, 0), blur) / picture.mean()
        placed = pose(size=grain) if slant is None else slant @ pose(size=grain)
        to_pixels = np.linalg.solve(self.to_stage, placed)[:2]
        size = self.pixels.shape[1::-1]
        return cv2.warpAffine(smooth, to_pixels, size, borderMode=cv2.BORDER_REFLECT)[..., None]

    def paint(
        self,
        sprite: "Layer",
        placed: np.ndarray,
        lit: np.ndarray | None = None,
        bend: np.ndarray | None = None,
    ) -> None:
        """Lay `sprite` over this layer at a pose; or, as a light, add it times the albedo `lit`.

        `bend` is a small grid of (x, y) shifts in pixels, which is stretched over the sprite.
        """
        to_pixels = np.linalg.solve(self.to_stage, placed @ sprite.to_stage)[:2]
        rows, columns = sprite.pixels.shape[:2]
        corners = to_pixels @ [[-1, columns, -1, columns], [-1, -1, rows, rows], [1, 1, 1, 1]]
        left, top = np.maximum(corners.min(axis=1), 0).astype(int)
        right, bottom = np.minimum(corners.max(axis=1) + 1, self.pixels.shape[1::-1]).astype(int)
        if left >= right or top >= bottom:
            return
        to_pixels[:, 2] -= left, top
        size = right - left, bottom - top
        if bend is None:
            moved = cv2.warpAffine(sprite.pixels, to_pixels, size)
        else:
            knots = np.diag([columns, rows, len(bend) - 1]) / (len(bend) - 1)
            where = cv2.transform(pixel_grid(*size[::-1]), cv2.invertAffineTransform(to_pixels))
            where = cv2.add(where, cv2.warpAffine(bend, to_pixels @ knots, size))
            moved = cv2.remap(sprite.pixels, where, None, cv2.INTER_LINEAR)
        region = self.pixels[top:bottom, left:right]
        if lit is None:
            region *= cv2.merge([1 - moved[..., 3]] * 4)
            region += moved
        else:
            region += moved * lit[top:bottom, left:right]


class Scene(Protocol):
    """Whatever moves is drawn between a still background and a still foreground."""

    background: Layer
    foreground: Layer

    def draw(self, layer: Layer, time: float) -> None:
        """Paint the moving things at `time`, in captured frames."""


@dataclass(frozen=True)
class View:
    """The part of the stage that is filmed, its pixels per unit, and their type."""

    box: tuple[float, float, float, float]
    scale: float
    precision: type = np.float64

    def layer(self) -> Layer:
        """An empty layer that fills the view."""
        return Layer(self.box, self.scale, self.precision)


def exposure(scene: Scene, times: Collection[float], size: tuple[int, int]) -> np.ndarray:
    """The mean RGB light on each pixel at some instants. White is 1; lamps are brighter."""
    total = np.zeros_like(scene.background.pixels)
    layer = scene.background.holding(np.empty_like(total))
    for time in times:
        layer.pixels[:] = scene.background.pixels
        scene.draw(layer, float(time))
        total += layer.pixels
    front = scene.foreground.pixels
    total *= cv2.merge([(1 - front[..., 3]) / len(times)] * 4)
    return cv2.resize(total + front, size, interpolation=cv2.INTER_AREA)[..., :3]


def pose(x: float = 0, y: float = 0, angle: float = 0, size: float = 1) -> np.ndarray:
    """The 3x3 matrix that scales, turns clockwise by `angle` radians, then shifts."""
    cos, sin = size * np.cos(angle), size * np.sin(angle)
    return np.array([[cos, -sin, x], [sin, cos, y], [0, 0, 1]])


def rounded(points: ArrayLike) -> np.ndarray:
    """A smooth closed outline through some points."""
    closed = np.asarray(points, float)
    spline, _ = splprep(np.vstack([closed, closed[:1]]).T, s=0, per=True, k=2)
    return np.transpose(splev(np.linspace(0, 1, 12 * len(closed)), spline))


@functools.cache
def photograph(name: str) -> np.ndarray:
    """One of the grey photographs inside the scikit-image wheel, in linear light."""
    return (getattr(skimage.data, name)() / 255) ** GAMMA
