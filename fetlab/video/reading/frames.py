"""A video file as a stream of progressive frames, which goes on past damage as a player does."""

import re
from collections import deque
from collections.abc import Iterable, Iterator
from fractions import Fraction
from itertools import chain, islice, takewhile
from pathlib import Path

import av
import av.filter
import av.logging
import numpy as np
from av.codec.context import Flags

from fetlab.runtime.errors import FetlabError
from fetlab.video.frames import Time, Timed
from fetlab.video.notices import notice
from fetlab.video.reading.access import reading
from fetlab.video.reading.facts import Facts, find_facts
from fetlab.video.reading.opening import Media, logged, open_video
from fetlab.video.reading.pixels import describe, look_over, needs_a_look, to_planes
from fetlab.video.source import Request, Source

# The deinterlacer needs planes of a few rows and columns.
MIN_INTERLACED = 8
# What decoders log of harm that they do not flag.
HARM = re.compile(
    r"Could not find ref|undecodable NALU: [12]?\d\b"  # HEVC
    r"|Frame num gap"  # H.264, when a frame that others need is missing
    r"|CRC mismatch|bad vlc|error (dc|y=|count)"  # FFV1 and Motion JPEG
)
# An unwritten sector. H.264 and HEVC have zeros in a row only before a start code.
BLANK = re.compile(bytes(128) + b"[^\0\1]")

# Chains of FFmpeg's filters, each of which gives one progressive frame for each interlaced one.
Filters = tuple[tuple[str, str], ...]
DEINTERLACE: Filters = (("bwdif", "mode=send_frame"),)
UNDO_TELECINE: Filters = (
    ("fieldmatch", "combmatch=full"),
    ("bwdif", "mode=send_frame:deint=interlaced"),
)

Pictures = Iterator[tuple[Time, av.VideoFrame]]


def open_file(path: Path, request: Request) -> Source:
    """A file's frames, from the one on show at the start of the part that is asked for."""
    facts = find_facts(path, request)
    first, wanted = facts.found.first, facts.wanted
    pictures = takewhile(lambda timed: timed[0] < wanted.stop, _pictures(facts))
    alpha = needs_a_look(first) and look_over(picture for _, picture in pictures)
    info = describe(first, facts.grid.rate, facts.pixel_shape, alpha)
    interlaced = first.interlaced_frame and min(first.width, first.height) >= MIN_INTERLACED
    if interlaced:
        notice("the video is interlaced, and is deinterlaced first")

    def read() -> Iterator[Timed]:
        pictures, resized = _pictures(facts), False
        if interlaced:
            pictures = _filtered(pictures, UNDO_TELECINE if request.film else DEINTERLACE)
        for time, picture in pictures:
            if not resized and (picture.width, picture.height) != (info.width, info.height):
                resized = True
                notice("the frame size changes on the way; all frames get the first one's")
            yield time, to_planes(picture, info)

    slots = facts.damage.wanted if facts.end is None else wanted
    return Source(info, slots, read, facts.end, len(wanted), facts.extras, facts.damage)


def _pictures(facts: Facts) -> Pictures:
    """The pictures from the one on show at the first wanted slot, or the next that decodes."""
    start, early, began = facts.wanted.start, [], False
    with reading(facts.path), open_video(facts.path) as media:
        for time, picture in _decoded(media, facts):
            if time < start:
                early = [(time, picture)]
                continue
            if time > start and not began:
                facts.damage.mark(start, start if early else round(time))
                yield early[0] if early else (start, picture)
            early, began = [], True
            yield time, picture
    if not (began or early):
        raise FetlabError(f"{facts.path} is damaged: no frame of this part decodes")
    yield from early


def _decoded(media: Media, facts: Facts) -> Pictures:
    grid, found = facts.grid, facts.found
    # Only a timestamp of its own tells where a frame belongs, without decoding all before it.
    first = facts.entry if grid.stamps is not None and np.all(np.diff(grid.stamps)) else 0
    packets = islice(filter(None, media.packets(media.stream)), first, found.count)
    gaps = any(grid.gaps())
    time: Time = -1
    key = grid.time(found.keys.get(facts.entry), facts.entry - 1) if facts.entry else 0

    def mark(harmed: Time) -> None:
        if harmed >= key:  # All that follows a key frame is predicted from it.
            facts.damage.mark(max(round(harmed), facts.wanted.start))

    for packet in chain(packets, [None]):
        # A missing frame is only a remark for debuggers, and is no fault where decoding begins.
        with logged(av.logging.DEBUG if gaps and time >= 0 else av.logging.WARNING) as log:
            try:
                pictures, failed = media.decoder.decode(packet), False
            except av.FFmpegError:
                pictures, failed = [], True
        # Before the first picture, frames may simply lack the key frame that they need.
        if packet and (time >= 0 or packet.is_keyframe or packet.dts in found.torn):
            blank = media.decoder.name in ("h264", "hevc") and BLANK.search(bytes(packet))
            logs_harm = any(HARM.search(line) for *_, line in log)
            if failed or blank or logs_harm or packet.dts in found.torn:
                mark(grid.time(packet.pts, time))
            time += failed and time >= 0 and grid.stamps is None
        for picture in pictures:
            # From here on, a patched picture is better than none.
            media.decoder.flags |= Flags.output_corrupt
            if (shown := grid.time(picture.pts, time)) > time:  # Damage can upset the order.
                if picture.is_corrupt:
                    mark(shown)
                yield (time := shown), picture
    if grid.slots is not None and round(time) < grid.slots[-1] and not found.cut:
        facts.damage.mark(round(time) + 1, grid.count)


def _filtered(pictures: Iterable[tuple[Time, av.VideoFrame]], filters: Filters) -> Pictures:
    graph, times = av.filter.Graph(), deque[Time]()
    for number, (time, picture) in enumerate(chain(pictures, [(0, None)])):
        if picture is not None:
            if number == 0:
                layout = picture.width, picture.height, picture.format.name
                source = graph.add_buffer(
                    None, picture.width, picture.height, picture.format, time_base=Fraction(1)
                )
                nodes = [graph.add(*each) for each in filters]
                graph.link_nodes(source, *nodes, graph.add("buffersink")).configure()
            picture = picture.reformat(*layout)
            picture.pts = number
            times.append(time)
        graph.vpush(picture)
        while True:
            try:
                result = graph.vpull()
            except (BlockingIOError, EOFError):
                break
            yield times.popleft(), result
