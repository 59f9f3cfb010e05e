"""The best preset: learn to rebuild every other known frame, then fill the real gaps."""

import math
from collections import deque
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from functools import partial
from itertools import chain, islice, pairwise, product

import numpy as np

from fetlab.interpolation.aligned.paths import chroma_steps
from fetlab.interpolation.aligned.pictures import Picture
from fetlab.interpolation.aligned.samples import Alignment, Guess, Samples, align
from fetlab.interpolation.aligned.spans import Surroundings, surroundings
from fetlab.interpolation.aligned.weights import Network, weigh, weighted_sum
from fetlab.interpolation.model import Gap
from fetlab.motion.symmetric import CROSS, grid
from fetlab.motion.warp import CUBIC
from fetlab.parallel import ordered_map, serial_libraries
from fetlab.video.frames import Frame, to_samples

# Beside an object's edge, the right vector is usually that of a pixel a little way off.
GUESSES = (
    Guess("main"),
    Guess("smooth"),
    Guess("forward", bent=False),
    Guess("backward", bent=False),
    Guess(None, bent=False),
    *(Guess("main", (8 * x, 8 * y)) for x, y in CROSS),
)

# A round of training comes every PERIOD frames, and learns from some pixels of the first few.
PERIOD, WINDOW, EXAMPLES = 96, 32, 150_000

# Pictures are made in tiles of at most so many rows and columns, which bounds the memory.
# The margin covers the widest filter, so no seam shows.
TILE, MARGIN = (144, 192), 6

Tile = tuple[slice, slice]


@dataclass(frozen=True)
class Recipe:
    """The parts of the model, which the ablation leaves out in turn."""

    guesses: tuple[Guess, ...] = GUESSES
    trained: bool = True
    taps: bool = True


FULL = Recipe()


def gaps(shot: Iterable[Frame], peak: int, recipe: Recipe = FULL) -> Iterator[Gap]:
    """A picture maker for each gap of a shot."""
    networks: deque[Network | None] = deque()

    def studied(frames: Iterator[Frame]) -> Iterator[Frame]:
        network = None
        while window := deque(islice(frames, WINDOW)):
            if recipe.trained:
                network = learn(list(window), peak, recipe, network)
            studied_frames = (window.popleft() for _ in range(len(window)))
            for frame in chain(studied_frames, islice(frames, PERIOD - WINDOW)):
                networks.append(network)
                yield frame

    for around in surroundings(studied(iter(shot)), peak):
        yield partial(render, around, networks.popleft(), recipe)


def learn(
    frames: Sequence[Frame], peak: int, recipe: Recipe = FULL, network: Network | None = None
) -> Network | None:
    """Train on the frames at half their rate, where the frames in between are known."""
    if len(frames) < 3:
        return network
    # A short window needs both its even and its odd frames.
    starts = (0, 1) if len(frames) <= WINDOW // 2 else (0,)
    count = EXAMPLES // sum(len(frames[start + 2 :: 2]) for start in starts)

    def examples(job: tuple[int, tuple[Surroundings, Frame]]) -> tuple[Samples, np.ndarray]:
        seed, (around, known) = job
        random, tiles = np.random.default_rng(seed), _tiles(known[0].shape)
        tile = tiles[random.integers(len(tiles))]
        block, _ = _with_margin(tile)
        found = _align(around, block, 0.5, around.bend(0.5), recipe)
        wanted = (Picture(known, peak).luma()[block] - found.blend).ravel()
        pixels = random.permutation(len(wanted))[:count]
        return found.samples.pick(pixels), wanted[pixels]

    lessons = (
        lesson
        for start in starts
        for lesson in zip(
            surroundings(frames[start::2], peak), frames[start + 1 :: 2], strict=False
        )
    )
    parts, answers = zip(*ordered_map(examples, enumerate(lessons)), strict=True)
    wanted = np.concatenate(answers)
    order = np.random.default_rng(0).permutation(len(wanted))
    samples = Samples(*(np.hstack(terms) for terms in zip(*parts, strict=True))).pick(order)
    with serial_libraries():
        return (network or Network.untrained(samples)).trained(samples, wanted[order])


def render(around: Surroundings, network: Network | None, recipe: Recipe, phase: float) -> Frame:
    """The picture at a phase of one gap."""
    first, second = around.span.first, around.span.second
    planes = tuple(np.empty_like(plane) for plane in first.frame)
    down, across = chroma_steps(planes[0], planes[-1])
    bend = around.bend(phase)
    for tile in _tiles(first.shape):
        block, core = _with_margin(tile)
        found = _align(around, block, phase, bend, recipe)
        shares, gains = weigh(found.samples, network)
        change = weighted_sum(shares, found.samples.guesses)
        # Taps are learned midway; nearer to a known frame there is less to correct.
        change += 4 * phase * (1 - phase) * weighted_sum(gains, found.samples.taps)
        luma = found.blend + change.reshape(found.blend.shape)
        planes[0][tile] = first.to_plane(luma[core])
        if len(planes) == 1:
            continue
        shares = shares.reshape(-1, *luma.shape)[:, ::down, ::across]
        paths = [path.thinned(down, across) for path in found.paths]
        for plane, a, b in zip(planes[1:], first.chroma, second.chroma, strict=True):
            mixed = weighted_sum(shares, np.stack([path.follow(a, b, CUBIC) for path in paths]))
            plane[_thinned(tile, down, across)] = to_samples(
                mixed[_thinned(core, down, across)], first.peak
            )
    return planes


def _align(
    around: Surroundings, block: Tile, phase: float, bend: np.ndarray, recipe: Recipe
) -> Alignment:
    here = np.ascontiguousarray(grid(*around.span.first.shape)[:, *block])
    found = align(around, here, phase, bend, recipe.guesses)
    if not recipe.taps:
        found.samples.taps.fill(0)
    return found


def _tiles(shape: tuple[int, ...]) -> list[Tile]:
    """Tiles of about equal size that start on even pixels, as chroma needs."""

    def cuts(side: int, most: int) -> list[slice]:
        count = math.ceil(side / most)
        starts = [side * index // count // 2 * 2 for index in range(count)]
        return [slice(*ends) for ends in pairwise([*starts, side])]

    return list(product(cuts(shape[0], TILE[0]), cuts(shape[1], TILE[1])))


def _with_margin(tile: Tile) -> tuple[Tile, Tile]:
    """The tile with its margin, and the tile's place within that."""
    rows, columns = (slice(max(part.start - MARGIN, 0), part.stop + MARGIN) for part in tile)
    inner_rows = slice(tile[0].start - rows.start, tile[0].stop - rows.start)
    inner_columns = slice(tile[1].start - columns.start, tile[1].stop - columns.start)
    return (rows, columns), (inner_rows, inner_columns)


def _thinned(tile: Tile, down: int, across: int) -> Tile:
    rows, columns = tile
    return (
        slice(rows.start // down, math.ceil(rows.stop / down)),
        slice(columns.start // across, math.ceil(columns.stop / across)),
    )
