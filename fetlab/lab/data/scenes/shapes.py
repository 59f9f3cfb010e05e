"""Random short scenes to learn from: textured layers that slide, turn, bend and hide each other."""

import functools
from dataclasses import dataclass
from importlib.resources import files

import cv2
import numpy as np
import PIL.Image
from numpy.random import Generator

# Still pictures that come inside scikit-image.
PHOTOGRAPHS = (
    *("astronaut.png", "brick.png", "camera.png", "chelsea.png", "coffee.png", "coins.png"),
    *("grass.png", "gravel.png", "hubble_deep_field.jpg", "ihc.png", "moon.png", "page.png"),
    *("motorcycle_left.png", "motorcycle_right.png", "rocket.jpg", "retina.jpg"),
)
SIDE = 128
CANVAS = 2 * SIDE
INSTANTS_PER_HALF = 4
GAMMA = 2.2


def spread(random: Generator, low: float, high: float) -> float:
    """A number that is uniform on a logarithmic scale."""
    return float(np.exp(random.uniform(np.log(low), np.log(high))))


@dataclass(frozen=True)
class Course:
    """How x, y, angle and zoom change over time: a steady drift, and two swings."""

    drift: np.ndarray
    swings: np.ndarray
    rates: np.ndarray
    phases: np.ndarray

    @classmethod
    def drawn(cls, random: Generator, speed: float, turning: float) -> "Course":
        """A course of about `speed` pixels and `turning` radians a frame."""
        sizes = np.array([speed, 0.6 * speed, turning, turning / 2])
        rates = np.array([[random.uniform(0.1, 0.8)], [random.uniform(1, 4)]])
        unrest = np.array([[random.uniform(0, 1)], [spread(random, 0.02, 0.7)]])
        swings = sizes * random.normal(size=(2, 4)) * unrest / rates
        return cls(sizes * random.normal(size=4), swings, rates, random.uniform(0, 7, (2, 4)))

    def at(self, time: float) -> np.ndarray:
        """The map from a layer to the picture, about their centres."""
        swung = (self.swings * np.sin(self.rates * time + self.phases)).sum(axis=0)
        x, y, angle, zoom = self.drift * time + swung
        cos, sin = np.exp(zoom) * np.cos(angle), np.exp(zoom) * np.sin(angle)
        return np.array([[cos, -sin, x], [sin, cos, y], [0, 0, 1]])


@dataclass(frozen=True)
class Layer:
    """Light and cover (RGBA, premultiplied), its course, and a wave that bends it."""

    pixels: np.ndarray
    place: np.ndarray
    course: Course
    wave: np.ndarray
    wave_rate: float

    def seen(self, view: np.ndarray, time: float, border: int) -> np.ndarray:
        """The layer at an instant, through the camera's `view`."""
        back = np.linalg.inv(view @ self.place @ self.course.at(time))[:2]
        back[:, 2] += CANVAS / 2
        where = cv2.scaleAdd(self.wave, np.sin(self.wave_rate * time), cv2.transform(_grid(), back))
        return cv2.remap(self.pixels, where, None, cv2.INTER_CUBIC, borderMode=border)


def half_exposures(random: Generator, frames: int, harsh: bool) -> np.ndarray:
    """A new scene's light, of shape (frames, 2, SIDE, SIDE, 3). White is 1; lamps are brighter.

    A `harsh` scene is sharp, and its shadows are truly black, where a sensor clips its noise.
    """
    pace = spread(random, 0.5, 7)
    fixed = random.random() < 0.4
    camera = Course.drawn(random, *((0, 0) if fixed else (pace * spread(random, 0.1, 1), 0.005)))
    dim = random.random() < (0.15 if harsh else 0.6)
    exposure = spread(random, 0.02, 1.2) if dim else random.uniform(0.5, 1.2)
    ground = _layer(random, _texture(random, exposure, harsh), 0, 0, 0 if fixed else pace)
    things = [_thing(random, exposure, pace, harsh) for _ in range(random.integers(0, 7))]
    shutter = 1 if random.random() < 0.7 else random.uniform(0.5, 1)
    # The truth for real footage is two ordinary frames, each open for only part of its time.
    duty = 1 if random.random() < 0.5 else random.uniform(0.1, 1)
    flicker, mains = (random.random() < 0.15) * spread(random, 0.01, 0.1), random.uniform(0.3, 6)

    light = np.zeros((frames, 2, SIDE, SIDE, 3), np.float32)
    for frame, half, instant in np.ndindex(frames, 2, INSTANTS_PER_HALF):
        within = duty * ((instant + 0.5) / INSTANTS_PER_HALF - 0.5)
        time = frame - frames / 2 + shutter * (half - 0.5 + within) / 2
        view = camera.at(time)
        picture = ground.seen(view, time, cv2.BORDER_REFLECT)
        for thing in things:
            front = thing.seen(view, time, cv2.BORDER_CONSTANT)
            picture *= cv2.cvtColor(1 - front[..., 3], cv2.COLOR_GRAY2RGBA)
            picture += front
        share = np.float32((1 + flicker * np.sin(mains * time)) / INSTANTS_PER_HALF)
        light[frame, half] += cv2.cvtColor(picture, cv2.COLOR_RGBA2RGB) * share
    return np.maximum(light, 0)


