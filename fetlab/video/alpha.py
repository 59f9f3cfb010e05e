"""Transparent video, whose frames have a fourth plane: opacity, from 0 to the peak."""

from collections.abc import Callable, Iterator, Sequence

import cv2
import numpy as np

from fetlab.video.colour import levels
from fetlab.video.frames import Frame, StreamInfo, to_samples


def over_black(frame: Frame, info: StreamInfo) -> Frame:
    """The frame as it looks on a black backdrop."""
    return _scaled(frame, [zero for zero, _ in levels(info)], info.peak)


def keeping_alpha(
    method: Callable[[Sequence[Frame]], Iterator[Frame]], frames: Sequence[Frame], peak: int
) -> Iterator[Frame]:
    """Run a method that knows nothing of transparency, on frames that may have it.

    It gets the picture over grey, so that hidden colour cannot leak, and then the opacity as a
    video of its own.
    """
    if len(frames[0]) < 4:
        return method(frames)
    grey = [(peak + 1) // 2] * 3
    colours = method([_scaled(frame, grey, peak) for frame in frames])
    opacities = method([frame[3:] for frame in frames])
    return (
        _scaled(colour + opacity, grey, peak, undo=True) + opacity
        for colour, opacity in zip(colours, opacities, strict=True)
    )


def _scaled(frame: Frame, backdrop: Sequence[int], peak: int, *, undo: bool = False) -> Frame:
    opacity = frame[3] / np.float32(peak)
    planes = []
    for plane, level in zip(frame, backdrop, strict=False):
        share = cv2.resize(opacity, plane.shape[::-1], interpolation=cv2.INTER_AREA)
        if undo:
            share = 1 / np.maximum(share, 1 / peak)
        planes.append(to_samples(level + (plane - np.float32(level)) * share, peak))
    return tuple(planes)
