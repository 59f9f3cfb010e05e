"""One object around one frame: its sprite and its path."""

from dataclasses import dataclass, replace

import cv2
import numpy as np

from fetlab.layers.sweeps import swept
from fetlab.motion.boxes import Box

# A path is straight between knots, of which a frame has this many.
KNOTS = 4
# The times of a layer's knots, from the middle of its three frames.
TIMES = np.arange(3 * KNOTS + 1) / KNOTS - 1.5
# An exposure is the mean of poses that lie about this many of the sprite's pixels apart.
POSE_SPACING, MAX_POSES = 1.3, 40
# In a sprite's own pixels: its radius, and the length of its streak unless it would be too small.
MIN_RADIUS, MAX_RADIUS, MAX_STREAK = 10, 28, 48


@dataclass(frozen=True)
class Layer:
    """An object. Times count frames, and a whole number is the middle of a frame's exposure.

    Attributes
    ----------
    sprite
        Of shape (side, side, 4): the colour times the mask in three channels, and then the mask.
    pitch
        The size of the sprite's pixels, in those of the frame.
    start, knots
        The time of the first knot, and the x, y and angle at each.
    """

    sprite: np.ndarray
    pitch: float
    start: float
    knots: np.ndarray

    @property
    def radius(self) -> float:
        """That of the disc which holds the object, in the frame's pixels."""
        return self.pitch * (len(self.sprite) - 1) / 2

    @property
    def frames(self) -> range:
        """The three frames that its path spans."""
        return range(round(self.start + 0.5), round(self.start + 3.5))

    def basis(self, times: np.ndarray) -> np.ndarray:
        """Each knot's weight at each time. Beyond its ends, a path goes on straight."""
        places = (times - self.start) * KNOTS
        first = np.clip(np.floor(places).astype(int), 0, len(self.knots) - 2)
        weights, rows = np.zeros((len(times), len(self.knots))), np.arange(len(times))
        weights[rows, first], weights[rows, first + 1] = 1 - (places - first), places - first
        return weights

    def poses(self, times: np.ndarray) -> np.ndarray:
        """The x, y and angle at each time."""
        return self.basis(np.asarray(times, float)) @ self.knots

    def instants(self, time: float, exposure: float, finer: float = 1) -> np.ndarray:
        """Times that stand for an exposure around `time`."""
        ends = self.poses(time + exposure * np.array([-0.5, 0, 0.5]))
        way = np.linalg.norm(np.diff(ends, axis=0) * (1, 1, self.radius / 2), axis=1).sum()
        count = int(np.clip(np.ceil(finer * way / self.pitch / POSE_SPACING), 1, finer * MAX_POSES))
        return time + exposure * ((np.arange(count) + 0.5) / count - 0.5)

    def box(self, time: float, exposure: float, shape: tuple[int, ...], margin: float = 0) -> Box:
        """A box around its streak, on even pixels. It may overhang a picture of this shape."""
        places = self.poses(time + exposure * np.linspace(-0.5, 0.5, 9))[:, :2]
        left, top = ((places.min(axis=0) - self.radius - margin) // 2 * 2).astype(int).tolist()
        right, bottom = (
            ((places.max(axis=0) + self.radius + margin) // 2 * 2 + 2).astype(int).tolist()
        )
        return Box(top, left, bottom, right, shape)

    def drawn(self, time: float, exposure: float, box: Box) -> np.ndarray:
        """Its colour times its mask, and its mask, over an exposure, in a box of the frame."""
        sharp = self.resampled(1)
        poses = self.poses(sharp.instants(time, exposure, 1.5)) - (box.left, box.top, 0)
        return swept(sharp.sprite, poses, (box.bottom - box.top, box.right - box.left))

    def centre(self, time: float) -> np.ndarray:
        """The x and y of its mask's centroid."""
        (x, y, angle), (u, v) = self.poses(np.array([time]))[0], self._offset()
        cos, sin = np.cos(angle), np.sin(angle)
        return np.array([x + cos * u - sin * v, y + sin * u + cos * v])

    def resampled(self, pitch: float, radius: float | None = None) -> "Layer":
        """The same with other pixels, and perhaps in another disc."""
        if pitch == self.pitch and radius is None:
            return self
        side, scale = 2 * int(np.ceil((radius or self.radius) / pitch)) + 1, pitch / self.pitch
        shift = (len(self.sprite) - 1 - scale * (side - 1)) / 2
        return replace(self, sprite=_mapped(self.sprite, scale, (shift, shift), side), pitch=pitch)

    def centred(self) -> "Layer":
        """The same, with the centroid at the sprite's middle, around which it turns."""
        shift = np.rint(self._offset() / self.pitch)
        if np.abs(shift).max() < 2:
            return self
        (u, v), angles = shift * self.pitch, self.knots[:, 2]
        cos, sin = np.cos(angles), np.sin(angles)
        knots = self.knots + np.column_stack([cos * u - sin * v, sin * u + cos * v, 0 * angles])
        return replace(self, sprite=_mapped(self.sprite, 1, shift, len(self.sprite)), knots=knots)

    def trimmed(self, exposure: float) -> "Layer":
        """The same in a disc that just holds it, with pixels as fine as time allows."""
        layer = self.centred()
        mask, middle = layer.sprite[..., 3], len(layer.sprite) // 2
        distances = np.hypot(*(np.indices(mask.shape) - middle))[mask >= 0.3 * mask.max()]
        radius = 1.1 * (np.quantile(distances, 0.98) * layer.pitch + 3)
        streak = exposure * np.hypot(*(layer.knots[KNOTS, :2] - layer.knots[2 * KNOTS, :2]))
        pitch = max(
            np.ceil(radius / MAX_RADIUS), min(np.ceil(streak / MAX_STREAK), radius // MIN_RADIUS)
        )
        return layer.resampled(int(pitch), radius)

    def roomy(self) -> "Layer":
        """The same, in a larger disc if the object reaches the rim of this one."""
        mask, middle = self.sprite[..., 3], len(self.sprite) // 2
        rim = np.hypot(*(np.indices(mask.shape) - middle)) > middle - 2.5
        if middle >= MAX_RADIUS or mask[rim].max() < 0.3 * mask.max():
            return self
        return replace(self, sprite=np.pad(self.sprite, ((3, 3), (3, 3), (0, 0))))

    def _offset(self) -> np.ndarray:
        mask = self.sprite[..., 3]
        m = cv2.moments(np.maximum(mask - 0.2 * mask.max(), 0))
        middle = (len(self.sprite) - 1) / 2
        return self.pitch * (
            np.array([m["m10"], m["m01"]]) / m["m00"] - middle if m["m00"] else np.zeros(2)
        )


# An object's layer for each frame in which it is seen.
Track = dict[int, Layer]


def _mapped(
    sprite: np.ndarray, scale: float, shift: np.ndarray | tuple[float, float], side: int
) -> np.ndarray:
    move = np.array([[scale, 0, shift[0]], [0, scale, shift[1]]], float)
    return cv2.warpAffine(sprite, move, (side, side), None, cv2.INTER_LINEAR | cv2.WARP_INVERSE_MAP)
