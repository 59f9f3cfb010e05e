"""Random scenes to learn from: textured things that slide, turn, bend and hide each other."""

import functools
from dataclasses import dataclass
from importlib.resources import files

import cv2
import numpy as np
import PIL.Image
from numpy.random import Generator

from fetlab.lab.data.scenes.canvas import GAMMA, Layer, View, pose

# Still pictures that come inside scikit-image.
PHOTOGRAPHS = (
    *("astronaut.png", "brick.png", "camera.png", "chelsea.png", "coffee.png", "coins.png"),
    *("grass.png", "gravel.png", "hubble_deep_field.jpg", "ihc.png", "moon.png", "page.png"),
    *("motorcycle_left.png", "motorcycle_right.png", "rocket.jpg", "retina.jpg"),
)
# A stage unit is a filmed pixel. Scenes are drawn more finely than that, so that they can alias.
SIDE, FINER = 128, 2
VIEW = View((-SIDE / 2, -SIDE / 2, SIDE / 2, SIDE / 2), FINER, np.float32)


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
    def drawn(cls, random: Generator, speed: float, turning: float, drift: float = 1) -> "Course":
        """A course of about `speed` pixels and `turning` radians a frame. Shakes lack `drift`."""
        sizes = np.array([speed, 0.6 * speed, turning, turning / 2])
        rates = np.array([[random.uniform(0.1, 0.8)], [random.uniform(1, 4)]])
        jitter = np.array([[random.uniform(0, 1)], [spread(random, 0.02, 0.7) if drift else 2]])
        swings = sizes * random.normal(size=(2, 4)) * jitter / rates
        steady = drift * sizes * random.normal(size=4)
        return cls(steady, swings, rates, random.uniform(0, 7, (2, 4)))

    def at(self, time: float) -> np.ndarray:
        """The pose at a time."""
        swung = (self.swings * np.sin(self.rates * time + self.phases)).sum(axis=0)
        x, y, angle, zoom = self.drift * time + swung
        return pose(x, y, angle, np.exp(zoom))


@dataclass(frozen=True)
class Thing:
    """A sprite, where it starts, its course, and a wave that bends it."""

    sprite: Layer
    place: np.ndarray
    course: Course
    wave: np.ndarray | None
    wave_rate: float

    def paint(self, layer: Layer, view: np.ndarray, time: float) -> None:
        """Paint it at an instant, through the camera's `view`."""
        bend = None if self.wave is None else self.wave * np.float32(np.sin(self.wave_rate * time))
        layer.paint(self.sprite, view @ self.place @ self.course.at(time), bend=bend)


