"""Clean one segment of a shot."""

from collections.abc import Iterator, Sequence

import numpy as np

from fetlab.denoising import network, noise
from fetlab.denoising.cleaning import Cleaner
from fetlab.denoising.settings import Settings
from fetlab.runtime.parallel import ordered_map
from fetlab.video.frames import Frame, to_samples


def denoise_segment(
    frames: Sequence[Frame], wanted: range, settings: Settings, peak: int
) -> Iterator[Frame]:
    """The `wanted` frames without their noise."""
    rows, columns = frames[0][0].shape
    extra = [(0, -rows % network.MULTIPLE), (0, -columns % network.MULTIPLE)]
    padded = [(np.pad(frame[0], extra, "edge"),) for frame in frames]
    cleaner = Cleaner(padded, peak, noise.measure(padded, peak))

    def cleaned(at: int) -> Frame:
        luma = cleaner.cleaned(at)[0][:rows, :columns]
        return to_samples(luma * np.float32(peak / 255), peak), *frames[at][1:]

    return ordered_map(cleaned, wanted)


def advice(frames: Sequence[Frame], peak: int, denoising: bool) -> str | None:
    """A notice, if a segment's noise and the choice of --denoise do not go together."""
    if not denoising and noise.is_noisy(frames[:8], peak):
        return "the video is noisy; --denoise removes the noise too"
    return None
