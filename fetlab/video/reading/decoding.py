"""Decoding a file's pictures into the slots of a grid, without letting damage through."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from fractions import Fraction
from itertools import chain, islice
from pathlib import Path

import av
import av.filter
from av.container import InputContainer

from fetlab.errors import FetlabError
from fetlab.video.frames import Frame, StreamInfo
from fetlab.video.notices import notice
from fetlab.video.reading.framing import ends_early
from fetlab.video.reading.media import open_video, reading
from fetlab.video.reading.pixels import to_planes
from fetlab.video.reading.survey import incomplete
from fetlab.video.reading.timeline import fill_slots
from fetlab.video.source import check_size

# A recording may start between keyframes; this many packets are tried for a first picture.
MAX_LEAD_IN = 1000


def first_picture(container: InputContainer, stream: av.VideoStream, path: Path) -> av.VideoFrame:
    """The first picture that decodes."""
    try:
        for packet in islice(container.demux(stream), MAX_LEAD_IN):
            try:
                pictures = stream.decode(packet)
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
    """Decodes the `wanted` slots, from these `packets`; by order if `origin` is None."""

    path: Path
    info: StreamInfo
    wanted: range
    origin: int | None
    packets: range
    interlaced: bool

    def frames(self) -> Iterator[Frame]:
        with reading(self.path), open_video(self.path) as (container, stream):
            slotted = self._decode(container, stream)
            pictures = fill_slots(slotted, self.wanted, hold_last=self.origin is not None)
            for picture in _deinterlace(pictures) if self.interlaced else pictures:
                yield to_planes(picture, self.info)

    def _decode(
        self, container: InputContainer, stream: av.VideoStream
    ) -> Iterator[tuple[int, av.VideoFrame]]:
        slot, resized = -1, False
        slots_per_tick = float((stream.time_base or 0) * self.info.rate)
        # An empty packet repeats a frame, but would tell the decoder that the stream is over.
        packets = (packet for packet in container.demux(stream) if packet.size)
        for packet in chain(islice(packets, self.packets.start, self.packets.stop), [None]):
            try:
                pictures = stream.decode(packet)
            except av.FFmpegError as error:
                if slot < 0:
                    continue
                raise self._damage(slot + 1) from error
            for picture in pictures:
                if self.origin is None or picture.pts is None:
                    slot += 1
                else:
                    slot = round((picture.pts - self.origin) * slots_per_tick)
                if picture.is_corrupt and slot in self.wanted:
                    raise self._damage(slot)
                if not resized and (picture.width, picture.height) != (
                    self.info.width,
                    self.info.height,
                ):
                    resized = True
                    notice("the frame size changes on the way; all frames get the first one's")
                yield slot, picture
        if slot < 0:
            raise self._damage(self.wanted.start)

    def _damage(self, slot: int) -> FetlabError:
        return FetlabError(
            f"{self.path} is damaged or incomplete at {float(slot / self.info.rate):.2f} s; "
            "--start and --duration can pick a part that is whole"
        )


def _deinterlace(pictures: Iterable[av.VideoFrame]) -> Iterator[av.VideoFrame]:
    """One progressive frame for each interlaced one."""
    graph = av.filter.Graph()
    for number, picture in enumerate(chain(pictures, [None])):
        if picture is not None:
            if number == 0:
                layout = picture.width, picture.height, picture.format.name
                source = graph.add_buffer(
                    None, picture.width, picture.height, picture.format, time_base=Fraction(1)
                )
                nodes = graph.add("bwdif", "mode=send_frame"), graph.add("buffersink")
                graph.link_nodes(source, *nodes).configure()
            picture = picture.reformat(*layout)
            picture.pts = number
        graph.vpush(picture)
        while True:
            try:
                yield graph.vpull()
            except (BlockingIOError, EOFError):
                break
