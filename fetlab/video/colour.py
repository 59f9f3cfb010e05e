"""Between a stream's planes and RGB."""

from dataclasses import replace

import cv2
import numpy as np

from fetlab.video.frames import Frame, StreamInfo, to_samples

BT709, BT601 = 1, 6

# The shares of red and blue in luma, by H.273 code point. Players take any other as BT.601.
LUMA_SHARES = {
    BT709: (0.2126, 0.0722),
    4: (0.30, 0.11),
    BT601: (0.299, 0.114),
    7: (0.212, 0.087),
    9: (0.2627, 0.0593),
}


def to_rgb(frame: Frame, info: StreamInfo) -> np.ndarray:
    """A frame as 8-bit RGB of shape (height, width, 3), before any rotation."""
    return to_samples(255 * to_unit_rgb(frame, info), 255)


def to_unit_rgb(frame: Frame, info: StreamInfo) -> np.ndarray:
    """A frame as float32 RGB in which black is 0 and white is 1, unclipped."""
    size = frame[0].shape[::-1]
    planes = [
        (cv2.resize(plane.astype(np.float32), size) - zero) / span
        for plane, (zero, span) in zip(frame, levels(info), strict=False)
    ]
    if len(planes) == 1:
        return np.dstack(planes * 3)
    return cv2.transform(np.dstack(planes), np.linalg.inv(_rgb_to_yuv(info)))


def from_unit_rgb(rgb: np.ndarray, info: StreamInfo, precision: type = np.float32) -> Frame:
    """The planes that `info` calls for, from RGB in which black is 0 and white is 1."""
    planes = cv2.split(cv2.transform(rgb.astype(precision), _rgb_to_yuv(info)))
    return tuple(
        to_samples(
            cv2.resize(plane, shape[::-1], interpolation=cv2.INTER_AREA) * span + zero, info.peak
        )
        for plane, shape, (zero, span) in zip(planes, info.plane_shapes, levels(info), strict=False)
    )


def to_numbers(frame: Frame, info: StreamInfo) -> np.ndarray:
    """A frame as (height, width, samples) of grey or RGB and any alpha, in its source's type."""
    depth = 8 if (info.rgb_depth or info.bit_depth) == 8 else 16
    kind, black, white = info.scale or (f"uint{depth}", 0, (1 << depth) - 1)
    unit = to_unit_rgb(frame, info)[..., : len(frame[:3])].astype(np.float64)
    values = black + (white - black) * np.clip(unit, 0, 1)
    values = np.dstack([values, *(plane * (opaque(kind) / info.peak) for plane in frame[3:])])
    if np.dtype(kind).kind != "f":
        values = values.clip(np.iinfo(kind).min, np.iinfo(kind).max)
    return (values if np.dtype(kind).kind == "f" else np.rint(values)).astype(kind)


def opaque(kind: np.dtype | str) -> int:
    """The alpha of an opaque pixel, in numbers of some type."""
    return 1 if np.dtype(kind).kind == "f" else int(np.iinfo(kind).max)


def _rgb_to_yuv(info: StreamInfo) -> np.ndarray:
    red, blue = LUMA_SHARES.get(info.matrix, LUMA_SHARES[BT601])
    luma = np.array([red, 1 - red - blue, blue])
    return np.array([luma, ([0, 0, 1] - luma) / (2 - 2 * blue), ([1, 0, 0] - luma) / (2 - 2 * red)])


def levels(info: StreamInfo) -> list[tuple[int, int]]:
    """Each plane's sample value for zero, and its span."""
    step = 1 << (info.bit_depth - 8)
    if info.full_range:
        return [(0, info.peak), *[(128 * step, info.peak)] * 2]
    return [(16 * step, 219 * step), *[(128 * step, 224 * step)] * 2]


def rgb_layout(info: StreamInfo, depth: int) -> StreamInfo:
    """The planes that hold RGB of `depth` bits. Two more bits make the way back exact."""
    return replace(
        info,
        chroma="444",
        bit_depth=min(16, depth + depth % 2 + 2),
        full_range=True,
        matrix=BT709,
        rgb_depth=depth,
    )
