"""A crossroads at night from a fixed camera: waves of traffic, with lulls between them.

The world is in metres: x along the main road, y along the side road, z up.
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from fetlab.lab.data.scenes.canvas import Layer, View, pose

PROJECTION = np.array([[7.6, -4.6, 0], [1.9, 3.7, -7.4]])
CENTRE = np.array([196, 116])
GROUND = np.array([[*PROJECTION[0, :2], CENTRE[0]], [*PROJECTION[1, :2], CENTRE[1]], [0, 0, 1]])

KERB, LANE, STOP_LINE = 4.2, 2.0, 8.6
LAMPS = [(-5.2, -5.2), (5.2, 5.2), (13, -5.2), (-15, 5.2), (-19, -5.2), (5.2, -17), (-5.2, 16)]
# Two corners, the height and the wall's colour; from far to near.
BUILDINGS = [
    ((-34, -19), (-19, -7.5), 9, (0.10, 0.10, 0.12)),
    ((-18, -22), (-7.5, -7.5), 11, (0.19, 0.085, 0.05)),
    ((9, -22), (22, -11), 3.6, (0.13, 0.11, 0.08)),
]
TREES = [(-10.5, 9.5), (-19, 11), (14.5, 9.5), (9, 17)]

SODIUM, HEADLIGHT, TAIL_LIGHT = np.array([[1, 0.62, 0.26], [0.9, 0.95, 1], [1, 0.03, 0.02]])
MOONLIGHT = np.array([0.10, 0.14, 0.26])
GLASS = (0.012, 0.02, 0.035)
PAINTS = [(0.5, 0.03, 0.02), (0.45, 0.46, 0.5), (0.6, 0.36, 0.02), (0.03, 0.15, 0.45)]

# Captured frames from one wave of traffic to the next, which takes the other road.
WAVE = 60
WAVES = 6
PERIOD = WAVES * WAVE
HEADINGS = np.array([[(1, 0), (-1, 0)], [(0, 1), (0, -1)]])


@dataclass(frozen=True)
class Vehicle:
    """Arrives at time `due`, at `speed` metres a frame, or first stops for `wait`."""

    body: Layer
    beam: Layer
    heading: np.ndarray
    speed: float
    due: float
    wait: float

    def position(self, time: float) -> np.ndarray:
        """Where it is on the ground."""
        late = (time - self.due + PERIOD / 2) % PERIOD - PERIOD / 2
        along = self.speed * late
        if self.wait:
            braking, leaving = 3 * np.logaddexp(0, np.array([-late, late - self.wait]) / 3)
            along = self.speed * (leaving - braking) - STOP_LINE - 2.6
        return along * self.heading + LANE * _right_of(self.heading)


class Intersection:
    """The scene; see `canvas.Scene`."""

    def __init__(self, view: View, random: np.random.Generator) -> None:
        self.background, self.foreground = view.layer(), view.layer()
        albedo, light = _ground(self.background)
        self.albedo = np.dstack([albedo, np.zeros_like(albedo[..., 0])])
        self.background.cover(np.ones_like(albedo[..., 0]), albedo * light)
        for index, building in enumerate(BUILDINGS):
            # The last one stands between the camera and the side road.
            layer = self.foreground if index == len(BUILDINGS) - 1 else self.background
            _building(layer, *building, random)
        for x, y in LAMPS:
            _street_lamp(self.background if max(x, y) < 0 else self.foreground, x, y)
        for x, y in TREES:
            _tree(self.foreground, x, y, random)
        self.vehicles = [v for wave in range(WAVES) for v in _wave(wave, view.scale, random)]

    def draw(self, layer: Layer, time: float) -> None:
        """Paint the headlight beams, then the vehicles from far to near."""
        places = [(PROJECTION[:, :2] @ v.position(time), v) for v in self.vehicles]
        near = [(place, vehicle) for place, vehicle in places if abs(place[0]) < 330]
        for place, vehicle in near:
            layer.paint(vehicle.beam, pose(*place), lit=self.albedo)
        for place, vehicle in sorted(near, key=lambda pair: pair[0][1] - pair[0][0] / 20):
            layer.paint(vehicle.body, pose(*place))


def _wave(index: int, scale: float, random: np.random.Generator) -> list[Vehicle]:
    """A fast lane and a slow one with a bus, while a car on the other road pulls up and waits."""
    start, (fast, slow) = index * WAVE, HEADINGS[index % 2]
    # The side road is foreshortened, so its traffic needs more speed to clear the picture.
    quick, steady = random.uniform((1.9, 1.15), (2.3, 1.3)) * (1.3 if index % 2 else 1)
    trips = [
        (fast, 4.4, quick, start + 0.5, 0),
        (fast, 4.4, 0.85 * quick, start + 7, 0),
        (slow, 8.5, steady, start + 0.5, 0),
        (HEADINGS[1 - index % 2, 0], 4.4, 1.4, start + 7, 33),
    ]
    return [
        Vehicle(
            _body(way, length, PAINTS[(index + n) % 4], scale),
            _beam(way, length, scale),
            way,
            *trip,
        )
        for n, (way, length, *trip) in enumerate(trips)
    ]


def _project(points: ArrayLike) -> np.ndarray:
    return np.asarray(points) @ PROJECTION.T + CENTRE


def _right_of(heading: np.ndarray) -> np.ndarray:
    return np.array([-heading[1], heading[0]])


def _world(layer: Layer) -> np.ndarray:
    """The ground's x and y under each pixel."""
    stage = np.broadcast_arrays(layer.x, layer.y, 1)
    # Some pixels lie exactly on the edge of a marking, where the last bit must not decide.
    return np.tensordot(np.linalg.inv(GROUND)[:2], stage, 1).round(9)


