"""Video files as a steady stream of progressive frames."""

import sys
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from fractions import Fraction
from itertools import chain, islice
from pathlib import Path

import av
import av.filter
import numpy as np
from av.container import InputContainer

from fetlab.errors import FetlabError
from fetlab.video.clip import Frame, StreamInfo
from fetlab.video.framing import ends_early
from fetlab.video.media import open_video, reading
from fetlab.video.notices import notice
from fetlab.video.pixels import describe, has_transparency, to_planes
from fetlab.video.sound import Sound
from fetlab.video.source import DEFAULT_RATE, Excerpt, Source, check_size
from fetlab.video.survey import incomplete, survey
from fetlab.video.timeline import Grid, exact_rate, fill_slots, fit_grid

# A recording may start between keyframes; this many packets are tried for a first picture.
MAX_LEAD_IN = 1000


def open_file(path: Path, excerpt: Excerpt) -> Source:
    """Check a file and plan its reading, with a notice of all that has to change."""
    with open_video(path) as (container, stream):
        first = first_picture(container, stream, path)
        stated = stated_rates(stream)
        tick, origin = stream.time_base or 1 / stated[0], first.pts or 0
        found = survey(path, origin, stated[0], excerpt)
        times = np.sort(np.array(found.times)) - origin
        times = times[times >= 0]
        stamped = bool(
            found.steady_clock
            and found.unstamped == 0
            and first.pts is not None
            and len(times)
            and np.all(np.diff(times))
            # AVI only counts frames in stored order, which B-frames are not shown in.
            and not (container.format.name == "avi" and stream.codec_context.has_b_frames)
        )
        if stamped:
            grid = fit_grid(times, found.end - origin, tick, stated)
        else:
            grid, origin = Grid(stated[0], found.count), stream.start_time or 0
        if found.whole_until is not None and (
            excerpt.duration is None or excerpt.start + excerpt.duration > found.whole_until
        ):
            raise incomplete(path, found.whole_until)
        wanted = excerpt.frames(grid.count, grid.rate)
        info = describe(first, grid.rate, stream.sample_aspect_ratio)
        reader = _Reader(
            path,
            info,
            # Without timestamps the count of packets only approximates that of frames.
            wanted if stamped or excerpt.duration else range(wanted.start, sys.maxsize),
            origin if stamped else None,
            range(found.entry if stamped else 0, found.count),
            first.interlaced_frame and min(first.width, first.height) > 4,
        )
        _announce(container, first, grid, reader.interlaced)
        sound = find_sound(container, path, origin * tick if found.steady_clock else None)
        if sound and excerpt != Excerpt():
            sound = sound.during(wanted, grid.rate)
        return Source(info, len(wanted), reader.frames, sound)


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


def stated_rates(stream: av.VideoStream) -> list[Fraction]:
    """The frame rates that a stream claims, the most trusted first."""
    rates = [stream.guessed_rate, stream.average_rate]
    if rates[0] and stream.time_base and rates[0] * stream.time_base == 1:
        rates.reverse()  # With too few frames to go by, FFmpeg guesses the clock's own rate.
    return [exact_rate(Fraction(rate)) for rate in rates if rate] or [DEFAULT_RATE]


def find_sound(container: InputContainer, path: Path, start: Fraction | None) -> Sound | None:
    """The tracks of a file whose first frame is shown at `start`; None if its clock jumps."""
    tracks = [track for track in container.streams.audio if track.codec_context and track.rate]
    if unknown := len(container.streams.audio) - len(tracks):
        notice(f"{unknown} sound track(s) in an unknown codec are dropped")
    if not tracks:
        return None
    begins = min((track.start_time or 0) * (track.time_base or Fraction(0)) for track in tracks)
    codecs = {track.index: track.codec_context.codec.canonical_name for track in tracks}
    demuxer = container.format.name.split(",")[0]
    if start is None:
        return Sound(path.absolute(), demuxer, codecs, Fraction(0), steady_clock=False)
    return Sound(path.absolute(), demuxer, codecs, start, lead=start - begins)


def _announce(
    container: InputContainer, first: av.VideoFrame, grid: Grid, interlaced: bool
) -> None:
    if grid.repeated or grid.dropped:
        notice(
            f"uneven timing is evened out to {float(grid.rate):g} fps: "
            f"{grid.repeated} frames repeated, {grid.dropped} dropped"
        )
    if interlaced:
        notice("the video is interlaced, and is deinterlaced first")
    if has_transparency(first):
        notice("transparency is dropped")
    if container.streams.subtitles:
        notice("subtitles are dropped")
    if (count := len(container.streams.video)) > 1:
        notice(f"only the main one of {count} picture streams is kept")


@dataclass(frozen=True)
class _Reader:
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
                source = graph.add_buffer(template=picture, time_base=picture.time_base)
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
