"""The second network: it mends the solver's half exposures of the cleaned frames, in luma."""

import cv2
import numpy as np

from fetlab.motion.padded import Padded
from fetlab.motion.sampling import pulled
from fetlab.motion.warp import chained
from fetlab.superresolution.denoiser import network
from fetlab.superresolution.denoiser.network import SPLITTING, Evidence
from fetlab.superresolution.denoiser.noise import Noise
from fetlab.superresolution.steered.solver import Exposures, Round, Schedule, Search
from fetlab.superresolution.steered.terms import SIGNS, smoothed

SCHEDULE: Schedule = (
    (Round(Search(3, 1), 3), Round(Search(3), 3), Round(Search(2), 2)),
    (Round(None, 2), Round(Search(5), 3)),
)
TERMS = 16
# Grey levels of error that blur leaves, however clean the frames.
UNSEEN = 1.5


def split(video: Exposures, index: int, captured: np.ndarray, noise: Noise) -> list[np.ndarray]:
    """A frame's two halves in grey levels, given its `captured` luma on that scale."""
    seen = evidence(video, index, captured, noise)
    weights = np.split(network.outputs(SPLITTING, seen), 2)
    pairs = zip(video.halves[index], weights, strict=True)
    return [half.plane + network.mixed(seen, each) for half, each in pairs]


def evidence(video: Exposures, index: int, captured: np.ndarray, noise: Noise) -> Evidence:
    """What the network sees: the frame's own detail, noise and texture, then its two sides."""
    clean, detail = video.whole(index), video.detail(index)
    terms = np.zeros((TERMS, *clean.shape), np.float32)
    terms[0], terms[1], terms[2] = detail, smoothed(detail), _blurred(detail) - detail
    terms[3], terms[4], terms[5] = (
        captured - clean,
        _blurred(clean) - clean,
        smoothed(clean) - clean,
    )
    for half, side in enumerate(np.split(terms[6:], 2)):
        for term, (picture, origin) in zip(side, _side(video, index, half, clean), strict=False):
            np.subtract(picture, origin, out=term)

    brightness = clean[::2, ::2] + terms[5, ::2, ::2]
    level = noise.at(brightness)
    flow = video.flows[index][0].inner
    speed = cv2.magnitude(*cv2.split(flow)) * (clean.shape[1] / flow.shape[1])
    speed = cv2.resize(np.log1p(speed), level.shape[::-1], interpolation=cv2.INTER_AREA)
    ends = np.full_like(level, (index == 0) - (index == len(video) - 1))
    return Evidence(
        terms, level + UNSEEN, np.stack([np.log(level), *noise.shadows(brightness), speed, ends])
    )


def _side(
    video: Exposures, index: int, half: int, clean: np.ndarray
) -> list[tuple[np.ndarray, np.ndarray]]:
    """Pairs to subtract: three half exposures along the flow, and two frames in place."""
    own, flows = video.halves[index][half].plane, video.flows[index][half]
    along: list[tuple[Padded, np.ndarray]] = [(video.halves[index][1 - half], flows.inner)]
    others = [at for step in (1, 2) if 0 <= (at := index - step * SIGNS[half]) < len(video)]
    for at in others[:1]:
        further = chained(flows.outer, video.flows[at][1 - half].inner)
        along += [(video.halves[at][1 - half], flows.outer), (video.halves[at][half], further)]
    moved = [(pulled(*link).plane, own) for link in along]
    return moved + [(video.whole(at), clean) for at in others]


def _blurred(plane: np.ndarray) -> np.ndarray:
    return cv2.GaussianBlur(plane, (3, 3), 0)
