"""Clean one segment of a shot, whatever its size, depth and repeated frames."""

from collections.abc import Iterator, Sequence
from itertools import accumulate

import cv2
import numpy as np

from fetlab.denoising import network
from fetlab.denoising.cleaning import Cleaner
from fetlab.denoising.noise import Noise, blank_areas, measure
from fetlab.denoising.settings import REACH, DenoiserSettings
from fetlab.denoising.still import Patchwork
from fetlab.motion.boxes import Box
from fetlab.motion.repeats import mark_repeats
from fetlab.runtime.parallel import ordered_map
from fetlab.video.frames import Frame, to_samples

# How many frames on each side a preset uses.
REACHES = {"best": REACH, "fast": REACH // 2}
# The notice about noise goes by this many rows and columns of luma, which takes little time.
GLANCE = 360, 640
# A frame takes about 250 bytes a pixel, so larger ones are cleaned one at a time.
MAX_PIXELS_SIDE_BY_SIDE = 1 << 22


def segment_noise(frames: Sequence[Frame], peak: int) -> Noise:
    """The noise of consecutive frames of one shot."""
    distinct = [frame for frame, is_repeat in mark_repeats(frames, peak) if not is_repeat]
    # A picture that is held throughout shows nothing to tell noise from texture by.
    return measure(distinct if len(distinct) > 1 else frames, peak)


def advice(frames: Sequence[Frame], peak: int, denoising: bool) -> str | None:
    """A notice, if a segment's noise and the choice of --denoise do not go together."""
    if denoising:
        is_clean = not segment_noise(frames, peak).presence
        return "--denoise finds no noise to remove here" if is_clean else None
    is_noisy = glanced_noise(frames, peak).is_plain
    return "the video is noisy; --denoise removes the noise too" if is_noisy else None


def glanced_noise(frames: Sequence[Frame], peak: int) -> Noise:
    """The noise of the luma in the middle of the picture."""
    shape = frames[0][0].shape
    top, left = (max(side - most, 0) // 16 * 8 for side, most in zip(shape, GLANCE, strict=True))
    middle = Box(top, left, shape[0] - top, shape[1] - left, shape)
    return segment_noise([middle.cut(frame[:1]) for frame in frames], peak)


def denoise_segment(
    frames: Sequence[Frame],
    wanted: range,
    settings: DenoiserSettings,
    peak: int,
    noise: Noise | None = None,
) -> Iterator[Frame]:
    """The `wanted` frames without their `noise`, which is measured unless it is given."""
    network.check_weights()
    noise = (noise or segment_noise(frames, peak)).at_strength(settings.strength)
    if not noise.presence:
        yield from (frames[at] for at in wanted)
        return
    # A repeated picture holds the same noise again, so it counts once as a neighbour.
    is_new = [not is_repeat for _, is_repeat in mark_repeats(frames, peak)]
    pictures = list(accumulate(is_new))
    distinct = [_extended(frame) for frame, new in zip(frames, is_new, strict=True) if new]
    in_flight = 1 if frames[0][0].size > MAX_PIXELS_SIDE_BY_SIDE else None
    shown = range(pictures[wanted[0]] - 1, pictures[wanted[-1]])
    cleaner = Patchwork(Cleaner(distinct, peak, noise), shown, REACHES[settings.preset], in_flight)
    share = noise.presence * min(settings.strength, 1)
    blanks = [blank_areas(planes) for planes in zip(*frames, strict=True)]

    def finished(plane: np.ndarray, own: np.ndarray, blank: np.ndarray) -> np.ndarray:
        plane = plane[: len(own), : own.shape[1]]
        mixed = cv2.addWeighted(plane, share * peak / 255, own, 1 - share, 0, dtype=cv2.CV_32F)
        return cv2.copyTo(own, blank, to_samples(mixed, peak))

    def cleaned(at: int) -> Frame | None:
        if at > wanted.start and all(map(np.array_equal, frames[at], frames[at - 1])):
            return None
        copy = None if is_new[at] else _extended(frames[at])
        return tuple(map(finished, cleaner.cleaned(pictures[at] - 1, copy), frames[at], blanks))

    last: Frame = ()
    for result in ordered_map(cleaned, wanted, in_flight=in_flight):
        yield (last := result or last)


def _extended(frame: Frame) -> Frame:
    """A frame whose edges are repeated up to sides that the network takes."""
    luma = np.array(frame[0].shape)
    full = -(-luma // network.MULTIPLE) * network.MULTIPLE
    if (full == luma).all():
        return frame
    steps = (np.where((plane.shape < luma), 2, 1) for plane in frame)
    extras = (full // step - plane.shape for plane, step in zip(frame, steps, strict=True))
    return tuple(
        np.pad(plane, [(0, extra[0]), (0, extra[1])], "edge")
        for plane, extra in zip(frame, extras, strict=True)
    )
