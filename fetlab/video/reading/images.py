"""Still pictures as video: the images of a folder, or the pages of a TIFF stack."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from fractions import Fraction
from itertools import chain
from pathlib import Path
from typing import Any

import av
import numpy as np

from fetlab.runtime.errors import FetlabError
from fetlab.video.colour import opaque
from fetlab.video.frames import StreamInfo, Timed
from fetlab.video.notices import notice
from fetlab.video.reading.access import is_tiff
from fetlab.video.reading.arrays import Span, describe_numbers, from_numbers
from fetlab.video.reading.folders import contents, name_the_rest
from fetlab.video.reading.opening import open_video
from fetlab.video.reading.pixels import describe, look_over, to_planes
from fetlab.video.reading.tiff import open_stack
from fetlab.video.source import DEFAULT_RATE, Request, Source, check_size

# From FFmpeg, or the numbers of a TIFF page.
Picture = av.VideoFrame | np.ndarray
# Gives the pictures at some places in a sequence, and the error for any that cannot be read.
Loader = Callable[[range], Iterator[Picture | FetlabError]]


def open_folder(folder: Path, request: Request) -> Source:
    """A folder's images, with shot2 before shot10."""
    paths = contents(folder)["image"]
    if not paths:
        raise FetlabError(f"{folder} holds no images")
    name_the_rest(folder, paths, "images")

    def load(places: range) -> Iterator[Picture | FetlabError]:
        return (_attempt(_load, paths[place]) for place in places)

    return _open(folder, paths, load, request.rate_for(None), request)


def open_tiff(path: Path, request: Request) -> Source:
    """A TIFF file's pages."""
    with open_stack(path) as stack:
        stack.check_sequence()
        pages, (stated, pixel_size) = stack.frames(), stack.calibration()
    rate = request.rate_for(stated)
    if stack.cut:
        request.damage(path, rate).cut_short(len(pages))

    def load(places: range) -> Iterator[Picture | FetlabError]:
        with open_stack(path) as stack:
            yield from (_attempt(stack.picture, pages[place]) for place in places)

    video = _open(path, pages, load, rate, request)
    return replace(video, info=replace(video.info, pixel_size=pixel_size))


def _open(
    name: Path, members: Sequence[Path | int], load: Loader, rate: Fraction, request: Request
) -> Source:
    wanted, damage = request.frames(len(members), rate), request.damage(name, rate)

    def pictures(places: range) -> Iterator[tuple[int, Picture]]:
        """Those that can be read, which must be alike. The first stands in for any before it."""
        kind, error = "", None
        for place, picture in zip(places, load(places), strict=True):
            if isinstance(picture, FetlabError):
                if request.strict:
                    raise picture
                damage.mark(place)
                error = error or picture
                continue
            if kind and _kind(picture) != kind:
                member = members[place]
                which = member if isinstance(member, Path) else f"page {member + 1} of {name}"
                raise FetlabError(f"{which} is {_kind(picture)}, but the first image is {kind}")
            if not kind and place > places.start:
                yield places.start, picture
            kind = _kind(picture)
            yield place, picture
        if error and not kind:
            raise error

    # This looks at them all, as one stray picture should not end a long run near its close.
    info = _describe_all((picture for _, picture in pictures(wanted)), rate)

    def read() -> Iterator[Timed]:
        for place, picture in pictures(range(wanted.start, len(members))):
            if isinstance(picture, np.ndarray):
                yield place, from_numbers(picture, info)
            else:
                yield place, to_planes(picture, info)

    return Source.steady(info, wanted, read, damage)


def _attempt(load: Callable[[Any], Picture], member: Path | int) -> Picture | FetlabError:
    try:
        return load(member)
    except FetlabError as error:
        return error


def _load(path: Path) -> Picture:
    if is_tiff(path):
        with open_stack(path) as stack:
            return stack.picture(stack.frames()[0])
    with open_video(path) as media:
        # Left to itself, the JPEG decoder fills in what is missing from a picture.
        media.decoder.options["err_detect"] = "crccheck+explode"
        if (picture := media.first_picture()) is None:
            raise FetlabError(f"{path} is damaged or incomplete: it does not decode")
        check_size(picture.width, picture.height)
        return picture


def _describe_all(pictures: Iterator[Picture], rate: Fraction) -> StreamInfo:
    first = next(pictures)
    span, alpha = Span(), False

    def decoded() -> Iterator[av.VideoFrame]:
        nonlocal alpha
        for picture in chain([first], pictures):
            if not isinstance(picture, np.ndarray):
                yield picture
                continue
            alpha |= picture.shape[2] % 2 == 0 and bool(
                picture[..., -1].min() < opaque(picture.dtype)
            )
            span.add(picture)

    alpha = look_over(decoded()) or alpha
    if not isinstance(first, np.ndarray):
        return describe(first, rate, None, alpha)
    info = describe_numbers(first, rate, span, alpha)
    if info.scale and info.scale[1:] != (0, 1):
        notice("{} samples are taken as black at {:g} and white at {:g}".format(*info.scale))
    return info


def _kind(picture: Picture) -> str:
    if isinstance(picture, np.ndarray):
        info = describe_numbers(picture, DEFAULT_RATE, Span())
    else:
        info = describe(picture, DEFAULT_RATE, None)
    depth = info.scale[0] if info.scale else f"{info.rgb_depth or info.bit_depth}-bit"
    return f"{info.width}x{info.height} {depth} {'grey' if info.chroma == 'grey' else 'colour'}"
