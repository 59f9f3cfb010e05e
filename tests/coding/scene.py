"""The rendered scene behind the released streams. Frozen: their recorded scores depend on it.

Textured discs swing and overlap in front of a panning backdrop. Everything moves in quarter
pixels, so rendering is mere slicing, and NumPy never changes `RandomState`'s numbers.
"""

from fractions import Fraction
from functools import partial

import numpy as np

from fetlab.video.clip import Clip
from fetlab.video.frames import StreamInfo

TILE = 1024
INSTANTS = 3


def film(width, height, shots, chroma="420", bit_depth=8, view="panning"):
    """The true half exposures, and what a camera captures in `shots` of so many frames."""
    info = StreamInfo(width, height, Fraction(15), chroma, bit_depth)
    shot = {"panning": _shot, "fixed": partial(_street, 5, 9), "traffic": partial(_street, 22, 40)}
    halves = np.concatenate([shot[view](info, 2 * n, seed) for seed, n in enumerate(shots)])
    truth, captured = [], []
    for (rows, columns), gain in zip(info.plane_shapes, (1, 0.3, -0.2), strict=False):
        blocks = halves.reshape(-1, rows, height // rows, columns, width // columns)
        plane = (0.5 + gain * blocks.mean(axis=(2, 4))).clip(0, 1) * info.peak
        samples = np.uint8 if bit_depth == 8 else np.uint16
        truth.append(np.rint(plane).astype(samples))
        captured.append(np.rint((plane[::2] + plane[1::2]) / 2).astype(samples))
    return truth, Clip(tuple(captured), info)


def _shot(info, count, seed):
    random = np.random.RandomState(seed)
    frequency = np.hypot(np.fft.fftfreq(TILE)[:, None], np.fft.rfftfreq(TILE))
    spectrum = np.exp(-((frequency / 0.06) ** 2)) / (frequency + 0.004) ** 1.2
    texture = np.fft.irfft2(np.fft.rfft2(random.standard_normal((TILE, TILE))) * spectrum)
    texture = (0.11 * texture / texture.std()).astype(np.float32)
    down, across = 4 * np.arange(info.height), 4 * np.arange(info.width)
    discs = random.uniform(size=(7, 6))

    def seen(rows, columns):
        return texture[rows % TILE][:, columns % TILE]

    def instant(time):
        picture = seen(down + round(3 * time), across + round(9 * time)) + 0.2 * (seed % 2) - 0.1
        for y, x, size, phase, speed, shade in discs:
            angle = 6 * phase + (0.1 + 0.15 * speed) * time
            rows = down - round(y * down[-1] + 70 * np.sin(angle))
            columns = across - round(x * across[-1] + 130 * np.cos(angle))
            radius = 50 + 110 * size
            near = np.ix_(abs(rows) < radius, abs(columns) < radius)
            rows, columns = rows[near[0].ravel()], columns[near[1].ravel()]
            cover = ((radius - np.hypot(rows[:, None], columns)) / 4).clip(0, 1)
            picture[near] += cover * (seen(rows, columns) + 0.4 * shade - 0.2 - picture[near])
        return picture

    times = np.arange(count * INSTANTS).reshape(count, INSTANTS) / INSTANTS
    return np.array([sum(map(instant, half)) / INSTANTS for half in times])


def _street(speed, size, info, count, seed):
    """A fixed camera with faint noise. Boxes of half this height pass at `speed` pixels a frame."""
    random = np.random.RandomState(seed)
    still, paint = _shot(info, 1, seed)[0], _shot(info, 1, seed + 2)[0] * 1.5
    rows, columns = np.ogrid[: info.height, : info.width]

    def instant(time):
        picture = still.copy()
        for lane, way in enumerate((1, -1)):
            x = round(info.width * (0.5 - 0.3 * way) + way * speed * time / 2)
            inside = (abs(columns - x) < 2 * size) & (abs(rows - 90 - 50 * lane) < size)
            picture[inside] = np.roll(paint, x, axis=1)[inside] + 0.15 * way
        return picture

    times = np.arange(count * INSTANTS).reshape(count, INSTANTS) / INSTANTS
    halves = np.array([sum(map(instant, half)) / INSTANTS for half in times])
    return halves + random.normal(0, 0.005, halves.shape)


def scores(planes, truth, peak):
    """Each plane's PSNR against the truth, in dB."""
    errors = [np.mean((a.astype(float) - b) ** 2) for a, b in zip(planes, truth, strict=True)]
    return [round(float(10 * np.log10(peak**2 / error)), 3) for error in errors]
