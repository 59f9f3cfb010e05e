"""From a stream's packets, and nothing else, to twice the captured frames.

GOPs decode on their own, so a stream that was cut, joined or damaged gives what is there. A GOP
that fails its checksum is shown as a player would show it.
"""

from collections.abc import Iterable, Iterator
from contextlib import suppress
from dataclasses import dataclass, replace
from fractions import Fraction
from itertools import accumulate, chain, islice, pairwise, repeat

from fetlab.coding.bitstream import stream
from fetlab.coding.bitstream.codecs import CODECS
from fetlab.coding.bitstream.stream import MAX_OUTPUT_FRAMES, Header
from fetlab.coding.synthesis import rebuild
from fetlab.papers.trellis.graph import MR
from fetlab.papers.trellis.pictures import salvage
from fetlab.runtime.errors import FetlabError
from fetlab.runtime.parallel import serial_libraries, thread_count
from fetlab.video.damage import Damage
from fetlab.video.frames import Frame, StreamInfo
from fetlab.video.packets import CodedStream, Unit

# No encoder of ours puts more output luma samples in a GOP: 60 frames of 8192x4320.
MAX_GOP_SAMPLES = 60 * 8192 * 4320
# GOPs decode side by side only while their output frames fit in about this many luma samples.
SAMPLES_IN_FLIGHT = 1 << 27
# So many GOPs are searched for a header that can be read.
MAX_HEADLESS = 8
# Joined streams may be this many seconds apart, by their sound's padding, and still run on.
UNHEARD = Fraction(1, 20)


@dataclass(frozen=True)
class Received:
    """One GOP's packets, with its header if that can be read, and the parameter sets in force."""

    units: list[Unit]
    payload: bytes | None
    header: Header | None
    shared: bytes
    codec: str
    info: StreamInfo

    @property
    def time(self) -> Fraction | None:
        """When it begins, if the container says."""
        return self.units[0].time

    @property
    def is_complete(self) -> bool:
        """Whether it has all the packets that its header counts."""
        return self.header is not None and len(self.units) == len(self.header.spans)

    def pictures(self) -> dict[int, Frame]:
        """What decodes, in display order, by the number of its packet."""
        first, *rest = (unit.data for unit in self.units)
        shared = self.shared if self.codec == "h264" else b""  # In AV1, each GOP has its own.
        return salvage(CODECS[self.codec].DECODER, [shared + first, *rest], self.info)

    def is_intact(self, pictures: dict[int, Frame] | None = None) -> bool:
        """Whether header and pictures are exactly what the encoder saw."""
        pictures = self.pictures() if pictures is None else pictures
        return stream.matches(self.payload or b"", pictures.values())

    def offsets(self, rate: Fraction) -> list[int] | None:
        """At which of its output frames each packet is shown, if the container says."""
        times = [unit.time for unit in self.units if unit.time is not None]
        if len(times) < len(self.units):
            return None
        return [min(max(round((time - times[0]) * rate), 0), MAX_OUTPUT_FRAMES) for time in times]


