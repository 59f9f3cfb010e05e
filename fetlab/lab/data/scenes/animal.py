"""A fox in a clearing at dusk, from a fixed camera: it trots, stops to sniff, and trots on."""

import numpy as np
from numpy.typing import ArrayLike
from scipy.interpolate import PchipInterpolator

from fetlab.lab.data.scenes.canvas import STAGE, Layer, View, pose, rounded
from fetlab.motion.warp import LINEAR, warp

HORIZON, PATH = 112, 181
RUST, CREAM, SOOT = np.array([[0.56, 0.16, 0.03], [0.72, 0.63, 0.5], [0.025, 0.014, 0.01]])
HAZE = np.array([0.3, 0.27, 0.24])

# The fox's place along its path at some captured frames; it turns round out of sight.
PERIOD = 150
JOURNEY = PchipInterpolator(
    [-9, 0, 13, 20, 31, 40, 58, 66, 78, 92, 100, 116, 126, 136, 141, 150, 159],
    [-110, 78, 205, 232, 232, 275, 490, 500, 390, 210, 170, 170, 90, -100, -110, 78, 170],
)
TURNS = (66, 141)
STRIDE = 78

# Outlines in stage units, facing right, each about the joint that it turns on.
BODY = [
    (-38, -3),
    (-28, -14),
    (-4, -13),
    (20, -16),
    (36, -12),
    (39, 2),
    (24, 14),
    (2, 11),
    (-18, 7),
    (-32, 9),
]
HEAD = [
    (-10, 0),
    (0, -12),
    (12, -22),
    (24, -21),
    (31, -14),
    (42, -9),
    (40, -5),
    (27, -2),
    (16, 3),
    (6, 13),
    (-6, 12),
]
EAR = [(11, -19), (11, -28), (14, -36), (20, -28), (23, -19)]
TAIL = [(3, 0), (-6, -4), (-22, -8), (-40, -7), (-56, 1), (-40, 9), (-22, 9), (-6, 4)]
THIGH = [(0, -9), (8, -2), (6, 10), (3, 21), (-3, 21), (-7, 10), (-8, -2)]
SHIN = [(0, -3), (3, 1), (2, 12), (3, 18), (7, 21), (3, 23), (-2, 22), (-2.5, 12), (-3, 1)]
# Each leg's hip, its phase in the stride, and which way its knee folds; the far pair first.
LEGS = [(-25, 0.5, -0.6), (24, 0, 1), (-27, 0, -0.6), (22, 0.5, 1)]


