"""Random sharp scenes: four frames of layers that slide, turn and bend, and the one in between."""

import functools
from dataclasses import dataclass, replace
from importlib.resources import files

import cv2
import numpy as np
from numpy.random import Generator

from fetlab.coding.bitstream import h264
from fetlab.video.colour import from_unit_rgb
from fetlab.video.frames import Frame, StreamInfo, to_samples

# Still pictures that come inside scikit-image.
PHOTOGRAPHS = (
    *("astronaut.png", "brick.png", "camera.png", "chelsea.png", "coffee.png", "coins.png"),
    *("grass.png", "gravel.png", "ihc.png", "page.png", "rocket.jpg", "motorcycle_left.png"),
    *("astronaut.png", "coffee.png", "motorcycle_right.png"),
)
SIDE = 160
# Scenes are drawn this many times as finely as they are filmed, so that they can alias.
FINER = 2
CANVAS = SIDE * FINER
TIMES = (-1.5, -0.5, 0, 0.5, 1.5)


def film(seed: int) -> list[Frame]:
    """The frames at `TIMES`, through a camera with its own sharpness, noise and compression."""
    random = np.random.default_rng(seed)
    pace, fixed = _spread(random, 1.2, 22), random.random() < 0.3
    camera = _course(random, 0 if fixed else pace * _spread(random, 0.1, 1), 0.001, (0.003, 0.12))
    shutter = random.uniform(0, 0.5) * (random.random() < 0.5)
    bending = 0 if fixed else pace * _spread(random, 0.01, 0.3)
    layers = [_Layer(_texture(random), np.zeros(2), camera, _wave(random, bending, 4), 0)]
    for _ in range(random.integers(0, 5)):
        layers += _body(random, camera, pace, shutter)
    softness, sharpening = random.random(), random.uniform(0, 1) * (random.random() < 0.3)
    info = StreamInfo(SIDE, SIDE, chroma=str(random.choice(["420", "444"])), bit_depth=16)
    noise, flicker = _spread(random, 0.15, 2.5), _spread(random, 0.001, 0.015)
    frames = []
    for time in TIMES:
        picture = layers[0].seen(time, cv2.BORDER_REFLECT)
        for layer in layers[1:]:
            front = layer.seen(time, cv2.BORDER_CONSTANT)
            picture *= cv2.cvtColor(1 - front[..., 3], cv2.COLOR_GRAY2RGBA)
            picture += front
        picture = cv2.GaussianBlur(picture, (0, 0), 0.4 + 1.2 * softness**2)[::FINER, ::FINER]
        picture = picture + sharpening * (picture - cv2.GaussianBlur(picture, (0, 0), 1))
        planes = from_unit_rgb(picture[..., :3] * (1 + flicker * random.normal()), info)
        noisy = (each / 256 + noise * random.normal(size=each.shape) for each in planes)
        frames.append(tuple(to_samples(each, 255) for each in noisy))
    if random.random() < 0.5:
        return frames
    info, qp = replace(info, bit_depth=8), int(random.integers(16, 32))
    coded = h264.encode_with_qps(frames, [qp] * len(frames), info)
    return list(h264.decode([picture.data for picture in coded], info))


@dataclass(frozen=True)
class _Layer:
    """Premultiplied RGBA; its place and course; a wave that bends it; and how its light drifts."""

    pixels: np.ndarray
    place: np.ndarray
    course: np.ndarray
    wave: np.ndarray
    shimmer: float

    def seen(self, time: float, border: int) -> np.ndarray:
        x, y, angle, zoom = time ** np.arange(1, 4) @ self.course
        cos, sin = np.exp(-zoom) * np.cos(angle), np.exp(-zoom) * np.sin(angle)
        turn = np.array([[cos, sin], [-sin, cos]])
        back = np.column_stack([turn, len(self.pixels) / 2 - turn @ np.add(self.place, (x, y))])
        where = cv2.scaleAdd(self.wave, time + 0.3, cv2.transform(_grid(), back))
        seen = cv2.remap(self.pixels, where, None, cv2.INTER_LINEAR, borderMode=border)
        return cv2.multiply(seen, (*[1 + self.shimmer * time] * 3, 1)) if self.shimmer else seen


