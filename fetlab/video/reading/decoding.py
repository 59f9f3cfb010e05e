"""Decoding a file's pictures, with their times, without letting damage through."""

from collections import deque
from collections.abc import Iterable, Iterator
from contextlib import suppress
from dataclasses import dataclass
from fractions import Fraction
from itertools import chain, islice
from pathlib import Path

import av
import av.filter
from av.container import InputContainer

from fetlab.runtime.errors import FetlabError
from fetlab.video.frames import StreamInfo, Time, Timed
from fetlab.video.notices import notice
from fetlab.video.reading.access import reading
from fetlab.video.reading.framing import ends_early
from fetlab.video.reading.media import decoder_of, open_video, ratio
from fetlab.video.reading.pixels import to_planes
from fetlab.video.reading.survey import incomplete
from fetlab.video.reading.timeline import Grid
from fetlab.video.source import check_size

# A recording may start between keyframes; this many packets are tried for a first picture.
MAX_LEAD_IN = 1000

# Chains of FFmpeg's filters, each of which gives one progressive frame for each interlaced one.
Filters = tuple[tuple[str, str], ...]
DEINTERLACE: Filters = (("bwdif", "mode=send_frame"),)
UNDO_TELECINE: Filters = (
    ("fieldmatch", "combmatch=full"),
    ("bwdif", "mode=send_frame:deint=interlaced"),
)

Pictures = Iterator[tuple[Time, av.VideoFrame]]


def first_picture(container: InputContainer, stream: av.VideoStream, path: Path) -> av.VideoFrame:
    """The first picture that decodes."""
    decoder = decoder_of(stream)
    try:
        for packet in islice(container.demux(stream), MAX_LEAD_IN):
            try:
                pictures = decoder.decode(packet)
            except av.FFmpegError:
                continue
            if pictures:
                check_size(pictures[0].width, pictures[0].height)
                return pictures[0]
    except av.FFmpegError as error:
        raise FetlabError(f"{path} is damaged: it cannot be read") from error
    if ends_early(path):
        raise incomplete(path, Fraction(0))
    raise FetlabError(f"{path} is not a video, or is damaged or incomplete: no frame decodes")


@dataclass(frozen=True)
class Decoding:
    """Decodes these `packets`, for the `wanted` slots of a grid; by order if `origin` is None."""

    path: Path
    grid: Grid
    wanted: range
    origin: int | None
    packets: range

    def frames(self, info: StreamInfo, filters: Filters) -> Iterator[Timed]:
        """The frames from the one on show at the first wanted slot, to the packets' end."""
        pictures, resized = self._pictures(), False
        for time, picture in _filtered(pictures, filters) if filters else pictures:
            if not resized and (picture.width, picture.height) != (info.width, info.height):
                resized = True
                notice("the frame size changes on the way; all frames get the first one's")
            yield time, to_planes(picture, info)

    def wanted_pictures(self) -> Iterator[av.VideoFrame]:
        """The wanted pictures, as far as they are whole."""
        with suppress(FetlabError):
            for time, picture in self._pictures():
                if time >= self.wanted.stop:
                    return
                yield picture

    def _pictures(self) -> Pictures:
        with reading(self.path), open_video(self.path) as (container, stream):
            early = []
            for timed in self._decode(container, stream):
                if timed[0] < self.wanted.start:
                    early = [timed]
                    continue
                yield from [timed] if timed[0] == self.wanted.start else [*early, timed]
                early = []
            yield from early

    def _decode(self, container: InputContainer, stream: av.VideoStream) -> Pictures:
        time: Time = -1
        decoder, tick = decoder_of(stream), ratio(stream.time_base)
        # An empty packet repeats a frame, but would tell the decoder that the stream is over.
        packets = (packet for packet in container.demux(stream) if packet.size)
        for packet in chain(islice(packets, self.packets.start, self.packets.stop), [None]):
            try:
                pictures = decoder.decode(packet)
            except av.FFmpegError as error:
                if time < 0:
                    continue
                raise self._damage(time + 1) from error
            for picture in pictures:
                if self.origin is None or picture.pts is None:
                    time += 1
                else:
                    time = self.grid.time((picture.pts - self.origin) * tick)
                if picture.is_corrupt and round(time) >= self.wanted.start:
                    raise self._damage(time)
                yield time, picture
        if time < 0:
            raise self._damage(self.wanted.start)

    def _damage(self, time: Time) -> FetlabError:
        return FetlabError(
            f"{self.path} is damaged or incomplete at {float(time / self.grid.rate):.2f} s; "
            "--start and --duration can pick a part that is whole"
        )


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
