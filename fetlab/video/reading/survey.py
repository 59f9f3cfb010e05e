"""One pass over a file's packets: its first picture, when the others fall, and what is amiss."""

import re
from array import array
from collections import Counter
from fractions import Fraction
from pathlib import Path

import av

from fetlab.runtime.errors import FetlabError
from fetlab.video.reading.framing import counts_anew, ends_blank, ends_early
from fetlab.video.reading.opening import CUT_SHORT, MAX_LEAD_IN, Media, logged, ratio
from fetlab.video.reading.timeline import exact_rate
from fetlab.video.source import DEFAULT_RATE, Request, check_size

# What demuxers log when they skip data, and when some of a packet is missing.
SKIPPED = re.compile("invalid as first byte|exceeds containing master|Packet mismatch|EBML number")
TORN = re.compile(r"Packet corrupt \(stream = (\d+), dts = (-?\d+)")
# Formats whose header states the duration, but not the length in bytes.
STATED_DURATION = ("flv", "ivf", "matroska,webm", "mxf", "rm")
# In broadcast formats a longer gap is a joint between recordings, in seconds.
LONGEST_GAP = 10
# How far past an excerpt to look for frames that are stored out of order, in seconds.
REORDERING = 2


class Survey:
    """What a file's packets show, up to the end of the part that is asked for. Times count ticks.

    Attributes
    ----------
    format
        FFmpeg's name for the file's kind.
    rates, tick
        The frame rates that the stream claims, the most trusted first, and its clock's step.
    pictures
        The first that decode.
    stamps, keys
        When each frame is shown, in stored order; and when each key frame is, by packet number.
    count, unstamped
        How many packets there are, and how many of them do not say when they are shown.
    clock, end, last_step
        When the last packet is decoded, when the last frame ends, and that packet's duration.
    steady_clock
        False if the timestamps jump.
    cut, skipped, lossy
        Whether the file is cut short, the demuxer skipped data, and any packets may be missing.
    torn
        When the packets are decoded of which a part is missing.
    reach
        By stream number, when it ends, in seconds.
    hidden_first, hidden_later
        By stream number, the ticks that an edit list hides before anything is played, and after.
    """

    def __init__(self, media: Media, path: Path, request: Request) -> None:
        self._media, self._path, self.format = media, path, media.container.format.name
        self.rates = _stated_rates(media.stream)
        self.tick = ratio(media.stream.time_base) or 1 / self.rates[0]
        self.pictures, self.stamps = list[av.VideoFrame](), array("q")
        self.keys, self.torn, self.reach = dict[int, int | None](), set[int](), dict[int, float]()
        self.hidden_first, self.hidden_later = Counter[int](), Counter[int]()
        self.count = self.unstamped = self.end = self.last_step = 0
        self.clock: int | None = None
        self.steady_clock, self.cut, self.skipped, self.lossy = True, False, False, False
        self._read(request)
        self.pictures += media.pictures(None)
        if not self.pictures or (self.cut and self.count == 1 and self.first.is_corrupt):
            fault = "is not a video, or is damaged or incomplete: no frame decodes"
            raise FetlabError(f"{path} {'is incomplete: it was cut short' if self.cut else fault}")
        check_size(self.first.width, self.first.height)

    @property
    def first(self) -> av.VideoFrame:
        """The first picture."""
        return self.pictures[0]

    @property
    def elapsed(self) -> Fraction:
        """The seconds from the first picture up to which no frame is yet to be stored."""
        if self.clock is None or not self.steady_clock:
            return (self.count - 1) / self.rates[0]
        return (self.clock - (self.first.pts or 0)) * self.tick

    def _read(self, request: Request) -> None:
        limit = request.end(request.rate or self.rates[0])
        limit = limit and limit + REORDERING
        enough = (limit or 0) * (request.rate or self.rates[0])
        packet = None
        self._take_in(self._media.log)
        with logged() as log:
            for packet in self._media.packets():
                self._take_in(log)
                if packet is None:
                    self.skipped = self.lossy = True
                    continue
                self._add(packet)
                if self.count > MAX_LEAD_IN and not self.pictures:
                    return
                if limit and self.pictures and self.count > enough and self.elapsed >= limit:
                    if (clock := self.clock) is not None:
                        # Among the frames shown later, some are still unread: they look like gaps.
                        self.stamps = array("q", (time for time in self.stamps if time <= clock))
                        self.end, self.last_step = clock, 0
                    self.cut = False
                    return
            self._take_in(log)
        self.cut = self.cut or packet is None or packet.is_corrupt or ends_early(self._path)
        stated = (self._media.container.duration or 0) / av.time_base
        short = stated - max(self.reach.values(), default=0) > 0.1 + 2 / self.rates[0]
        if packet and self.format == "yuv4mpegpipe":
            self.cut |= (packet.pos or 0) + packet.size < self._path.stat().st_size - len(
                b"FRAME\n"
            ) - 1
        elif short and self.skipped and not self.cut:
            self.end, self.last_step = round(stated / self.tick), 0
        elif short and (self.format in STATED_DURATION or ends_blank(self._path)):
            self.cut = True

    def _take_in(self, log: list[tuple[int, str, str]]) -> None:
        while log:
            *_, message = log.pop()
            if (torn := TORN.match(message)) and int(torn[1]) == self._media.stream.index:
                self.torn.add(int(torn[2]))
            self.cut |= bool(CUT_SHORT.search(message))
            self.skipped |= bool(SKIPPED.search(message))
            self.lossy |= self.skipped or bool(self.torn)

    def _add(self, packet: av.Packet) -> None:
        number, duration = packet.stream_index, packet.duration or 0
        if packet.is_discard:
            (self.hidden_later if number in self.reach else self.hidden_first)[number] += duration
        elif packet.pts is not None and packet.time_base:
            end = (packet.pts + duration) * float(packet.time_base)
            self.reach[number] = max(end, self.reach.get(number, end))
        if number != self._media.stream.index:
            return
        if len(self.pictures) < 2 and (not self.pictures or self.first.interlaced_frame):
            self.pictures += self._media.pictures(packet)
        if packet.dts is not None:
            self._follow_clock(packet, packet.dts)
        # Damage can hide that the first packet is a key frame.
        opens = self.count == 0 and (packet.dts in self.torn or "mp4" in self.format)
        if (packet.is_keyframe or opens) and not packet.is_discard:
            self.keys[self.count] = packet.pts
        if packet.pts is not None and not packet.is_discard:
            self.stamps.append(packet.pts)
            self.end, self.last_step = max(self.end, packet.pts + duration), duration
        self.count += 1
        self.unstamped += packet.pts is None

    def _follow_clock(self, packet: av.Packet, clock: int) -> None:
        step = 0 if self.clock is None else clock - self.clock
        gap = max(step, abs((packet.pts or clock) - clock))
        jumps = step < 0 or (self.format in ("mpeg", "mpegts") and gap * self.tick > LONGEST_GAP)
        # The last packet before a joint between two files only looks torn.
        suspect = packet.is_keyframe and self.clock in self.torn
        if suspect and (jumps or counts_anew(self._path, packet.pos or 0)):
            self.torn.discard(self.clock)
        self.steady_clock &= not jumps
        self.clock = clock


def _stated_rates(stream: av.VideoStream) -> list[Fraction]:
    rates = [ratio(stream.guessed_rate), ratio(stream.average_rate)]
    if rates[0] * ratio(stream.time_base) == 1:
        rates.reverse()  # With too few frames to go by, FFmpeg guesses the clock's own rate.
    return [exact_rate(rate) for rate in rates if rate] or [DEFAULT_RATE]
