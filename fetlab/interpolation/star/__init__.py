"""The STAR paper's interpolator."""

from fetlab.interpolation.star.frames import midpoints, train_window

__all__ = ["midpoints", "train_window"]