@dataclass(frozen=True)
class DecodeTask:
    """All that `run` needs.

    Attributes
    ----------
    frames, wanted
        The output frames that the GOP covers, and those of them to give.
    cut
        Whether the stream breaks off in this GOP, or at its end.
    after_loss
        Whether whole GOPs are missing before it.
    """

    gop: Received
    rate: Fraction
    frames: range
    wanted: range
    cut: bool
    after_loss: bool

    @property
    def samples(self) -> int:
        """Luma samples in its output frames."""
        return len(self.frames) * self.gop.info.width * self.gop.info.height

    @property
    def side_by_side(self) -> int:
        """How many jobs like this fit in one machine's memory."""
        return max(1, min(thread_count() + 1, SAMPLES_IN_FLIGHT // self.samples))


@dataclass(frozen=True)
class Decoded:
    """A job's frames, for `start` up to `stop`; none if no picture decodes."""

    start: int
    stop: int
    frames: list[Frame]
    intact: bool


def output_rate(coded: CodedStream) -> Fraction:
    """Twice the captured rate. It refuses a stream that is not fetlab's, or is too new."""
    gops = [gop for gop in islice(_gops(coded), MAX_HEADLESS) if gop.payload is not None]
    if not gops:
        raise FetlabError(f"{coded.name} is not a fetlab stream: it lacks fetlab's header")
    if readable := [(gop.header.rate, gop) for gop in gops if gop.header]:
        if len({rate for rate, _ in readable}) > 1:
            readable = [next((each for each in readable if each[1].is_intact()), readable[0])]
        return 2 * readable[0][0]
    # The checksum tells a flipped bit in the only GOP's version from a version that is new.
    payload = gops[0].payload or b""
    for version in range(1, stream.FORMAT_VERSION + 1):
        if len(gops) == 1 and replace(gops[0], payload=bytes([version]) + payload[1:]).is_intact():
            return 2 * stream.unpack(bytes([version]) + payload[1:]).rate
    stream.check_version(payload)
    return 2 * coded.info.rate


def jobs(coded: CodedStream, rate: Fraction) -> Iterator[DecodeTask]:
    """A stream's GOPs, each at its place among output frames of `rate`."""
    at, previous = 0, None
    for received, following in pairwise(chain(_gops(coded), [None])):
        assert received is not None
        gop = replace(received, header=_believed(received, rate))
        header = gop.header
        step = header.index - previous.index if header and previous and not previous.last else 0
        # The headers' own count is exact, so the container's clock only bridges breaks in it.
        if step != 1 and gop.time is not None:
            near = abs(gop.time - at / rate) < max(UNHEARD, 1 / rate)
            at = at if previous and near else round(gop.time * rate)
        length = _length(gop, rate)
        if not header and (end := following.time if following else coded.duration):
            length = min(max(round(end * rate) - at, length), MAX_OUTPUT_FRAMES)
        cut = not following and header is not None and not (header.last and gop.is_complete)
        yield DecodeTask(gop, rate, range(at, at + length), range(at, at + length), cut, step > 1)
        at, previous = at + length, header if gop.is_complete else None


def run(job: DecodeTask) -> Decoded:
    """One GOP's output frames; they depend on nothing but the job."""
    gop, header, pictures = job.gop, job.gop.header, job.gop.pictures()
    complete = gop.is_complete
    # A stream may break off inside its last packet.
    intact = (
        gop.is_intact(pictures) if complete else job.cut and len(pictures) >= len(gop.units) - 1
    )
    frames = _as_played(job, pictures)
    if header and frames and (intact or not complete):
        starts = accumulate(header.spans[:-1], initial=0)
        held = (
            list(pictures.values())
            if complete
            else [frames[min(at, len(frames) - 1)] for at in starts]
        )
        try:
            with serial_libraries():
                frames = rebuild(header, held, gop.info.peak)
        except FetlabError:
            intact = False
    part = slice(job.wanted.start - job.frames.start, job.wanted.stop - job.frames.start)
    return Decoded(job.wanted.start, job.wanted.stop, frames[part], intact)


def join(results: Iterable[Decoded], wanted: range, damage: Damage) -> Iterator[Frame]:
    """The `wanted` frames. Where there is none, the last good one is held."""
    due, held = wanted.start, None
    for result in results:
        if not result.intact:
            damage.mark(result.start, result.stop)
        for at, frame in enumerate(result.frames, result.start):
            if at >= due:
                yield from repeat(held or frame, at - due)
                yield (held := frame)
                due = at + 1
    if held is None:
        raise FetlabError(f"{damage.name} is damaged: no frame decodes")
    yield from repeat(held, wanted.stop - due)


def _gops(coded: CodedStream) -> Iterator[Received]:
    """A GOP starts with a header, or else where the one before it is full or a key frame comes."""
    codec, gop = CODECS[coded.codec], None
    for unit in coded.units():
        payload, header, own = None, None, b""
        with suppress(FetlabError):
            if (payload := codec.header_payload(unit.data)) is not None or gop is None:
                own = codec.parameter_sets(unit.data)
                header = stream.unpack(payload or b"")
        room = len(gop.header.spans) if gop and gop.header else MAX_OUTPUT_FRAMES
        if gop and payload is None and not unit.keyframe and len(gop.units) < room:
            gop.units.append(unit)
            continue
        shared = gop.shared if gop else own
        if gop:
            yield gop
        received = Received([unit], payload, header, shared, coded.codec, coded.info)
        if gop and header and header.index == 0 and own not in (b"", shared):
            received = replace(received, shared=own)
            if not received.pictures():
                raise FetlabError(f"{coded.name} joins streams of different frame size or layout")
        gop = received
    if gop:
        yield gop


def _believed(gop: Received, rate: Fraction) -> Header | None:
    """A GOP's header, unless it is at odds with the container and the checksum blames it."""
    header, offsets = gop.header, gop.offsets(rate)
    if header is None or sum(header.spans) * gop.info.width * gop.info.height > MAX_GOP_SAMPLES:
        return None
    agrees = set(offsets or ()) <= set(accumulate(header.spans[:-1], initial=0))
    if agrees and 2 * header.rate == rate:
        return header
    if not gop.is_intact():
        return None
    if 2 * header.rate != rate:
        raise FetlabError(f"streams of {rate / 2} and {header.rate} fps are joined; cut them apart")
    return header


def _length(gop: Received, rate: Fraction) -> int:
    """How many output frames a GOP is sure to cover with the packets that it has."""
    spans = gop.header.spans if gop.header else [MR] * len(gop.units)
    if gop.is_complete or not (offsets := gop.offsets(rate)):
        return sum(spans[: len(gop.units)])
    span_at = dict(zip(accumulate(spans, initial=0), spans, strict=False)) if gop.header else {}
    return max(offsets) + span_at.get(max(offsets), 1)


def _as_played(job: DecodeTask, pictures: dict[int, Frame]) -> list[Frame]:
    """For each of a GOP's output frames, the picture that is on show."""
    gop = job.gop
    if offsets := gop.offsets(job.rate):
        shown = {offsets[number]: picture for number, picture in pictures.items()}
    else:
        starts = accumulate(gop.header.spans if gop.header else repeat(MR), initial=0)
        shown = dict(zip(starts, pictures.values(), strict=False))
    frames = list(islice(shown.values(), 1))
    for at in range(1, len(job.frames)) if frames else ():
        frames.append(shown.get(at, frames[-1]))
    return frames
