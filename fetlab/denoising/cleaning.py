"""The first network: each captured frame without its noise, from its six nearest neighbours."""

from collections.abc import Sequence

import cv2
import numpy as np

from fetlab.denoising import network
from fetlab.denoising.network import CLEANING, Evidence
from fetlab.denoising.noise import Noise
from fetlab.motion.dense.patches import find_flow
from fetlab.motion.padded import Padded
from fetlab.motion.sampling import pulled
from fetlab.motion.warp import chained
from fetlab.runtime.parallel import ordered_map
from fetlab.video.frames import Frame

REACH = 3
# The neighbours along the flow; two means of them in place; two blurs each of the frame and of
# its mean with the neighbours.
TERMS = 2 * REACH + 6
# The chroma terms that the network sees: the nearest neighbours, and the two wide blurs.
CHROMA_HINTS = [0, 1, TERMS - 3, TERMS - 1]
MAX_FLOW_PIXELS = 1 << 16
# Grey levels of error that the measured noise misses: what a codec holds still.
UNSEEN = 0.5


class Cleaner:
    """Consecutive frames of one shot, with the flow from each to the one before and after."""

    def __init__(self, frames: Sequence[Frame], peak: int, noise: Noise) -> None:
        self._frames, self._gain, self._noise = frames, 255 / peak, noise

        def shrunk(frame: Frame) -> Padded:
            return Padded.of(frame[0], self._gain).shrunk(MAX_FLOW_PIXELS, 1)

        small = list(ordered_map(shrunk, frames))
        steps = [(a, b) for a in range(len(small)) for b in (a - 1, a + 1) if 0 <= b < len(small)]
        flows = ordered_map(lambda step: find_flow(small[step[0]], small[step[1]], 3, True), steps)
        self._steps = dict(zip(steps, flows, strict=True))
        self._still = np.zeros((small[0].rows, small[0].columns, 2), np.float32)

    def cleaned(self, index: int, rough: bool = False) -> Frame:
        """A frame's planes without their noise, as float32 in grey levels."""
        evidence, chroma_terms = self.evidence(index)
        weights = _rough_weights(evidence) if rough else network.outputs(CLEANING, evidence)
        changes = [network.mixed(evidence, weights[: TERMS + 4])]
        for terms in chroma_terms:
            shares = (_at_size(weight, terms.shape[1:]) for weight in weights[TERMS + 4 :])
            changes.append(sum(share * term for share, term in zip(shares, terms, strict=True)))
        pairs = zip(self._frames[index], changes, strict=True)
        return tuple(plane * np.float32(self._gain) + change for plane, change in pairs)

    def evidence(self, index: int) -> tuple[Evidence, list[np.ndarray]]:
        """What the network sees of a frame, and the terms of its chroma planes."""
        flows = self._flows(index)
        luma, *chroma = (self._terms(index, plane, flows) for plane in range(len(self._frames[0])))
        brightness = (self._frames[index][0][::2, ::2] * np.float32(self._gain)) + luma[
            -1, ::2, ::2
        ]
        scale, colour = self._noise.at(brightness) + UNSEEN, self._noise.chroma + UNSEEN
        speed = cv2.magnitude(*cv2.split(flows[0][1])) * (scale.shape[1] / self._still.shape[1])
        hints = [
            np.log(scale),
            np.full_like(scale, np.log(colour)),
            *self._noise.shadows(brightness),
        ]
        hints.append(_at_size(np.log1p(speed), scale.shape))
        for terms in chroma or np.zeros((2, TERMS, *scale.shape), np.float32):
            # Thinning, unlike averaging, leaves 4:4:4 chroma with the noise that was measured.
            down, across = np.floor_divide(terms.shape[1:], scale.shape)
            hints.extend(network.limited(terms[CHROMA_HINTS, ::down, ::across], colour))
        return Evidence(luma, scale, np.stack(hints)), chroma

    def _flows(self, index: int) -> list[tuple[int, np.ndarray]]:
        """The nearest frames, with the flow to each. In a very short shot they repeat."""
        nearest = sorted(range(len(self._frames)), key=lambda at: abs(at - index))
        flows: dict[int, np.ndarray] = {}
        for at in nearest[1 : 2 * REACH + 1]:
            nearer = at - 1 if at > index else at + 1
            step = self._steps[nearer, at]
            flows[at] = chained(flows[nearer], step) if nearer in flows else step
        found = list(flows.items()) or [(index, self._still)]
        return [found[k % len(found)] for k in range(2 * REACH)]

    def _terms(self, index: int, plane: int, flows: list[tuple[int, np.ndarray]]) -> np.ndarray:
        own = self._frames[index][plane] * np.float32(self._gain)
        terms = np.empty((TERMS, *own.shape), np.float32)
        still = np.zeros_like(own)
        for k, (at, flow) in enumerate(flows):
            other = Padded.of(self._frames[at][plane], self._gain)
            cv2.subtract(pulled(other, flow).plane, own, terms[k])
            cv2.accumulate(other.plane, still)
            if k in (1, len(flows) - 1):
                cv2.addWeighted(still, 1 / (k + 1), own, -1, 0, terms[2 * REACH + (k > 1)])
        moved = cv2.scaleAdd(terms[: len(flows)].sum(axis=0), 1 / (len(flows) + 1), own)
        for at, picture in ((TERMS - 4, own), (TERMS - 2, moved)):
            np.subtract(cv2.GaussianBlur(picture, (5, 5), 0), own, out=terms[at])
            np.subtract(cv2.GaussianBlur(picture, (0, 0), 3), own, out=terms[at + 1])
        return terms


def _rough_weights(evidence: Evidence) -> np.ndarray:
    """From every other row and column. Large pictures are smooth enough to share weights."""

    def thinned(planes: np.ndarray, multiple: int) -> np.ndarray:
        planes = planes[..., ::2, ::2]
        extras = [(0, -side % multiple) for side in planes.shape[-2:]]
        return np.pad(planes, [(0, 0)] * (planes.ndim - 2) + extras, "edge")

    multiples = network.MULTIPLE, network.MULTIPLE // 2, network.MULTIPLE // 2
    rows, columns = evidence.scale.shape
    weights = network.outputs(CLEANING, Evidence(*map(thinned, evidence, multiples)))
    # Each residual was meant for one pixel; only what they have in common holds for the others.
    weights[TERMS : TERMS + 4] = weights[TERMS : TERMS + 4].mean(axis=0)
    return np.stack([_at_size(w[: rows // 2, : columns // 2], (rows, columns)) for w in weights])


def _at_size(plane: np.ndarray, shape: tuple[int, ...]) -> np.ndarray:
    return plane if plane.shape == shape else cv2.resize(plane, shape[::-1])