class Shapes:
    """A random scene in `VIEW`, around time 0. No thing moves much faster than `pace` pixels.

    A `harsh` scene is sharp, and its shadows are truly black, where a sensor clips its noise.
    Stars, meteors and rain stand out by a few times `faint`, a share of white after the gamma.
    """

    def __init__(self, random: Generator, harsh: bool = False, faint: float = 0.02) -> None:
        self._random, self._harsh, self._faint = random, harsh, faint
        self.background, self.foreground = VIEW.layer(), VIEW.layer()
        self.pace = spread(random, 0.3, 8)
        self.sky = sky = random.random() < 0.16
        mount = random.choice(3, p=[0.75, 0.15, 0.1] if sky else [0.36, 0.14, 0.5])
        speed = (0, spread(random, 0.04, 1.5), self.pace * spread(random, 0.1, 1))[mount]
        self._camera = Course.drawn(random, speed, speed * spread(random, 1e-4, 3e-3), mount == 2)
        dim = random.random() < (0.15 if harsh else 0.45)
        self._exposure = spread(random, 0.03, 1.2) if dim else random.uniform(0.5, 1.3)

        ground = self._textured(SIDE / 2 + min(4 + 24 * speed, SIDE), sky)
        self._level = float(ground.pixels[::8, ::8, :3].mean())
        # Surfaces have a grain that is too fine to see in one noisy frame.
        if not harsh and random.random() < 0.45:
            white = random.standard_normal(ground.pixels.shape[:2], np.float32)
            grain = cv2.GaussianBlur(white, (0, 0), random.uniform(0.5, 2))
            self._brighten(ground, (grain / grain.std() + 3).clip(0) * spread(random, 0.05, 0.4))
        if random.random() < (0.8 if sky else 0.12):
            self._add_stars(ground)
        self._things = [self._moving(ground, 0, 0, speed * (mount == 2))]
        if mount == 0:
            self._things.pop().paint(self.background, np.eye(3), 0)
        self._things += [self._thing() for _ in range(random.integers(0, 2 if sky else 7))]
        # The chance of a streak in a frame, and how many there are then.
        rain = random.random() < 0.2
        self._weather = (1, spread(random, 1, 15)) if rain else (random.uniform(0.1, 0.4), 0)
        self._streaks: dict[int, np.ndarray | float] | None = None
        if random.random() < (0.7 if sky else 0.12):
            self._streaks = {}

    def draw(self, layer: Layer, time: float) -> None:
        """Paint the moving things at `time`. A streak lasts for the frame nearest to it."""
        view = self._camera.at(time)
        for thing in self._things:
            thing.paint(layer, view, time)
        if self._streaks is not None:
            if round(time) not in self._streaks:
                self._streaks[round(time)] = self._new_streaks()
            layer.pixels += self._streaks[round(time)]

    def _brightened(self, light: np.ndarray | float, contrast: np.ndarray) -> np.ndarray:
        """The light that makes a place so many times `faint` brighter."""
        return (light ** (1 / GAMMA) + self._faint * contrast[..., None]) ** GAMMA - light

    def _brighten(self, ground: Layer, contrast: np.ndarray) -> None:
        ground.pixels[..., :3] += self._brightened(ground.pixels[..., :3], contrast)

    def _spread_by_lens(self, marks: np.ndarray, lines: bool) -> np.ndarray:
        """Points or lines, blurred so that they keep their height."""
        width = FINER * spread(self._random, 0.45, 1.4)
        return cv2.GaussianBlur(marks, (0, 0), width) * (2.5 * width) ** (1 if lines else 2)

    def _add_stars(self, ground: Layer) -> None:
        random, marks = self._random, np.zeros(ground.pixels.shape[:2], np.float32)
        count = round(marks.size / FINER**2 / spread(random, 150, 3000))
        marks.flat[random.integers(marks.size, size=count)] = 0.8 * 10 ** random.random(count) ** 2
        self._brighten(ground, self._spread_by_lens(marks, lines=False))

    def _new_streaks(self) -> np.ndarray | float:
        random, (chance, more) = self._random, self._weather
        if random.random() > chance:
            return 0
        marks = np.zeros(self.background.pixels.shape[:2], np.float32)
        for _ in range(1 + random.poisson(more)):
            middle, angle = random.uniform(0, len(marks), 2), random.uniform(0, np.pi)
            half = (
                FINER * spread(random, 4, 20 if more else 90) * np.cos([angle, angle - np.pi / 2])
            )
            ends = np.rint([middle - half, middle + half]).astype(int).tolist()
            cv2.line(marks, ends[0], ends[1], (spread(random, 1.2, 12),))
        light = self._brightened(self._level, self._spread_by_lens(marks, lines=True))
        return light * np.array([1, 1, 1, 0], np.float32)

    def _moving(self, sprite: Layer, away: float, speed: float, bend: float) -> Thing:
        random = self._random
        x, y, angle = random.uniform(-away, away, 3)
        course = Course.drawn(random, speed, speed * spread(random, 0.001, 0.02))
        knots = random.normal(size=(*[random.integers(3, 8)] * 2, 2)) * spread(random, 0.1, 2)
        wave = cv2.resize(knots.astype("f") * FINER * bend, (32, 32), interpolation=cv2.INTER_CUBIC)
        bends = bend and random.random() < 0.55
        rate = random.uniform(0.1, 0.7)
        return Thing(sprite, pose(x, y, angle), course, wave if bends else None, rate)

    def _thing(self) -> Thing:
        """An ellipse, a polygon, a few sticks or a lamp."""
        random = self._random
        kind = random.choice(4, p=[0.3, 0.3, 0.2, 0.2])
        radius = spread(random, 1, 12) if kind == 3 else 2 + 55 * random.random() ** 1.5
        sprite = self._textured(radius + 6, flat=False)
        sprite.pixels[..., :3] *= spread(random, 0.4, 2.5)
        if kind == 3:
            sprite.pixels[..., :3] = spread(random, 0.1, 8) * random.uniform(0.5, 1, 3)
        corners = random.uniform(-radius, radius, (6, 2))
        if kind == 1:
            cover = sprite.mask(cv2.convexHull(corners.astype(np.float32))[:, 0])
        elif kind == 2:
            width = min(spread(random, 0.7, 8), 5 + radius / 9) * np.array([0.7, 0.7])
            cover = sprite.mask([*corners, *(corners[::-1] + width)])
        else:
            turn = np.linspace(0, 2 * np.pi, 40)[:, None] + [0, np.pi / 2]
            cover = sprite.mask(np.cos(turn) * radius * [1, random.uniform(0.3, 1)])
        sprite.pixels *= cv2.GaussianBlur(cover, (0, 0), spread(random, 0.4, 3))[..., None]
        speed = self.pace * spread(random, 0.1, 2) * (random.random() < 0.85)
        return self._moving(sprite, SIDE / 2, speed, min(speed, radius / 8))

    def _textured(self, reach: float, flat: bool) -> Layer:
        """An opaque square of a picture, at some scale, sharpness, contrast and colour."""
        random, harsh = self._random, self._harsh
        layer = Layer((-reach, -reach, reach, reach), FINER, np.float32)
        side = len(layer.pixels)
        if random.random() < 0.2:
            picture = _patchwork(random)
        else:
            picture = _photograph(PHOTOGRAPHS[random.integers(len(PHOTOGRAPHS))])
        # Only clean video is sharp enough to alias much; noisy cameras have soft lenses.
        zoom = spread(random, 0.6 if self._faint < 0.0115 else 1.05, 2.5 if harsh else 4)
        x, y = random.uniform(0, 400, 2)
        to_picture = pose(x, y, np.pi / 2 * random.integers(4), 1 / zoom)
        flags = cv2.INTER_CUBIC | cv2.WARP_INVERSE_MAP
        values = cv2.warpAffine(
            picture, to_picture[:2], (side, side), None, flags, cv2.BORDER_REFLECT
        )
        if flat or random.random() < (0.1 if harsh else 0.3):  # sky, walls and roads
            shading = cv2.resize(
                cv2.resize(values, (3, 3), None, 0, 0, cv2.INTER_AREA), (side, side)
            )
            contrast = random.random() ** 4 / 30 if flat else spread(random, 0.03, 0.7)
            shading += (shading.mean() - shading) * (random.random() ** 0.3 if flat else 0)
            values = shading + (values - shading) * contrast
        if harsh and not flat and random.random() < 0.75:
            black = np.quantile(values[::4, ::4], random.uniform(0.1, 0.9))
            values = np.maximum(values - black, 0) / max(values.max() - black, 0.1)
            values += 0.05 * random.random() ** 3
        tint = self._exposure * np.exp(random.normal(0, 0.25, 3))
        light = np.maximum(values, 0)[..., random.permutation(3)] ** GAMMA * tint.astype("f")
        return layer.holding(cv2.cvtColor(np.ascontiguousarray(light), cv2.COLOR_RGB2RGBA))


def _patchwork(random: Generator) -> np.ndarray:
    """Plain boxes and lines, as of buildings and signs."""
    picture = np.full((256, 256, 3), random.random(), np.float32)
    for _ in range(round(spread(random, 20, 300))):
        colour = (random.random() ** 1.5 + random.normal(0, 0.08, 3)).clip(0, 1).tolist()
        start = random.integers(-20, 256, 2)
        end = start + np.rint(spread(random, 4, 120) * random.uniform(0.1, 1, 2)).astype(int)
        if random.random() < 0.75:
            cv2.rectangle(picture, start.tolist(), end.tolist(), colour, -1)
        else:
            cv2.line(picture, start.tolist(), end.tolist(), colour, int(random.integers(1, 4)))
    return cv2.GaussianBlur(picture, (0, 0), spread(random, 0.4, 1.2))


@functools.cache
def _photograph(name: str) -> np.ndarray:
    with files("skimage.data").joinpath(name).open("rb") as file:
        return np.asarray(PIL.Image.open(file).convert("RGB"), np.float32) / 255
