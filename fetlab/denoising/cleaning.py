"""A frame without its noise: a network's choice among aligned neighbours, their means and blurs."""

from collections.abc import Sequence

import cv2
import numpy as np

from fetlab.denoising import network
from fetlab.denoising.alignment import Alignment
from fetlab.denoising.averaging import Judge, Mean, at_size
from fetlab.denoising.network import CHROMA_TERMS, CLEANING, TERMS, Evidence
from fetlab.denoising.noise import Noise
from fetlab.denoising.settings import REACH
from fetlab.motion.boxes import Box
from fetlab.motion.dense.flow import resize_flow
from fetlab.motion.padded import Padded
from fetlab.motion.sampling import pulled
from fetlab.video.frames import Frame

# The neighbours that are followed along the flow. The others are aligned by the camera's motion.
NEAREST = 6
# Grey levels of error that the measured noise misses: rounding, and what a codec holds still.
UNSEEN = 0.3
BLACK = 16
# A codec's artefacts add up to so many grey levels to that, at this blockiness.
ARTEFACTS, FULLY_BLOCKY = 0.9, 0.2
# Planes of `Evidence.hints`: 17 on luma and the noise, and the terms of both chroma planes.
HINTS = 17 + 2 * CHROMA_TERMS


class Cleaner:
    """Consecutive frames of one shot, whose sides are multiples of `network.MULTIPLE`."""

    def __init__(self, frames: Sequence[Frame], peak: int, noise: Noise) -> None:
        self._frames, self._gain, self._noise = frames, 255 / peak, noise
        self._alignment = Alignment([frame[0] for frame in frames], self._gain)

    @property
    def noise_level(self) -> float:
        """The noise's standard deviation, with what the measure misses."""
        return self._noise.level + UNSEEN

    def travel(self, start: int, stop: int) -> float:
        """The most pixels by which the camera moved from one frame up to a later one."""
        flows = self._alignment.cameras(start, range(start + 1, stop + 1))
        columns = self._frames[0][0].shape[1]
        return max(0 if f is None else np.abs(f).max() * columns / f.shape[1] for f in flows)

    def levels(self, index: int, copy: Frame | None = None, box: Box | None = None) -> Frame:
        """A frame, or a near `copy` of it, or a `box` of that: float32 planes in grey levels."""
        planes = copy or self._frames[index]
        return tuple((box.of(each) if box else each) * np.float32(self._gain) for each in planes)

    def cleaned(
        self,
        index: int,
        name: str = CLEANING,
        reach: int = REACH,
        copy: Frame | None = None,
        box: Box | None = None,
    ) -> Frame:
        """The same, cleaned by the named network."""
        evidence, (luma, *chroma) = self.evidence(index, reach, copy, box)
        weights = network.outputs(name, evidence)
        planes = [luma + network.mixed(evidence, weights)]
        for *terms, mean in chroma:
            shares = (at_size(each, mean.shape) for each in weights[-CHROMA_TERMS - 1 : -1])
            planes.append(sum(map(np.multiply, shares, terms), mean))
        return tuple(planes)

    def evidence(
        self, index: int, reach: int = REACH, copy: Frame | None = None, box: Box | None = None
    ) -> tuple[Evidence, list[np.ndarray]]:
        """What the network sees of a frame, and what its answer changes.

        That is luma's first estimate, and for each chroma plane its terms and then its estimate.
        """
        own = self.levels(index, copy, box)
        others = sorted(range(len(self._frames)), key=lambda at: abs(at - index))[1 : 2 * reach + 1]
        flows = self._alignment.flows(index, others[:NEAREST], box)
        moved = [self._differences(own, *each, box) for each in zip(others, flows, strict=False)]
        # A lone frame is its own neighbour.
        moved = moved or [self._differences(own, index, None, box)]
        judge = Judge(own[0], self._noise, moved, bool(box))

        whole, before, after = Mean(own), Mean(own), Mean(own)
        cameras = self._alignment.cameras(index, others, box)
        for rank, (at, flow) in enumerate(zip(others, cameras, strict=True)):
            differences = self._differences(own, at, flow, box)
            weight = judge.weight(differences)
            (before if at < index else after).add(differences, weight)
            if rank < NEAREST:
                # Flow follows the noise a little, so it stands in only where the camera fails.
                whole.add(moved[rank], judge.nearest[rank] * (1 - weight))
        whole.include(before)
        whole.include(after)

        means = [plane + whole.plane(number) for number, plane in enumerate(own)]
        terms = np.empty((TERMS, *own[0].shape), np.float32)
        nearest = [moved[rank % len(moved)][0] for rank in range(NEAREST)]
        lead = own[0] - means[0]
        for term, difference in zip(
            terms, [*nearest, before.plane(0), after.plane(0)], strict=False
        ):
            cv2.add(difference, lead, term)
        _write_blurs(own[0], means[0], terms[NEAREST + 2 :])
        chroma = [np.empty((CHROMA_TERMS + 1, *plane.shape), np.float32) for plane in own[1:]]
        for stack, plane, mean in zip(chroma, own[1:], means[1:], strict=True):
            _write_blurs(plane, mean, stack)
            stack[-1] = mean

        half = terms.shape[1] // 2, terms.shape[2] // 2
        brightness = means[0][::2, ::2] + terms[-2, ::2, ::2]
        unseen = UNSEEN + ARTEFACTS * min(self._noise.blocky / FULLY_BLOCKY, 1)
        scale = self._noise.at(brightness) + np.float32(unseen)
        # How fast things move against the camera's own motion.
        speed = np.zeros_like(scale)
        if flows:
            slip = flows[0] - (
                0 if cameras[0] is None else resize_flow(cameras[0], flows[0].shape[:2])
            )
            speed = np.abs(slip).sum(axis=2) * (half[1] / slip.shape[1])
        amounts = (speed, whole.count, before.count, after.count)
        hints = [np.log(scale), *(at_size(np.log1p(each), half) - 1 for each in amounts)]
        hints += self._noise_hints(brightness, scale, len(others))
        for stack in chroma or np.zeros((2, CHROMA_TERMS + 1, *half), np.float32):
            # Thinning, unlike averaging, leaves 4:4:4 chroma with the noise that was measured.
            down, across = np.floor_divide(stack.shape[1:], half)
            hints.extend(network.limited(stack[:-1, ::down, ::across], self._noise.chroma + unseen))
        return Evidence(terms, scale, np.stack(hints)), [means[0], *chroma]

    def _noise_hints(
        self, brightness: np.ndarray, scale: np.ndarray, neighbours: int
    ) -> list[np.ndarray]:
        """What kind of noise it is, and how near black a pixel lies, where noise is clipped."""
        noise = self._noise
        facts = (
            np.log(noise.level + UNSEEN),
            np.log(noise.chroma + UNSEEN),
            5 * noise.coarse - 2,
            5 * noise.certain - 4,
            min(1.5 * np.log(max(noise.uneven, 1)) - 1, 2),
            np.clip(np.log(noise.change + 0.1), -2, 2),
            4 * np.sqrt(min(noise.blocky, 0.6)) - 1,
            np.clip(noise.darkest / 8 - 2, -2, 2),
            2 / (neighbours + 1),
        )
        above = np.maximum(brightness - BLACK, 0)
        shadows = np.log(brightness.clip(0) + 4) - 4, 8 / (above + 4), 4 * scale / (above + scale)
        return [*shadows, *(np.full_like(brightness, fact) for fact in facts)]

    def _differences(
        self, own: Sequence[np.ndarray], at: int, flow: np.ndarray | None, box: Box | None
    ) -> list[np.ndarray]:
        """Another frame along a flow, less the frame's own planes."""
        others = tuple(map(box.of, self._frames[at])) if box else self._frames[at]
        if flow is not None:
            others = tuple(pulled(Padded.of(plane), flow).plane for plane in others)
        return [
            cv2.addWeighted(other, self._gain, plane, -1, 0, dtype=cv2.CV_32F)
            for other, plane in zip(others, own, strict=True)
        ]


def _write_blurs(plane: np.ndarray, mean: np.ndarray, terms: np.ndarray) -> None:
    """Five terms, each less the `mean`: two blurs of a plane, two of its mean, and the plane."""
    pictures = []
    for picture in (plane, mean):
        small = cv2.GaussianBlur(cv2.pyrDown(picture), (7, 7), 1.3)
        pictures += [cv2.GaussianBlur(picture, (3, 3), 0), cv2.pyrUp(small)]
    for picture, term in zip([*pictures, plane], terms, strict=False):
        cv2.subtract(picture, mean, term)
