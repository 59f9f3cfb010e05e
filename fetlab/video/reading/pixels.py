"""From FFmpeg's decoded pictures, in any pixel format, to planes and their facts."""

import math
from dataclasses import replace
from fractions import Fraction

import av
import numpy as np
from av.video.reformatter import ColorRange

from fetlab.video.colour import from_unit_rgb, rgb_layout
from fetlab.video.frames import UNSPECIFIED, Frame, StreamInfo

DEPTHS = (8, 9, 10, 12, 14, 16)
RESERVED_TAGS = (0, 3)
GREY_PREFIXES = ("gray", "ya", "mono")


def describe(picture: av.VideoFrame, rate: Fraction, pixel_shape: Fraction | None) -> StreamInfo:
    """The layout that holds `picture` without loss, alpha aside."""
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
        pixel_shape=Fraction(pixel_shape or 1),
        matrix=matrix,
        primaries=primaries,
        transfer=transfer,
    )
    if layout.name.startswith(GREY_PREFIXES):
        # Untagged grey is full range to FFmpeg.
        return replace(info, chroma="grey", full_range=picture.color_range != ColorRange.MPEG)
    if layout.is_rgb or layout.has_palette or layout.name.startswith("xyz"):
        return rgb_layout(info, depth)
    halved_across, halved_down = layout.chroma_width(4) < 4, layout.chroma_height(4) < 4
    return replace(info, chroma=("420" if halved_down else "422") if halved_across else "444")


def has_transparency(picture: av.VideoFrame) -> bool:
    """Whether dropping the alpha channel changes this picture."""
    if not (picture.format.has_palette or any(c.is_alpha for c in picture.format.components)):
        return False
    return bool(picture.to_ndarray(format="rgba")[..., 3].min() < 255)


def to_planes(picture: av.VideoFrame, info: StreamInfo) -> Frame:
    """The picture in the layout and size of `info`."""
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
    return tuple(
        np.ndarray(
            shape, dtype, memoryview(plane), strides=(plane.line_size, dtype.itemsize)
        ).copy()
        for plane, shape in zip(picture.planes, info.plane_shapes, strict=True)
    )


def _orientation(picture: av.VideoFrame) -> tuple[int, bool]:
    side_data = picture.side_data.get("DISPLAYMATRIX")
    if side_data is None:
        return 0, False
    (a, b, _), (c, d, _), _ = np.frombuffer(bytes(side_data), np.int32).reshape(3, 3).tolist()
    mirrored = a * d < b * c
    return round(-math.degrees(math.atan2(b, -a if mirrored else a))) % 360, mirrored
