"""Take out, before coding, the noise that the codec would pay for and then lose."""

from collections.abc import Sequence

import cv2
import numpy as np

from fetlab.motion.dense.patches import find_flow, refine_flow
from fetlab.motion.padded import Padded
from fetlab.motion.regions import Regions, of_frames
from fetlab.motion.sampling import pulled
from fetlab.runtime.parallel import mapped
from fetlab.video.frames import Frame, to_samples

REACH = 2
FLOW_PIXELS = 1 << 17
# A neighbour that matches exactly counts for this much, and the frame itself for one.
SHARE = 0.5
# A neighbour fades out when it misses by this many times the codec's own error.
TOLERANCE = 2.0


def smoothed(frames: Sequence[Frame], error: float, peak: int) -> list[Frame]:
    """Luma averaged along the motion, for a codec whose mean squared 8-bit `error` is known."""
    gain, scale = 255 / peak, -1 / (TOLERANCE**2 * error)
    small = mapped(lambda frame: Padded.of(frame[0], gain).shrunk(FLOW_PIXELS), frames)
    moves = of_frames([frame[0] for frame in frames])

    def one(at: int) -> Frame:
        own = frames[at][0] * np.float32(gain)
        pull, weights = np.zeros_like(own), np.ones_like(own)
        for other in range(max(at - REACH, 0), min(at + REACH + 1, len(frames))):
            if other == at:
                continue
            busy = Regions.union([moves[at], moves[other]])
            guess = find_flow(small[at].halved(), small[other].halved(), 3, median=5, busy=busy)
            flow = refine_flow(small[at], small[other], guess, 4, median=5, busy=busy)
            mismatch = pulled(Padded.of(frames[other][0], gain), flow, busy).plane - own
            energy = mismatch * mismatch
            local = cv2.blur(energy, (5, 5))
            exponent = cv2.addWeighted(local, 0.7 * scale, energy, 0.3 * scale, np.log(SHARE))
            # Held above the range of denormal numbers, which are slow.
            weight = cv2.exp(np.maximum(exponent, -30, out=exponent))
            weights += weight
            cv2.accumulateProduct(weight, mismatch, pull)
        return to_samples((own + pull / weights) / np.float32(gain), peak), *frames[at][1:]

    return mapped(one, range(len(frames)))
