"""Clean half exposures of noisy frames: measure the noise, clean, solve along the motion, mend."""

from collections.abc import Iterator, Sequence

import numpy as np

from fetlab.allocator import release_freed_memory
from fetlab.parallel import ordered_map
from fetlab.superresolution.denoiser import splitting
from fetlab.superresolution.denoiser.cleaning import UNSEEN, Cleaner
from fetlab.superresolution.denoiser.network import MULTIPLE
from fetlab.superresolution.denoiser.noise import Noise
from fetlab.superresolution.denoiser.rescue import rescued
from fetlab.superresolution.denoiser.settling import settled
from fetlab.superresolution.model import CONTEXT
from fetlab.superresolution.steered import estimator as steered
from fetlab.superresolution.steered.solver import Exposures
from fetlab.video.frames import Frame, to_samples

# The second network takes about 300 bytes a pixel, so larger frames go through it one at a time.
MAX_PIXELS_SIDE_BY_SIDE = 1 << 20
# Above this many pixels, the fast preset runs the first network on a quarter of them.
MAX_PIXELS_IN_FULL = 1 << 19
EFFORTS = {
    "best": steered.Effort(splitting.SCHEDULE, steered.FAST.chroma),
    "fast": steered.FAST,
}


def denoised_halves(
    frames: Sequence[Frame], wanted: Sequence[int], noise: Noise, peak: int, preset: str
) -> Iterator[tuple[Frame, Frame]]:
    """The two halves of each wanted frame, given consecutive frames of one shot.

    The fast preset leaves out the second network.
    """
    shapes = [plane.shape for plane in frames[0]]
    frames = [extended(frame) for frame in frames]
    cleaner = Cleaner(frames, peak, noise)
    large = frames[0][0].size > MAX_PIXELS_SIDE_BY_SIDE
    rough = preset == "fast" and frames[0][0].size > MAX_PIXELS_IN_FULL
    cleaned: dict[int, Frame] = {}

    def captured(at: int) -> np.ndarray:
        return frames[at][0] * np.float32(255 / peak)

    def clean(at: int) -> Frame:
        luma, *chroma = cleaner.cleaned(at, rough)
        return rescued(luma, captured(at), noise), *chroma

    def batch_halves(batch: Sequence[int]) -> Iterator[tuple[Frame, Frame]]:
        nearby = range(max(batch[0] - CONTEXT, 0), min(batch[-1] + CONTEXT + 1, len(frames)))
        missing = [at for at in nearby if at not in cleaned]
        cleaned.update(zip(missing, ordered_map(clean, missing), strict=True))
        # The next batch shares only its context with this one.
        given = [cleaned[at] if at > batch[-1] - CONTEXT else cleaned.pop(at) for at in nearby]
        levels = noise.level, noise.chroma + UNSEEN, noise.chroma + UNSEEN
        given = list(zip(*map(settled, zip(*given, strict=True), levels), strict=True))
        luma, *chroma = steered.solve_planes(given, 255, EFFORTS[preset])
        del given
        release_freed_memory()

        def halves(at: int) -> tuple[Frame, Frame]:
            index = at - nearby.start
            if preset == "best" and luma.flows:
                pairs = [splitting.split(luma, index, captured(at), noise)]
            else:
                pairs = [_split(luma, index)]
            pairs += [_split(plane, index) for plane in chroma]
            first, second = (to_frame(half, shapes, peak) for half in zip(*pairs, strict=True))
            return first, second

        return ordered_map(halves, batch, in_flight=1 if large and preset == "best" else None)

    for batch in steered.batches(frames[0], wanted):
        yield from batch_halves(batch)
        release_freed_memory()


def _split(plane: Exposures, index: int) -> list[np.ndarray]:
    """The halves that the solver found, corrected as by the fast preset."""
    whole = plane.whole(index)
    detail = steered.corrected(plane, index, steered.TRANSFER * steered.cautious_weights())
    return [whole + detail, whole - detail]


def extended(frame: Frame) -> Frame:
    """A frame whose edges are repeated up to sides that the networks take."""
    luma = np.array(frame[0].shape)
    full = -(-luma // MULTIPLE) * MULTIPLE
    if (full == luma).all():
        return frame
    steps = (np.where((plane.shape < luma), 2, 1) for plane in frame)
    extras = (full // step - plane.shape for plane, step in zip(frame, steps, strict=True))
    return tuple(
        np.pad(plane, [(0, extra[0]), (0, extra[1])], "edge")
        for plane, extra in zip(frame, extras, strict=True)
    )


def to_frame(planes: Sequence[np.ndarray], shapes: Sequence[tuple[int, ...]], peak: int) -> Frame:
    """Planes in grey levels as samples, cut back to their `shapes`."""
    cut = (plane[:rows, :columns] for plane, (rows, columns) in zip(planes, shapes, strict=True))
    return tuple(to_samples(plane * np.float32(peak / 255), peak) for plane in cut)
