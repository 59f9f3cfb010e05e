"""Frames as figures."""

from collections.abc import Sequence

import matplotlib.pyplot as plt
import numpy as np
from matplotlib.figure import Figure

from fetlab.lab import style


def gallery(titles: Sequence[str], pictures: Sequence[np.ndarray], columns: int = 3) -> Figure:
    """Titled pictures of one size, in rows."""
    rows, (height, width) = -(-len(titles) // columns), pictures[0].shape[:2]
    figure = plt.figure(
        figsize=(style.WIDTH, rows * (style.WIDTH / columns * height / width + 0.3))
    )
    for at, (title, image) in enumerate(zip(titles, pictures, strict=True), start=1):
        style.picture(figure.add_subplot(rows, columns, at), image, title)
    return figure
