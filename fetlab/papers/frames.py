"""Planes of samples, and the facts that say how to show them."""

from collections.abc import Iterable
from dataclasses import dataclass
from fractions import Fraction

import numpy as np

# Luma, then the two chroma planes unless the video is grey; uint8, or uint16 above 8 bits.
Frame = tuple[np.ndarray, ...]

UNSPECIFIED = 2  # in the code points of ITU-T H.273


@dataclass(frozen=True)
class StreamInfo:
    """What a player needs besides the samples.

    Attributes
    ----------
    width, height
        Stored size of the luma plane, before any rotation.
    rate
        Frames a second.
    chroma
        "420", "422", "444" or "grey".
    rotation
        Degrees anticlockwise by which a player turns the picture.
    pixel_shape
        A pixel's width over its height.
    matrix, primaries, transfer
        Colour code points of ITU-T H.273.
    mirrored
        Whether a player swaps left and right, after turning the picture.
    rgb_depth
        Bits a sample of the RGB source that the planes were made from; 0 if it was not RGB.
    alpha
        Whether frames have a fourth plane, as in `video.alpha`. Those of a `Clip` never do.
    scale
        The type of a source's numbers, and those for black and white, unless they were plain 8 or
        16 bits. The planes then hold them at 16 bits.
    pixel_size
        A pixel's width and height in the scene, in micrometres.
    """

    width: int
    height: int
    rate: Fraction = Fraction(30)
    chroma: str = "420"
    bit_depth: int = 8
    full_range: bool = False
    rotation: int = 0
    pixel_shape: Fraction = Fraction(1)
    matrix: int = UNSPECIFIED
    primaries: int = UNSPECIFIED
    transfer: int = UNSPECIFIED
    mirrored: bool = False
    rgb_depth: int = 0
    alpha: bool = False
    scale: tuple[str, float, float] | None = None
    pixel_size: tuple[float, float] | None = None

    @property
    def peak(self) -> int:
        """The largest sample value."""
        return (1 << self.bit_depth) - 1

    @property
    def pixel_format(self) -> str:
        """ffmpeg's name for this layout."""
        layout = "gray" if self.chroma == "grey" else f"yuv{self.chroma}p"
        return layout if self.bit_depth == 8 else f"{layout}{self.bit_depth}le"

    @property
    def plane_shapes(self) -> tuple[tuple[int, int], ...]:
        """Rows and columns of each plane."""
        luma = (self.height, self.width)
        if self.chroma == "grey":
            return (luma,)
        rows = (self.height + 1) // 2 if self.chroma == "420" else self.height
        columns = self.width if self.chroma == "444" else (self.width + 1) // 2
        return luma, (rows, columns), (rows, columns)


def to_samples(values: np.ndarray, peak: int) -> np.ndarray:
    """Round and clip real values to the sample type that `peak` calls for."""
    return np.clip(np.rint(values), 0, peak).astype(np.uint8 if peak <= 255 else np.uint16)


def mean_frame(frames: Iterable[Frame]) -> Frame:
    """What one exposure over all of `frames` would have captured."""
    return tuple(
        np.rint(np.mean(planes, axis=0, dtype=np.float32)).astype(planes[0].dtype)
        for planes in zip(*frames, strict=True)
    )
