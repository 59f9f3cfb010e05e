"""What each part of `aligned` is worth: withhold every other frame, rebuild it and compare."""

from dataclasses import replace
from typing import Any

import numpy as np

from fetlab.interpolation.aligned import best, fast
from fetlab.lab.cache import cached
from fetlab.lab.measure.metrics import mean_psnr
from fetlab.runtime.parallel import ordered_map

RECIPES = {
    "one path": best.Recipe(best.FULL.guesses[:1], trained=False, taps=False),
    "+ more paths": replace(best.FULL, trained=False, taps=False),
    "+ trained weights": replace(best.FULL, taps=False),
    "+ taps (best)": best.FULL,
}


@cached
def rebuild(luma: np.ndarray, recipe: best.Recipe | None = best.FULL) -> np.ndarray:
    """Stand-ins for the odd frames, made from the even ones alone. None is the fast preset."""
    shot = zip(luma[::2])
    gaps = best.gaps(shot, 255, recipe=recipe) if recipe else fast.gaps(shot, 255)
    return np.concatenate(list(ordered_map(lambda gap: gap(0.5), gaps)))


def ablation(label: str, luma: np.ndarray) -> dict[str, Any]:
    """Mean PSNR of the fast preset, and of the best as its parts are added one by one."""
    recipes = {"fast": None, **RECIPES}
    scores = {name: mean_psnr(rebuild(luma, one), luma[1::2]) for name, one in recipes.items()}
    return {"clip": label, **scores}
