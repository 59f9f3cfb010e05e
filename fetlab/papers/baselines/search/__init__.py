"""Block matching."""

from fetlab.papers.baselines.search.matching import BLOCK

__all__ = ["BLOCK"]
