"""From FFmpeg's decoded pictures, in any pixel format, to planes and their facts."""

import math
import re
from collections.abc import Iterable
from dataclasses import replace
from fractions import Fraction

import av
import numpy as np
from av.video.reformatter import ColorRange

from fetlab.video.colour import from_unit_rgb, rgb_layout
from fetlab.video.frames import UNSPECIFIED, Frame, StreamInfo, to_samples
from fetlab.video.notices import notice
from fetlab.video.reading.opening import ratio

DEPTHS = (8, 9, 10, 12, 14, 16)
RESERVED_TAGS = (0, 3)
GREY_PREFIXES = ("gray", "ya", "mono")
# Floating-point samples this little out of range are rounding errors.
UNSEEN = 1e-3


def describe(
    picture: av.VideoFrame, rate: Fraction, pixel_shape: Fraction | None, alpha: bool = False
) -> StreamInfo:
    """The layout that holds `picture` without loss; with its transparency if `alpha`."""
    layout = picture.format
    bits = sum(part.bits for part in layout.components) if layout.is_bayer else 0
    bits = bits or layout.components[0].bits
    depth = next((depth for depth in DEPTHS if depth >= bits), DEPTHS[-1])
    rotation, mirrored = _orientation(picture)
    matrix, primaries, transfer = (
        UNSPECIFIED if tag in RESERVED_TAGS else int(tag)
        for tag in (picture.colorspace, picture.color_primaries, picture.color_trc)
    )
    info = StreamInfo(
        picture.width,
        picture.height,
        rate,
        bit_depth=depth,
        full_range=picture.color_range == ColorRange.JPEG or layout.name.startswith("yuvj"),
        rotation=rotation,
        mirrored=mirrored,
        pixel_shape=ratio(pixel_shape) or Fraction(1),
        matrix=matrix,
        primaries=primaries,
        transfer=transfer,
        alpha=alpha,
    )
    grey = layout.name.startswith(GREY_PREFIXES)
    if grey and not alpha:
        # Untagged grey is full range to FFmpeg.
        return replace(info, chroma="grey", full_range=picture.color_range != ColorRange.MPEG)
    if grey or layout.is_rgb or layout.has_palette or layout.name.startswith("xyz"):
        return rgb_layout(info, depth)
    halved_across, halved_down = layout.chroma_width(4) < 4, layout.chroma_height(4) < 4
    return replace(info, chroma=("420" if halved_down else "422") if halved_across else "444")


def needs_a_look(picture: av.VideoFrame) -> bool:
    """Whether pictures of this kind can be transparent, or brighter than white."""
    return _has_alpha(picture) or _float_type(picture) is not None


def look_over(pictures: Iterable[av.VideoFrame]) -> bool:
    """Whether any of the pictures is transparent. It gives a notice if any will be clipped."""
    transparent = clipped = False
    for picture in pictures:
        if not transparent and _has_alpha(picture):
            transparent = bool(picture.to_ndarray(format="rgba")[..., 3].min() < 255)
        if not clipped and (dtype := _float_type(picture)):
            width = picture.width * len(picture.format.components) // len(picture.planes)
            planes = (_samples(plane, (picture.height, width), dtype) for plane in picture.planes)
            clipped = any(plane.min() < -UNSEEN or plane.max() > 1 + UNSEEN for plane in planes)
    if clipped:
        notice("floating-point samples below 0 or above 1 are clipped")
    return transparent


def _has_alpha(picture: av.VideoFrame) -> bool:
    return picture.format.has_palette or any(part.is_alpha for part in picture.format.components)


def _float_type(picture: av.VideoFrame) -> np.dtype | None:
    match = re.search(r"f(16|32)([lb])e$", picture.format.name)
    return np.dtype(f"{'<' if match[2] == 'l' else '>'}f{int(match[1]) // 8}") if match else None


def to_planes(picture: av.VideoFrame, info: StreamInfo) -> Frame:
    """The picture in the layout and size of `info`."""
    return _colour(picture, info) + ((_opacity(picture, info),) if info.alpha else ())


def _colour(picture: av.VideoFrame, info: StreamInfo) -> Frame:
    if info.rgb_depth:
        layout, peak = ("rgb24", 255) if info.rgb_depth == 8 else ("rgb48le", 65535)
        rgb = picture.reformat(info.width, info.height, layout).to_ndarray()
        return from_unit_rgb(rgb.astype(np.float32) / peak, info)
    stored = (picture.format.name.replace("yuvj", "yuv"), picture.width, picture.height)
    if stored != (info.pixel_format, info.width, info.height):
        levels = ColorRange.JPEG if info.full_range else ColorRange.MPEG
        picture = picture.reformat(
            info.width,
            info.height,
            info.pixel_format,
            src_color_range=levels,
            dst_color_range=levels,
        )
    dtype = np.dtype(np.uint8 if info.bit_depth == 8 else np.uint16)
    planes = zip(picture.planes, info.plane_shapes, strict=True)
    return tuple(_samples(plane, shape, dtype).copy() for plane, shape in planes)


def _opacity(picture: av.VideoFrame, info: StreamInfo) -> np.ndarray:
    depth = info.rgb_depth or info.bit_depth
    dtype = np.dtype(np.uint8 if depth == 8 else np.uint16)
    layout = "gbrap" if info.rgb_depth else "yuva444p"
    if depth > 8:
        depth = depth if depth in (10, 12) else 16
        layout += f"{depth}le"
    plane = picture.reformat(info.width, info.height, layout).planes[3]
    samples = _samples(plane, (info.height, info.width), dtype)
    return to_samples(samples * np.float32(info.peak / ((1 << depth) - 1)), info.peak)


def _samples(
    plane: av.video.plane.VideoPlane, shape: tuple[int, int], dtype: np.dtype
) -> np.ndarray:
    # Some formats store their rows from the bottom up.
    first = max(-plane.line_size, 0) * (plane.height - 1)
    return np.ndarray(shape, dtype, memoryview(plane), first, (plane.line_size, dtype.itemsize))


def _orientation(picture: av.VideoFrame) -> tuple[int, bool]:
    side_data = picture.side_data.get("DISPLAYMATRIX")
    if side_data is None:
        return 0, False
    (a, b, _), (c, d, _), _ = np.frombuffer(bytes(side_data), np.int32).reshape(3, 3).tolist()
    mirrored = a * d < b * c
    return round(-math.degrees(math.atan2(b, -a if mirrored else a))) % 360, mirrored
