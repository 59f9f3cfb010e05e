"""Take the layers out of the frames, and lay them over the new frames that are made of the rest."""

from collections.abc import Sequence
from functools import reduce

import cv2
import numpy as np

from fetlab.layers.layer import Track
from fetlab.layers.views import Viewer
from fetlab.motion.boxes import Box, pasted
from fetlab.video.averaging import averaging_back
from fetlab.video.frames import Frame, to_samples

# What the model leaves unexplained under an object is shared among the output frames by their
# masks, plus this much for each.
EVENLY = 0.08


class Compositor:
    """The tracks in a viewer's frames, whose largest sample value is `peak`."""

    def __init__(self, viewer: Viewer, tracks: list[Track], peak: int) -> None:
        self._viewer, self._tracks, self._peak = viewer, tracks, peak
        self._frames, self._shape, self._exposure = (
            viewer.scene.frames,
            viewer.scene.shape,
            viewer.exposure,
        )

        self._visible = {
            (id(track), at): viewer.visibility(
                layer, at, (each for each in tracks if each is not track)
            )
            for track in tracks
            for at, layer in track.items()
        }

    def without_layers(self, at: int) -> Frame:
        """A frame in which the background stands in for the objects."""
        frame = self._frames[at]
        for track, layer in ((track, track[at]) for track in self._tracks if at in track):
            if box := self._shown(layer.box(at, self._exposure, self._shape, 2)):
                drawn, behind = (
                    layer.drawn(at, self._exposure, box),
                    self._viewer.pictures(at, box)[1],
                )
                visible = self._visibility(track, at, box)
                share = _grown(np.minimum(drawn[..., 3] / EVENLY, 1)) * visible
                drawn *= visible[..., None]
                change = drawn[..., :3] - drawn[..., 3:] * behind
                planes = []
                for channel, plane in enumerate(self._read(frame, box)):
                    rest = plane - _sized(change[..., channel], plane)
                    planes.append(
                        rest + _sized(share, plane) * (_sized(behind[..., channel], plane) - rest)
                    )
                frame = pasted(frame, [(box, self._samples(planes))])
        return frame

    def with_layers(self, frame: Frame, time: float, exposure: float) -> Frame:
        """A new frame without objects, with the objects as they are around `time`."""
        for track in self._tracks:
            if found := self._drawn(track, time, exposure):
                box, drawn = found
                planes = [
                    _sized(drawn[..., channel], plane) + (1 - _sized(drawn[..., 3], plane)) * plane
                    for channel, plane in enumerate(self._read(frame, box))
                ]
                frame = pasted(frame, [(box, self._samples(planes))])
        return frame

    def averaging_back(
        self, parts: list[Frame], at: int, times: Sequence[float], exposure: float
    ) -> list[Frame]:
        """The parts of a frame's exposure, changed near the objects so that it is their mean."""
        for track in (track for track in self._tracks if at in track):
            near = (track[each] for each in (at - 1, at, at + 1) if each in track)
            boxes = (layer.box(at, self._exposure, self._shape, 4) for layer in near)
            if not (box := self._shown(reduce(Box.around, boxes))):
                continue
            masks = np.array(
                [_grown(track[at].drawn(time, exposure, box)[..., 3]) for time in times]
            )
            stacks = [
                np.array(each)
                for each in zip(*(self._read(part, box) for part in parts), strict=True)
            ]
            for stack, plane in zip(stacks, self._read(self._frames[at], box), strict=True):
                _share_out(stack, plane, np.array([_sized(mask, plane) for mask in masks]) + EVENLY)
            pieces = [self._samples(planes) for planes in zip(*stacks, strict=True)]
            exact = averaging_back(pieces, box.cut(self._frames[at]), self._peak)
            # Planes that average back in light must not be made to do so in coded values.
            tone = self._viewer.tone
            lit = 3 if tone.colour else int(tone.gamma != 1)
            exact = [(*own[:lit], *rest[lit:]) for own, rest in zip(pieces, exact, strict=True)]
            parts = [pasted(part, [(box, piece)]) for part, piece in zip(parts, exact, strict=True)]
        return parts

    def _drawn(self, track: Track, time: float, exposure: float) -> tuple[Box, np.ndarray] | None:
        """A blend of the layers of the two frames around a time."""
        before = int(np.floor(time))
        if round(time) not in track:
            return None
        near = [(track[at], 1 - abs(time - at)) for at in (before, before + 1) if at in track]
        first, *rest = (layer.box(time, exposure, self._shape) for layer, _ in near)
        if not (box := self._shown(first.around(rest[0]) if rest else first)):
            return None
        total = sum(weight * layer.drawn(time, exposure, box) for layer, weight in near)
        share = self._visibility(track, round(time), box) / np.float32(
            sum(each for _, each in near)
        )
        return box, np.float32(total) * share[..., None]

    def _visibility(self, track: Track, at: int, box: Box) -> np.ndarray:
        known, values = self._visible[id(track), at]
        shift = np.array([[1.0, 0, known.left - box.left], [0, 1, known.top - box.top]])
        return 1 - cv2.warpAffine(1 - values, shift, (box.right - box.left, box.bottom - box.top))

    def _shown(self, box: Box) -> Box | None:
        rows, columns = self._shape
        box = Box(
            max(box.top, 0),
            max(box.left, 0),
            min(box.bottom, rows),
            min(box.right, columns),
            box.shape,
        )
        return box if box.top < box.bottom and box.left < box.right else None

    def _read(self, frame: Frame, box: Box) -> list[np.ndarray]:
        return self._viewer.tone.linear(
            [box.of(each) * np.float32(255 / self._peak) for each in frame]
        )

    def _samples(self, planes: Sequence[np.ndarray]) -> Frame:
        coded = self._viewer.tone.coded(planes)
        return tuple(to_samples(each * np.float32(self._peak / 255), self._peak) for each in coded)


def _share_out(parts: np.ndarray, mean: np.ndarray, shares: np.ndarray) -> None:
    """Change the parts by their shares towards a mean, within the values that are seen nearby."""
    around = np.ones((3, 3), np.uint8)
    low = cv2.erode(np.minimum(parts.min(axis=0), mean), around)
    high = cv2.dilate(np.maximum(parts.max(axis=0), mean), around)
    for _ in range(4):
        missing = mean - parts.mean(axis=0)
        free = shares * np.where(missing > 0, parts < high, parts > low)
        np.clip(parts + missing * free / (free.mean(axis=0) + 1e-6), low, high, out=parts)


def _grown(mask: np.ndarray) -> np.ndarray:
    return cv2.GaussianBlur(cv2.dilate(mask, np.ones((3, 3), np.uint8)), (5, 5), 0)


def _sized(values: np.ndarray, plane: np.ndarray) -> np.ndarray:
    return cv2.resize(values, plane.shape[::-1], interpolation=cv2.INTER_AREA)
