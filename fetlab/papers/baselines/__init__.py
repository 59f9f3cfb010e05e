"""The methods that the STAR paper compares with."""

from fetlab.papers.baselines.blocks import mci

__all__ = ["mci"]
