"""Frames of rendered shots as the denoiser's network sees them, beside what it should make."""

from pathlib import Path

import cv2
import numpy as np
from tqdm import tqdm

from fetlab.denoising import noise
from fetlab.denoising.cleaning import HINTS, Cleaner
from fetlab.denoising.network import CHROMA_TERMS, TERMS
from fetlab.lab.data.scenes.cameras import film
from fetlab.lab.data.scenes.shapes import SIDE
from fetlab.runtime.parallel import ordered_map

# An example is a stack of planes at half the size of its frame. These are its parts: the evidence;
# the change that luma wants, and where it has lone details; and for each chroma plane its
# terms and then the change that it wants.
PARTS = {
    "terms": 4 * TERMS,
    "scale": 1,
    "hints": HINTS,
    "wanted": 4,
    "lone detail": 4,
    "chroma": 2 * (CHROMA_TERMS + 1),
}
# These parts have four planes for each picture, one for each pixel of a square of 2x2.
IN_SQUARES = "terms", "wanted", "lone detail"
PER_SHOT, LONG_SHOT = 5, 19


def examples_of(seed: int) -> np.ndarray:
    """Some frames of one seed's shot, of shape (PER_SHOT, planes, rows, columns)."""
    random = np.random.default_rng([seed, 1])
    frames = LONG_SHOT if seed % 4 else int(random.choice([1, 2, 3, 4, 5, 6, 6, 7, 8, 9, 9, 12]))
    captured, truth = film(seed, frames, harsh=seed % 5 < 2)
    cleaner = Cleaner(captured, 255, noise.measure(captured, 255))
    # Mostly from the middle, as most of a real shot's frames have neighbours on both sides.
    odds = np.hanning(frames + 2)[1:-1] + 0.15
    examples = []
    for index in random.choice(frames, PER_SHOT, frames < PER_SHOT, odds / odds.sum()):
        (terms, scale, hints), (luma, *chroma) = cleaner.evidence(index)
        true_luma, *true_chroma = ((a + b) / 2 for a, b in zip(*truth[index], strict=True))
        for stack, true in zip(chroma, true_chroma, strict=True):
            stack[-1] = true - stack[-1]
        goals = np.stack([true_luma - luma, _lone_detail(true_luma, scale)])
        examples.append(np.vstack([_squares(terms), scale[None], hints, _squares(goals), *chroma]))
    return np.array(examples, np.float16)


def stored(folder: Path, seeds: range) -> list[np.ndarray]:
    """The examples of some seeds, mapped from files that are made if need be."""
    folder.mkdir(parents=True, exist_ok=True)

    def of_seeds(some: range) -> np.ndarray:
        path = folder / f"{some.start}-{some.stop}.npy"
        if not path.exists():
            partial = path.with_suffix(".partial.npy")
            np.save(partial, np.concatenate(list(ordered_map(examples_of, some))))
            partial.replace(path)
        return np.load(path, mmap_mode="c")

    batches = [seeds[at : at + 50] for at in range(0, len(seeds), 50)]
    return [each for some in tqdm(batches, "scenes", mininterval=30) for each in of_seeds(some)]


def _lone_detail(truth: np.ndarray, scale: np.ndarray) -> np.ndarray:
    """From 0 to 1: how far a bright pixel stands out of even surroundings."""
    detail = (truth - cv2.medianBlur(truth, 5)) / cv2.resize(scale, (SIDE, SIDE))
    roughness = cv2.blur(np.minimum(np.abs(detail), 0.15), (17, 17))
    return np.clip(detail / 0.25 - 0.3, 0, 1) * np.clip(2 - roughness / 0.03, 0, 1)


def _squares(planes: np.ndarray) -> np.ndarray:
    """Each plane as four of half the size, in the order of `network.inputs`."""
    parts = planes.reshape(len(planes), SIDE // 2, 2, SIDE // 2, 2)
    return parts.transpose(0, 2, 4, 1, 3).reshape(-1, SIDE // 2, SIDE // 2)
