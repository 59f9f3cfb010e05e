"""Sampling a picture along a motion field."""

import numpy as np

from fetlab.papers.warp import CUBIC as CUBIC
from fetlab.papers.warp import LANCZOS as LANCZOS
from fetlab.papers.warp import LINEAR as LINEAR
from fetlab.papers.warp import pixel_grid as pixel_grid
from fetlab.papers.warp import positions as positions
from fetlab.papers.warp import sample as sample
from fetlab.papers.warp import warp as warp


def chained(first: np.ndarray, then: np.ndarray) -> np.ndarray:
    """The flow that follows one flow and then another, of the same size."""
    return first + warp(then, first, 1, LINEAR)
