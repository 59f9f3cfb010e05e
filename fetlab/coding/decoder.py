"""From a stream's packets, and nothing else, to twice the captured frames."""

from collections.abc import Iterable, Iterator
from dataclasses import replace
from itertools import chain, islice
from typing import NamedTuple

from fetlab.coding.bitstream import stream
from fetlab.coding.bitstream.codecs import CODECS, codec_of
from fetlab.coding.bitstream.stream import Header
from fetlab.coding.synthesis import rebuild
from fetlab.runtime.errors import FetlabError
from fetlab.runtime.parallel import ordered_map, serial_libraries, thread_count
from fetlab.video.frames import Frame, StreamInfo

# No encoder of ours puts more output luma samples in a GOP: 60 frames of 8192x4320.
MAX_GOP_SAMPLES = 60 * 8192 * 4320
# GOPs decode side by side only while their output frames fit in about this many luma samples.
SAMPLES_IN_FLIGHT = 1 << 27


class Job(NamedTuple):
    """One GOP as it was received: all that `run` needs."""

    header: Header
    payload: bytes
    units: list[bytes]
    info: StreamInfo

    @property
    def output_info(self) -> StreamInfo:
        """The facts of the output video."""
        return replace(self.info, rate=2 * self.header.rate)

    @property
    def samples(self) -> int:
        """Luma samples in its output frames."""
        return sum(self.header.spans) * self.info.width * self.info.height

    @property
    def side_by_side(self) -> int:
        """How many jobs like this fit in one machine's memory."""
        return max(1, min(thread_count() + 1, SAMPLES_IN_FLIGHT // self.samples))


def decode_packets(units: Iterable[bytes], info: StreamInfo) -> tuple[StreamInfo, Iterator[Frame]]:
    """The facts and frames of the output video; see `jobs`."""
    gops = jobs(units, info)
    first = next(gops)
    decoded = ordered_map(run, chain([first], gops), in_flight=first.side_by_side)
    return first.output_info, chain.from_iterable(decoded)


def jobs(units: Iterable[bytes], info: StreamInfo) -> Iterator[Job]:
    """A stream's GOPs.

    Parameters
    ----------
    units
        The packets of either codec in decoding order; the first holds the parameter sets.
    info
        The container's facts. Its rate is not used.

    Raises
    ------
    FetlabError
        For a stream that is not fetlab's, is too new, is damaged or is cut short.
    """
    units, shared = iter(units), b""
    for index, first in enumerate(units):
        codec = CODECS[codec_of(first)]
        payload = codec.header_payload(first)
        if payload is None:
            raise FetlabError(
                "the stream is damaged: a GOP has no header"
                if index
                else "not a fetlab stream: it does not start with fetlab's header"
            )
        header = stream.unpack(payload)
        if header.index != index:
            raise FetlabError(f"the stream is incomplete: GOP {index} is missing")
        own = codec.parameter_sets(first)
        shared = shared or own
        rest = islice(units, len(header.spans) - 1)
        job = Job(header, payload, [first if own else shared + first, *rest], info)
        if job.samples > MAX_GOP_SAMPLES:
            raise FetlabError("the stream is damaged: a GOP claims an absurd size")
        if len(job.units) < len(header.spans):
            break
        if header.last and next(units, None) is not None:
            raise FetlabError("the stream is damaged: frames follow its last GOP")
        yield job
        if header.last:
            return
    raise FetlabError("the stream is cut short: its last frames are missing")


def output_frames(units: Iterable[bytes], info: StreamInfo) -> int:
    """How many frames a stream decodes to, from its headers alone."""
    return sum(sum(job.header.spans) for job in jobs(units, info))


def run(job: Job) -> list[Frame]:
    """One GOP's output frames; they depend on nothing but the job."""
    pictures = CODECS[codec_of(job.units[0])].decode(job.units, job.info)
    if len(pictures) != len(job.header.spans):
        raise FetlabError("the stream is damaged: a frame does not decode")
    stream.verify(job.payload, pictures)
    with serial_libraries():
        return rebuild(job.header, pictures, job.info.peak)
