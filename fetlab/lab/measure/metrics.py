"""Picture quality, and distances between rate-distortion curves."""

from collections.abc import Iterable, Mapping, Sequence
from functools import partial

import bjontegaard
import numpy as np
from scipy.interpolate import PchipInterpolator
from skimage.metrics import structural_similarity

from fetlab.papers.quality import decibels

# Rates and PSNRs, in any order of rate.
Curve = tuple[Sequence[float], Sequence[float]]


def psnr(result: np.ndarray, truth: np.ndarray, peak: int = 255) -> float:
    """PSNR in dB of the mean squared error over all samples."""
    return decibels(float(np.mean(np.square(result.astype(np.float32) - truth))), peak)


def exposure_psnr(halves: np.ndarray, truths: np.ndarray) -> float:
    """`psnr` without the halves of the first and last captured frames, which lack a neighbour."""
    return psnr(halves[2:-2], truths[2 : len(halves) - 2])


def mean_psnr(results: np.ndarray, truths: np.ndarray, peak: int = 255) -> float:
    """The mean of each frame's PSNR, as the interpolation literature reports it."""
    return float(np.mean([psnr(a, b, peak) for a, b in zip(results, truths, strict=True)]))


def mean_ssim(results: np.ndarray, truths: np.ndarray, peak: int = 255) -> float:
    """The mean of each frame's SSIM."""
    pairs = zip(results, truths, strict=True)
    return float(np.mean([structural_similarity(a, b, data_range=peak) for a, b in pairs]))


def frontier(curve: Curve) -> tuple[np.ndarray, np.ndarray]:
    """The points that no other point beats in both rate and PSNR, by rising rate."""
    kept: list[tuple[float, float]] = []
    for rate, quality in sorted(zip(*curve, strict=True), key=lambda point: (point[0], -point[1])):
        if not kept or quality > kept[-1][1]:
            kept.append((rate, quality))
    rates, qualities = np.array(kept).T
    return rates, qualities


def convex_hull(curve: Curve) -> tuple[np.ndarray, np.ndarray]:
    """The points that minimise distortion + λ·rate for some λ."""
    rates, qualities = frontier(curve)
    errors = 10 ** (-qualities / 10)

    def slope(a: int, b: int) -> float:
        return (errors[b] - errors[a]) / (rates[b] - rates[a])

    kept: list[int] = []
    for point in range(len(rates)):
        while len(kept) > 1 and slope(kept[-2], kept[-1]) >= slope(kept[-1], point):
            kept.pop()
        kept.append(point)
    return rates[kept], qualities[kept]


def gains(anchors: Sequence[Curve], test: Curve) -> np.ndarray:
    """By how many dB `test` beats the best anchor, at evenly spaced log-rates that all cover.

    The mean is the BD-PSNR over the anchors' envelope, and the maximum is the peak gain. The
    result is empty if the curves share no rate.
    """
    _, (tested, *others) = on_common_rates([test, *anchors])
    return tested - np.max(others, axis=0)


def crossing(test: Curve, anchor: Curve) -> float | None:
    """The PSNR from which `test` stays above `anchor`; None if it is not above at the top."""
    _, (tested, other) = on_common_rates([test, anchor])
    ahead = np.logical_and.accumulate((tested > other)[::-1])[::-1]
    return float(tested[ahead][0]) if ahead.any() else None


def on_common_rates(curves: Sequence[Curve]) -> tuple[np.ndarray, np.ndarray]:
    """Evenly spaced log-rates that all curves cover, as rates, and a row of PSNRs for each."""
    frontiers = [frontier(curve) for curve in curves]
    low, high = max(rates[0] for rates, _ in frontiers), min(rates[-1] for rates, _ in frontiers)
    if low >= high:
        return np.empty(0), np.empty((len(curves), 0))
    grid = np.linspace(np.log(low), np.log(high), 200)
    rows = [PchipInterpolator(np.log(rates), psnrs)(grid) for rates, psnrs in frontiers]
    return np.exp(grid), np.array(rows)


def bd_rate(anchor: Curve, test: Curve) -> float:
    """Bjøntegaard rate difference in percent; negative when `test` needs fewer bits."""
    options = {"method": "pchip", "require_matching_points": False, "min_overlap": 0}
    return float(bjontegaard.bd_rate(*frontier(anchor), *frontier(test), **options))


def names_of(methods: Iterable[object]) -> list[str]:
    """A different title for each method. Those that share a name are numbered."""
    names = list(map(_name, methods))
    return [
        f"{name} {names[: at + 1].count(name)}" if names.count(name) > 1 else name
        for at, name in enumerate(names)
    ]


def _name(method: object) -> str:
    if isinstance(method, partial):
        given = [*map(repr, method.args), *(f"{k}={v!r}" for k, v in method.keywords.items())]
        return f"{_name(method.func)}({', '.join(given)})"
    if isinstance(method, Mapping):
        return ", ".join(f"{key}={value}" for key, value in method.items())
    name = getattr(method, "__name__", type(method).__name__ if callable(method) else str(method))
    return name.strip("<>")
