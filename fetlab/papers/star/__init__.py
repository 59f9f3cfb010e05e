"""The STAR paper's interpolator."""

from fetlab.papers.star.frames import midpoints, train_window

__all__ = ["midpoints", "train_window"]