def _around(points: ArrayLike, margin: float, scale: float) -> Layer:
    on_stage = _project(points)
    return Layer((*(on_stage.min(axis=0) - margin), *(on_stage.max(axis=0) + margin)), scale)


def _ground(layer: Layer) -> tuple[np.ndarray, np.ndarray]:
    """The albedo of roads, markings, pavements and lawns, and the light that falls on them."""
    x, y = _world(layer)
    across, along = np.minimum(abs(x), abs(y)), np.maximum(abs(x), abs(y))
    gravel = layer.texture("gravel", 0.035, GROUND)
    dashes = (across < 0.12) & (along > STOP_LINE) & (along % 3.5 < 2)
    zebra = (abs(along - 6.4) < 1.2) & (across < KERB - 0.4) & ((across + 0.3) % 1.2 < 0.6)
    stop = (abs(along - STOP_LINE) < 0.18) & (across < KERB)
    surfaces = [
        (dashes | zebra | stop, 0.5 + 0.12 * gravel),
        (across < KERB, 0.055 + 0.035 * gravel),
        (across < KERB + 0.3, 0.3 + 0.05 * gravel),
        (across < 7.5, layer.texture("brick", 0.02, GROUND) * [0.17, 0.15, 0.13]),
    ]
    lawn = layer.texture("grass", 0.05, GROUND) * [0.05, 0.12, 0.035]
    albedo = np.select([where[..., None] for where, _ in surfaces], [a for _, a in surfaces], lawn)
    pools = sum((1 + ((x - u) ** 2 + (y - v) ** 2) / 22) ** -2 for u, v in LAMPS)
    return albedo, MOONLIGHT + 1.3 * np.multiply.outer(pools, SODIUM)


def _panel(corner: ArrayLike, across: ArrayLike, up: ArrayLike) -> np.ndarray:
    """The outline of a parallelogram in the world."""
    return _project(corner + np.array([[0, 0], [1, 0], [1, 1], [0, 1]]) @ np.array([across, up]))


def _building(
    layer: Layer,
    far: tuple[float, float],
    near: tuple[float, float],
    height: float,
    colour: tuple[float, ...],
    random: np.random.Generator,
) -> None:
    width, depth = np.subtract(near, far)
    roof = _panel((*far, height), (width, 0, 0), (0, depth, 0))
    layer.fill(roof, layer.texture("gravel", 0.06, GROUND) * 0.08 * MOONLIGHT + 0.004)
    bricks = layer.texture("brick", 0.12, pose(angle=np.pi / 2))
    for way, length, shade in (
        (np.array([-1, 0, 0]), width, 0.6),
        (np.array([0, -1, 0]), depth, 0.3),
    ):
        layer.fill(_panel((*near, 0), way * length, (0, 0, height)), bricks * colour * shade)
        for floor in np.arange(1, height - 1.5, 2.8):
            for offset in np.arange(0.9, length - 1.5, 2.4):
                lit = SODIUM * random.uniform(0.25, 0.8) if random.random() < 0.55 else GLASS
                for pane in (offset, offset + 0.75):
                    layer.fill(_panel((*near, floor) + way * pane, way * 0.55, (0, 0, 1.4)), lit)


def _street_lamp(layer: Layer, x: float, y: float) -> None:
    layer.fill(_panel((x, y, 0), (0.13, -0.08, 0), (0, 0, 5)), (0.035, 0.03, 0.025))
    layer.glow(_project((x, y, 5)), 2.2, 3 * SODIUM)