class Animal:
    """The scene; see `fetlab.lab.scenes.canvas.Scene`."""

    def __init__(self, view: View, random: np.random.Generator) -> None:
        self.background, self.foreground = view.layer(), view.layer()
        _clearing(self.background, random)
        _trunk(self.foreground, 142, 8, STAGE[1] + 5, 0, random)
        scale = view.scale
        self.body = _fur(BODY, scale, [((34, 8), 12, CREAM), ((2, 15), 9, CREAM)])
        self.head = _head(scale)
        self.tail = _fur(TAIL, scale, [((-54, 1), 13, CREAM)])
        self.thigh = _fur(THIGH, scale, [((0, 25), 9, SOOT)])
        self.shin = _fur(SHIN, scale, [((0, 16), 22, SOOT)])
        self.shadow = Layer((-80, -10, 80, 10), scale / 2)
        self.shadow.cover(0.7 * self.shadow.spot((0, 0), 42, 4.5), (0, 0, 0))
        self.tufts = [(x, _tuft(scale, random)) for x in (28, 96, 215, 292, 356)]

    def draw(self, layer: Layer, time: float) -> None:
        """Paint the fox, then the grass that sways in front of it."""
        self._fox(layer, time)
        gust = np.cos(np.pi * (time - 3) / 46) ** 2
        for x, tuft in self.tufts:
            lean = np.eye(3)
            lean[0, 1] = 0.16 * gust * np.sin(0.5 * time - x / 60)
            layer.paint(tuft, pose(x, STAGE[1] + 2) @ lean)

    def _fox(self, layer: Layer, time: float) -> None:
        moment = time % PERIOD
        facing = -1 if TURNS[0] < moment < TURNS[1] else 1
        x = float(JOURNEY(moment))
        pace = np.tanh(abs(JOURNEY(moment, 1)) / 5)
        step = 2 * np.pi * facing * x / STRIDE
        layer.paint(self.shadow, pose(x, PATH))
        trunk = pose(x, PATH - 43 + 1.6 * pace * np.cos(2 * step)) @ np.diag([facing, 1, 1])
        trunk = trunk @ pose(angle=0.03 * pace * np.sin(step))

        def leg(hip: float, phase: float, fold: float) -> None:
            swing = step + 2 * np.pi * phase
            upper = trunk @ pose(hip, 2, 0.55 * pace * np.sin(swing) + 0.15 * (fold - 1))
            bend = pace * 0.55 * (1 - np.cos(swing)) - 0.25 * (fold - 1)
            layer.paint(self.shin, upper @ pose(0, 19, bend))
            layer.paint(self.thigh, upper)

        for far_leg in LEGS[:2]:
            leg(*far_leg)
        wag = 0.12 * np.sin(0.3 * time) + 0.2 * pace * np.sin(step)
        layer.paint(_bent(self.tail, wag), trunk @ pose(-34, -6, 0.45 * pace - 0.55 + wag / 2))
        layer.paint(self.body, trunk)
        for near_leg in LEGS[2:]:
            leg(*near_leg)
        nod = (1 - pace) * (0.4 + 0.05 * np.sin(0.6 * time)) + 0.06 * pace * np.sin(2 * step)
        layer.paint(self.head, trunk @ pose(29, -5, nod))


def _bent(part: Layer, curl: float) -> Layer:
    """`part` curved about its joint, more strongly towards its tip."""
    flow = np.zeros((*part.pixels.shape[:2], 2), np.float32)
    flow[..., 1] = curl * part.scale * part.x**2 / 70
    return part.holding(warp(part.pixels, flow, kernel=LINEAR))


def _fur(
    outline: ArrayLike, scale: float, patches: list[tuple[ArrayLike, float, np.ndarray]]
) -> Layer:
    """A furry part, rust-red but for some patches: each a centre, a radius and a colour."""
    edge = rounded(outline)
    room = np.array([3, 16])  # for ears, and for the tail to bend
    layer = Layer((*(edge.min(axis=0) - room), *(edge.max(axis=0) + room)), scale)
    hair = layer.texture("grass", 0.22, np.diag([2.2, 0.8, 1]))
    colour = RUST * (1 - np.clip(layer.y, -14, 14) / 45)[..., None]
    for centre, radius, tint in patches:
        share = np.clip(2.2 * layer.spot(centre, radius, radius) - 0.4, 0, 1)[..., None]
        colour = colour + share * (tint - colour)
    layer.fill(edge, colour * (0.6 + 0.4 * hair))
    return layer


def _head(scale: float) -> Layer:
    layer = _fur(HEAD, scale, [((25, 1), 8, CREAM), ((11, 9), 9, CREAM), ((35, -3), 4, CREAM)])
    layer.fill(rounded(np.add(EAR, (6, 0.5))), 3 * SOOT)
    layer.fill(rounded(EAR), RUST * np.clip((layer.y + 35) / 11, 0.06, 1.2)[..., None])
    for centre, radius in (((41.5, -8), 2), ((27, -14), 1.6)):
        layer.cover(np.clip(3 * layer.spot(centre, radius, radius) - 0.6, 0, 1), SOOT / 3)
    return layer


