"""A pass over a file's packets, without decoding: when its frames fall, and whether it is whole."""

import re
from array import array
from collections import Counter
from dataclasses import dataclass, field
from fractions import Fraction
from pathlib import Path

import av
from av.container import InputContainer

from fetlab.runtime.errors import FetlabError
from fetlab.video.reading.framing import ends_early
from fetlab.video.reading.media import CUT_SHORT, logged_errors, open_video, ratio
from fetlab.video.source import Excerpt

# What demuxers log when they skip data.
SKIPPED = re.compile("invalid as first byte|exceeds containing master|Packet mismatch")
# Formats whose header states the duration, but not the length in bytes.
STATED_DURATION = ("flv", "ivf", "mxf", "rm")
# In broadcast formats a longer gap is a joint between recordings, in seconds.
LONGEST_GAP = 10
# How far past an excerpt to look for frames that are stored out of order, in seconds.
REORDERING = 2


@dataclass
class Survey:
    """What the video packets show, up to the end of an excerpt. Times count ticks.

    Attributes
    ----------
    times
        When each frame is shown, in stored order.
    count, unstamped
        How many packets there are, and how many of them do not say when they are shown.
    end, last_step
        When the last frame ends, and the duration of the frame that is stored last.
    entry
        The number of the packet at which to start decoding.
    steady_clock
        False if the timestamps jump.
    whole_until
        For a file that is cut short: the seconds up to which no frame is missing.
    hidden_first, hidden_later
        By stream number, the ticks that an edit list hides before anything is played, and after.
    """

    times: "array[int]" = field(default_factory=lambda: array("q"))
    count: int = 0
    unstamped: int = 0
    end: int = 0
    last_step: int = 0
    entry: int = 0
    steady_clock: bool = True
    whole_until: Fraction | None = None
    hidden_first: Counter[int] = field(default_factory=Counter)
    hidden_later: Counter[int] = field(default_factory=Counter)


def survey(path: Path, origin: int, rate: Fraction, excerpt: Excerpt) -> Survey:
    """Survey a file whose first frame is shown at `origin`, and whose nominal rate is `rate`."""
    found, opening = Survey(), list[str]()
    with open_video(path, opening) as (container, stream), logged_errors() as log:
        tick = ratio(stream.time_base) or 1 / rate
        start = origin + excerpt.start / tick
        limit = excerpt.duration and excerpt.start + excerpt.duration + REORDERING
        longest_gap = LONGEST_GAP / tick if container.format.name in ("mpeg", "mpegts") else None
        clock, last, reach, broken = None, None, 0.0, False
        playing = set()
        try:
            for packet in container.demux():
                if not packet.size:
                    continue
                last = packet
                if packet.pts is not None and packet.time_base:
                    reach = max(
                        reach, (packet.pts + (packet.duration or 0)) * float(packet.time_base)
                    )
                if (number := packet.stream_index) != stream.index:
                    if packet.is_discard:
                        hidden = found.hidden_later if number in playing else found.hidden_first
                        hidden[number] += packet.duration or 0
                    else:
                        playing.add(number)
                    continue
                if packet.dts is not None:
                    step = 0 if clock is None else packet.dts - clock
                    found.steady_clock &= step >= 0 and not (longest_gap and step > longest_gap)
                    clock = packet.dts
                if packet.pts is not None and not packet.is_discard:
                    found.times.append(packet.pts)
                    found.end = max(found.end, packet.pts + (packet.duration or 0))
                    found.last_step = packet.duration or 0
                    if packet.is_keyframe and excerpt.start and packet.pts <= start:
                        found.entry = found.count
                        log.clear()
                found.count += 1
                found.unstamped += packet.pts is None
                if limit and found.count > limit * rate and ((clock or 0) - origin) * tick >= limit:
                    if clock is not None:
                        # Among the frames shown later, some are still unread: they look like gaps.
                        found.times = array("q", (time for time in found.times if time <= clock))
                        found.end, found.last_step = clock, 0
                    return found
        except av.FFmpegError:
            broken = True
        messages = "".join([*opening, *(message for _, _, message in log)])
        if (
            broken
            or CUT_SHORT.search(messages)
            or ends_early(path)
            or _stops_short(container, last, reach, rate, path)
        ):
            found.count -= 1  # The last packet may be only a part of one.
            elapsed = found.count / rate if clock is None else (clock - origin) * tick
            found.whole_until = max(Fraction(0), elapsed)
        elif SKIPPED.search(messages) and (log or excerpt == Excerpt()):
            raise FetlabError(f"{path} is damaged: some of its frames cannot be found")
    return found


def _stops_short(
    container: InputContainer, last: av.Packet | None, reach: float, rate: Fraction, path: Path
) -> bool:
    if last is None or last.is_corrupt:
        return True
    if container.format.name == "yuv4mpegpipe":
        return (last.pos or 0) + last.size < path.stat().st_size - len(b"FRAME\n") - 1
    if container.format.name in STATED_DURATION and container.duration:
        return container.duration / av.time_base - reach > 0.1 + 2 / rate
    return False


def incomplete(path: Path, whole_until: Fraction) -> FetlabError:
    """The refusal of a file that was cut short, with the way to use what is there."""
    seconds = int(whole_until * 100) / 100
    advice = f"; --duration {seconds:g} takes the part that is there" if seconds else ""
    return FetlabError(f"{path} is incomplete: it was cut short{advice}")
