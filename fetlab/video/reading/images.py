"""Folders of images as video."""

import re
from collections.abc import Iterator
from fractions import Fraction
from pathlib import Path

import av

from fetlab.runtime.errors import FetlabError
from fetlab.video.frames import Timed
from fetlab.video.notices import notice
from fetlab.video.reading.access import reading
from fetlab.video.reading.decoding import first_picture
from fetlab.video.reading.media import open_video
from fetlab.video.reading.pixels import describe, look_over, to_planes
from fetlab.video.source import DEFAULT_RATE, Excerpt, Source

EXTENSIONS = {
    *(".bmp", ".dpx", ".exr", ".jp2", ".jpeg", ".jpg", ".pam", ".pbm"),
    *(".pgm", ".png", ".pnm", ".ppm", ".tga", ".tif", ".tiff", ".webp"),
}


def open_folder(folder: Path, excerpt: Excerpt, rate: Fraction | None) -> Source:
    """A folder's images, with shot2 before shot10. Hidden and other files are passed over."""
    with reading(folder):
        paths = sorted(filter(is_image, folder.iterdir()), key=_natural_order)
    if not paths:
        raise FetlabError(f"{folder} holds no images")
    wanted = excerpt.frames(len(paths), rate or DEFAULT_RATE)
    first = _load(paths[wanted.start])
    # One stray picture should not end a long run near its close.
    alpha = look_over(_load(paths[index], like=first) for index in wanted)
    info = describe(first, rate or DEFAULT_RATE, None, alpha)
    if rate is None:
        notice(f"the images are taken as {DEFAULT_RATE} fps; --rate sets another")

    def read() -> Iterator[Timed]:
        for index in range(wanted.start, len(paths)):
            yield index, to_planes(_load(paths[index], like=first), info)

    return Source.steady(info, wanted, read)


def is_image(path: Path) -> bool:
    """Whether a folder's entry is one of its frames."""
    return path.suffix.lower() in EXTENSIONS and not path.name.startswith(".") and not path.is_dir()


def _natural_order(path: Path) -> tuple[list[int | str], str]:
    parts = re.split(r"(\d+)", path.stem.casefold())
    return [int(part) if index % 2 else part for index, part in enumerate(parts)], path.name


def _load(path: Path, like: av.VideoFrame | None = None) -> av.VideoFrame:
    with open_video(path) as (container, stream):
        # Left to itself, the JPEG decoder fills in what is missing from a picture.
        stream.codec_context.options["err_detect"] = "crccheck+explode"
        picture = first_picture(container, stream, path)
    if like is not None and _kind(picture) != _kind(like):
        raise FetlabError(f"{path} is {_kind(picture)}, but the first image is {_kind(like)}")
    return picture


def _kind(picture: av.VideoFrame) -> str:
    info = describe(picture, DEFAULT_RATE, None)
    colour = "grey" if info.chroma == "grey" else "colour"
    return f"{info.width}x{info.height} {info.rgb_depth or info.bit_depth}-bit {colour}"
