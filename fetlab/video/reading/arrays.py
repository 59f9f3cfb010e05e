"""Video that is in memory already: a `Clip`, or a NumPy array of grey or RGB frames."""

from collections.abc import Iterator
from dataclasses import replace
from fractions import Fraction

import numpy as np

from fetlab.runtime.errors import FetlabError
from fetlab.video.clip import Clip
from fetlab.video.colour import from_unit_rgb, opaque, rgb_layout
from fetlab.video.frames import Frame, StreamInfo, Timed, to_samples
from fetlab.video.levels import extremes
from fetlab.video.notices import notice
from fetlab.video.source import DEFAULT_RATE, Request, Source, check_size

# A value is an outlier if it lies this many times the picture's range beyond that range.
OUTLIER = 8
# Values that fill less than this share of 0 to 1, or of 0 to 255, get a range of their own.
NARROW = 1 / 16


def open_clip(clip: Clip, request: Request) -> Source:
    """A clip, if its planes are what its facts say."""
    info = replace(clip.info, rate=Fraction(request.rate or clip.info.rate))
    if not clip.planes or not len(clip):
        raise FetlabError("the clip has no frames")
    check_size(info.width, info.height)
    dtype = np.uint8 if info.bit_depth == 8 else np.uint16
    expected = [((len(clip), *shape), dtype) for shape in info.plane_shapes]
    if [(plane.shape, plane.dtype) for plane in clip.planes] != expected:
        raise FetlabError(
            f"the clip's planes are not {info.width}x{info.height} {info.pixel_format}"
        )
    wanted = request.frames(len(clip), info.rate)
    return Source.steady(info, wanted, lambda: enumerate(clip[wanted.start :], wanted.start))


def open_array(array: np.ndarray, request: Request) -> Source:
    """Frames of shape (height, width), (height, width, 1) or (height, width, 3)."""
    if array.ndim < 3 or array.shape[3:] not in ((), (1,), (3,)) or not array.size:
        raise FetlabError(
            f"an array of shape {array.shape} is not a video: "
            "expected (frames, height, width) or (frames, height, width, 3)"
        )
    if array.ndim == 3 and array.shape[2] in (3, 4) and array.shape[1] > 4:
        raise FetlabError(
            f"an array of shape {array.shape} is one colour picture, not a video: "
            "stack pictures as (frames, height, width, 3)"
        )
    check_size(array.shape[2], array.shape[1])
    if array.dtype.kind != "f" and not is_plain(array):
        raise FetlabError(f"an array of {array.dtype} is not a video: use uint8, uint16 or float")
    span = Span()
    for picture in () if is_plain(array) else array:
        if not np.isfinite(picture).all():
            raise FetlabError("the array holds NaN or infinity")
        span.add(np.atleast_3d(picture))
    info = describe_numbers(np.atleast_3d(array[0]), request.rate or DEFAULT_RATE, span)
    wanted = request.frames(len(array), info.rate)

    def read() -> Iterator[Timed]:
        for index in range(wanted.start, len(array)):
            yield index, from_numbers(np.atleast_3d(array[index]), info)

    return Source.steady(info, wanted, read)


def is_plain(numbers: np.ndarray) -> bool:
    """Whether their type says which are black and white."""
    return numbers.dtype.kind == "u" and numbers.itemsize <= 2


class Span:
    """The values of some pictures whose type does not say which are black and white."""

    def __init__(self) -> None:
        self._all, self._usual = [np.inf, -np.inf], [np.inf, -np.inf]

    def add(self, picture: np.ndarray) -> None:
        """Count a picture of shape (height, width, samples), without its alpha."""
        colours = picture[..., : 3 if picture.shape[2] > 2 else 1]
        if is_plain(picture) or not len(finite := colours[np.isfinite(colours)]):
            return
        planes = (
            np.where(np.isfinite(colours), colours, finite[0]).astype(np.float32).transpose(2, 0, 1)
        )
        for known, (low, high) in (
            (self._all, (finite.min(), finite.max())),
            (self._usual, extremes(planes)),
        ):
            known[:] = min(known[0], float(low)), max(known[1], float(high))

    def black_and_white(self, is_wide: bool) -> tuple[float, float]:
        """0 to 1, or 0 to 255 if the type `is_wide`, where the values suit that; else their own."""
        (low, high), (first, last) = self._all, self._usual
        if low > high:
            return 0, 1
        # Isolated outliers would leave the picture too few of the planes' 16 bits.
        room = OUTLIER * (last - first) or np.inf
        if low < first - room or high > last + room:
            low, high = max(low, first - room), min(high, last + room)
            notice(f"isolated values beyond {low:g} to {high:g} are clipped")
        black, white = min(low, 0), 255 if 2 < high <= 255 and is_wide else max(high, 1)
        if high == low or high - low > NARROW * (white - black):
            return black, white
        return low - (high - low) / 4, high + (high - low) / 4


def describe_numbers(
    picture: np.ndarray, rate: Fraction, span: Span, alpha: bool = False
) -> StreamInfo:
    """The layout for pictures like this, of shape (height, width, samples), within a `span`."""
    height, width, samples = picture.shape
    depth = 8 if picture.dtype == np.uint8 else 16
    info = StreamInfo(width, height, rate, "grey", depth, full_range=True, alpha=alpha)
    if not is_plain(picture):
        info = replace(
            info, scale=(picture.dtype.name, *span.black_and_white(picture.itemsize > 1))
        )
    return rgb_layout(info, depth) if samples > 2 or alpha else info


def from_numbers(picture: np.ndarray, info: StreamInfo) -> Frame:
    """The planes of such a picture: grey or RGB, and then any alpha."""
    _, black, white = info.scale or ("", 0, np.iinfo(picture.dtype).max)
    unit = np.nan_to_num((picture.astype(np.float64) - black) / (white - black))
    if info.chroma == "grey":
        return (to_samples(unit[..., 0] * info.peak, info.peak),)
    colour = from_unit_rgb(unit[..., [0, 1, 2] if unit.shape[2] > 2 else [0, 0, 0]], info)
    opacity = (
        np.ones(unit.shape[:2])
        if unit.shape[2] % 2
        else np.nan_to_num(picture[..., -1] / opaque(picture.dtype))
    )
    return colour + ((to_samples(opacity * info.peak, info.peak),) if info.alpha else ())
