"""A ball that bounces past a brick wall, so fast that one exposure smears it into a streak."""

import numpy as np

from fetlab.lab.data.scenes.canvas import STAGE, Layer, View, pose

FLOOR, RADIUS = 184, 18
# Stage units a frame; frames from one bounce to the next; and its height.
SPEED, PERIOD, HEIGHT = 23, 11, 85


class Ball:
    """The scene; see `canvas.Scene`."""

    def __init__(self, view: View, random: np.random.Generator) -> None:
        self.background, self.foreground = view.layer(), view.layer()
        wall = self.background
        wall.cover(np.ones(wall.pixels.shape[:2]), wall.texture("brick", 0.5) * (0.05, 0.06, 0.08))
        floor = [(0, FLOOR - 6), (STAGE[0], FLOOR - 6), STAGE, (0, STAGE[1])]
        wall.fill(floor, (0.5 + wall.texture("gravel", 0.3) / 2) * (0.07, 0.06, 0.05))

        self._ball = ball = Layer((-RADIUS - 1, -RADIUS - 1, RADIUS + 1, RADIUS + 1), view.scale)
        inside = np.clip((RADIUS - np.hypot(ball.x, ball.y)) * view.scale, 0, 1)
        shade = (0.55 + 0.45 * ball.spot((-4, -5), RADIUS, RADIUS))[..., None]
        ball.cover(inside, shade * (0.9, 0.36, 0.05))
        ball.cover(inside * np.clip(3.5 - abs(ball.y), 0, 1), shade * (0.9, 0.9, 0.8))

    def draw(self, layer: Layer, time: float) -> None:
        """Paint the ball at `time`."""
        layer.paint(self._ball, pose(*position(time), 0.1 * time - 1))


def position(time: float) -> tuple[float, float]:
    """The ball's centre in stage units, which are pixels at 384x216. Frame 0 lasts from 0 to 1."""
    phase = (time / PERIOD + 0.2) % 1
    return SPEED * (time + 1.3), FLOOR - RADIUS - 4 * HEIGHT * phase * (1 - phase)
