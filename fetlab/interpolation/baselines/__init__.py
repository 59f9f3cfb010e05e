"""The methods that the STAR paper compares with."""

from fetlab.interpolation.baselines.blocks import mci

__all__ = ["mci"]
