"""NumPy arrays of grey or RGB frames as video, and back."""

from collections.abc import Iterable, Iterator
from fractions import Fraction

import numpy as np

from fetlab.runtime.errors import FetlabError
from fetlab.video.colour import from_unit_rgb, rgb_layout, to_unit_rgb
from fetlab.video.frames import Frame, StreamInfo, Timed, to_samples
from fetlab.video.source import Excerpt, Source, check_size


def open_array(array: np.ndarray, excerpt: Excerpt, rate: Fraction) -> Source:
    """Frames of shape (height, width), (height, width, 1) or (height, width, 3)."""
    if array.ndim < 3 or array.shape[3:] not in ((), (1,), (3,)) or not array.size:
        raise FetlabError(
            f"an array of shape {array.shape} is not a video: "
            "expected (frames, height, width) or (frames, height, width, 3)"
        )
    height, width = array.shape[1:3]
    check_size(width, height)
    black, white = _levels(array)
    depth = 8 if array.dtype == np.uint8 else 16
    info = StreamInfo(width, height, rate, chroma="grey", bit_depth=depth, full_range=True)
    if array.shape[3:] == (3,):
        info = rgb_layout(info, depth)
    wanted = excerpt.frames(len(array), rate)

    def read() -> Iterator[Timed]:
        for index in range(wanted.start, len(array)):
            unit = (array[index].astype(np.float64) - black) / (white - black)
            if info.rgb_depth:
                yield index, from_unit_rgb(unit, info)
            else:
                yield index, (to_samples(unit.reshape(height, width) * info.peak, info.peak),)

    return Source.steady(info, wanted, read)


def to_array(frames: Iterable[Frame], info: StreamInfo, like: np.ndarray) -> np.ndarray:
    """Gather frames in the layout, type and scale of the array that they came from."""
    black, white = _levels(like)

    def picture(frame: Frame) -> np.ndarray:
        unit = to_unit_rgb(frame, info) if info.rgb_depth else frame[0] / info.peak
        values = black + (white - black) * np.clip(unit, 0, 1).reshape(like.shape[1:])
        return (values if like.dtype.kind == "f" else np.rint(values)).astype(like.dtype)

    return np.stack([picture(frame) for frame in frames])


def _levels(array: np.ndarray) -> tuple[float, float]:
    """The values of black and white. Floats span 0 to 1, or 0 to 255, or else their own range."""
    if array.dtype.kind == "u" and array.itemsize <= 2:
        return 0, np.iinfo(array.dtype).max
    if array.dtype.kind != "f":
        raise FetlabError(f"an array of {array.dtype} is not a video: use uint8, uint16 or float")
    low, high = float(array.min()), float(array.max())
    if not np.isfinite(high - low):
        raise FetlabError("the array holds NaN or infinity")
    return min(low, 0), 255 if 2 < high <= 255 else max(high, 1)