def _clearing(layer: Layer, random: np.random.Generator) -> None:
    """Sky, wooded ridges that fade into the haze, a meadow with a path, and trees."""
    everywhere = np.ones(layer.pixels.shape[:2], np.float32)
    height = np.clip(layer.y / HORIZON * 1.5, 0, 1)[..., None]
    layer.cover(everywhere, (0.07, 0.13, 0.3) + height**2 * (0.8, 0.33, -0.1))
    layer.glow((290, 52), 7, (3, 2.1, 1))
    leaves = layer.texture("gravel", 0.2)
    for top, haze in ((66, 0.6), (82, 0.28), (98, 0.08)):
        waves = sum(
            np.sin(layer.x / span + random.uniform(0, 7)) * span**0.5 for span in (43, 17, 5)
        )
        ridge = np.clip(layer.y - top - 0.8 * waves + 2 * leaves[..., 0], 0, 1)
        layer.cover(ridge, haze * HAZE + (0.4 + 0.6 * leaves) * (0.014, 0.032, 0.018))
    grass = layer.texture("grass", 0.42, np.diag([1, 0.7, 1]))
    sunlit = 0.45 + layer.spot((270, 135), 170, 55)[..., None]
    meadow = np.clip(layer.y - HORIZON + 2 * grass[..., 0], 0, 1)
    layer.cover(meadow, (0.3 + 0.7 * grass) * sunlit * (0.085, 0.125, 0.03))
    verge = abs(layer.y - PATH + 2 + 3 * np.sin(layer.x / 47)) + 3 * grass[..., 0]
    stones = layer.texture("gravel", 0.3, np.diag([1, 0.5, 1]))
    layer.cover(np.clip((14 - verge) / 4, 0, 1), (0.3 + 0.7 * stones) * sunlit * (0.2, 0.15, 0.1))
    for x, width, foot in (
        (74, 3, 120),
        (212, 2.5, 118),
        (338, 4, 126),
        (30, 6, 138),
        (366, 7, 146),
    ):
        _trunk(layer, x, width, foot, (146 - foot) / 160, random)
    boughs = 24 + 9 * np.sin(layer.x / 31) + 16 * np.cos(layer.x / 62) - layer.y
    canopy = np.clip(boughs / 4 + 2.5 * (leaves[..., 0] - 1), 0, 1)
    layer.cover(canopy, (0.3 + grass) * (0.01, 0.022, 0.008))


def _trunk(
    layer: Layer, x: float, width: float, foot: float, haze: float, random: np.random.Generator
) -> None:
    """A tree trunk of half-width `width`, lit from the right."""
    axis = x + random.normal(0, 0.04) * (foot - layer.y) + np.sin(layer.y / 23 + x)
    across = (layer.x - axis) / (width * (1 + 0.5 * np.exp(np.minimum(layer.y - foot, 0) / 7)))
    bark = layer.texture("gravel", 0.16, np.diag([1, 4, 1]))
    inside = np.clip((1 - abs(across)) * width * 2, 0, 1) * np.clip(
        foot - layer.y + bark[..., 0], 0, 1
    )
    shade = 0.25 + np.clip(across + 0.6, 0, 2)[..., None] ** 2 / 2
    layer.cover(inside, haze * HAZE + (0.25 + 0.75 * bark) * shade * (0.075, 0.048, 0.03))


def _tuft(scale: float, random: np.random.Generator) -> Layer:
    """Blades of tall grass that grow from the origin."""
    layer = Layer((-30, -58, 30, 0), scale)
    along = np.linspace(0, 1, 8)
    for _ in range(16):
        root, lean, height = random.uniform((-8, -20, 25), (8, 20, 56))
        spine, width = root + lean * along**2, 0.9 * (1 - along)
        left, right = (np.column_stack([spine + side * width, -height * along]) for side in (-1, 1))
        layer.fill(
            np.vstack([left, right[::-1]]), random.uniform(0.3, 1.3) * np.array([0.15, 0.19, 0.04])
        )
    return layer