def _spread(random: Generator, low: float, high: float) -> float:
    return float(np.exp(random.uniform(np.log(low), np.log(high))))


def _course(
    random: Generator, speed: float, turning: float, unrest: tuple[float, float]
) -> np.ndarray:
    """How x, y, angle and zoom grow with the time, its square and its cube."""
    sizes = speed * np.array([FINER, 0.6 * FINER, turning, turning / 2])
    return (
        sizes * random.normal(size=(3, 4)) * [[1], [jolt := _spread(random, *unrest)], [jolt / 4]]
    )


def _wave(random: Generator, speed: float, most_knots: int) -> np.ndarray:
    knots = random.normal(size=(*[random.integers(2, most_knots + 1)] * 2, 2)) * speed * FINER
    return cv2.resize(knots.astype(np.float32), (CANVAS, CANVAS), interpolation=cv2.INTER_CUBIC)


def _body(random: Generator, camera: np.ndarray, pace: float, shutter: float) -> list[_Layer]:
    """A few parts of one texture that travel together, each with some motion of its own."""
    texture, radius = _texture(random), FINER * _spread(random, 6, 50)
    place = random.uniform(-0.4, 0.4, 2) * CANVAS
    speed = pace * _spread(random, 0.2, 1.2)
    course = _course(random, speed, 0.004, (0.02, 0.3)) + camera * (random.random() < 0.6)
    parts = []
    for part in range(random.integers(1, 4)):
        cover = np.zeros(texture.shape[:2], np.uint8)
        corners = np.rint(len(cover) / 2 + random.normal(size=(7, 2)) * radius * 0.7).astype(int)
        if random.random() < (0.7 if part else 0.2):
            width = round(FINER * _spread(random, 1, 14))
            cv2.polylines(cover, [corners[: random.integers(2, 8)]], False, 255, width)
        else:
            cv2.fillPoly(
                cover, [cv2.convexHull(corners) if random.random() < 0.6 else corners], 255
            )
        own = course + _course(random, speed * 0.5 * (part > 0), 0.02, (0.05, 0.5))
        pixels = texture * (cover / np.float32(255))[..., None]
        if (smear := np.rint(np.abs(own[0, :2]) * shutter).astype(int) + 1).max() > 1:
            pixels = np.asarray(cv2.blur(pixels, smear.tolist()), np.float32)
        wave = _wave(random, speed * _spread(random, 0.02, 0.4), 9)
        offset = random.normal(size=2) * radius * (part > 0)
        parts.append(_Layer(pixels, place + offset, own, wave, 0.03 * random.normal()))
    return parts


def _texture(random: Generator) -> np.ndarray:
    """Part of a photograph as opaque RGBA, at some scale, contrast and colour."""
    photograph = _photograph(PHOTOGRAPHS[random.integers(len(PHOTOGRAPHS))])
    side = min(round(CANVAS * _spread(random, 0.45, 3)), *photograph.shape[:2])
    top, left = (random.integers(length - side + 1) for length in photograph.shape[:2])
    part = np.rot90(photograph[top : top + side, left : left + side], int(random.integers(4)))
    method = cv2.INTER_AREA if side > CANVAS else cv2.INTER_CUBIC
    values = cv2.resize(np.ascontiguousarray(part), (CANVAS, CANVAS), interpolation=method)
    contrast = _spread(random, 0.1, 1) if random.random() < 0.3 else random.uniform(0.8, 1.4)
    colour = random.uniform(0.2, 0.7) + random.normal(0, 0.07, 3)
    mix = contrast * np.eye(3)[random.permutation(3)]
    values = cv2.transform(values, np.column_stack([mix, colour - contrast * values.mean()]))
    return cv2.cvtColor(values.clip(0, 1), cv2.COLOR_RGB2RGBA)


@functools.cache
def _photograph(name: str) -> np.ndarray:
    data = np.frombuffer(files("skimage.data").joinpath(name).read_bytes(), np.uint8)
    return np.asarray(cv2.imdecode(data, cv2.IMREAD_COLOR), np.float32) / 255


@functools.cache
def _grid() -> np.ndarray:
    return np.dstack(np.meshgrid(*[np.arange(CANVAS, dtype=np.float32) - CANVAS / 2] * 2))
