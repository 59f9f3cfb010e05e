"""Opening one local file with FFmpeg's libraries, and nothing that it points to."""

import re
import threading
import warnings
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from fractions import Fraction
from itertools import chain, islice
from pathlib import Path
from typing import Any, NamedTuple, cast

import av
import av.logging
from av.container import InputContainer
from av.stream import Disposition

from fetlab.runtime.errors import FetlabError
from fetlab.video.extras import HEADERLESS, LONG_PROBE
from fetlab.video.reading.access import check_file, reading
from fetlab.video.reading.framing import ends_early
from fetlab.video.source import MAX_SIZE, check_size

# Formats that name other files or addresses, and those that draw any text as a video.
INDIRECT = {
    "avisynth",
    "concat",
    "dash",
    "hls",
    "imf",
    "rtp",
    "rtsp",
    "sdp",
    "vapoursynth",
    "vobsub",
}
TEXT_ART = {"adf", "bin", "idf", "tty", "xbin"}

# Decoders refuse more than this before they allocate it; they count their padding too.
DECODER_OPTIONS = {"max_pixels": str((MAX_SIZE[0] + 128) * (MAX_SIZE[1] + 128))}
OPEN_OPTIONS = {
    "protocol_whitelist": "file",
    "format_whitelist": ",".join(sorted(av.formats_available - INDIRECT - TEXT_ART)),
    "pattern_type": "none",
}
# Only the image demuxer takes `pattern_type`, and which demuxer it will be is not known beforehand.
warnings.filterwarnings("ignore", "The demuxer did not use these options: {'pattern_type': 'none'}")
# Tags need not be valid text. From version 19, PyAV lets them through unasked.
LENIENCE: dict[str, Any] = (
    {"metadata_errors": "replace"} if int(av.__version__.split(".")[0]) < 19 else {}
)
LIBVPX = {"vp8": "libvpx", "vp9": "libvpx-vp9"}

# What demuxers log when they run out of data.
CUT_SHORT = re.compile("ended prematurely|partial file")
# A recording may start between keyframes; this many packets are tried for a first picture.
MAX_LEAD_IN = 1000
# A demuxer that fails so often in a row has nothing more to give.
MAX_FAILURES = 100
LATE_STREAM = (av.logging.WARNING, "fetlab", "a stream begins too late to be found")

_log_lock = threading.RLock()


class Media(NamedTuple):
    """An open file, its main video stream with a decoder for it, and what opening it logged."""

    container: InputContainer
    stream: av.VideoStream
    decoder: av.VideoCodecContext
    log: list[tuple[int, str, str]]

    def packets(self, *streams: av.VideoStream) -> Iterator[av.Packet | None]:
        """The packets of `streams`, or of all; None wherever some cannot be read."""
        failures = 0
        while failures < MAX_FAILURES:
            try:
                # An empty packet repeats a frame, but would tell the decoder that all is over.
                for packet in filter(lambda each: each.size, self.container.demux(*streams)):
                    failures = 0
                    yield packet
                return
            except IndexError:  # At the end, PyAV trips over a stream that began after the opening.
                self.log.append(LATE_STREAM)
                return
            except av.FFmpegError:
                failures += 1
                yield None

    def pictures(self, packet: av.Packet | None) -> list[av.VideoFrame]:
        """What a packet decodes to, if anything. None asks for the pictures that are held back."""
        with suppress(av.FFmpegError):
            return self.decoder.decode(packet)
        return []

    def first_picture(self) -> av.VideoFrame | None:
        """The first picture that decodes."""
        packets = chain(islice(filter(None, self.packets(self.stream)), MAX_LEAD_IN), [None])
        return next((picture for packet in packets for picture in self.pictures(packet)), None)


def ratio(value: Any) -> Fraction:
    """One of PyAV's fractions, whose type depends on its version; 0 if it is not set."""
    return Fraction(value.numerator, value.denominator) if value else Fraction(0)


def side_data(picture: av.VideoFrame) -> dict[str, bytes]:
    """What a picture carries besides its samples, by FFmpeg's name for each kind."""
    # Older versions of PyAV iterate over the values, and newer ones over the keys.
    kinds = (getattr(each, "type", each) for each in picture.side_data)
    return {kind.name: bytes(picture.side_data[kind]) for kind in kinds}


def _decoder_of(stream: av.VideoStream) -> av.VideoCodecContext:
    """The stream's decoder. Only libvpx reads the transparency of VP8 and VP9."""
    decoder = stream.codec_context
    flags = {key.lower(): value for key, value in stream.metadata.items()}
    if flags.get("alpha_mode") != "1" or decoder.name not in LIBVPX:
        return decoder
    return cast(av.VideoCodecContext, av.CodecContext.create(LIBVPX[decoder.name], "r"))


@contextmanager
def open_video(path: Path, **options: str) -> Iterator[Media]:
    """Open a file, with any further `options` for its demuxer."""

    def opened(options: dict[str, str]) -> InputContainer:
        name, all_options = f"file:{path.absolute()}", OPEN_OPTIONS | options
        return av.open(
            name, "r", options=DECODER_OPTIONS, container_options=all_options, **LENIENCE
        )

    check_file(path)
    with reading(path), logged() as log:
        try:
            container = opened(options)
            if _may_have_late_sound(container):
                container.close()
                log.clear()
                container = opened(options | LONG_PROBE)
        except av.FFmpegError as error:
            _check_logged_size(log)
            if ends_early(path) or CUT_SHORT.search(str(log)):
                raise FetlabError(f"{path} is incomplete: it was cut short") from error
            raise FetlabError(f"{path} is not a video, or is damaged") from error
    with container:
        _check_logged_size(log)
        videos = [
            s for s in container.streams.video if Disposition.attached_pic not in s.disposition
        ]
        if not videos:
            raise FetlabError(f"{path} has no video stream")
        stream = next((s for s in videos if Disposition.default in s.disposition), videos[0])
        if (decoder := stream.codec_context) is None:
            raise FetlabError(f"{path} holds video in a codec that cannot be decoded")
        check_size(decoder.width, decoder.height)
        decoder.options = {**DECODER_OPTIONS, "err_detect": "crccheck"}
        # With threads, decoders no longer flag the frames in which they concealed damage.
        decoder.thread_count = 1
        yield Media(container, stream, _decoder_of(stream), log)


@contextmanager
def logged(least: int = av.logging.WARNING) -> Iterator[list[tuple[int, str, str]]]:
    """FFmpeg's log for this thread, which is all that some faults leave behind."""
    with _log_lock, av.logging.Capture() as errors:
        level, skip_repeated = av.logging.get_level(), av.logging.get_skip_repeated()
        av.logging.set_level(least)
        av.logging.set_skip_repeated(False)
        try:
            yield errors
        finally:
            av.logging.set_level(level)
            av.logging.set_skip_repeated(skip_repeated)


def _may_have_late_sound(container: InputContainer) -> bool:
    sound = [
        track.codec_context and track.codec_context.sample_rate for track in container.streams.audio
    ]
    name = container.format.name
    return name in HEADERLESS and (not all(sound) or (name != "mpegts" and not sound))


def _check_logged_size(log: list[tuple[int, str, str]]) -> None:
    for _, _, message in log:
        if match := re.search(r"Picture size (\d+)x(\d+)", message):
            check_size(int(match[1]), int(match[2]))
