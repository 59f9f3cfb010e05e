"""Writing frames to a file, as they come."""

from collections.abc import Iterable, Iterator
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from fetlab.video.colour import to_unit_rgb
from fetlab.video.convert import conform, player_layout, upright, without_rgb
from fetlab.video.formats import Format, format_of
from fetlab.video.frames import UNSPECIFIED, Frame, StreamInfo, to_samples
from fetlab.video.notices import notice
from fetlab.video.sound import Sound
from fetlab.video.writing.atomic import atomic, writing

# The code points that players assume of untagged video.
ASSUMED_TAGS = {UNSPECIFIED, 5, 6}
# Smaller frames need FFV1's first version, which does not cut them into slices.
MIN_SLICED_SIZE = 16


def write_frames(
    frames: Iterable[Frame],
    info: StreamInfo,
    path: Path,
    *,
    sound: Sound | None = None,
    overwrite: bool = False,
    target: Format | None = None,
) -> None:
    """Stream frames and their sound into `path`, in the format of its extension or `target`."""
    target = target or format_of(path)
    if not target.holds_rotation:
        frames, info = upright(frames, info)
    layout = _stored_layout(info, target)
    frames = conform(frames, info, layout)
    if sound and not target.sound_codec:
        notice(f"the sound is dropped: {target.extension} holds none; .mkv and .mp4 do")
    with atomic(path, overwrite=overwrite) as partial, writing(path):
        if target.muxer:
            _write_with_ffmpeg(frames, layout, sound, partial, target)
        else:
            _write_planes(frames, layout, partial, headers=target.extension == ".y4m")


def _stored_layout(info: StreamInfo, target: Format) -> StreamInfo:
    if target.lossy:
        layout = player_layout(info)
        return replace(layout, chroma="420") if layout.chroma == "grey" else layout
    if info.rgb_depth and not target.muxer:
        notice(f"RGB is converted to YUV 4:4:4: {target.extension} holds no RGB; .mkv does")
        return replace(without_rgb(info), matrix=UNSPECIFIED)
    tags = {info.matrix, info.primaries, info.transfer}
    if tags - ASSUMED_TAGS and not (target.holds_colour_tags or info.rgb_depth):
        notice(f"the colour tags are dropped: {target.extension} holds none; .mkv and .mp4 do")
    if (info.chroma, info.bit_depth, target.extension) == ("grey", 14, ".y4m"):
        notice("14-bit grey becomes 16-bit in .y4m")
        return replace(info, bit_depth=16)
    return info


def _write_planes(frames: Iterable[Frame], info: StreamInfo, path: Path, *, headers: bool) -> None:
    with path.open("wb") as file:
        if headers:
            file.write(_y4m_header(info))
        for frame in frames:
            if headers:
                file.write(b"FRAME\n")
            file.writelines(_chunks([frame]))


def _y4m_header(info: StreamInfo) -> bytes:
    if info.bit_depth > 8:
        layout = f"{'mono' if info.chroma == 'grey' else info.chroma + 'p'}{info.bit_depth}"
    else:
        siting = "jpeg" if info.full_range else "mpeg2"
        layout = {"grey": "mono", "420": f"420{siting}"}.get(info.chroma, info.chroma)
    return (
        f"YUV4MPEG2 W{info.width} H{info.height} F{info.rate.numerator}:{info.rate.denominator} "
        f"Ip A{info.pixel_shape.numerator}:{info.pixel_shape.denominator} C{layout} "
        f"XCOLORRANGE={'FULL' if info.full_range else 'LIMITED'}\n"
    ).encode()


def _write_with_ffmpeg(
    frames: Iterable[Frame], info: StreamInfo, sound: Sound | None, path: Path, target: Format
) -> None:
    from fetlab.video.writing import ffmpeg_process

    pixel_format, matrix = info.pixel_format, info.matrix
    if info.rgb_depth:
        pixel_format, matrix = "gbrp" if info.rgb_depth == 8 else f"gbrp{info.rgb_depth}le", 0
        frames = (_gbr_planes(frame, info) for frame in frames)
    picture: dict[str, Any] = {
        "filename": "pipe:",
        "f": "rawvideo",
        "pixel_format": pixel_format,
        "s": f"{info.width}x{info.height}",
        "framerate": str(info.rate),
        "noautorotate": None,
    }
    if info.rotation:
        picture["display_rotation"] = info.rotation
    if info.mirrored:
        picture["display_hflip"] = None
    levels = "pc" if info.full_range else "tv"
    tags = (
        f"setparams=range={levels}:colorspace={matrix}"
        f":color_primaries={info.primaries}:color_trc={info.transfer}"
        f",setsar={info.pixel_shape}:max=65535"
    )
    options = {**target.options, "filter:v": tags, "color_range": levels, "fps_mode": "passthrough"}
    if not target.lossy and min(info.width, info.height) < MIN_SLICED_SIZE:
        options["level"] = 1
    arguments = ffmpeg_process.command(picture, info.rate, sound, path, target, options)
    ffmpeg_process.run(arguments, _chunks(frames))


def _gbr_planes(frame: Frame, info: StreamInfo) -> Frame:
    peak = (1 << info.rgb_depth) - 1
    rgb = to_samples(peak * to_unit_rgb(frame, info), peak)
    return rgb[..., 1], rgb[..., 2], rgb[..., 0]


def _chunks(frames: Iterable[Frame]) -> Iterator[memoryview]:
    for frame in frames:
        for plane in frame:
            yield np.ascontiguousarray(plane).data