def _layer(random: Generator, pixels: np.ndarray, away: float, speed: float, bend: float) -> Layer:
    angle = random.uniform(0, 7) if away else 0
    x, y = random.uniform(-away, away, 2) if away else (0, 0)
    place = np.array([[np.cos(angle), -np.sin(angle), x], [np.sin(angle), np.cos(angle), y]])
    course = Course.drawn(random, speed, speed * spread(random, 0.001, 0.02))
    knots = random.normal(size=(*[random.integers(2, 8)] * 2, 2)) * bend * spread(random, 0.1, 2)
    wave = cv2.resize(knots.astype(np.float32), (SIDE, SIDE), interpolation=cv2.INTER_CUBIC)
    return Layer(pixels, np.vstack([place, [0, 0, 1]]), course, wave, random.uniform(0.1, 0.7))


def _thing(random: Generator, exposure: float, pace: float, harsh: bool) -> Layer:
    """An ellipse, a polygon, a few sticks or a lamp."""
    cover, centre = np.zeros((CANVAS, CANVAS), np.uint8), CANVAS // 2
    radius, kind = spread(random, 3, 60), random.integers(4)
    corners = np.rint(centre + random.normal(size=(6, 2)) * radius * 0.7).astype(np.int32)
    pixels = _texture(random, exposure * spread(random, 0.4, 2.5), harsh)
    if kind == 0:
        axes = round(radius), round(radius * random.uniform(0.3, 1))
        cv2.ellipse(cover, (centre, centre), axes, 0, 0, 360, 255, -1, cv2.LINE_AA)
    elif kind == 1:
        cv2.fillPoly(cover, [cv2.convexHull(corners)], 255, cv2.LINE_AA)
    elif kind == 2:
        cv2.polylines(cover, [corners], False, 255, round(spread(random, 1, 9)), cv2.LINE_AA)
    else:
        cv2.circle(cover, (centre, centre), round(spread(random, 1, 7)), 255, -1, cv2.LINE_AA)
        pixels[..., :3] = spread(random, 0.1, 4) * random.uniform(0.5, 1, 3)
    soft = cv2.GaussianBlur(cover / np.float32(255), (0, 0), spread(random, 0.4, 1.5))
    speed = pace * spread(random, 0.2, 2) * (random.random() < 0.85)
    return _layer(random, pixels * soft[..., None], SIDE / 2, speed, speed)


def _texture(random: Generator, exposure: float, harsh: bool) -> np.ndarray:
    """Part of a photograph as opaque light, at some scale, sharpness, contrast and colour."""
    photograph = _photograph(PHOTOGRAPHS[random.integers(len(PHOTOGRAPHS))])
    side = min(round(CANVAS * spread(random, 1 if harsh else 0.4, 3)), *photograph.shape[:2])
    top, left = (random.integers(length - side + 1) for length in photograph.shape[:2])
    part = np.rot90(photograph[top : top + side, left : left + side], int(random.integers(4)))
    method = cv2.INTER_AREA if side > CANVAS else cv2.INTER_CUBIC
    values = cv2.resize(np.ascontiguousarray(part), (CANVAS, CANVAS), interpolation=method)
    values = cv2.GaussianBlur(values, (0, 0), spread(random, 0.2, 0.5 if harsh else 1.2))
    if random.random() < (
        0.1 if harsh else 0.35
    ):  # sky, walls and roads: most of a night picture is nearly flat
        shading = cv2.resize(cv2.blur(values, (65, 65))[::64, ::64], (CANVAS, CANVAS))
        values = shading + (values - shading) * spread(random, 0.03, 0.7)
    if harsh and random.random() < 0.65:
        black = np.quantile(values[::8, ::8], random.uniform(0.05, 0.8))
        values = np.maximum(values - black, 0) / max(values.max() - black, 0.1) + spread(
            random, 0.003, 0.08
        )
    tint = (exposure * np.exp(random.normal(0, 0.25, 3))).astype(np.float32)
    light = np.maximum(values, 0)[..., random.permutation(3)] ** GAMMA * tint
    return cv2.cvtColor(np.ascontiguousarray(light), cv2.COLOR_RGB2RGBA)


@functools.cache
def _photograph(name: str) -> np.ndarray:
    with files("skimage.data").joinpath(name).open("rb") as file:
        return np.asarray(PIL.Image.open(file).convert("RGB"), np.float32) / 255


@functools.cache
def _grid() -> np.ndarray:
    return np.dstack(np.meshgrid(*[np.arange(SIDE, dtype=np.float32) - SIDE / 2] * 2))
