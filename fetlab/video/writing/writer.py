"""Writing frames to a file, a folder or standard output, as they come."""

import math
import sys
from collections.abc import Iterable
from dataclasses import replace
from fractions import Fraction
from pathlib import Path
from typing import Any

from fetlab.runtime.errors import FetlabError
from fetlab.video.codecs import FFV1, HEVC, PRORES
from fetlab.video.convert import conform, upright
from fetlab.video.extras import Extras
from fetlab.video.formats import FOLDER, GIF, JPEG, PIPE, PNG, Y4M, YUV, Encoding
from fetlab.video.frames import Frame, StreamInfo
from fetlab.video.notices import notice
from fetlab.video.writing.atomic import atomic, check_target, closed_first, writing
from fetlab.video.writing.extras import fitted
from fetlab.video.writing.images import picture_file, rgb_planes, write_folder, write_stack
from fetlab.video.writing.layout import stored_layout
from fetlab.video.writing.planes import feed, write_y4m

# Smaller frames need FFV1's first version, which does not cut them into slices.
MIN_SLICED_SIZE = 16
# Players slow down a GIF whose frames last less than two hundredths of a second.
MAX_GIF_RATE = Fraction(50)
# A palette for each frame, as one for all would hold the whole video in memory.
GIF_FILTERS = (
    "split[a][b];[a]palettegen=stats_mode=single[p];[b][p]paletteuse=new=1:dither=bayer"
    ":bayer_scale=4"
)


def check_output(
    path: Path, encoding: Encoding, *, overwrite: bool, inputs: Iterable[Path] = ()
) -> None:
    """Refuse, before any work, an output that could not be written at the end of it."""
    if encoding.format is not PIPE:
        check_target(path, overwrite=overwrite, inputs=inputs, folder=encoding.format is FOLDER)
    elif sys.stdout is None or sys.stdout.isatty():
        raise FetlabError("standard output is a terminal: pipe it into a program, or name a file")


def write_frames(
    frames: Iterable[Frame],
    info: StreamInfo,
    path: Path,
    *,
    extras: Extras | None = None,
    overwrite: bool = False,
    encoding: Encoding | None = None,
) -> None:
    """Stream frames and their extras into `path`, as its extension or `encoding` says."""
    encoding = encoding or Encoding.choose(path)
    target = encoding.format
    if "rotation" not in target.holds:
        frames, info = upright(frames, info)
    layout = stored_layout(info, encoding)
    frames = conform(frames, info, layout)
    extras = extras and fitted(extras, target, layout.rate)
    if target is FOLDER:
        write_folder(frames, layout, path, overwrite=overwrite)
    elif target is PIPE:
        # Its own file object, so that a broken pipe leaves nothing for Python to flush at exit.
        with writing(target.name), open(sys.stdout.fileno(), "wb", closefd=False) as pipe:
            write_y4m(pipe, frames, layout)
    else:
        with atomic(path, overwrite=overwrite) as partial, writing(path):
            if target.muxer:
                _write_with_ffmpeg(frames, layout, extras, partial, encoding)
                return
            with closed_first(partial) as file:
                if target is YUV:
                    feed(file, frames)
                elif target in (PNG, JPEG):
                    file.writelines(picture_file(frame, layout, target.name) for frame in frames)
                else:
                    (write_y4m if target is Y4M else write_stack)(file, frames, layout)


def _write_with_ffmpeg(
    frames: Iterable[Frame], info: StreamInfo, extras: Extras | None, path: Path, encoding: Encoding
) -> None:
    from fetlab.video.writing import ffmpeg_process

    stored, alpha = info, "a" * info.alpha
    if encoding.format is GIF:
        frames, stored = _for_gif(frames, info)
    pixel_format = stored.pixel_format.replace("yuv", f"yuv{alpha}")
    if depth := stored.rgb_depth:
        pixel_format = f"gbr{alpha}p" if depth == 8 else f"gbr{alpha}p{depth}le"
        frames = (rgb_planes(frame, info, depth, "gbr") for frame in frames)
    picture: dict[str, Any] = {
        "filename": "pipe:",
        "f": "rawvideo",
        "pixel_format": pixel_format,
        "s": f"{info.width}x{info.height}",
        "framerate": str(stored.rate),
        "noautorotate": None,
    }
    if info.rotation:
        picture["display_rotation"] = info.rotation
    if info.mirrored:
        picture["display_hflip"] = None
    options = _picture_options(stored, encoding)
    ffmpeg_process.write(path, encoding.format, picture, stored.rate, extras, options, frames)


def _picture_options(info: StreamInfo, encoding: Encoding) -> dict[str, Any]:
    codec = encoding.codec
    if codec is None:
        return {"filter:v": GIF_FILTERS, "fps_mode": "passthrough"}
    levels = "pc" if info.full_range else "tv"
    tags = (
        f"setparams=range={levels}:colorspace={0 if info.rgb_depth else info.matrix}"
        f":color_primaries={info.primaries}:color_trc={info.transfer}"
        f",setsar={info.pixel_shape}:max=65535"
    )
    options = {**codec.options, "filter:v": tags, "color_range": levels, "fps_mode": "passthrough"}
    if encoding.crf is not None:
        options["crf"] = int(encoding.crf)
    if codec is FFV1 and min(info.width, info.height) < MIN_SLICED_SIZE:
        options["level"] = 1
    if codec is HEVC and encoding.format.muxer in ("mp4", "mov"):
        options["tag:v"] = "hvc1"  # Apple's players take no other.
    if codec is PRORES:
        options["profile:v"] = "4444" if info.chroma == "444" else "hq"
    return options


def _for_gif(frames: Iterable[Frame], info: StreamInfo) -> tuple[Iterable[Frame], StreamInfo]:
    if info.alpha:
        notice("in a GIF, a pixel is either transparent or opaque")
        frames = map(_with_clear_corner, frames)
    if info.rate > MAX_GIF_RATE:
        notice(f"a GIF plays at most {MAX_GIF_RATE} fps, so frames are left out")
    share = min(MAX_GIF_RATE / info.rate, Fraction(1))
    kept = (f for n, f in enumerate(frames) if math.ceil(n * share) < math.ceil((n + 1) * share))
    return kept, replace(info, rate=info.rate * share, rgb_depth=8)


def _with_clear_corner(frame: Frame) -> Frame:
    """ffmpeg leaves a wholly opaque frame in place, to show through all later ones."""
    opacity = frame[3].copy()
    opacity[-1, -1] = 0
    return *frame[:3], opacity