def _tree(layer: Layer, x: float, y: float, random: np.random.Generator) -> None:
    layer.fill(_panel((x, y, 0), (0.3, -0.2, 0), (0, 0, 3)), (0.018, 0.011, 0.006))
    top, leaves = _project((x, y, 4.2)), layer.texture("gravel", 0.14)
    crown = sum(layer.spot(top + random.normal(0, 6, 2), 9, 8) for _ in range(9))
    shade = 0.25 + layer.spot(top - (0, 13), 20, 14)[..., None]
    layer.cover(
        np.clip(4 * crown * (0.5 + leaves[..., 0]) - 3, 0, 1), leaves * shade * (0.03, 0.055, 0.015)
    )


def _body(heading: np.ndarray, length: float, paint: tuple[float, ...], scale: float) -> Layer:
    """A car, or a bus if it is long, standing at the world's origin."""
    ahead, up = np.array([*heading, 0]), np.array([0, 0, 1])
    # The camera sees the faces that look along +x and +y.
    side, facing = np.array([*abs(heading[::-1]), 0]), heading.sum()
    axes, half, bus = np.array([ahead, side, up]), length / 2, length > 6
    layer = _around([ahead * half, -ahead * half, 3 * up], 18, scale)

    def face(corners: ArrayLike, colour: ArrayLike) -> None:
        layer.fill(_project(corners @ axes), colour)

    def block(
        back: float, front: float, low: float, high: float, rake: float, wall: ArrayLike
    ) -> None:
        outline = [(back, low), (front, low), (front - rake, high), (back + rake, high)]
        (a, b), (c, d) = outline[1:3] if facing > 0 else outline[::3]
        face([(a, -0.9, b), (a, 0.9, b), (c, 0.9, d), (c, -0.9, d)], 0.65 * np.array(wall))
        face([(u, 0.9, z) for u, z in outline], 0.45 * np.array(wall))
        (a, _), (c, _) = outline[2:]
        face([(a, -0.9, high), (a, 0.9, high), (c, 0.9, high), (c, -0.9, high)], paint)

    def lamps(end: float) -> None:
        for offset in (-0.62, 0.62):
            colour = 5 * HEADLIGHT if end > 0 else 2.5 * TAIL_LIGHT
            layer.glow(_project((end * half, offset, 0.68) @ axes), 1.3, colour)

    shadow = [(u * (half + 0.2), v * 1.15, 0) for u, v in ((-1, -1), (1, -1), (1, 1), (-1, 1))]
    layer.cover(0.75 * layer.mask(_project(shadow @ axes)), (0, 0, 0))
    lamps(-facing)
    block(-half, half, 0.3, 1.3 if bus else 0.95, 0.05, paint)
    if bus:
        block(-half, half, 1.3, 2.5, 0.1, paint)
        for u in np.arange(0.4 - half, half - 1, 1.12):
            face(
                [(u, 0.9, 1.4), (u + 0.85, 0.9, 1.4), (u + 0.85, 0.9, 2.2), (u, 0.9, 2.2)],
                (0.5, 0.7, 0.7),
            )
    else:
        block(0.45 - half, half - 1.1, 0.95, 1.55, 0.55, 4 * np.array(GLASS))
    for axle in (0.9 - half, half - 0.9):
        for radius, grey in ((0.4, 0.004), (0.16, 0.2)):
            turn = np.linspace(0, 2 * np.pi, 16)
            rim = [(axle + radius * np.cos(a), 0.92, 0.38 + radius * np.sin(a)) for a in turn]
            face(rim, (grey,) * 3)
    lamps(facing)
    return layer


def _beam(heading: np.ndarray, length: float, scale: float) -> Layer:
    """The light that a vehicle at the world's origin throws on the road."""
    right = _right_of(heading)
    reach = [
        (*(heading * (length / 2 + u) + right * v), 0)
        for u, v in ((0, 2), (0, -2), (12, 4), (12, -4))
    ]
    layer = _around(reach, 0, scale / 2)
    world = _world(layer)
    ahead = np.clip(np.tensordot(heading, world, 1) - length / 2, 0, 12)
    spread = np.exp(-((np.tensordot(right, world, 1) / (0.8 + 0.16 * ahead)) ** 2))
    layer.pixels[..., :3] = np.multiply.outer(
        5 * np.tanh(ahead) * (1 - ahead / 12) ** 2 * spread, HEADLIGHT
    )
    return layer
