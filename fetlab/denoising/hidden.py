"""From the measured noise to the true one, which is often stronger and sometimes weaker.

The measure sees what changes between frames. A codec or a camera's filter holds part of the noise
still: on real cameras it was 1.2 to 1.5 times the measured one, and several times if it was frozen.
In a picture that has no quiet part, the scene's own change is measured too.
"""

from collections.abc import Iterable, Sequence
from itertools import pairwise
from typing import Any

import cv2
import numpy as np

from fetlab.denoising.noise import DEAD, Noise, measure, variances
from fetlab.video.frames import Frame

ALLOWANCE = 1.5
# Noise is processed, and no picture's own, from so many grey levels everywhere and so much grain.
STRONG, GRAINY = (1.5, 2.0), (0.26, 0.3)
# It is frozen if the usual change from one frame to the next is only such a share of it.
FROZEN = (0.45, 0.65)
STEPS = 7
# What is coarser than any camera's grain, and uneven too, is the scene's but for this share.
TOO_COARSE, EVEN, SHARE_IF_BUSY = (0.62, 0.72), (0.6, 0.7), 0.25


def in_full(frames: Sequence[Frame], peak: int) -> Noise:
    """The measured noise of consecutive frames of one shot, and what lies hidden."""
    noise = measure(frames, peak)
    uneven = float(np.interp(noise.certain, EVEN, (1, 0)))
    busy = uneven * float(np.interp(noise.coarse, TOO_COARSE, (0, 1)))
    noise = noise.times(1 - (1 - SHARE_IF_BUSY) * busy)
    strong = np.interp(noise.level * noise.certain, STRONG, (0, 1))
    allowed = noise.times(1 + (ALLOWANCE - 1) * strong * np.interp(noise.coarse, GRAINY, (0, 1)))
    lumas = [frame[0] for frame in frames]
    frozen = float(np.interp(_usual_change(lumas, 255 / peak) / noise.level, FROZEN, (1, 0)))
    if not frozen:
        return allowed
    # Frozen noise shows whole at a key frame, where the picture changes most.
    key = int(np.argmax([cv2.norm(a, b, cv2.NORM_L1) for a, b in pairwise(lumas)]))
    pair = frames[key : key + 2]
    jump = max(noise, measure(pair, peak), measure(pair[::-1], peak), key=lambda each: each.level)
    if not jump.presence:
        return allowed
    pairs: Iterable[tuple[Any, Any]] = zip(allowed, jump.times(ALLOWANCE), strict=True)
    return Noise(*(usual + frozen * (whole - usual) for usual, whole in pairs))


def _usual_change(lumas: Sequence[np.ndarray], gain: float) -> float:
    """From one frame to the next, as a noise's deviation, in the blocks that ever change."""

    def deviations(first: int, second: int) -> np.ndarray:
        difference = cv2.subtract(lumas[first], lumas[second], dtype=cv2.CV_32F)
        return gain * np.sqrt(variances(difference)[0] / 2)

    if not (live := deviations(0, -1) > DEAD).any():
        return np.inf
    starts = np.unique(np.linspace(0, len(lumas) - 2, STEPS).round().astype(int))
    return float(np.median(np.median([deviations(at, at + 1) for at in starts], axis=0)[live]))
