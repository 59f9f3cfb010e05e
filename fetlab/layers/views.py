"""What a layer is fitted to, and how well it explains that."""

from collections.abc import Iterable, Sequence
from functools import partial
from typing import NamedTuple

import cv2
import numpy as np

from fetlab.layers.fitting import View, squared_lengths
from fetlab.layers.layer import Layer, Track
from fetlab.layers.scene import Scene
from fetlab.layers.tone import Tone
from fetlab.motion.boxes import Box

# Boxes are fetched with this many more pixels around them, as the next one is usually close.
SPARE = 6
# A pixel shows the layer if its error is below this share of the layer's contrast, in squares.
SHOWN = 0.25
# How much doubt a streak's hidden share casts.
HIDDEN = 0.6
# The neighbouring frames count this much in a frame's own sprite.
NEIGHBOURS = 0.3


class Fit(NamedTuple):
    """The squared error that a layer leaves, that of the background alone, and that of noise.

    `unseen` is the share of the predicted streak that the frame does not show.
    """

    left: float
    whole: float
    noise: float
    unseen: float

    @property
    def unexplained(self) -> float:
        """The share of the streak that the layer does not explain."""
        return (self.left - self.noise) / max(self.whole - self.noise, 1e-6) if self.gain > 0 else 1

    @property
    def doubt(self) -> float:
        """The same, unless something hides a part of the streak and the rest is plainly seen."""
        return min(self.unexplained, HIDDEN * self.unseen)

    @property
    def gain(self) -> float:
        """The squared error that it removes."""
        return self.whole - self.left


class Viewer:
    """A scene whose frames were exposed for a share of their time, and are means in some `tone`."""

    def __init__(self, scene: Scene, exposure: float, tone: Tone) -> None:
        self.scene, self.exposure, self.tone = scene, exposure, tone
        self._boxes: dict[int, list[tuple[Box, np.ndarray, np.ndarray]]] = {}

    def pictures(self, at: int, box: Box) -> tuple[np.ndarray, np.ndarray]:
        """A box of a frame and of its background, in the tone's values."""
        known = self._boxes.setdefault(at, [])
        found = next((each for each in known if each[0].around(box) == each[0]), None)
        if found is None:
            wide = Box(
                box.top - SPARE, box.left - SPARE, box.bottom + SPARE, box.right + SPARE, box.shape
            )
            known.append(
                found := (wide, self.scene.picture(at, wide), self.scene.background(at, wide))
            )
        top, left = box.top - found[0].top, box.left - found[0].left
        part = np.s_[top : top + box.bottom - box.top, left : left + box.right - box.left]
        picture, behind = (np.dstack(self.tone.linear(cv2.split(each[part]))) for each in found[1:])
        return picture, behind

    def view(self, layer: Layer, at: int, others: Iterable[Track], share: float = 1) -> View:
        """Frame `at` around a layer. The `others` become part of the background."""
        pitch = int(layer.pitch)
        box = layer.box(at, self.exposure, self.scene.shape, 3 * pitch)
        rows, columns = (-(-side // pitch) for side in (box.bottom - box.top, box.right - box.left))
        box = box._replace(bottom=box.top + rows * pitch, right=box.left + columns * pitch)
        picture, behind = self.pictures(at, box)
        for other in (track[at] for track in others if at in track):
            if other.box(at, self.exposure, box.shape).meets(box):
                drawn = other.drawn(at, self.exposure, box)
                behind = drawn[..., :3] + (1 - drawn[..., 3:]) * behind
        weight = np.zeros(picture.shape[:2], np.float32)
        inside = (slice(max(-a, 0), max(b - a, 0)) for a, b in zip(box[:2], box.shape, strict=True))
        weight[tuple(inside)] = share
        shrunk = partial(cv2.resize, dsize=(columns, rows), interpolation=cv2.INTER_AREA)
        return View(at, box, shrunk(picture), shrunk(behind), shrunk(weight), self.tone.black)

    def views(
        self, layer: Layer, others: Sequence[Track] = (), own: int | None = None
    ) -> list[View]:
        """Those of all a layer's frames. If one is its `own`, that counts most."""
        shares = {at: 1 if own in (None, at) else NEIGHBOURS for at in layer.frames}
        return [self.view(layer, at, others, share) for at, share in shares.items()]

    def fit(self, layer: Layer, views: Sequence[View], locally: bool = False) -> Fit:
        """Measured in coded values: in the whole of the views, or `locally` under the layer."""
        sums, unseen = np.zeros(3), []
        for view in views:
            model, mask = view.model(layer, self.exposure)
            picture, *others = (
                np.dstack(self.tone.coded(cv2.split(each)))
                for each in (view.picture, model, view.behind)
            )
            squares, seen = [_blurred_squares(each - picture) for each in others], view.weight > 0
            noise = 1.5 * float(np.median(squares[0][seen])) if seen.any() else 0
            if locally:
                seen &= cv2.dilate(mask, np.ones((3, 3), np.uint8)) > 0.15 * mask.max()
            sums += squares[0][seen].sum(), squares[1][seen].sum(), noise * seen.sum()
            predicted = squared_lengths(model - view.behind) * seen
            missed = _blurred_squares(model - view.picture) > SHOWN * predicted + noise
            unseen.append(predicted[missed].sum() / predicted.sum() if predicted.any() else 1)
        return Fit(sums[0], sums[1], sums[2], max(unseen))

    def visibility(self, layer: Layer, at: int, others: Iterable[Track]) -> tuple[Box, np.ndarray]:
        """A box around a streak, and from 0 to 1 how far nothing else hides the object there."""
        view = self.view(layer, at, others)
        model, _ = view.model(layer, self.exposure)
        predicted, error = (
            cv2.blur(_blurred_squares(model - each), (5, 5)) for each in (view.behind, view.picture)
        )
        hidden = np.clip(error / (predicted + 0.1 * predicted.max() + 1) / SHOWN - 1, 0, 1)
        size = view.box.right - view.box.left, view.box.bottom - view.box.top
        return view.box, 1 - cv2.resize(hidden * (view.weight > 0), size)


def _blurred_squares(error: np.ndarray) -> np.ndarray:
    return squared_lengths(cv2.GaussianBlur(error, (3, 3), 0))
