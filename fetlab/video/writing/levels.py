"""The H.264 level that a run of packets needs (Table A-1 of the standard).

GOPs are coded apart, at the level of the captured rate. Only the whole stream shows whether it
holds shorter frames, or more bits, than that level allows.
"""

import math
from collections.abc import Sequence

from fetlab.video.frames import StreamInfo

# Macroblocks a second, in a frame and in all reference frames; kbit/s; kbit in the buffer.
LIMITS = {
    10: (1485, 99, 396, 64, 175),
    9: (1485, 99, 396, 128, 350),  # level 1b
    11: (3000, 396, 900, 192, 500),
    12: (6000, 396, 2376, 384, 1000),
    13: (11880, 396, 2376, 768, 2000),
    20: (11880, 396, 2376, 2000, 2000),
    21: (19800, 792, 4752, 4000, 4000),
    22: (20250, 1620, 8100, 4000, 4000),
    30: (40500, 1620, 8100, 10000, 10000),
    31: (108000, 3600, 18000, 14000, 14000),
    32: (216000, 5120, 20480, 20000, 20000),
    40: (245760, 8192, 32768, 20000, 25000),
    41: (245760, 8192, 32768, 50000, 62500),
    42: (522240, 8704, 34816, 50000, 62500),
    50: (589824, 22080, 110400, 135000, 135000),
    51: (983040, 36864, 184320, 240000, 240000),
    52: (2073600, 36864, 184320, 240000, 240000),
    60: (4177920, 139264, 696320, 240000, 240000),
    61: (8355840, 139264, 696320, 480000, 480000),
    62: (16711680, 139264, 696320, 800000, 800000),
}
# Bits that a profile allows for each kbit of the table.
PROFILE_BITS = {100: 1250, 110: 3000, 122: 4000, 244: 4000}
SPS_START = b"\0\0\1\x67"


def reference_frames(info: StreamInfo) -> int:
    """How many reference frames fit in the lowest level for this size and rate."""
    blocks = _macroblocks(info)
    fitting = (
        stored
        for speed, size, stored, *_ in LIMITS.values()
        if blocks <= size and blocks * info.rate <= speed
    )
    return next(fitting, LIMITS[62][2]) // blocks


def relabelled(unit: bytes, packets: Sequence[tuple[int, int]], info: StreamInfo) -> bytes:
    """A stream's first unit, its level raised to suit the (bytes, span) of all its packets."""
    at = unit.index(SPS_START) + len(SPS_START)
    profile, _, declared = unit[at : at + 3]
    scale, tick = PROFILE_BITS.get(profile, 1000), 1 / (2 * info.rate)
    blocks_a_second = _macroblocks(info) / (tick * min(span for _, span in packets))

    def holds(level: int) -> bool:
        speed, *_, bitrate, buffer = LIMITS[level]
        if blocks_a_second > speed:
            return False
        backlog, drained = 0.0, float(bitrate * tick)
        for size, span in packets:
            backlog += 8 * size / scale
            if backlog > buffer:
                return False
            backlog = max(backlog - span * drained, 0)
        # A short file could hide any rate in the buffer.
        return sum(8 * size / scale - span * drained for size, span in packets) <= 0

    levels = list(LIMITS)
    level = next(filter(holds, levels[levels.index(declared) :]), levels[-1])
    return unit[: at + 2] + bytes([level]) + unit[at + 3 :]


def _macroblocks(info: StreamInfo) -> int:
    return math.ceil(info.width / 16) * math.ceil(info.height / 16)
