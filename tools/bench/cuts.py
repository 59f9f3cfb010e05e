"""Misses and false alarms of the cut detector, on shots that are spliced and spoiled on purpose."""

from collections.abc import Callable, Iterable, Iterator
from itertools import accumulate, permutations
from pathlib import Path

import cv2
import numpy as np

from fetlab.motion.cuts import split_shots
from fetlab.video.frames import to_samples
from tools.bench import triplets
from tools.bench.contest import Rows, footage

SIZE = (256, 144)
# Frames of each shot, frames of each clip to take them from, and the most splices of each kind.
SHOT, FRAMES, SPLICES = 4, 28, 60
# Pixels a frame.
PAN_SPEEDS = (24, 48, 72)

# Some luma frames, and the numbers of those that start a new shot.
Case = tuple[np.ndarray, list[int]]


def run(clips: Path | None) -> dict[str, Rows]:
    """Splice the clips of the folder's `fet`, `sharp` and `blur`, or the sample clips."""
    folders = [clips / kind for kind in ("fet", "sharp", "blur")] if clips else []
    found = [footage(each, FRAMES) for each in folders if each.is_dir()] or [footage(None, FRAMES)]
    # The same scene at two sizes is not another shot.
    named = {label.split()[0].split("_")[0]: clip for each in found for label, clip in each.items()}
    shots = [
        np.stack([cv2.resize(luma, SIZE, interpolation=cv2.INTER_AREA) for luma in clip.luma])
        for clip in named.values()
    ]
    kinds = cases(shots)
    for name, folder in triplets.sets(clips).items():
        kinds[f"{name}, first and last frame"] = (
            (np.stack([cv2.cvtColor(each, cv2.COLOR_RGB2GRAY) for each in scene[::2]]), [])
            for scene in triplets.scenes(folder)
        )
    return {"Scene cuts": [{"video": kind, **tally(each)} for kind, each in kinds.items()]}


def cases(shots: list[np.ndarray]) -> dict[str, Iterable[Case]]:
    """Each kind of video, made from some shots of `SIZE`."""
    pairs = list(permutations(shots, 2))
    pairs = [pairs[k] for k in np.random.default_rng(0).permutation(len(pairs))[:SPLICES]]

    def spliced(
        spoil: Callable[[np.ndarray], np.ndarray] = np.asarray, step: int = 1, length: int = SHOT
    ) -> Iterator[Case]:
        for a, b in pairs:
            frames = spoil(np.concatenate([a[::step][:length], b[::step][:length]]))
            yield frames, [len(frames) // 2]

    return {
        "plain": spliced(),
        "two frames alone": spliced(length=1),
        "every sixth frame": spliced(step=6),
        "upright, between bars": spliced(lambda frames: _barred(frames, 88, 0)),
        "letterboxed": spliced(lambda frames: _barred(frames, 0, 24)),
        "on twos": spliced(lambda frames: frames.repeat(2, axis=0), step=2),
        "on threes": spliced(lambda frames: frames.repeat(3, axis=0), step=3),
        "dark, noisy and flickering": spliced(_at_night),
        "fast pans": _pans(shots),
    }


def tally(examples: Iterable[Case]) -> dict[str, int]:
    """How many cuts there are and are missed, and how many other changes are taken for cuts."""
    counts = np.zeros(4, int)
    for frames, cuts in examples:
        lengths = [len(list(shot)) for shot in split_shots(zip(frames), 255)]
        found, true = set(accumulate(lengths[:-1])), set(cuts)
        counts += len(true), len(true - found), len(frames) - 1 - len(true), len(found - true)
    return dict(zip(("cuts", "missed", "other gaps", "false alarms"), counts.tolist(), strict=True))


def _barred(frames: np.ndarray, across: int, down: int) -> np.ndarray:
    shown = frames[:, down : SIZE[1] - down, across : SIZE[0] - across]
    return np.pad(shown, ((0, 0), (down, down), (across, across)), constant_values=16)


def _at_night(frames: np.ndarray) -> np.ndarray:
    random = np.random.default_rng(0)
    gains = 0.4 * random.uniform(0.8, 1.2, (len(frames), 1, 1))
    return to_samples(random.normal(16 + gains * frames, 8), 255)


def _pans(shots: list[np.ndarray]) -> Iterator[Case]:
    """Along a strip of all the shots' first frames."""
    strip = np.hstack([shot[0] for shot in shots])
    for speed in PAN_SPEEDS:
        starts = range(0, strip.shape[1] - SIZE[0], speed)
        yield np.stack([strip[:, start : start + SIZE[0]] for start in starts]), []
