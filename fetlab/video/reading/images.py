"""Folders of images as video."""

import re
from collections.abc import Iterator
from fractions import Fraction
from pathlib import Path

import av

from fetlab.errors import FetlabError
from fetlab.video.frames import Frame, StreamInfo
from fetlab.video.notices import notice
from fetlab.video.reading.decoding import first_picture
from fetlab.video.reading.media import open_video, reading
from fetlab.video.reading.pixels import describe, has_transparency, to_planes
from fetlab.video.source import DEFAULT_RATE, Excerpt, Source

EXTENSIONS = {
    *(".bmp", ".dpx", ".exr", ".jp2", ".jpeg", ".jpg", ".pam", ".pbm"),
    *(".pgm", ".png", ".pnm", ".ppm", ".tga", ".tif", ".tiff", ".webp"),
}


def open_folder(folder: Path, excerpt: Excerpt, rate: Fraction | None) -> Source:
    """A folder's images, with shot2 before shot10. Hidden and other files are passed over."""
    with reading(folder):
        paths = sorted(filter(_is_image, folder.iterdir()), key=_natural_order)
    if not paths:
        raise FetlabError(f"{folder} holds no images")
    paths = [paths[index] for index in excerpt.frames(len(paths), rate or DEFAULT_RATE)]
    first = _load(paths[0])
    info = describe(first, rate or DEFAULT_RATE, None)
    # One stray picture should not end a long run near its close.
    for path in paths[1:]:
        _check_alike(path, info)
    if rate is None:
        notice(f"the images are taken as {DEFAULT_RATE} fps; --rate sets another")
    if has_transparency(first):
        notice("transparency is dropped")

    def read() -> Iterator[Frame]:
        return (to_planes(_load(path), info) for path in paths)

    return Source(info, len(paths), read)


def _is_image(path: Path) -> bool:
    return path.suffix.lower() in EXTENSIONS and not path.name.startswith(".") and not path.is_dir()


def _natural_order(path: Path) -> tuple[list[int | str], str]:
    parts = re.split(r"(\d+)", path.stem.casefold())
    return [int(part) if index % 2 else part for index, part in enumerate(parts)], path.name


def _load(path: Path) -> av.VideoFrame:
    with open_video(path) as (container, stream):
        # Left to itself, the JPEG decoder fills in what is missing from a picture.
        stream.codec_context.options["err_detect"] = "crccheck+explode"
        return first_picture(container, stream, path)


def _check_alike(path: Path, first: StreamInfo) -> None:
    info = describe(_load(path), first.rate, None)
    if _kind(info) != _kind(first):
        raise FetlabError(f"{path} is {_kind(info)}, but the first image is {_kind(first)}")


def _kind(info: StreamInfo) -> str:
    colour = "grey" if info.chroma == "grey" else "colour"
    return f"{info.width}x{info.height} {info.rgb_depth or info.bit_depth}-bit {colour}"
